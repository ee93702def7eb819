//! Choosing where and how a configuration is run.

use super::error::{RunError, agree};
use super::folder::Existing;
use super::observer::{Callback, Observer};
use super::runner::{self, Outcome};
use super::{Configuration, Plan};
use crate::model::Model;
use crate::parallel::Ranks;
use std::ops::ControlFlow;
use std::path::Path;

/// A run that is yet to start, with the files and checkpoints of `qgyre run`.
///
/// It steps on the current rayon pool. A folder that already holds a run is refused, unless
/// [`resume`](Self::resume) or [`overwrite`](Self::overwrite) says what to do with it.
#[must_use = "a simulation does nothing until it is run"]
pub struct Simulation {
    configuration: Configuration,
    existing: Existing,
    ranks: Ranks,
}

impl Simulation {
    /// Prepares to run `configuration` in its `output.directory`.
    pub fn new(configuration: Configuration) -> Self {
        Self { configuration, existing: Existing::Refuse, ranks: Ranks::default() }
    }

    /// Writes to this folder instead.
    pub fn output(mut self, directory: impl AsRef<Path>) -> Self {
        self.configuration.set_directory(directory.as_ref());
        self
    }

    /// Continues or extends the run in the folder, or starts it if there is none.
    pub fn resume(self) -> Self {
        Self { existing: Existing::Resume, ..self }
    }

    /// Replaces any earlier run in the folder.
    pub fn overwrite(self) -> Self {
        Self { existing: Existing::Overwrite, ..self }
    }

    /// Shares the run among processes, each of which must run the same simulation.
    pub(crate) fn on_ranks(self, ranks: Ranks) -> Self {
        Self { ranks, ..self }
    }

    /// The folder that it writes to.
    pub fn directory(&self) -> &Path {
        self.configuration.directory()
    }

    /// Runs to the end.
    pub fn run(self) -> Result<Outcome, RunError> {
        self.run_observed(&mut ())
    }

    /// Runs, and shows the model to `callback` after every step. If that breaks off, the run
    /// writes a checkpoint and stops.
    pub fn run_with(
        self,
        callback: impl FnMut(&Model) -> ControlFlow<()>,
    ) -> Result<Outcome, RunError> {
        self.run_observed(&mut Callback { function: callback, has_broken_off: false })
    }

    /// Runs, and gives `observer` every step, notice and warning.
    pub fn run_observed(self, observer: &mut dyn Observer) -> Result<Outcome, RunError> {
        let (config, ranks) = (&self.configuration.config, &self.ranks);
        agree(ranks, config.check_memory(ranks.count()))?;
        let setup = agree(ranks, config.build())?;
        let plan = Plan::new(config, &setup);
        if ranks.is_root() {
            let files = plan.files();
            plan.notices(&files).iter().for_each(|text| observer.notice(text));
            plan.warnings(&files).iter().for_each(|text| observer.warning(text));
        }
        runner::run(&plan, ranks, self.existing, observer)
    }
}
