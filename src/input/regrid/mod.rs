//! From a file's points to the model's: interpolation, averages over cells, and filling gaps.

mod axis;
mod patch;
pub(crate) mod plane;
mod side;
pub(crate) mod vertical;

pub(super) use axis::{Axis, Between};
pub(super) use patch::{Patch, fill_gaps};
pub(super) use side::{Side, Window};
