//! The text of a configuration: parsing TOML and `--set` overrides into typed settings, and
//! writing settings back for a run to store. Read `document.rs` first.

pub(crate) mod document;
pub(crate) mod keys;
pub(crate) mod reading;
pub(crate) mod suggestions;
pub(crate) mod writing;
