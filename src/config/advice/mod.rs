//! Warnings about settings that are valid, but unlikely to give what the user wants. Read
//! `warnings.rs` first.

pub(crate) mod flow_estimate;
pub(crate) mod lengths;
pub(crate) mod likely_mistakes;
pub(crate) mod sampling;
pub(crate) mod warnings;
