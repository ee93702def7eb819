//! The mechanics that all output files share: describing a file's layout, writing it through the
//! first rank, appending records and reading it back. Read `layout.rs` first.

pub(crate) mod amend;
pub(crate) mod axes;
pub(crate) mod layout;
pub(crate) mod prefill;
pub(crate) mod series;
pub(crate) mod stored;
pub(crate) mod writer;
