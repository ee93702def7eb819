//! The run, from claiming its folder to drawing its summary.

use super::error::{RunError, agree, on_root, root_says};
use super::folder::{Existing, Folder};
use super::pauses::{Pause, Pauses};
use super::recorder::{self, Recorder};
use super::schedule::{next_stop, reached};
use super::{Observer, Plan, start};
use crate::config::{Initial, format_duration};
use crate::model::{Model, ModelError, TimeStep};
use crate::output::{checkpoint, fields};
use crate::parallel::Ranks;
use crate::plot;
use std::time::Instant;

/// How a run ended, short of an error.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Outcome {
    /// It reached its end.
    Finished,
    /// There was nothing left to do.
    AlreadyFinished,
    /// Its observer stopped it, with a checkpoint.
    Stopped {
        /// The model time from which it can be resumed (s).
        time: f64,
    },
}

/// Makes or continues the planned run. Collective: every rank gets the same result.
pub(super) fn run(
    plan: &Plan,
    ranks: &Ranks,
    existing: Existing,
    observer: &mut dyn Observer,
) -> Result<Outcome, RunError> {
    let folder = on_root(ranks, || Folder::claim(plan.directory(), |text| observer.warning(text)))?;
    let mut needed: Vec<&str> = plan.streams.iter().map(|stream| stream.name()).collect();
    needed.push(checkpoint::NAME);
    let continues = folder.as_ref().map_or(Ok(false), |folder| folder.continues(existing, &needed));
    let continues = root_says(ranks, agree(ranks, continues)?);

    let model = Model::on_ranks(plan.setup.parameters.clone(), ranks.clone())?;
    let mut run = Runner { plan, model, observer };
    let recorder = if continues { run.resume()? } else { Some(run.begin(folder.as_ref())?) };
    let outcome = match recorder {
        Some(recorder) => run.advance(recorder)?,
        None => Outcome::AlreadyFinished,
    };
    // Free the model's memory for the pictures.
    drop(run);
    let is_news = !matches!(outcome, Outcome::AlreadyFinished);
    if folder.as_ref().is_some_and(|folder| is_news || folder.lacks_summary())
        && let Err(cause) = plot::summary(plan.directory(), None)
    {
        observer.warning(&format!("the summary could not be drawn: {cause}"));
    }
    Ok(outcome)
}

struct Runner<'a, 'b> {
    plan: &'a Plan<'a>,
    model: Model,
    observer: &'b mut dyn Observer,
}

impl<'a> Runner<'a, '_> {
    /// Starts from time 0. An earlier run is removed only once this one is sure to start.
    fn begin(&mut self, folder: Option<&Folder>) -> Result<Recorder<'a>, RunError> {
        start::afresh(&mut self.model, &self.plan.setup.initial, self.observer)?;
        if self.plan.config.output.mean_interval.is_some() {
            self.model.start_averaging();
        }
        let clear = |folder: &Folder| match &self.plan.setup.initial {
            Initial::Run { file, .. } if folder.would_remove(file) => Err(RunError::BadInput(
                "initial.from is in the folder that would be overwritten; choose another with \
                 --output"
                    .into(),
            )),
            _ => folder.clear(),
        };
        agree(self.model.ranks(), folder.map_or(Ok(()), clear))?;
        self.write_checkpoint()?;
        self.create_files()
    }

    /// Goes on from the checkpoint, unless the run is finished.
    fn resume(&mut self) -> Result<Option<Recorder<'a>>, RunError> {
        let Plan { config, streams, contents, .. } = self.plan;
        let extended = start::resume(&mut self.model, self.plan)?;
        let (time, directory) = (self.model.time(), self.plan.directory());
        // The first checkpoint precedes all output, and vouches for none.
        let has_output = self.model.steps() > 0;
        if has_output {
            let closed = recorder::inspect(directory, streams, &self.model);
            if closed.map_err(|error| error.and(start::ALTERNATIVES))?
                && reached(time, config.duration)
            {
                return Ok(None);
            }
        }
        self.observer.notice(&format!("resuming at {}", format_duration(time)));
        if extended {
            self.write_checkpoint()?;
        }
        match has_output {
            true => Recorder::reopen(directory, streams, contents, &self.model).map(Some),
            false => self.create_files().map(Some),
        }
    }

    fn create_files(&mut self) -> Result<Recorder<'a>, RunError> {
        let Plan { streams, contents, .. } = self.plan;
        Recorder::create(self.plan.directory(), streams, contents, &mut self.model)
    }

    /// Steps until the end, or until told to stop.
    fn advance(&mut self, mut recorder: Recorder) -> Result<Outcome, RunError> {
        let Plan { config, streams, .. } = self.plan;
        let next =
            |time| next_stop(time, config.duration, streams.iter().map(|stream| stream.every));
        let mut pauses = Pauses::new(config.output.checkpoint_interval, &self.model);
        self.observer.started(&self.model);

        while let Some(target) = next(self.model.time()) {
            // Inside the pool, the step's threads are quick to start and to join.
            let step = rayon::scope(|_| self.model.step_towards(target));
            let step = step.map_err(|error| self.explain(error))?;
            if self.model.time() == target {
                recorder.record_due(&mut self.model).map_err(resumable)?;
            }
            self.observer.stepped(&self.model, &step);
            match pauses.after_step(&self.model, &step, self.observer.should_stop()) {
                _ if reached(self.model.time(), config.duration) => {}
                Pause::None => {}
                Pause::Checkpoint => {
                    let began = Instant::now();
                    self.save(&mut recorder)?;
                    pauses.saved(&self.model, began.elapsed());
                }
                Pause::Stop => {
                    self.save(&mut recorder)?;
                    return Ok(Outcome::Stopped { time: self.model.time() });
                }
            }
        }
        self.save(&mut recorder)?;
        recorder.close(&mut self.model).map_err(resumable)?;
        Ok(Outcome::Finished)
    }

    /// Makes the output durable, and then the checkpoint that vouches for it.
    fn save(&self, recorder: &mut Recorder) -> Result<(), RunError> {
        recorder.make_durable(&self.model).and_then(|()| self.write_checkpoint()).map_err(resumable)
    }

    fn write_checkpoint(&self) -> Result<(), RunError> {
        let path = self.plan.directory().join(checkpoint::NAME);
        let inputs = start::fingerprint(&self.plan.setup.inputs);
        let written = checkpoint::write(&path, &self.model, &self.plan.contents, &inputs);
        agree(self.model.ranks(), written)
    }

    /// Adds what to change to a failure of the model, and keeps the state that failed.
    fn explain(&self, error: ModelError) -> RunError {
        let advice = match (&error, self.model.parameters().step) {
            (ModelError::BlowUp { .. }, TimeStep::Fixed(_)) => {
                "Shorten time.step or set it to \"auto\"; if the flow is noisy at the scale of the \
                 grid, raise friction.biharmonic or friction.viscosity."
            }
            (ModelError::BlowUp { .. }, _) => {
                "Raise friction.biharmonic or friction.viscosity, weaken the forcing, or set a \
                 shorter time.step."
            }
            (ModelError::NotConverged { .. }, _) => {
                "Raise solver.tolerance; if the flow is blowing up, shorten time.step."
            }
            _ => return error.into(),
        };
        let path = self.plan.directory().join(fields::BLOW_UP);
        let kept = match self.write_blow_up(&path) {
            Ok(()) => format!("The failing state is in {}.", path.display()),
            Err(cause) => format!("The failing state is lost: {cause}."),
        };
        RunError::from(error).and(advice).and(&format!("{kept} The last good checkpoint is kept."))
    }

    fn write_blow_up(&self, path: &std::path::Path) -> Result<(), RunError> {
        let (model, contents) = (&self.model, &self.plan.contents);
        let mut series = agree(model.ranks(), fields::create_blow_up(path, model, contents))?;
        agree(model.ranks(), fields::write_blow_up(&mut series, model, contents))
    }
}

fn resumable(error: RunError) -> RunError {
    error
        .and("The earlier records and the last checkpoint are whole: make room, then use --resume.")
}
