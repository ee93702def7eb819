//! The stated limits on input, all far above real use.

pub(crate) use super::memory::machine_memory;

/// The widest gap that may be filled, in a file's cells.
pub(crate) const FILL: usize = 10_000;
/// The size of a table (bytes).
pub(crate) const TABLE_BYTES: u64 = 16 << 20;
/// The characters in a formula.
pub(crate) const FORMULA_LENGTH: usize = 20_000;
/// Brackets, signs and powers inside one another.
pub(crate) const FORMULA_NESTING: usize = 100;
/// Operations that each take the result of the last, as in a long sum.
pub(crate) const FORMULA_CHAIN: usize = 1000;
/// The records in any one file.
pub(crate) const RECORDS: usize = 10_000_000;
/// The size of a number, and the reciprocal of the smallest positive one, so that no product of a
/// few settings overflows.
pub(crate) const MAGNITUDE: f64 = 1e30;
