//! The last steps before a failure, from which a good state is chosen.

use crate::model::{Model, Step};
use crate::simulation::resume::ledger::Ledger;
use std::collections::VecDeque;

/// The good state is at most this many steps before the failure,
const STEPS_KEPT: usize = 200;
/// and at least this many, since an instability is under way before it shows.
const MARGIN: usize = 20;
/// It is moved back by up to this many more, to the time of a record or of the checkpoint.
const ROUNDING: u64 = 50;
/// A flow that has gained no more than this factor in speed is not yet running away.
const CALM_GROWTH: f64 = 1.25;

/// The state after one step.
#[derive(Clone, Copy)]
struct Mark {
    steps: u64,
    length: f64,
    /// The largest |u|/dx + |v|/dy (1/s).
    cfl_rate: f64,
    is_stable: bool,
    is_on_record: bool,
}

/// The checkpoint, and the latest steps since it.
pub(crate) struct Trail {
    pub saved_ledger: Ledger,
    pub saved_time: f64,
    saved_steps: u64,
    marks: VecDeque<Mark>,
}

impl Trail {
    /// Starts from a model that is in the state of its checkpoint.
    pub fn new(model: &Model, ledger: &Ledger) -> Self {
        let (saved_time, saved_steps) = (model.time(), model.steps());
        Self { saved_ledger: ledger.clone(), saved_time, saved_steps, marks: VecDeque::new() }
    }

    pub fn add(&mut self, model: &Model, step: &Step, is_on_record: bool) {
        if self.marks.len() == STEPS_KEPT {
            self.marks.pop_front();
        }
        let (cfl_rate, is_stable) = (step.cfl / step.length, step.stability <= 1.0);
        let (steps, length) = (model.steps(), step.length);
        self.marks.push_back(Mark { steps, length, cfl_rate, is_stable, is_on_record });
    }

    /// The median length of its steps (s). The very last may have shrunk with a runaway flow.
    pub fn usual_step(&self) -> Option<f64> {
        let mut lengths: Vec<f64> = self.marks.iter().map(|mark| mark.length).collect();
        lengths.sort_by(f64::total_cmp);
        lengths.get(lengths.len() / 2).copied()
    }

    /// The count of steps at a good state shortly before the end, unless the checkpoint is one.
    pub fn last_good_step(&self) -> Option<u64> {
        let calm_rate = CALM_GROWTH * self.marks.front()?.cfl_rate;
        let latest_first = || self.marks.iter().rev().skip(MARGIN);
        let good = latest_first().find(|mark| mark.is_stable || mark.cfl_rate <= calm_rate)?.steps;
        let is_near = |steps| (good.saturating_sub(ROUNDING)..=good).contains(&steps);
        match latest_first().find(|mark| mark.is_on_record && is_near(mark.steps)) {
            Some(record) => Some(record.steps),
            None => (!is_near(self.saved_steps)).then_some(good),
        }
    }
}
