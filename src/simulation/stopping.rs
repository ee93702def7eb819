//! Stopping early, and checkpointing, by the wall clock and by signals.

use super::schedule::Every;
use crate::model::{Advection, Model, Step};
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXCPU, SIGXFSZ};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

const SIGNALS: [(i32, &str); 4] =
    [(SIGINT, "SIGINT"), (SIGTERM, "SIGTERM"), (SIGUSR1, "SIGUSR1"), (SIGXCPU, "SIGXCPU")];
/// The default time between checkpoints.
pub(super) const CHECKPOINT_PERIOD: Duration = Duration::from_secs(120);
/// Slow checkpoints are spaced by this many times their own cost instead.
const CHECKPOINT_SPACING: u32 = 40;
/// Ranks compare clocks and signals only this often, since that takes a collective.
const STEPS_BETWEEN_VOTES: u64 = 4;

/// A flow this fast is about to blow up, and must not replace the last good checkpoint.
const FAILING_CFL: f64 = 2.0;

/// What may stop a run before its end.
pub(crate) struct Interrupts {
    /// One more than the index of the last signal received, or 0.
    signal: Arc<AtomicUsize>,
    started: Instant,
    wall_time: Option<f64>,
}

impl Interrupts {
    /// Starts the clock for `wall_time` (s), and catches signals from now on.
    pub fn watch(wall_time: Option<f64>) -> std::io::Result<Self> {
        let signal = Arc::new(AtomicUsize::new(0));
        for (index, (number, _)) in SIGNALS.into_iter().enumerate() {
            signal_hook::flag::register_usize(number, signal.clone(), index + 1)?;
        }
        // Once caught, a cap on file size is an ordinary write error instead of a kill.
        signal_hook::flag::register(SIGXFSZ, Arc::default())?;
        Ok(Self { signal, started: Instant::now(), wall_time })
    }

    /// 0 to go on, and otherwise a number that [`reason`] explains.
    fn code(&self) -> u8 {
        let expired =
            self.wall_time.is_some_and(|limit| self.started.elapsed().as_secs_f64() >= limit);
        match self.signal.load(Relaxed) {
            0 if expired => u8::MAX,
            signal => signal as u8,
        }
    }
}

fn reason(code: u8) -> &'static str {
    SIGNALS.get(usize::from(code) - 1).map_or("--wall-time", |&(_, name)| name)
}

/// What to do after a step.
#[derive(Debug, PartialEq)]
pub(super) enum Pause {
    None,
    Checkpoint,
    /// Checkpoint and stop, for this reason.
    Stop(&'static str),
}

/// Decides when to pause. It only ever picks a gap between steps, so it cannot change a result.
pub(super) struct Pauses<'a> {
    interrupts: &'a Interrupts,
    /// Checkpoints by model time, in place of the wall clock.
    schedule: Option<Every>,
    saved_time: f64,
    due: Instant,
}

impl<'a> Pauses<'a> {
    pub fn new(interrupts: &'a Interrupts, interval: Option<f64>, model: &Model) -> Self {
        let due = Instant::now() + CHECKPOINT_PERIOD;
        Self { interrupts, schedule: interval.map(Every), saved_time: model.time(), due }
    }

    /// The same answer on every rank. Collective.
    pub fn after_step(&self, model: &Model, step: &Step) -> Pause {
        let ranks = model.ranks();
        let mut overdue = false;
        if ranks.count() == 1 || model.steps().is_multiple_of(STEPS_BETWEEN_VOTES) {
            let votes =
                ranks.share_alike(&[self.interrupts.code(), u8::from(Instant::now() >= self.due)]);
            if let Some(vote) = votes.iter().find(|vote| vote[0] != 0) {
                return Pause::Stop(reason(vote[0]));
            }
            overdue = votes[0][1] != 0;
        }
        let passed =
            |every: Every| every.completed(model.time()) > every.completed(self.saved_time);
        let is_failing = step.cfl > FAILING_CFL && model.parameters().advection != Advection::None;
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
        let interrupts =
            Interrupts { signal: Arc::default(), started: Instant::now(), wall_time: None };
        let step = |cfl| Step { length: 1.0, cycles: 1, cfl };
        let mut pauses = Pauses::new(&interrupts, None, &model);
        pauses.due = Instant::now();
        assert_eq!(pauses.after_step(&model, &step(3.0)), Pause::None);
        assert_eq!(pauses.after_step(&model, &step(0.5)), Pause::Checkpoint);
        pauses.saved(&model, Duration::from_secs(1000));
        assert!(pauses.due > Instant::now() + Duration::from_secs(20_000), "under 5% of the time");
        assert_eq!(pauses.after_step(&model, &step(0.5)), Pause::None);
    }
}
