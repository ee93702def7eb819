//! Choosing the length of the next step, and how it is to be taken.

use super::limits::total_rates;
use crate::model::equation::Rates;
use crate::model::terms::ADVECTION;
use crate::model::{Advection, Model, TimeStep};

/// No step is longer than this multiple of the last, which keeps Adams-Bashforth's weights moderate.
const GROWTH: f64 = 2.0;
/// From rest, the first automatic step is this share of the usual one, so that the model can see
/// how quickly the flow gathers speed.
const FIRST_STEP_FROM_REST: f64 = 1.0 / 16.0;
/// In a flow that is under way, the first automatic step is this share of the usual one, because
/// the first steps are of lower order.
const FIRST_STEP_IN_A_FLOW: f64 = 0.5;
/// A flow is under way if a whole step would have this CFL number.
const UNDER_WAY_CFL: f64 = 0.1;
/// To keep the energy budget, the step may fall to this share of a short step, but no further.
const LEAST_SHARE_FOR_ENERGY: f64 = 1.0 / 16.0;
/// The fast water is stepped apart once the highest advective frequency is expected to be above
/// this share of the threshold for a fast node.
const NEARLY_FAST: f64 = 0.9;

/// Tracers and particles cross a step in at most so many parts. A step can stand for more short
/// steps than this only in a flow that hardly changes.
const MOST_SHORT_STEPS: usize = 4;
/// Each of those parts may be this many short steps long, so that a step that is barely longer than
/// a short one is not cut in two.
const LONGEST_PART: f64 = 1.1;

/// The next step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    /// Its length (s).
    pub length: f64,
    /// The time at its end (s).
    pub end: f64,
    /// The advective frequency above which a node is fast (1/s). It is infinite in linear dynamics.
    pub fast_frequency: f64,
    /// Whether the fast nodes take a Runge-Kutta step.
    pub has_fast_water: bool,
    /// The share of the friction that is stepped forward.
    pub forward_share: f64,
    /// The number of short steps that it stands for, in which tracers and particles cross it.
    pub short_steps: usize,
    /// The length that a short step would have had (s).
    pub short_length: f64,
}

impl Model {
    /// The largest |u|/dx + |v|/dy at the start of the last step (1/s).
    pub(crate) fn cfl_rate(&self) -> f64 {
        self.state.monitored[ADVECTION][0]
    }

    /// The longest step that plain Adams-Bashforth takes safely in the present flow, and that
    /// follows the Rossby waves and the forcing well (s).
    pub(crate) fn short_step(&self) -> f64 {
        self.expected_rates().short_step().min(self.longest_for_forcing())
    }

    /// Returns whether the next step towards `target` will be plain Adams-Bashforth on every node.
    pub(crate) fn next_step_is_plain(&self, target: f64) -> bool {
        let plan = self.plan_step(target);
        !plan.has_fast_water && plan.forward_share == 0.0
    }

    /// Plans the next step, as the first of some equal steps that lead to `target`.
    pub(super) fn plan_step(&self, target: f64) -> Plan {
        let (clock, rates) = (self.state.clock, self.expected_rates());
        let longest = match self.parameters.step {
            // The first step has no history, so it cannot be a long one.
            TimeStep::Fixed(step)
                if clock.is_starting() && rates.exceeds_stable_short_step(step) =>
            {
                step.min(rates.short_step())
            }
            TimeStep::Fixed(step) => step,
            _ if clock.is_starting() => {
                let short = self.short_step().min(target - clock.time);
                let is_under_way = rates.advection * short >= UNDER_WAY_CFL;
                short * if is_under_way { FIRST_STEP_IN_A_FLOW } else { FIRST_STEP_FROM_REST }
            }
            _ => self.automatic_step(rates),
        };
        let most = if clock.is_starting() { f64::INFINITY } else { GROWTH * clock.lengths[0] };
        let (length, end) = clock.divide(target, longest.min(most));

        // A fixed step is left plain for as long as that is stable, and tracers take it whole.
        let (is_long, short_steps) = match self.parameters.step {
            _ if clock.is_starting() => (false, 1.0),
            TimeStep::Fixed(_) => (rates.exceeds_stable_short_step(length), 1.0),
            _ => {
                let short_steps = length / (LONGEST_PART * rates.short_step());
                (rates.exceeds_short_step(length), short_steps.ceil())
            }
        };
        let fast_frequency = match self.parameters.advection {
            Advection::Arakawa => rates.fast_frequency(length),
            Advection::None => f64::INFINITY,
        };
        Plan {
            length,
            end,
            fast_frequency,
            has_fast_water: is_long && rates.advection > NEARLY_FAST * fast_frequency,
            forward_share: if is_long { rates.forward_share(length) } else { 0.0 },
            short_steps: (short_steps as usize).clamp(1, MOST_SHORT_STEPS),
            short_length: rates.short_step(),
        }
    }

    /// The longest step that is stable, and that the errors of the last steps allow.
    fn automatic_step(&self, rates: Rates) -> f64 {
        let (short, control) = (self.short_step(), &self.state.control);
        let may_be_long = match self.parameters.step {
            TimeStep::Short => false,
            TimeStep::Long => true,
            _ => self.parameters.custom_terms.is_empty(),
        };
        let stable =
            if may_be_long { rates.long_step().min(self.longest_for_forcing()) } else { short };
        let for_accuracy = control.longest_for_guess.max(short);
        let for_energy = control.energy.longest_step.max(LEAST_SHARE_FOR_ENERGY * short);
        stable.min(for_accuracy).min(for_energy)
    }

    fn longest_for_forcing(&self) -> f64 {
        let forcings = self.terms.iter().flat_map(|term| term.forcings());
        forcings.map(|forcing| forcing.longest_step(self.time())).fold(f64::INFINITY, f64::min)
    }

    /// The last step's length over the longest that was stable for the flow at its start.
    pub(super) fn stability(&self) -> f64 {
        let rates = self.rates(self.state.monitored.iter().map(|[last, _]| *last));
        self.state.clock.lengths[0] / rates.stable_step()
    }

    /// Whether the first step, if it was automatic, is too long for the flow that it has led to.
    pub(super) fn first_step_proved_too_long(&self) -> bool {
        let is_automatic = !matches!(self.parameters.step, TimeStep::Fixed(_));
        is_automatic && self.expected_rates().exceeds_short_step(self.state.clock.lengths[0])
    }

    /// The terms' rates in the present flow. What they monitor was last found at the start of the
    /// last step, so a value that was then rising is taken to have gone on rising.
    fn expected_rates(&self) -> Rates {
        let [last_length, earlier_length] = self.state.clock.lengths;
        let onward = if earlier_length > 0.0 { last_length / earlier_length } else { 0.0 };
        let expected = |[last, earlier]: &[f64; 2]| last + onward * (last - earlier).max(0.0);
        self.rates(self.state.monitored.iter().map(expected))
    }

    /// The terms' rates for some `monitored` values, with advection's frequency in place of the
    /// CFL rate, which overstates it.
    fn rates(&self, monitored: impl Iterator<Item = f64>) -> Rates {
        let rates = total_rates(&self.terms, monitored);
        Rates { advection: rates.advection * self.state.control.frequency_share(), ..rates }
    }
}
