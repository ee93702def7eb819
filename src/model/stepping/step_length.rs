//! Choosing the length of the next step.

use super::limits::total_rates;
use super::spectrum::advective_frequency;
use crate::model::equation::Rates;
use crate::model::terms::ADVECTION;
use crate::model::{Model, TimeStep};

/// The most that a step may exceed the last, to keep the weights moderate.
const GROWTH: f64 = 2.0;
/// From rest, the automatic step starts this much short, to see how the flow gathers speed.
const FIRST_STEP_FROM_REST: f64 = 1.0 / 16.0;
/// In a flow that is under way it starts this much short, since the first steps are of lower order.
const FIRST_STEP_IN_A_FLOW: f64 = 0.5;
/// A flow is under way if a whole step would have this CFL number.
const UNDER_WAY_CFL: f64 = 0.1;

/// Advection's frequency is estimated only if that could lengthen the step by this factor.
const WORTHWHILE: f64 = 1.02;
/// An estimate lapses when the CFL rate has changed by this factor.
const DRIFT: f64 = 1.15;

/// The last estimate of advection's highest frequency, which the CFL rate overstates.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Estimate {
    /// 1/s.
    pub frequency: f64,
    /// The CFL rate of the flow for which it was made; zero if none has been.
    pub cfl_rate: f64,
    /// The count of steps at which it lapses.
    pub lapses: u64,
}

impl Estimate {
    fn holds(&self, steps: u64, cfl_rate: f64) -> bool {
        steps < self.lapses && (1.0 / DRIFT..DRIFT).contains(&(cfl_rate / self.cfl_rate))
    }

    /// The frequency rises with the fastest node; but it need not fall with it, since another part
    /// of the flow may have set it.
    fn frequency_at(&self, cfl_rate: f64) -> f64 {
        (self.frequency * (cfl_rate / self.cfl_rate).max(1.0)).min(cfl_rate)
    }
}

impl Model {
    /// The largest |u|/dx + |v|/dy at the start of the last step (1/s).
    pub(crate) fn cfl_rate(&self) -> f64 {
        self.state.monitored[ADVECTION][0]
    }

    /// The next step's length, and the time at its end. Equal steps lead to `target`. Collective.
    pub(crate) fn plan_step(&mut self, target: f64) -> (f64, f64) {
        let clock = self.state.clock;
        let cap = if clock.is_starting() { target - clock.time } else { GROWTH * clock.lengths[0] };
        let bound = total_rates(&self.terms, self.monitored_now());
        if let TimeStep::Fixed(step) = self.parameters.step {
            // The estimate only tells whether the step is stable.
            self.estimate_if(step > bound.stable_step() && bound.advection > 0.0);
            return clock.divide(target, step.min(cap));
        }
        let forcings = self.terms.iter().flat_map(|term| term.forcings());
        let for_forcing = forcings
            .fold(f64::INFINITY, |least, forcing| least.min(forcing.longest_step(clock.time)));
        let cap = cap.min(for_forcing).min(bound.step_after_start(clock.time));
        let without_flow = Rates { advection: 0.0, ..bound }.automatic_step().min(cap);
        self.estimate_if(
            !clock.is_starting() && without_flow > WORTHWHILE * bound.automatic_step(),
        );

        let mut longest = self.with_estimate(bound).automatic_step().min(cap);
        if clock.is_starting() {
            let is_under_way = bound.advection * longest >= UNDER_WAY_CFL;
            longest *= if is_under_way { FIRST_STEP_IN_A_FLOW } else { FIRST_STEP_FROM_REST };
        }
        clock.divide(target, longest)
    }

    /// The last step's length over the longest that was stable for the flow at its start.
    pub(crate) fn stability(&self) -> f64 {
        let bound = total_rates(&self.terms, self.state.monitored.iter().map(|[last, _]| *last));
        self.state.clock.lengths[0] / self.with_estimate(bound).stable_step()
    }

    /// Each term's monitored value was found at the start of the last step. One that was rising is
    /// taken to have gone on rising.
    fn monitored_now(&self) -> impl Iterator<Item = f64> {
        let [last_length, earlier_length] = self.state.clock.lengths;
        let onward = if earlier_length > 0.0 { last_length / earlier_length } else { 0.0 };
        self.state
            .monitored
            .iter()
            .map(move |[last, earlier]| last + onward * (last - earlier).max(0.0))
    }

    /// Renews a lapsed estimate if it `is_wanted`, and otherwise drops it.
    fn estimate_if(&mut self, is_wanted: bool) {
        let (steps, cfl_rate) = (self.state.clock.steps, self.cfl_rate());
        if self.state.estimate.holds(steps, cfl_rate) {
            return;
        }
        self.state.estimate = Estimate::default();
        if is_wanted {
            let found = advective_frequency(&self.geometry.domain, &self.state.psi.field, cfl_rate);
            self.state.estimate = Estimate {
                frequency: found.frequency,
                cfl_rate,
                lapses: steps + found.steps_to_keep,
            };
        }
    }

    /// The rates, with advection's estimated frequency in place of its bound if there is one.
    fn with_estimate(&self, bound: Rates) -> Rates {
        let estimate = &self.state.estimate;
        if estimate.cfl_rate > 0.0 {
            Rates { advection: estimate.frequency_at(bound.advection), ..bound }
        } else {
            bound
        }
    }
}
