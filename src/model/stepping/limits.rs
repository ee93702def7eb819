//! The longest step that is stable, given how fast the terms can change the flow.
//!
//! A *short* step is plain third-order Adams-Bashforth on every node. A *long* step goes beyond
//! that scheme's limits in two ways: the fast water takes a Runge-Kutta step, and a share of the
//! friction is stepped forward.

use crate::model::Parameters;
use crate::model::equation::Rates;
use crate::model::equation::pass::AnyTerm;
use crate::model::terms::equation;
use std::f64::consts::PI;
use std::sync::Arc;

/// Third-order Adams-Bashforth is stable for oscillations of up to this many radians per step.
const STABLE_PHASE: f64 = 0.72;
/// It is stable for a decay whose rate, times the step, is up to this.
const STABLE_DECAY: f64 = 6.0 / 11.0;
/// The classical Runge-Kutta step is stable for oscillations of up to 2√2 radians per step. In a broad
/// current along one axis, that is also the largest stable CFL number.
pub(crate) const STABLE_CFL: f64 = 2.83;
/// The radians per short step that are allowed to advection.
const ADVECTION_PHASE: f64 = 0.7;
/// The radians per short step that are allowed to the fastest Rossby wave.
const WAVE_PHASE: f64 = 0.25;
/// The radians per step that are allowed to the forcing.
const FORCING_PHASE: f64 = 0.1;
/// The share of the stable decay that a short step uses.
const DECAY_MARGIN: f64 = 0.9;

/// Drag lowers the highest frequency at which Adams-Bashforth is stable, by this share of its rate.
const NARROWING_BY_DRAG: f64 = 0.65;

/// In a long step, a node is fast if advection turns its waves by more radians than this.
const FAST_PHASE: f64 = 0.6;

/// What may happen in one long step.
struct LongLimits {
    /// The radians of advection on the fast nodes.
    advection: f64,
    /// The radians of the fastest Rossby wave, which is left to Adams-Bashforth.
    waves: f64,
    /// The largest stiffness, which measures how far one step of friction overshoots as it damps a
    /// wave two cells long. [`Rates::forward_share`] gives its formula.
    stiffness: f64,
    /// The rate of drag times the step.
    drag: f64,
}

/// The limits that the automatic step keeps to.
const SAFE: LongLimits = LongLimits { advection: 2.7, waves: 0.6, stiffness: 1.7, drag: 0.3 };
/// The limits beyond which a disturbance is expected to grow.
const STABLE: LongLimits =
    LongLimits { advection: STABLE_CFL, waves: STABLE_PHASE, stiffness: 2.0, drag: STABLE_DECAY };

/// The sum of the sizes of Adams-Bashforth's three weights. A wave that changes its sign at every
/// step feels its tendency so many times as strongly as it would in a forward step.
const AMPLIFICATION: f64 = 11.0 / 3.0;

impl Rates {
    /// The short step at which advection turns by `phase`, and friction causes this `decay`.
    ///
    /// Advection acts most on waves of four cells and friction on waves of two, so their rates add
    /// less than fully. Drag acts on all waves alike.
    fn step_within(self, phase: f64, decay: f64) -> f64 {
        let advection = self.advection / phase;
        let on_four_cells = advection.hypot((self.viscosity + self.biharmonic / 2.0) / decay);
        let on_two_cells = (advection / 2.0).hypot((self.viscosity + self.biharmonic) / decay);
        (on_four_cells.max(on_two_cells) + self.drag / decay).recip()
    }

    fn long_step_within(self, limits: LongLimits) -> f64 {
        let stiffness = self.viscosity + self.biharmonic + AMPLIFICATION * self.drag;
        (limits.advection / self.advection)
            .min(limits.waves / (self.waves + NARROWING_BY_DRAG * self.drag))
            .min(limits.stiffness / stiffness)
            .min(limits.drag / self.drag)
    }

    /// The longest short step that is safe, and that follows the Rossby waves well.
    pub(crate) fn short_step(self) -> f64 {
        self.step_within(ADVECTION_PHASE, DECAY_MARGIN * STABLE_DECAY).min(WAVE_PHASE / self.waves)
    }

    /// The longest step of either kind that is safe.
    pub(crate) fn long_step(self) -> f64 {
        self.long_step_within(SAFE).max(self.short_step())
    }

    /// Whether a step of this length is too long for plain Adams-Bashforth to be safe.
    pub(crate) fn exceeds_short_step(self, length: f64) -> bool {
        // A step that lands on a target may pass its limit by a rounding error.
        length > 1.00001 * self.step_within(ADVECTION_PHASE, DECAY_MARGIN * STABLE_DECAY)
    }

    /// Whether plain Adams-Bashforth is expected to be unstable with a step of this length.
    pub(crate) fn exceeds_stable_short_step(self, length: f64) -> bool {
        length > self.step_within(STABLE_PHASE, STABLE_DECAY)
    }

    /// The step beyond which something is expected to grow without bound.
    pub(crate) fn stable_step(self) -> f64 {
        let short = self.step_within(STABLE_PHASE, STABLE_DECAY).min(STABLE_PHASE / self.waves);
        self.long_step_within(STABLE).max(short)
    }

    /// The least share θ of the friction that a long step must take forward, outside
    /// Adams-Bashforth's history. If friction alone would damp the two-cell wave by λ in one step,
    /// that wave is stable for
    ///
    /// ```text
    /// λ·(θ + (1 − θ)·11/3) < 2
    /// ```
    ///
    /// The left side is the wave's *stiffness*, to which drag adds 11/3 of its own decay.
    pub(crate) fn forward_share(self, length: f64) -> f64 {
        let friction = (self.viscosity + self.biharmonic) * length;
        let excess = AMPLIFICATION * (friction + self.drag * length) - SAFE.stiffness;
        if excess > 0.0 { (excess / ((AMPLIFICATION - 1.0) * friction)).min(1.0) } else { 0.0 }
    }

    /// The advective frequency above which a node is too fast for Adams-Bashforth (1/s).
    ///
    /// Friction narrows that scheme's range of stable frequencies. The straight line here lies
    /// just within that range, as a test confirms.
    pub(crate) fn fast_frequency(self, length: f64) -> f64 {
        let friction =
            0.16 * self.viscosity + 0.07 * self.biharmonic + NARROWING_BY_DRAG * self.drag;
        (0.69 / length - friction).clamp(FAST_PHASE / 2.0 / length, FAST_PHASE / length)
    }
}

/// The sum of the terms' rates, given the largest value that each has monitored.
pub(crate) fn total_rates(terms: &[Arc<dyn AnyTerm>], largest: impl Iterator<Item = f64>) -> Rates {
    terms
        .iter()
        .zip(largest)
        .fold(Rates::default(), |sum, (term, largest)| sum + term.rates(largest))
}

/// The longest short step that each process allows (s), whatever the flow. Any may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StepLimits {
    /// For planetary and topographic Rossby waves.
    pub waves: f64,
    /// For friction.
    pub friction: f64,
    /// For the wind, entrainment and any source, when they change fastest.
    pub forcing: f64,
    stable: f64,
}

impl StepLimits {
    /// The short step of an ocean at rest (s). The automatic step may be longer, if its error allows.
    pub fn at_rest(&self) -> f64 {
        self.friction.min(self.waves).min(self.forcing)
    }

    /// The step beyond which friction or the fastest waves are expected to be unstable (s).
    pub fn unstable_beyond(&self) -> f64 {
        self.stable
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
            stable: rates.stable_step(),
            forcing: FORCING_PHASE * time_scales.fold(f64::INFINITY, f64::min),
        }
    }

    /// The total wavenumber of the gravest mode, with its stretching, by which Rossby waves'
    /// frequencies are bounded (1/m). A channel has no side walls to raise it.
    pub(crate) fn gravest_wavenumber(&self) -> f64 {
        let (grid, vertical) = (&self.grid, self.layers.vertical(self.f0));
        let stretching = if vertical.has_rigid_ends() { 0.0 } else { vertical.eigenvalues()[0] };
        let stretching = stretching * vertical.variation.map_or(1.0, |map| map.extremes()[0]);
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
            let step =
                total_rates(&equation(&parameters).unwrap(), std::iter::repeat(flow)).short_step();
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

    /// The size of a wave of size 1 after many long steps, on a node that is fast or is not.
    fn size_after_long_steps(
        rates: Rates,
        (frequency, is_fast): (f64, bool),
        curvature: f64,
        step: f64,
    ) -> f64 {
        use rustfft::num_complex::Complex64;
        let friction = curvature * (rates.viscosity + curvature * rates.biharmonic) * step;
        let whole = Complex64::new(-friction - rates.drag * step, frequency * step);
        if is_fast {
            let growth =
                1.0 + whole * (1.0 + whole / 2.0 * (1.0 + whole / 3.0 * (1.0 + whole / 4.0)));
            return growth.norm().powi(1000);
        }
        let forward = rates.forward_share(step) * friction;
        let advance = |y: [Complex64; 3], _| {
            let history = (23.0 * y[0] - 16.0 * y[1] + 5.0 * y[2]) / 12.0;
            [y[0] + (whole + forward) * history - forward * y[0], y[0], y[1]]
        };
        (0..1000).fold([Complex64::ONE; 3], advance)[0].norm()
    }

    #[test]
    fn no_wave_grows_in_a_long_step_at_any_speed_whatever_the_mix_of_friction() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..3000 {
            let [advection, drag, viscosity, biharmonic] = [(); 4].map(|()| random.f64().powi(4));
            let rates = Rates { advection, drag, viscosity, biharmonic, waves: 0.0 };
            let step = rates.long_step() * (1.0 - 0.5 * random.f64().powi(3));
            if !rates.exceeds_short_step(step) {
                continue;
            }
            // A node that is only just slow enough for Adams-Bashforth, or else the fastest node.
            let speed =
                if random.bool() { advection.min(rates.fast_frequency(step)) } else { advection };
            let [k, l, angle] = [PI, PI, PI / 2.0].map(|most| most * random.f64());
            let along = |k: f64, l: f64| k.sin() * (2.0 + l.cos()) / 3.0;
            let frequency = speed / 1.04 * (angle.cos() * along(k, l) + angle.sin() * along(l, k));
            let curvature = ((k / 2.0).sin().powi(2) + (l / 2.0).sin().powi(2)) / 2.0;
            let is_fast = speed > rates.fast_frequency(step);
            let size = size_after_long_steps(rates, (frequency, is_fast), curvature, step);
            assert!(size < 2.0, "{size} for {rates:?} with waves {k}, {l}");
        }
    }
}
