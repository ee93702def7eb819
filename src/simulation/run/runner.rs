//! Starting or resuming a run, and stepping it to its end.

use super::folder::Folder;
use super::pauses::{Pause, Pauses};
use super::recorder::Recorder;
use super::schedule::{next_stop, reached, same_time};
use super::start;
use super::stream::{Kind, Stream};
use crate::config::{Initial, format_duration};
use crate::model::{Model, ModelError, Step};
use crate::output::Contents;
use crate::output::checkpoint::{self, Checkpoint};
use crate::simulation::error::{RunError, agree, on_root, root_says};
use crate::simulation::failure::trail::Trail;
use crate::simulation::results::energy_budget;
use crate::simulation::resume::earlier::Earlier;
use crate::simulation::resume::ledger::Ledger;
use crate::simulation::resume::{changes, inputs};
use crate::simulation::{Observer, Plan, attachments, branch};
use std::time::Instant;

/// What to do when a run's files do not fit its checkpoint.
const ALTERNATIVES: &str = "To branch from what it holds, set initial.from and choose another \
    folder with --output. To discard it, use --overwrite.";

/// How a run ended, if it did not fail.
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

/// A model and its run. Every method is collective, which means that all ranks must call it together.
pub(crate) struct Runner<'a, 'b> {
    pub plan: &'a Plan<'a>,
    pub model: Model,
    pub observer: &'b mut dyn Observer,
    /// The locked output folder, which only the first rank has.
    pub folder: Option<&'a Folder>,
}

impl<'a> Runner<'a, '_> {
    /// Runs from the initial state. An earlier run is removed only once this one is sure to start.
    pub fn begin(mut self) -> Result<Outcome, RunError> {
        let Plan { config, setup, .. } = self.plan;
        start::afresh(&mut self.model, &setup.initial, config.start_time, self.observer)?;
        let clear = |folder: &Folder| match &setup.initial {
            Initial::Run { file, record }
                if folder.would_remove(&branch::file_in(file, *record)) =>
            {
                Err(RunError::BadInput(
                    "initial.from is in the folder that would be overwritten; choose another with \
                     --output"
                        .into(),
                ))
            }
            _ => folder.clear().and_then(|()| Ok(attachments::store(config)?)),
        };
        agree(self.model.ranks(), self.folder.map_or(Ok(()), clear))?;
        let ledger = Ledger::new(config.start_time, self.model.parameters());
        self.write_checkpoint(&ledger)?;
        self.advance(ledger)
    }

    /// Goes on from the checkpoint, unless the run is finished.
    pub fn resume(mut self, earlier: Earlier) -> Result<Outcome, RunError> {
        let (plan, ranks) = (self.plan, &self.model.ranks().clone());
        let (old_streams, mut ledger) = (Stream::all(&earlier.config), earlier.ledger);
        on_root(ranks, || changes::refuse_strangers(plan))?;
        on_root(ranks, || changes::refuse_moved_probes(plan))?;
        let all_streams = [&old_streams[..], &plan.streams].concat();
        on_root(ranks, || ledger.verify(plan.directory(), &all_streams))
            .map_err(|error| error.and(ALTERNATIVES))?;
        self.restore()?;
        let names: Vec<&str> = all_streams.iter().map(|stream| stream.name()).collect();
        agree(ranks, self.folder.map_or(Ok(()), |folder| folder.remove_partial_files(&names)))?;

        let (now, end) = (self.model.time(), plan.config.end_time());
        let is_closed = |ledger: &Ledger, stream| {
            root_says(ranks, ranks.is_root() && ledger.is_closed(plan.directory(), stream, now))
        };
        let is_changed =
            plan.contents.changes != earlier.changes || !same_time(end, earlier.config.end_time());
        // A run may have been killed after its checkpoint took a change, and before its files did.
        let is_complete = |&stream: &Stream| {
            is_closed(&ledger, stream)
                && root_says(ranks, ranks.is_root() && changes::has_reached(plan, stream))
        };
        if !is_changed && reached(now, end) && plan.streams.iter().all(is_complete) {
            return Ok(Outcome::AlreadyFinished);
        }
        self.observer.notice(&format!("resuming at {}", format_duration(now)));

        // If a file's schedule is changed or removed now, the file keeps the closing record or the
        // unfinished mean that it had under the old schedule.
        // Eddy statistics cover whole spans, so switching them on or off ends the present mean too.
        let eddy_statistics = earlier.config.output.eddy_statistics;
        let ends_here = |stream: &&Stream| {
            !plan.streams.contains(stream)
                || stream.kind == Kind::Means && eddy_statistics != plan.contents.eddy_statistics
        };
        for &stream in old_streams.iter().filter(ends_here) {
            if stream.kind == Kind::Means {
                // Only the checkpoint commits a change, so this mean is written as it was asked for.
                let mut contents = Plan::new(&earlier.config, plan.setup).contents;
                contents.changes.clone_from(&earlier.changes);
                let recorder =
                    Recorder::open(plan.directory(), &[stream], &contents, ledger, &self.model)?;
                ledger = recorder.close(&mut self.model).map_err(resumable)?;
                ledger.averaging_since = None;
                self.model.stop_averaging();
            } else if is_closed(&ledger, stream) {
                ledger.add(stream, now);
            }
        }
        if is_changed {
            self.write_checkpoint(&ledger)?;
        }
        agree(ranks, self.folder.map_or(Ok(()), Folder::forget_blow_up))?;
        self.advance(ledger)
    }

    /// Steps until the end, or until told to stop. The ledger is that of the folder's checkpoint.
    fn advance(mut self, ledger: Ledger) -> Result<Outcome, RunError> {
        let plan = self.plan;
        if let Some(Err(cause)) = self.folder.map(|_| inputs::remember_folders(plan.config)) {
            self.observer.warning(&format!("the input files' place could not be noted: {cause}"));
        }
        let mut trail = Trail::new(&self.model, &ledger);
        let mut recorder = self.open(&plan.streams, ledger)?;
        recorder.record_due(&mut self.model).map_err(resumable)?;
        let mut pauses = Pauses::new(plan.config.output.checkpoint_interval, &self.model);
        self.observer.started(&self.model, plan.config.start_time..plan.config.end_time());

        while let Some(target) = self.next_stop() {
            let start = self.model.time();
            let step = match self.step_towards(target) {
                Ok(step) => step,
                // A custom term that fails or is interrupted leaves the model as it was, so the
                // steps since the last checkpoint need not be lost.
                Err(error @ ModelError::Input(_))
                    if !plan.setup.parameters.custom_terms.is_empty() =>
                {
                    self.save(&mut recorder)?;
                    return Err(error.into());
                }
                Err(error) => return Err(self.fail(error, recorder, &trail)),
            };
            recorder.record_within_step(&mut self.model, start).map_err(resumable)?;
            let is_on_record = self.model.time() == target;
            if is_on_record {
                recorder.record_due(&mut self.model).map_err(resumable)?;
            }
            trail.add(&self.model, &step, is_on_record);
            self.observer.stepped(&self.model, &step);
            match pauses.after_step(&self.model, &step, self.observer.should_stop()) {
                _ if self.next_stop().is_none() => {}
                Pause::None => {}
                Pause::Checkpoint => {
                    let began = Instant::now();
                    self.save(&mut recorder)?;
                    pauses.saved(&self.model, began.elapsed());
                    trail = Trail::new(&self.model, &recorder.ledger);
                }
                Pause::Stop => {
                    self.save(&mut recorder)?;
                    return Ok(Outcome::Stopped { time: self.model.time() });
                }
            }
        }
        self.save(&mut recorder)?;
        recorder.close(&mut self.model).map_err(resumable)?;
        self.warn_if_energy_budget_misses();
        Ok(Outcome::Finished)
    }

    fn warn_if_energy_budget_misses(&mut self) {
        let (plan, model) = (self.plan, &self.model);
        let mean_step = (model.time() - plan.config.start_time) / model.steps() as f64;
        let warning =
            |_| energy_budget::warning(plan.directory(), model.parameters().step, mean_step);
        if let Some(warning) = self.folder.and_then(warning) {
            self.observer.warning(&warning);
        }
    }

    fn open(&self, streams: &[Stream], ledger: Ledger) -> Result<Recorder<'a>, RunError> {
        Recorder::open(self.plan.directory(), streams, &self.plan.contents, ledger, &self.model)
    }

    /// The next time that a step must land on, or `None` at the end.
    pub fn next_stop(&self) -> Option<f64> {
        let streams = self.plan.streams.iter().filter(|stream| stream.needs_landing());
        let schedules = streams.map(|stream| stream.schedule);
        next_stop(self.model.time(), self.plan.config.end_time(), schedules)
    }

    pub fn step_towards(&mut self, target: f64) -> Result<Step, ModelError> {
        // Inside the pool, the step's threads are quick to start and to join.
        rayon::scope(|_| self.model.step_towards(target))
    }

    /// Puts the model in the state of the folder's checkpoint.
    pub fn restore(&mut self) -> Result<(), RunError> {
        let path = self.plan.directory().join(checkpoint::NAME);
        let checkpoint = agree(self.model.ranks(), Checkpoint::open(&path))?;
        Ok(checkpoint.restore(&mut self.model)?)
    }

    /// Syncs the output to disk, and then writes a checkpoint that counts its records as committed.
    pub fn save(&self, recorder: &mut Recorder) -> Result<(), RunError> {
        let durable = recorder.make_durable(&self.model);
        durable.and_then(|()| self.write_checkpoint(&recorder.ledger)).map_err(resumable)
    }

    fn write_checkpoint(&self, ledger: &Ledger) -> Result<(), RunError> {
        let path = self.plan.directory().join(checkpoint::NAME);
        let contents = Contents { ledger: Some(ledger.to_toml()), ..self.plan.contents.clone() };
        let inputs = inputs::fingerprint(&self.plan.setup.inputs);
        agree(self.model.ranks(), checkpoint::write(&path, &self.model, &contents, &inputs))
    }
}

fn resumable(error: RunError) -> RunError {
    error
        .and("The earlier records and the last checkpoint are whole: make room, then use --resume.")
}
