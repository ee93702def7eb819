//! A profile as a file gives it, before it is converted and screened.

use crate::input::meaning::Description;

/// A profile as the file has it.
pub(crate) struct Samples {
    /// In metres, of either sign.
    pub depths: Vec<f64>,
    /// NaN where they are missing.
    pub values: Vec<f64>,
    pub description: Description,
    /// Where in the file it is, as in `in its variable TEMP`.
    pub place: String,
    pub origin: Origin,
}

/// How a profile came to be, which tells what may be amiss with its depths.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    /// An atlas, or a table of the user's own, which has one value at each depth.
    Prepared,
    /// An archive's cast, which may have several values at one depth.
    Cast,
    /// A CTD's own record, which may hold the way up as well as the way down.
    Lowering,
}
