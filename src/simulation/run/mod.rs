//! Running a configuration from its start to its end, and writing each record when it is due. Read
//! `runner.rs` first.

pub(crate) mod builder;
pub(crate) mod costs;
pub(crate) mod folder;
pub(crate) mod function_term;
pub(crate) mod observer;
pub(crate) mod pauses;
pub(crate) mod plan;
pub(crate) mod recorder;
pub(crate) mod runner;
pub(crate) mod schedule;
pub(crate) mod start;
pub(crate) mod stream;
