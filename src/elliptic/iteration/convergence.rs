//! Cycling until the residual meets a tolerance. The model and the public solver both use this loop.

use super::changes::Changes;
use super::defect::{Defect, RightHandSide};
use super::inverter::Inverter;
use super::krylov::Krylov;
use crate::elliptic::multigrid::{Smoothing, timed};
use crate::elliptic::operator::nodal::Nodal;
use std::time::Duration;

/// Between measurements, a cycle is taken to do this much worse than it last did.
const CAUTION: f64 = 1.3;
/// What a first cycle usually leaves of a first guess's residual, by its number of extra passes.
const USUAL_REDUCTIONS: [f64; CHOICES] = [0.045, 0.017, 0.0095, 0.0065];
const CHOICES: usize = Smoothing::MOST_EXTRA_PASSES + 1;
/// The extra passes of a first cycle that cannot suffice.
const THRIFTY_EXTRA_PASSES: usize = 2;

/// The share of the residual that cycles have left, in a series of like solves.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reductions {
    /// As lately measured: for a first cycle with each number of extra passes, and last for a later cycle.
    pub measured: [f64; CHOICES + 1],
    /// The last first cycle that was measured, over what is usual.
    pub difficulty: f64,
}

impl Reductions {
    pub const UNKNOWN: Self = Self { measured: [f64::MAX; CHOICES + 1], difficulty: 1.0 };

    /// Has the next solve measure its residual.
    pub fn expire(&mut self) {
        self.measured = Self::UNKNOWN.measured;
    }

    /// The least work with which a first cycle is expected to leave no more than this share.
    fn smoothing_for(&self, share: f64) -> Smoothing {
        let expected = |passes: usize| match self.measured[passes] {
            f64::MAX => self.difficulty * USUAL_REDUCTIONS[passes],
            measured => measured,
        };
        let extra_passes = (0..CHOICES)
            .find(|&passes| CAUTION * expected(passes) <= share)
            .or((expected(CHOICES - 1) <= share).then_some(CHOICES - 1))
            .unwrap_or(THRIFTY_EXTRA_PASSES);
        Smoothing::Quick { extra_passes }
    }

    fn of(&mut self, smoothing: Smoothing) -> &mut f64 {
        match smoothing {
            Smoothing::Quick { extra_passes } => &mut self.measured[extra_passes],
            _ => &mut self.measured[CHOICES],
        }
    }

    fn learn(&mut self, smoothing: Smoothing, reduction: f64) {
        // With nothing to reduce, nothing is learnt.
        let is_telling = reduction > 0.0 && reduction.is_finite();
        *self.of(smoothing) = if is_telling { reduction } else { f64::MAX };
        if let (Smoothing::Quick { extra_passes }, true) = (smoothing, is_telling) {
            self.difficulty = reduction / USUAL_REDUCTIONS[extra_passes];
        }
    }
}

/// When to stop, and how to get there.
pub(crate) struct Iteration<'a> {
    /// If it is negative, plain cycles run to the last, as for measuring their rate.
    pub tolerance: f64,
    pub most_cycles: usize,
    pub uses_krylov: bool,
    /// For one of a series of like solves: what the earlier ones taught. The residual is then
    /// estimated where that is safe, and otherwise it is measured after every cycle.
    pub series: Option<(&'a mut Changes, &'a mut Reductions)>,
}

/// How an iteration ended.
#[derive(Default)]
pub(crate) struct Outcome {
    pub cycles: usize,
    /// The relative residual at the end: measured, or in a series perhaps estimated from above.
    pub residual: f64,
    /// Each defect that was measured after a cycle.
    pub defects: Vec<Defect>,
    /// What the last shift added to each level.
    pub shifts: Vec<f64>,
    /// The time in cycles and in adding their corrections.
    pub cycling: Duration,
    pub measuring: Duration,
}

impl Iteration<'_> {
    /// Runs at least one cycle on `u`, whose defect has just been measured.
    pub fn converge(
        self,
        inverter: &mut Inverter,
        u: &mut Nodal,
        rhs: RightHandSide,
        mut defect: Defect,
    ) -> Outcome {
        let (mut changes, mut reductions) = self.series.unzip();
        let (mut outcome, mut krylov) =
            (Outcome::default(), self.uses_krylov.then(Krylov::default));
        loop {
            let before = defect.relative();
            let smoothing = match &reductions {
                Some(known) if outcome.cycles == 0 => known.smoothing_for(self.tolerance / before),
                _ if self.tolerance < 0.0 => Smoothing::Plain,
                _ => Smoothing::Thorough,
            };
            let estimate = reductions
                .as_mut()
                .map(|known| CAUTION * (*known.of(smoothing) * before))
                .filter(|&estimate| estimate <= self.tolerance);
            inverter.may_round = estimate.is_some();
            if let Some(multigrid) = inverter.multigrid() {
                multigrid.smoothing = smoothing;
            }
            timed(&mut outcome.cycling, || match &mut krylov {
                Some(krylov) => krylov.improve(inverter, u, rhs.source),
                None => {
                    outcome.shifts =
                        inverter.improve(u, changes.as_deref_mut(), rhs.source, &defect)
                }
            });
            outcome.cycles += 1;

            if let Some(residual) = estimate {
                return Outcome { residual, ..outcome };
            }
            defect = timed(&mut outcome.measuring, || inverter.measure(u, rhs));
            outcome.residual = defect.relative();
            outcome.defects.push(defect.clone());
            if let Some(known) = &mut reductions {
                known.learn(smoothing, outcome.residual / before);
            }
            let is_lost = !defect.norm.is_finite();
            if outcome.residual <= self.tolerance || is_lost || outcome.cycles >= self.most_cycles {
                return outcome;
            }
        }
    }
}
