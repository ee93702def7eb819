//! Running a model: schedules, checkpoints, resuming and stopping.

mod branch;
mod costs;
mod error;
mod folder;
mod plan;
mod recorder;
mod regrid;
mod run;
mod schedule;
mod start;
mod stopping;

pub(crate) use branch::start_from;
pub(crate) use costs::output_shares;
pub(crate) use error::{RunError, agree};
pub(crate) use folder::Existing;
pub(crate) use plan::{Plan, format_bytes};
pub(crate) use run::{Outcome, run};
pub(crate) use stopping::Interrupts;

use crate::model::{Model, Step};

/// Whoever shows a run to its user.
pub(crate) trait Observer {
    /// Something was done that the user should know of.
    fn notice(&mut self, text: &str);
    /// Something is likely to go wrong.
    fn warning(&mut self, text: &str);
    /// The model is about to take its first step.
    fn started(&mut self, model: &Model);
    /// Called after every step, so it must be quick.
    fn stepped(&mut self, model: &Model, step: &Step);
}
