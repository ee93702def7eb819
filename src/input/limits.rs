//! The limits on input, which the manual states. All are far above any real use.

pub(crate) use super::memory::machine_memory;

/// The widest gap that may be filled, in a file's cells.
pub(crate) const FILL: usize = 10_000;
/// The largest size of a table (bytes).
pub(crate) const TABLE_BYTES: u64 = 16 << 20;
/// The most characters in a formula.
pub(crate) const FORMULA_LENGTH: usize = 20_000;
/// The deepest nesting of brackets, signs and powers in a formula.
pub(crate) const FORMULA_NESTING: usize = 100;
/// The most operations in a row that each take the result of the last, as in a long sum.
pub(crate) const FORMULA_CHAIN: usize = 1000;
/// The most records in any one file.
pub(crate) const RECORDS: usize = 10_000_000;
/// The largest size of a number. Its reciprocal is the least that a positive setting may be.
/// Together they ensure that no product of a few settings overflows.
pub(crate) const MAGNITUDE: f64 = 1e30;
