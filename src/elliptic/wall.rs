//! The boundary condition on the mainland's wall.

/// What fixes u on the mainland's wall.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wall {
    /// The wall value U(z) is unknown, and the area mean of u is F(z).
    #[default]
    Constrained,
    /// The wall value is given.
    Given,
}
