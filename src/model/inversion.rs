//! Cycling until the residual meets the tolerance.

use crate::elliptic::{Defect, Goal, Inverter, Nodal, timed};
use std::time::Duration;

/// The residual is computed at least once in this many steps.
pub(super) const STEPS_BETWEEN_CHECKS: u64 = 16;
/// Between checks, a cycle is taken to do this much worse than it last did.
const CAUTION: f64 = 1.3;
const MOST_CYCLES: usize = 50;

/// What a plain cycle usually leaves of a first guess's residual.
const USUAL_REDUCTION: f64 = 0.03;

/// The share of the residual that was left, when last measured, by a step's first cycle if plain,
/// by the same if polished, and by its later ones.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reductions(pub [f64; 3]);

impl Reductions {
    pub const UNKNOWN: Self = Self([f64::MAX; 3]);
}

pub(super) struct Inverted {
    pub cycles: usize,
    /// Relative: computed, or bounded from the measured reduction.
    pub residual: f64,
    /// What the final shift added to each level.
    pub shifts: Vec<f64>,
}

/// The time spent on each part of a step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StepTimes {
    pub pass: Duration,
    /// The cycles, and adding their corrections.
    pub cycles: Duration,
    pub residual_checks: Duration,
}

impl Reductions {
    /// Runs at least one cycle on `psi`, whose defect has just been measured.
    pub fn invert(
        &mut self,
        inverter: &mut Inverter,
        (psi, mut defect): (&mut Nodal, Defect),
        goal: Goal,
        tolerance: f64,
        times: &mut StepTimes,
    ) -> Inverted {
        let mut cycles = 0;
        loop {
            let (before, plain) = (defect.relative(), self.0[0]);
            let expected = if plain == f64::MAX { USUAL_REDUCTION } else { plain };
            let extra_sweep = CAUTION * expected * before > tolerance;
            inverter.multigrid.extra_sweep = extra_sweep;
            let shifts = timed(&mut times.cycles, || inverter.improve(psi, goal.source, &defect));
            let reduction = &mut self.0[if cycles == 0 { usize::from(extra_sweep) } else { 2 }];
            cycles += 1;
            let bound = CAUTION * (*reduction * before);
            if bound <= tolerance {
                return Inverted { cycles, residual: bound, shifts };
            }
            defect = timed(&mut times.residual_checks, || inverter.measure(psi, goal));
            let residual = defect.relative();
            *reduction = if before.is_finite() { residual / before } else { f64::MAX };
            if residual <= tolerance || !defect.norm.is_finite() || cycles == MOST_CYCLES {
                return Inverted { cycles, residual, shifts };
            }
        }
    }
}
