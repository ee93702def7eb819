//! The kinds of value that a setting can take, each checked as it is read. Read `types.rs` first.

pub(crate) mod coefficient;
pub(crate) mod limits;
pub(crate) mod period;
pub(crate) mod types;
