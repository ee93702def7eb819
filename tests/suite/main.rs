//! The integration tests, as one program so that they link once.

mod branching;
mod commands;
#[cfg(feature = "mpi")]
mod mpi;
mod output;
mod resuming;
mod runs;
mod support;
