//! Continuing a stopped run from its checkpoint, with the settings, input files and records that
//! it had. Read `earlier.rs` first.

pub(crate) mod changes;
pub(crate) mod earlier;
pub(crate) mod inputs;
pub(crate) mod ledger;
