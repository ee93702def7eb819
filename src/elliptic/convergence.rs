//! Cycling until the residual meets a tolerance. The model and the public solver both use this loop.

use super::changes::Changes;
use super::defect::{Defect, RightHandSide};
use super::inverter::Inverter;
use super::krylov::Krylov;
use super::multigrid::timed;
use super::nodal::Nodal;
use std::time::Duration;

/// Between measurements, a cycle is taken to do this much worse than it last did.
const CAUTION: f64 = 1.3;
/// What a plain cycle usually leaves of a first guess's residual.
const USUAL_REDUCTION: f64 = 0.03;

/// The share of the residual that was left, when last measured: by a solve's first cycle, by a
/// first cycle with an extra sweep, and by a later cycle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reductions(pub [f64; 3]);

impl Reductions {
    /// Has the next solve measure its residual.
    pub const UNKNOWN: Self = Self([f64::MAX; 3]);

    /// Whether a plain cycle is expected to leave this residual above the tolerance.
    fn falls_short(&self, residual: f64, tolerance: f64) -> bool {
        let plain = if self.0[0] == f64::MAX { USUAL_REDUCTION } else { self.0[0] };
        CAUTION * plain * residual > tolerance
    }
}

/// When to stop, and how to get there.
pub(crate) struct Iteration<'a> {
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
            let extra_sweep =
                reductions.as_ref().is_some_and(|known| known.falls_short(before, self.tolerance));
            if let Some(multigrid) = inverter.multigrid() {
                multigrid.extra_sweep = extra_sweep;
            }
            timed(&mut outcome.cycling, || match &mut krylov {
                Some(krylov) => krylov.improve(inverter, u, rhs.source),
                None => {
                    outcome.shifts =
                        inverter.improve(u, changes.as_deref_mut(), rhs.source, &defect)
                }
            });
            let kind = if outcome.cycles == 0 { usize::from(extra_sweep) } else { 2 };
            outcome.cycles += 1;

            let estimate = reductions.as_ref().map(|known| CAUTION * (known.0[kind] * before));
            if let Some(residual) = estimate.filter(|&estimate| estimate <= self.tolerance) {
                return Outcome { residual, ..outcome };
            }
            defect = timed(&mut outcome.measuring, || inverter.measure(u, rhs));
            outcome.residual = defect.relative();
            outcome.defects.push(defect.clone());
            if let Some(known) = &mut reductions {
                known.0[kind] =
                    if before.is_finite() { outcome.residual / before } else { f64::MAX };
            }
            let is_lost = !defect.norm.is_finite();
            if outcome.residual <= self.tolerance || is_lost || outcome.cycles >= self.most_cycles {
                return outcome;
            }
        }
    }
}
