//! The length of each step, and the weights that go with unequal steps.

use super::{Advection, Parameters, TimeStep};
use std::f64::consts::PI;

/// Third-order Adams-Bashforth is stable for oscillations up to this many radians per step.
const STABLE_PHASE: f64 = 0.72;
/// And for decay up to this rate per step.
const STABLE_DECAY: f64 = 6.0 / 11.0;
/// The automatic step's Courant number, (|u|/dx + |v|/dy)·dt at the fastest node.
const COURANT: f64 = 0.7;
/// The radians per step allowed to the fastest wave, which then loses under 0.2% per step.
const WAVE_PHASE: f64 = 0.25;
/// The radians per step allowed to the forcing.
const FORCING_PHASE: f64 = 0.1;
/// The share of the stable decay that the automatic step uses.
const DECAY_MARGIN: f64 = 0.9;
/// The most that a step may exceed the last, to keep the weights moderate.
const GROWTH: f64 = 2.0;
/// The automatic step starts this much short, to see how the flow gathers speed.
const FIRST_STEP: f64 = 1.0 / 16.0;

/// Switching on the wind sets the whole basin ringing, and the first guess follows that poorly. So
/// the limits from waves and drag start at this share of themselves,
const RINGING_SHARE: f64 = 0.25;
/// and are whole after this many times themselves.
const RINGING_STEPS: f64 = 1000.0;

/// The longest step that each process allows (s), whatever the flow. Any may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StepLimits {
    /// For planetary and topographic Rossby waves.
    pub waves: f64,
    /// For friction.
    pub friction: f64,
    /// For the wind and entrainment.
    pub forcing: f64,
    /// For bottom drag alone.
    drag: f64,
}

impl StepLimits {
    /// The automatic step of an ocean at rest (s).
    pub fn at_rest(&self) -> f64 {
        self.with_flow(0.0)
    }

    /// The step beyond which friction or the fastest waves are expected to be unstable (s).
    pub fn unstable_beyond(&self) -> f64 {
        (self.friction / DECAY_MARGIN).min(self.waves * STABLE_PHASE / WAVE_PHASE)
    }

    /// The longest step at `time` while the start still rings.
    fn after_start(&self, time: f64) -> f64 {
        (RINGING_SHARE * self.waves.min(self.drag)).max(time / RINGING_STEPS)
    }

    /// Advection is hardest on waves of four cells and viscosity on those of two, so their rates
    /// add less than fully. Drag acts on all waves alike.
    fn with_flow(&self, crossing_rate: f64) -> f64 {
        let (advection, drag) = (crossing_rate / COURANT, self.drag.recip());
        let viscosity = self.friction.recip() - drag;
        let rate = (advection * advection + viscosity * viscosity).sqrt() + drag;
        rate.recip().min(self.waves).min(self.forcing)
    }
}

impl Parameters {
    /// What limits the step, apart from advection.
    pub fn step_limits(&self) -> StepLimits {
        let (grid, friction) = (&self.grid, &self.friction);
        let finest = 4.0 / grid.dx().powi(2) + 4.0 / grid.dy().powi(2);
        let decay =
            friction.bottom_drag + finest * (friction.viscosity + finest * friction.biharmonic);
        let forcings = self.tau_x.iter().chain(&self.tau_y).chain(&self.entrainment);
        StepLimits {
            waves: WAVE_PHASE / self.fastest_wave(),
            friction: DECAY_MARGIN * STABLE_DECAY / decay,
            drag: DECAY_MARGIN * STABLE_DECAY / friction.bottom_drag,
            forcing: FORCING_PHASE
                * forcings.fold(f64::INFINITY, |least, forcing| least.min(forcing.time_scale())),
        }
    }

    /// A bound on the frequency of Rossby waves (1/s).
    fn fastest_wave(&self) -> f64 {
        let grid = &self.grid;
        let Some(bottom) = self.layers.thickness.last() else { return 0.0 };
        let vertical = self.layers.vertical(self.f0);
        let stretching =
            if vertical.has_rigid_ends() { 0.0 } else { vertical.modes().eigenvalues[0] };
        let gravest = ((PI / grid.lx()).powi(2) + (PI / grid.ly()).powi(2) + stretching).sqrt();
        let planetary = self.beta.abs() / (2.0 * gravest);
        let Some(heights) = &self.topography else { return planetary };
        let (mut lowest, mut highest, mut steepest) = (f64::INFINITY, f64::NEG_INFINITY, 0.0_f64);
        for ((j, i), _) in grid.water().indexed_iter().filter(|(_, is_water)| **is_water) {
            let corners = [(j, i), (j, i + 1), (j + 1, i), (j + 1, i + 1)];
            let [sw, se, nw, ne] = corners.map(|node| heights.get(node).copied().unwrap_or(0.0));
            (lowest, highest) =
                (lowest.min(sw.min(se).min(nw).min(ne)), highest.max(sw.max(se).max(nw).max(ne)));
            let slopes = [
                (se - sw).abs().max((ne - nw).abs()) / grid.dx(),
                (nw - sw).abs().max((ne - se).abs()) / grid.dy(),
            ];
            steepest = steepest.max(slopes[0] * slopes[0] + slopes[1] * slopes[1]);
        }
        // A gentle slope acts as β does; the waves on a cliff are limited by its height.
        planetary
            + (self.f0 / bottom).abs() * (steepest.sqrt() / gravest).min((highest - lowest) / 2.0)
    }
}

/// How one pass combines the present with the past.
#[derive(Clone, Copy, Debug)]
pub(super) struct Weights {
    /// Of the new tendency and the two before it (s).
    pub tendencies: [f64; 3],
    /// Of ψ's last two changes, in the first guess.
    pub changes: [f64; 2],
}

impl Weights {
    /// Turns an Euler step into Heun's, given the tendency at its end.
    pub fn corrector(length: f64) -> Self {
        Self { tendencies: [length / 2.0, -length / 2.0, 0.0], changes: [0.0; 2] }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Clock {
    pub time: f64,
    pub steps: u64,
    /// The last step's length and the one before; zero if there was none.
    pub lengths: [f64; 2],
    /// The largest |u|/dx + |v|/dy when the flow was last looked at (1/s).
    pub crossing_rate: f64,
}

impl Clock {
    /// The next step's length, and the time at its end. Equal steps lead to `target`.
    pub fn plan(&self, parameters: &Parameters, limits: &StepLimits, target: f64) -> (f64, f64) {
        let (remaining, is_first) = (target - self.time, self.lengths[0] == 0.0);
        let mut longest = match (parameters.step, parameters.advection) {
            (TimeStep::Fixed(step), _) => step,
            (TimeStep::Auto, Advection::Arakawa) => {
                limits.with_flow(self.crossing_rate).min(limits.after_start(self.time))
            }
            (TimeStep::Auto, Advection::None) => {
                limits.at_rest().min(limits.after_start(self.time))
            }
        };
        if !is_first {
            longest = longest.min(GROWTH * self.lengths[0]);
        } else if parameters.step == TimeStep::Auto {
            longest = FIRST_STEP * longest.min(remaining);
        }
        // Rounding in the time must not add a step.
        let steps = (remaining / longest - 1e-6).ceil();
        if steps <= 1.0 {
            (remaining, target)
        } else {
            (remaining / steps, self.time + remaining / steps)
        }
    }

    /// Both sets come from the polynomial through as many past times as there are.
    pub fn weights(&self, length: f64) -> Weights {
        let (h, [a, b]) = (length, self.lengths);
        if a == 0.0 {
            return Weights { tendencies: [h, 0.0, 0.0], changes: [0.0; 2] };
        }
        // Newton's form: what multiplies the first and second divided differences.
        let has_two = f64::from(b > 0.0);
        let per_change = |first: f64, second: f64| {
            let curvature = has_two * second / (a + b);
            [(first + curvature) / a, if b > 0.0 { -curvature / b } else { 0.0 }]
        };
        let [last, earlier] = per_change(h * h / 2.0, h * h * (h / 3.0 + a / 2.0));
        Weights {
            tendencies: [h + last, earlier - last, -earlier],
            changes: per_change(h, h * (h + a)),
        }
    }

    pub fn tick(&mut self, length: f64, end: f64) {
        (self.time, self.steps, self.lengths) = (end, self.steps + 1, [length, self.lengths[0]]);
    }

    pub fn courant(&self) -> f64 {
        self.crossing_rate * self.lengths[0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Grid, Layers};
    use nalgebra::Complex;

    /// The size of a wave of size 1 after many equal steps of dy/dt = rate·y.
    fn size_after_many_steps(rate: Complex<f64>, step: f64) -> f64 {
        let [a, b, c] = Clock { lengths: [step; 2], ..Clock::default() }.weights(step).tendencies;
        let advance =
            |y: [Complex<f64>; 3], _| [y[0] + rate * (y[0] * a + y[1] * b + y[2] * c), y[0], y[1]];
        (0..3000).fold([Complex::from(1.0); 3], advance)[0].norm_sqr().sqrt()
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
            let step = parameters.step_limits().with_flow(flow);
            for wavenumber in (1..=12).map(|n| PI * f64::from(n) / 12.0) {
                // Along x alone, and along the diagonal.
                for curvature in [4.0, 8.0].map(|most| most * (wavenumber / 2.0).sin().powi(2)) {
                    let decay = drag + curvature * (viscosity + curvature * biharmonic);
                    let size =
                        size_after_many_steps(Complex::new(-decay, flow * wavenumber.sin()), step);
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
