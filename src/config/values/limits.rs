//! The limits on a configuration, which the manual states. All are far above any real use.

pub(crate) use crate::input::limits::machine_memory;

/// The largest size of a configuration (bytes).
pub(crate) const CONFIG_BYTES: u64 = 1 << 20;
pub(crate) const LEVELS: i64 = 1000;
pub(crate) const CELLS_PER_SIDE: i64 = 1_000_000;
/// The most cells in one level.
pub(crate) const CELLS: usize = (1 << 31) - 1;
/// The most steps in a run whose step is fixed.
pub(crate) const STEPS: f64 = 1e12;
