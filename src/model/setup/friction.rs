//! The coefficients of friction, as plain numbers.

/// Friction. The default is none, with free-slip walls.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Friction {
    /// Laplacian viscosity ν (m²/s).
    pub viscosity: f64,
    /// Smagorinsky's coefficient C_s, for a further viscosity that follows the flow.
    pub smagorinsky: f64,
    /// Biharmonic viscosity A4 (m⁴/s).
    pub biharmonic: f64,
    /// Linear drag r on the bottom level (1/s).
    pub bottom_drag: f64,
    /// The coefficient C_d of quadratic drag on the bottom level.
    pub quadratic_drag: f64,
    /// The slip length on the walls (m): 0 for no slip, infinite for free slip.
    pub slip_length: f64,
}

impl Default for Friction {
    fn default() -> Self {
        Self {
            viscosity: 0.0,
            smagorinsky: 0.0,
            biharmonic: 0.0,
            bottom_drag: 0.0,
            quadratic_drag: 0.0,
            slip_length: f64::INFINITY,
        }
    }
}
