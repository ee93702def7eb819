//! From a file's points to the model's: interpolation, averages over cells, and filling gaps.

mod axis;
mod patch;
mod side;

pub(super) use axis::{Axis, Between};
pub(super) use patch::Patch;
pub(super) use side::{Side, Window};
