//! The builder that chooses where and how a configuration is run.

use super::folder::{Existing, Folder};
use super::function_term::FunctionTerm;
use super::observer::{Callback, Observer};
use super::runner::{Outcome, Runner};
use super::start;
use super::stream::Stream;
use crate::config::Initial;
use crate::model::{CustomTerm, Model};
use crate::output::checkpoint;
use crate::parallel::Ranks;
use crate::plot;
use crate::simulation::branch::origin;
use crate::simulation::error::{RunError, agree, on_root, root_says};
use crate::simulation::resume::changes;
use crate::simulation::resume::earlier::Earlier;
use crate::simulation::{Configuration, Plan, State, Status, format_day};
use ndarray::Array3;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

/// A run that is yet to start, with the files and checkpoints of `qgyre run`.
///
/// It steps on the current rayon pool. A folder that already holds a run is refused, unless
/// [`resume`](Self::resume) or [`overwrite`](Self::overwrite) says what to do with it.
#[must_use = "a simulation does nothing until it is run"]
pub struct Simulation {
    configuration: Configuration,
    existing: Existing,
    ranks: Ranks,
    terms: Vec<Arc<dyn CustomTerm>>,
    /// The model time (s) and the state to start from, in place of the configuration's.
    start: Option<(f64, Initial)>,
    /// Whether to stop short of writing anything.
    is_rehearsal: bool,
}

impl Simulation {
    /// Prepares to run `configuration` in its `output.directory`.
    pub fn new(configuration: Configuration) -> Self {
        Self {
            configuration,
            existing: Existing::Refuse,
            ranks: Ranks::default(),
            terms: Vec::new(),
            start: None,
            is_rehearsal: false,
        }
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

    pub(crate) fn if_existing(self, existing: Existing) -> Self {
        Self { existing, ..self }
    }

    /// Starts from this model's present state and time, in place of the configuration's `[initial]`.
    ///
    /// The model must have the configuration's grid, levels, tracers and particles, or the run fails
    /// as it starts. `time.duration` is the run's own length. A run that is resumed goes on from its
    /// checkpoint, and does not use the model.
    pub fn starting_from(self, model: &Model) -> Self {
        Self { start: Some((model.time(), Initial::State(model.state()))), ..self }
    }

    /// Adds a term to ∂q/∂t. Its work is in `diagnostics.nc`, and the run can be resumed only with
    /// terms of the same names.
    pub fn with_term(mut self, term: Arc<dyn CustomTerm>) -> Self {
        self.terms.push(term);
        self
    }

    /// As [`with_term`](Self::with_term), for a function that gives the term (1/s²) in the shape of
    /// [`Model::psi`]. The automatic step knows nothing of it, so it must act slowly.
    pub fn with_source(
        self,
        name: &str,
        function: impl Fn(&Model) -> Array3<f64> + Send + Sync + 'static,
    ) -> Self {
        self.with_term(Arc::new(FunctionTerm { name: name.to_owned(), function }))
    }

    /// Shares the run among processes, each of which must run the same simulation.
    pub(crate) fn on_ranks(self, ranks: Ranks) -> Self {
        Self { ranks, ..self }
    }

    /// Returns the folder that the run writes to.
    pub fn directory(&self) -> &Path {
        self.configuration.directory()
    }

    /// Runs to the end, and returns how the run ended.
    ///
    /// # Errors
    ///
    /// Fails if the input or the folder cannot be used, if the flow blows up, or if a file cannot
    /// be written.
    pub fn run(self) -> Result<Outcome, RunError> {
        self.run_observed(&mut ())
    }

    /// Runs, and calls `callback` with the model after every step. If that returns `Break`, the run
    /// writes a checkpoint and stops.
    ///
    /// # Errors
    ///
    /// Fails as [`run`](Self::run) does.
    pub fn run_with(
        self,
        callback: impl FnMut(&Model) -> ControlFlow<()>,
    ) -> Result<Outcome, RunError> {
        self.run_observed(&mut Callback { function: callback, has_broken_off: false })
    }

    /// Runs, and gives `observer` every step, notice and warning.
    ///
    /// # Errors
    ///
    /// Fails as [`run`](Self::run) does.
    pub fn run_observed(self, observer: &mut dyn Observer) -> Result<Outcome, RunError> {
        let (ranks, directory) = (&self.ranks.clone(), self.directory().to_owned());
        agree(ranks, self.configuration.config.check_memory(ranks.count()))?;
        let folder = on_root(ranks, || Folder::claim(&directory, |text| observer.warning(text)))?;
        let outcome = self.run_in(folder.as_ref(), observer);
        // By now the model's memory is free for the pictures.
        let needs_summary = |folder: &Folder| match outcome {
            Ok(Outcome::AlreadyFinished) => folder.lacks_summary(),
            Ok(_) | Err(RunError::BlowUp(_)) => true,
            Err(_) => false,
        };
        if folder.as_ref().is_some_and(needs_summary)
            && let Err(cause) = draw_summary(&directory)
        {
            observer.warning(&format!("the summary could not be drawn: {cause}"));
        }
        outcome
    }

    /// Makes every check that the run would make before its first step, and writes nothing.
    pub(crate) fn rehearse(self, observer: &mut dyn Observer) -> Result<(), RunError> {
        self.configuration.config.check_memory(1)?;
        let folder = Folder::claim(self.directory(), |text| observer.warning(text))?;
        Self { is_rehearsal: true, ..self }.run_in(Some(&folder), observer).map(drop)
    }

    /// Sets the run up and runs it. Every rank must call this and gets the same result, but only the
    /// first rank has the `folder`.
    fn run_in(
        mut self,
        folder: Option<&Folder>,
        observer: &mut dyn Observer,
    ) -> Result<Outcome, RunError> {
        let earlier = self.earlier_run(folder)?;
        let (config, ranks) = (&mut self.configuration.config, &self.ranks);
        match (&earlier, &self.start) {
            (Some(earlier), _) => config.continue_from(&earlier.config),
            (None, Some((time, _))) => config.start_time = *time,
            (None, None) => start::set_start_time(config, ranks)?,
        }
        let mut setup = agree(ranks, config.build_observed(&mut |text| observer.notice(text)))?;
        setup.parameters.custom_terms.extend(self.terms.iter().cloned());
        if earlier.is_none() {
            setup.warnings.extend(config.old_edition_warning(&setup));
        }
        if earlier.is_none() && self.start.is_none() {
            setup.warnings.extend(origin::record(config, ranks)?);
        }
        let mut origin = String::new();
        if let Some((time, state)) = self.start.take() {
            setup.initial = state;
            origin = format!("{}: started from the state of a model in memory\n", format_day(time));
        }
        let mut plan = Plan::new(&self.configuration.config, &setup);
        plan.contents.changes = origin;
        if let Some(earlier) = &earlier {
            plan.contents.changes.clone_from(&earlier.changes);
            for change in agree(ranks, changes::accept(&self.configuration, &setup, earlier))? {
                let record = changes::record_of(&change, earlier.time);
                observer.notice(&record);
                plan.contents.changes += &(record + "\n");
            }
        }
        if ranks.is_root() {
            let files = plan.files();
            plan.notices(&files).iter().for_each(|text| observer.notice(text));
            plan.warnings(&files).iter().for_each(|text| observer.warning(text));
        }

        let mut model = Model::on_ranks(setup.parameters.clone(), ranks.clone())?;
        if self.is_rehearsal {
            let time = plan.config.start_time;
            if earlier.is_none() {
                start::afresh(&mut model, &setup.initial, time, observer)?;
            }
            return Ok(Outcome::Stopped { time });
        }
        let runner = Runner { plan: &plan, model, observer, folder };
        match earlier {
            Some(earlier) => runner.resume(earlier),
            None => runner.begin(),
        }
    }

    /// The run in the folder, if it is to be continued. Collective.
    fn earlier_run(&self, folder: Option<&Folder>) -> Result<Option<Earlier>, RunError> {
        let streams = Stream::all(&self.configuration.config);
        let needed: Vec<&str> =
            streams.iter().map(Stream::name).chain([checkpoint::NAME]).collect();
        let continues = folder.map_or(Ok(false), |folder| folder.continues(self.existing, &needed));
        let continues = root_says(&self.ranks, agree(&self.ranks, continues)?);
        continues.then(|| Earlier::open(self.directory(), &self.ranks)).transpose()
    }
}

/// Draws the run that this process has just ended. The folder is still locked, so the run's status is
/// taken from the files alone.
fn draw_summary(directory: &Path) -> Result<(), RunError> {
    let status = Status::from_files(directory)?;
    let ending = (status.state != State::Finished).then(|| status.to_string());
    Ok(plot::summary(directory, ending)?)
}
