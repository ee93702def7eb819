//! The editions of the rules by which files are read.

/// A run is read by one edition from its start to its end, so that mending a misreading never
/// changes the coast or the wind under a run that is resumed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Edition {
    /// Takes a variable's numbers, units and axes at face value, and samples a fine atlas. It must
    /// go on giving the same bits for every file that it accepts.
    First,
    /// Also heeds what a file says that its numbers mean, and averages a fine atlas.
    Second,
}

impl Edition {
    pub const LATEST: Self = Self::Second;

    pub fn is_first(self) -> bool {
        self == Self::First
    }
}
