//! The stated limits on input, all far above real use.

pub(crate) use crate::input::limits::machine_memory;

/// The size of a configuration (bytes).
pub(crate) const CONFIG_BYTES: u64 = 1 << 20;
pub(crate) const LEVELS: i64 = 1000;
pub(crate) const CELLS_PER_SIDE: i64 = 1_000_000;
/// The cells in one level.
pub(crate) const CELLS: usize = (1 << 31) - 1;
/// The steps in a run whose step is fixed.
pub(crate) const STEPS: f64 = 1e12;
