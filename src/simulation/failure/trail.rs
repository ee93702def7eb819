//! A record of the last steps before a failure, from which a good state is chosen.

use crate::model::{Model, Step};
use crate::simulation::resume::ledger::Ledger;
use std::collections::VecDeque;

/// The good state is at most this many steps before the failure.
const STEPS_KEPT: usize = 200;
/// The good state is at least this many steps before the failure, since an instability grows for
/// some time before it shows.
const LEAST_STEPS_BACK: usize = 20;
/// The good state is moved back by up to this many more steps, if that brings it to the time of an
/// output record or of the checkpoint.
const MOST_STEPS_TO_A_RECORD: u64 = 50;
/// A flow whose speed has grown by no more than this factor is not yet blowing up.
const CALM_GROWTH: f64 = 1.25;

/// A summary of one step.
#[derive(Clone, Copy)]
struct StepSummary {
    steps: u64,
    length: f64,
    /// The largest |u|/dx + |v|/dy (1/s).
    cfl_rate: f64,
    is_stable: bool,
    is_on_record: bool,
}

/// The time and ledger of the checkpoint, and a summary of the latest steps since then.
pub(crate) struct Trail {
    pub saved_ledger: Ledger,
    pub saved_time: f64,
    saved_steps: u64,
    recent: VecDeque<StepSummary>,
}

impl Trail {
    /// Starts from a model that is in the state of its checkpoint.
    pub fn new(model: &Model, ledger: &Ledger) -> Self {
        let (saved_time, saved_steps) = (model.time(), model.steps());
        Self { saved_ledger: ledger.clone(), saved_time, saved_steps, recent: VecDeque::new() }
    }

    pub fn add(&mut self, model: &Model, step: &Step, is_on_record: bool) {
        if self.recent.len() == STEPS_KEPT {
            self.recent.pop_front();
        }
        let (cfl_rate, is_stable) = (step.cfl / step.length, step.stability <= 1.0);
        let (steps, length) = (model.steps(), step.length);
        self.recent.push_back(StepSummary { steps, length, cfl_rate, is_stable, is_on_record });
    }

    /// Returns the median length of the recorded steps (s). The last few may be much shorter, if
    /// the flow was blowing up.
    pub fn usual_step(&self) -> Option<f64> {
        let mut lengths: Vec<f64> = self.recent.iter().map(|step| step.length).collect();
        lengths.sort_by(f64::total_cmp);
        lengths.get(lengths.len() / 2).copied()
    }

    /// Returns the step number of a good state shortly before the failure. Returns `None` if the
    /// checkpoint is the best state there is.
    pub fn last_good_step(&self) -> Option<u64> {
        let calm_rate = CALM_GROWTH * self.recent.front()?.cfl_rate;
        let latest_first = || self.recent.iter().rev().skip(LEAST_STEPS_BACK);
        let good = latest_first().find(|step| step.is_stable || step.cfl_rate <= calm_rate)?.steps;
        let is_near = |steps| (good.saturating_sub(MOST_STEPS_TO_A_RECORD)..=good).contains(&steps);
        match latest_first().find(|step| step.is_on_record && is_near(step.steps)) {
            Some(record) => Some(record.steps),
            None => (!is_near(self.saved_steps)).then_some(good),
        }
    }
}
