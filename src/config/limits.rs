//! The stated limits on input, all far above real use.

/// The size of a configuration (bytes).
pub(super) const CONFIG_BYTES: u64 = 1 << 20;
/// The size of a table of N² (bytes).
pub(super) const TABLE_BYTES: u64 = 16 << 20;
/// The characters in a formula.
pub(super) const FORMULA_LENGTH: usize = 20_000;
/// Brackets, signs and powers inside one another.
pub(super) const FORMULA_NESTING: usize = 100;
/// Operations that each take the result of the last, as in a long sum.
pub(super) const FORMULA_CHAIN: usize = 1000;
pub(super) const LEVELS: i64 = 1000;
pub(super) const CELLS_PER_SIDE: i64 = 1_000_000;
/// The cells in one level.
pub(super) const CELLS: usize = (1 << 31) - 1;
/// The records in any one file.
pub(super) const RECORDS: usize = 10_000_000;
/// The steps in a run whose step is fixed.
pub(super) const STEPS: f64 = 1e12;
/// The size of a number, and the reciprocal of the smallest positive one, so that no product of a
/// few settings overflows.
pub(super) const MAGNITUDE: f64 = 1e30;

/// The memory that this process may use (bytes), if the system tells.
pub(super) fn machine_memory() -> Option<f64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let container = system.cgroup_limits().map(|limits| limits.total_memory);
    let known = container.into_iter().chain([system.total_memory()]).filter(|&bytes| bytes > 0);
    known.min().map(|bytes| bytes as f64)
}
