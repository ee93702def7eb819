//! Turning checked settings into a model's parameters, which includes reading the input files that
//! they name. Read `setup.rs` first.

pub(crate) mod continuing;
pub(crate) mod field_reader;
pub(crate) mod files;
pub(crate) mod setup;
