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
pub(crate) mod commands;
mod configuration;
mod error;
mod failure;
mod results;
mod resume;
mod run;
pub(crate) mod sweep;

pub use crate::config::Period;
pub use attachments::{Portable, array_file};
pub use configuration::Configuration;
pub use error::RunError;
pub use results::status::{State, Status};
pub use results::{Dataset, MassCheck, Run};
pub use run::builder::Simulation;
pub use run::observer::Observer;
pub use run::runner::Outcome;

pub(crate) use branch::start_from;
pub(crate) use configuration::{as_folder, names_a_run};
pub(crate) use error::{agree, root_says};
pub(crate) use results::drift::Drift;
pub(crate) use results::status::format_day;
pub(crate) use results::table::{self, Table};
pub(crate) use run::costs::output_shares;
pub(crate) use run::folder::Existing;
pub(crate) use run::plan::{Plan, format_bytes};
pub(crate) use run::start::set_start_time;
