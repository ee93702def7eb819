//! The longest step that the terms' rates allow.

use crate::model::Parameters;
use crate::model::equation::Rates;
use crate::model::equation::pass::AnyTerm;
use crate::model::terms::equation;
use std::f64::consts::PI;
use std::sync::Arc;

/// Third-order Adams-Bashforth is stable for oscillations up to this many radians per step.
const STABLE_PHASE: f64 = 0.72;
/// And for decay up to this rate per step.
const STABLE_DECAY: f64 = 6.0 / 11.0;
/// The radians per step that the automatic step allows to advection.
const ADVECTION_PHASE: f64 = 0.7;
/// The radians per step allowed to the fastest wave, which then loses under 0.2% per step.
const WAVE_PHASE: f64 = 0.25;
/// The radians per step allowed to the forcing.
const FORCING_PHASE: f64 = 0.1;
/// The share of the stable decay that the automatic step uses.
const DECAY_MARGIN: f64 = 0.9;

/// Switching on the wind sets the whole basin ringing, and the first guess follows that poorly. So
/// the limits from waves and drag start at this share of themselves,
const RINGING_SHARE: f64 = 0.25;
/// and are whole after this many times themselves.
const RINGING_STEPS: f64 = 1000.0;

impl Rates {
    /// Advection is hardest on waves of four cells and friction on those of two, so their rates add
    /// less than fully. Drag acts on all waves alike.
    fn step_within(self, phase: f64, decay: f64) -> f64 {
        let advection = self.advection / phase;
        let on_four_cells = advection.hypot((self.viscosity + self.biharmonic / 2.0) / decay);
        let on_two_cells = (advection / 2.0).hypot((self.viscosity + self.biharmonic) / decay);
        (on_four_cells.max(on_two_cells) + self.drag / decay).recip()
    }

    /// The longest step that is safe, and follows the waves well.
    pub(crate) fn automatic_step(self) -> f64 {
        self.step_within(ADVECTION_PHASE, DECAY_MARGIN * STABLE_DECAY).min(WAVE_PHASE / self.waves)
    }

    /// The step beyond which something is expected to grow without bound.
    pub(crate) fn stable_step(self) -> f64 {
        self.step_within(STABLE_PHASE, STABLE_DECAY).min(STABLE_PHASE / self.waves)
    }

    /// The longest step at `time` while the start still rings.
    pub(crate) fn step_after_start(self, time: f64) -> f64 {
        let slow = Self { waves: self.waves, ..Self::default() }.automatic_step();
        let slow = slow.min(DECAY_MARGIN * STABLE_DECAY / self.drag);
        (RINGING_SHARE * slow).max(time / RINGING_STEPS)
    }
}

/// The sum of the terms' rates, given the largest value that each has monitored.
pub(crate) fn total_rates(terms: &[Arc<dyn AnyTerm>], largest: impl Iterator<Item = f64>) -> Rates {
    terms
        .iter()
        .zip(largest)
        .fold(Rates::default(), |sum, (term, largest)| sum + term.rates(largest))
}

/// The longest step that each process allows (s), whatever the flow. Any may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StepLimits {
    /// For planetary and topographic Rossby waves.
    pub waves: f64,
    /// For friction.
    pub friction: f64,
    /// For the wind, entrainment and any source, when they change fastest.
    pub forcing: f64,
}

impl StepLimits {
    /// The automatic step of an ocean at rest (s).
    pub fn at_rest(&self) -> f64 {
        self.friction.min(self.waves).min(self.forcing)
    }

    /// The step beyond which friction or the fastest waves are expected to be unstable (s).
    pub fn unstable_beyond(&self) -> f64 {
        (self.friction / DECAY_MARGIN).min(self.waves * STABLE_PHASE / WAVE_PHASE)
    }
}

impl Parameters {
    /// What limits the step, apart from the flow. Parameters that make no model set no limit.
    pub fn step_limits(&self) -> StepLimits {
        let terms = self.validate_levels().and_then(|()| equation(self)).unwrap_or_default();
        let rates = total_rates(&terms, std::iter::repeat(0.0));
        let time_scales =
            terms.iter().flat_map(|term| term.forcings()).map(|forcing| forcing.time_scale());
        StepLimits {
            waves: WAVE_PHASE / rates.waves,
            friction: DECAY_MARGIN * STABLE_DECAY
                / (rates.viscosity + rates.biharmonic + rates.drag),
            forcing: FORCING_PHASE * time_scales.fold(f64::INFINITY, f64::min),
        }
    }

    /// The total wavenumber of the gravest mode, with its stretching, by which Rossby waves'
    /// frequencies are bounded (1/m). A channel has no side walls to raise it.
    pub(crate) fn gravest_wavenumber(&self) -> f64 {
        let (grid, vertical) = (&self.grid, self.layers.vertical(self.f0));
        let stretching =
            if vertical.has_rigid_ends() { 0.0 } else { vertical.modes().eigenvalues[0] };
        let zonal = if grid.is_periodic() { 0.0 } else { PI / grid.lx() };
        (zonal.powi(2) + (PI / grid.ly()).powi(2) + stretching).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::state::clock::Clock;
    use crate::{Grid, Layers};

    /// The size of a wave of size 1 after many equal steps of dy/dt = (i·frequency − decay)·y.
    fn size_after_many_steps(decay: f64, frequency: f64, step: f64) -> f64 {
        let [a, b, c] = Clock { lengths: [step; 2], ..Clock::default() }.weights(step).tendencies;
        let advance = |y: [[f64; 2]; 3], _| {
            let [real, imaginary] =
                [0, 1].map(|part| a * y[0][part] + b * y[1][part] + c * y[2][part]);
            let change =
                [-decay * real - frequency * imaginary, frequency * real - decay * imaginary];
            [[y[0][0] + change[0], y[0][1] + change[1]], y[0], y[1]]
        };
        let [real, imaginary] = (0..3000).fold([[1.0, 0.0]; 3], advance)[0];
        real.hypot(imaginary)
    }

    #[test]
    fn no_wave_grows_at_the_automatic_step_whatever_the_mix_of_flow_and_friction() {
        let mut random = fastrand::Rng::with_seed(3);
        let grid = Grid::rectangle(8.0, 8.0, 8, 8).unwrap();
        let mut parameters = Parameters::new(grid, Layers::new(&[1.0], &[]), 1.0);
        for _ in 0..300 {
            let [flow, drag, viscosity, biharmonic] =
                [1.0, 1.0, 0.1, 0.02].map(|size| size * random.f64().powi(4));
            let friction = &mut parameters.friction;
            (friction.bottom_drag, friction.viscosity, friction.biharmonic) =
                (drag, viscosity, biharmonic);
            let step = total_rates(&equation(&parameters).unwrap(), std::iter::repeat(flow))
                .automatic_step();
            for wavenumber in (1..=12).map(|n| PI * f64::from(n) / 12.0) {
                // Along x alone, and along the diagonal.
                for curvature in [4.0, 8.0].map(|most| most * (wavenumber / 2.0).sin().powi(2)) {
                    let decay = drag + curvature * (viscosity + curvature * biharmonic);
                    let size = size_after_many_steps(decay, flow * wavenumber.sin(), step);
                    assert!(
                        size < 2.0,
                        "{size} at {:?}",
                        [flow, drag, viscosity, biharmonic, wavenumber]
                    );
                }
            }
        }
    }
}
