//! The integration tests, as one program so that they link once.

mod branching;
mod channel_files;
mod clusters;
mod commands;
mod compatibility;
mod eddies;
mod edge_cases;
mod energy_budget;
mod exiting;
mod input;
mod library;
mod mixing;
#[cfg(feature = "mpi")]
mod mpi;
mod nonlinear;
mod output;
mod physics;
mod pictures;
mod probes;
mod resuming;
mod runs;
mod solve_command;
mod solver;
mod solver_errors;
mod spinning_up;
mod support;
mod sweeps;
mod term_settings;
mod tools;
mod tutorial;
mod varying_stratification;
