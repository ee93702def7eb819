//! Checks that memory is available before it is used, because a failed allocation would end the
//! interpreter.

use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;

/// The memory that one field on a model's nodes takes.
#[derive(Clone, Copy)]
pub struct FieldSize {
    bytes_per_level: usize,
    levels: usize,
}

impl FieldSize {
    pub fn of(parameters: &qgyre::Parameters) -> Self {
        let (rows, columns) = parameters.grid.nodes();
        let bytes_per_level = rows * columns * size_of::<f64>();
        Self { bytes_per_level, levels: parameters.layers.count() }
    }

    /// Raises `MemoryError` unless there is room for this many fields, plus the one level of
    /// working storage that the model needs to compute a field.
    pub fn require(self, fields: usize) -> PyResult<()> {
        let bytes = (fields * self.levels + 1) * self.bytes_per_level;
        // The pages are never touched, so this costs at most two system calls.
        let mut untouched = Vec::<u8>::new();
        let granted = untouched.try_reserve_exact(bytes);
        std::hint::black_box(untouched);
        granted.map_err(|_| {
            let megabytes = bytes as f64 / 1e6;
            PyMemoryError::new_err(format!("there is no room for {megabytes:.0} MB of fields"))
        })
    }
}
