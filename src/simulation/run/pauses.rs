//! When to write a checkpoint, and when to stop early.

use super::schedule::Schedule;
use crate::config::Period;
use crate::model::{Model, Step};
use std::time::{Duration, Instant};

/// The default time between checkpoints.
pub(crate) const CHECKPOINT_PERIOD: Duration = Duration::from_secs(120);
/// Checkpoints that are slow to write are spaced by at least this many times the time that one takes.
const CHECKPOINT_SPACING: u32 = 40;
/// Ranks compare clocks and wishes to stop only this often, since that needs a message to all.
const STEPS_BETWEEN_VOTES: u64 = 4;

/// A flow whose step is this many times too long is about to blow up, and must not replace the last
/// good checkpoint.
const FAILING_STABILITY: f64 = 2.0;

/// Returns whether any rank `wants_to_stop`. Collective.
pub(crate) fn votes_to_stop(model: &Model, wants_to_stop: bool) -> bool {
    model.ranks().share_alike(&[u8::from(wants_to_stop)]).concat().contains(&1)
}

/// What to do after a step.
#[derive(Debug, PartialEq)]
pub(crate) enum Pause {
    None,
    Checkpoint,
    /// Checkpoint and stop.
    Stop,
}

/// Decides when to write a checkpoint or to stop. That is always between two steps, so it cannot
/// change a result.
pub(crate) struct Pauses {
    /// Checkpoints by model time, in place of the wall clock.
    schedule: Option<Schedule>,
    saved_time: f64,
    due: Instant,
}

impl Pauses {
    pub fn new(interval: Option<Period>, model: &Model) -> Self {
        let due = Instant::now() + CHECKPOINT_PERIOD;
        Self {
            schedule: interval.map(|period| Schedule::new(0.0, period, 0.0)),
            saved_time: model.time(),
            due,
        }
    }

    /// Returns what to do after a step. Every rank gets the same answer, which is to stop if any of
    /// them `wants_to_stop`. Collective.
    pub fn after_step(&self, model: &Model, step: &Step, wants_to_stop: bool) -> Pause {
        let ranks = model.ranks();
        let mut overdue = false;
        if ranks.count() == 1 || model.steps().is_multiple_of(STEPS_BETWEEN_VOTES) {
            let votes =
                ranks.share_alike(&[wants_to_stop, Instant::now() >= self.due].map(u8::from));
            if votes.iter().any(|vote| vote[0] != 0) {
                return Pause::Stop;
            }
            overdue = votes[0][1] != 0;
        }
        let passed = |due: Schedule| due.count(model.time()) > due.count(self.saved_time);
        let is_failing = step.stability > FAILING_STABILITY;
        let is_due = self.schedule.map_or(overdue, passed);
        if is_due && !is_failing { Pause::Checkpoint } else { Pause::None }
    }

    /// Notes a checkpoint of `model` that took `cost` to write.
    pub fn saved(&mut self, model: &Model, cost: Duration) {
        self.saved_time = model.time();
        self.due = Instant::now() + CHECKPOINT_PERIOD.max(cost * CHECKPOINT_SPACING);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Grid, Layers, Parameters};

    #[test]
    fn the_wall_clock_calls_for_a_checkpoint_unless_the_flow_is_failing() {
        let grid = Grid::rectangle(1e5, 1e5, 4, 4).unwrap();
        let model = Model::new(Parameters::new(grid, Layers::new(&[100.0], &[]), 1e-4)).unwrap();
        let step = |cfl| Step { length: 1.0, cycles: 1, cfl, stability: cfl };
        let mut pauses = Pauses::new(None, &model);
        pauses.due = Instant::now();
        assert_eq!(pauses.after_step(&model, &step(3.0), false), Pause::None);
        assert_eq!(pauses.after_step(&model, &step(0.5), false), Pause::Checkpoint);
        pauses.saved(&model, Duration::from_secs(1000));
        assert!(pauses.due > Instant::now() + Duration::from_secs(20_000), "under 5% of the time");
        assert_eq!(pauses.after_step(&model, &step(0.5), false), Pause::None);
    }
}
