//! Running a configuration as `qgyre run` does, and opening the result.
//!
//! ```
//! use qgyre::simulation::{Configuration, Run, Simulation};
//! use std::ops::ControlFlow::{Break, Continue};
//!
//! # let folder = tempfile::tempdir()?;
//! let configuration = Configuration::load("stommel", &["basin.nx=32", "basin.ny=32"])?;
//! let simulation = Simulation::new(configuration).output(&folder);
//! simulation.run_with(|model| if model.steps() < 50 { Continue(()) } else { Break(()) })?;
//!
//! let run = Run::open(&folder)?;
//! let psi = run.fields()?.variable("psi")?; // indexed [time, z, y, x]
//! println!("The run {}, with {} records", run.status()?, psi.shape()[0]);
//! assert!(run.check()?.is_conserved());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Simulation::with_source`] and [`Simulation::with_term`] add a term to the equation.
//! [`Configuration::model`] gives a [`Model`](crate::Model) to step by hand, with no files.

mod attachments;
mod branch;
mod builder;
mod changes;
pub(crate) mod commands;
mod configuration;
mod costs;
mod drift;
mod earlier;
mod error;
mod failure;
mod folder;
mod function_term;
mod inputs;
mod ledger;
mod observer;
mod pauses;
mod plan;
mod recorder;
mod regrid;
mod results;
mod runner;
mod schedule;
mod start;
mod status;
mod stream;
mod trail;

pub use crate::config::Period;
pub use attachments::{Portable, array_file};
pub use builder::Simulation;
pub use configuration::Configuration;
pub use error::RunError;
pub use observer::Observer;
pub use results::{Dataset, MassCheck, Run};
pub use runner::Outcome;
pub use status::{State, Status};

pub(crate) use branch::start_from;
pub(crate) use configuration::{as_folder, names_a_run};
pub(crate) use costs::output_shares;
pub(crate) use drift::Drift;
pub(crate) use error::{agree, root_says};
pub(crate) use plan::{Plan, format_bytes};
pub(crate) use start::set_start_time;
pub(crate) use status::format_day;
