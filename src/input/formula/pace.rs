//! The longest time step that resolves a formula's changes, from a given time on.
//!
//! Nothing here knows the run's duration or its earlier steps, so a run that is resumed or extended
//! takes the steps that it would have taken.

use super::enclosure::{Activity, Interval, PHASE, Region};
use super::expr::{Expr, Node, Variable};
use super::functions::Operator;
use super::separate::separate;
use crate::input::text::duration::YEAR;

/// No step is made shorter than this (s), whatever the formula does.
const SHORTEST: f64 = 0.1;
/// A formula that hardly changes for this long (s) sets no limit on the step.
const HORIZON: f64 = 1000.0 * YEAR;
/// The longest step that may cross a jump or a corner in time (s).
const SWITCH: f64 = 1.0;
/// The longest step in which a moving edge may pass a probe (s).
const PASSING_EDGE: f64 = 600.0;
/// The longest step (s) while a pattern is moving somewhere between the probes, where none sees it.
const UNSEEN: f64 = 1200.0;
/// The number of probes, which are the places at which a moving pattern is watched.
const PROBES: u32 = 100;
/// The number of steps over which a formula's typical time scale is averaged.
const SAMPLE_STEPS: u32 = 1000;

/// The parts of a formula whose changes a step must resolve.
#[derive(Default)]
pub(super) struct Pace {
    /// Functions of time alone.
    weights: Vec<Expr>,
    moving: Vec<MovingPattern>,
}

/// A part of a formula that is not a function of time multiplied by a fixed pattern.
struct MovingPattern {
    formula: Expr,
    basin: [Interval; 2],
    /// The formula at each probe.
    histories: Vec<Expr>,
}

impl Pace {
    /// Takes a formula in x, y and t, and the basin's sides (m).
    pub fn new(formula: &Expr, sides: [f64; 2]) -> Self {
        let mut pace = Self::default();
        pace.watch(formula, sides);
        pace.weights.retain(|weight| weight.uses(&[Variable::T]));
        pace
    }

    fn watch(&mut self, formula: &Expr, sides: [f64; 2]) {
        let mut terms = vec![formula.clone()];
        while let Some(term) = terms.pop() {
            if let Node::Binary(Operator::Add | Operator::Subtract, left, right) = &*term.node {
                terms.extend([left.clone(), right.clone()]);
            } else if let Some(products) = separate(&term) {
                self.weights.extend(products.into_iter().map(|product| product.weight));
            } else {
                self.watch_parts_in_time_alone(&term);
                self.moving.push(MovingPattern::new(term, sides));
            }
        }
    }

    fn watch_parts_in_time_alone(&mut self, formula: &Expr) {
        match &*formula.node {
            _ if !formula.uses(&[Variable::X, Variable::Y]) => self.weights.push(formula.clone()),
            Node::Call(_, argument) => self.watch_parts_in_time_alone(argument),
            Node::Binary(_, left, right) => {
                self.watch_parts_in_time_alone(left);
                self.watch_parts_in_time_alone(right);
            }
            _ => {}
        }
    }

    /// The formula at each probe, for the parts that move.
    pub fn histories(&self) -> impl Iterator<Item = &Expr> {
        self.moving.iter().flat_map(|pattern| &pattern.histories)
    }

    /// The longest step (s) that resolves the formula from `time` on, or infinity if any step does.
    pub fn longest_step(&self, time: f64) -> f64 {
        // A wind that is switched on by `t > 0` acts throughout the first step, so the switch must
        // not count as a jump within that step.
        let time = time.max(1e-9);
        let mut step = HORIZON;
        for weight in &self.weights {
            step = longest(step, |step| weight.enclose(&span(time, step, SWITCH)).is_followed);
        }
        for pattern in &self.moving {
            step = pattern.longest_step(time, step);
        }
        if step < HORIZON { step } else { f64::INFINITY }
    }

    /// Returns the formula's typical time scale, which is 1/ω for an oscillation. It is judged from
    /// the mean length of the first steps. A single switch or pulse hardly counts, since it
    /// shortens only the steps around it.
    pub fn time_scale(&self) -> f64 {
        let mut time = 0.0;
        for _ in 0..SAMPLE_STEPS {
            time += self.longest_step(time);
            if time > HORIZON {
                return f64::INFINITY;
            }
        }
        (time / f64::from(SAMPLE_STEPS)).max(SHORTEST) / PHASE
    }
}

impl MovingPattern {
    fn new(formula: Expr, [lx, ly]: [f64; 2]) -> Self {
        // Irrational strides spread the probes evenly over the basin, and keep them from lining up
        // with any symmetry of the formula.
        let history = |probe: f64| {
            formula.substitute(&|variable| match variable {
                Variable::X => ((probe * 0.754_877_666).fract() * lx).into(),
                Variable::Y => ((probe * 0.569_840_291).fract() * ly).into(),
                other => other.into(),
            })
        };
        let histories = (1..=PROBES).map(f64::from).map(history).collect();
        Self { formula, basin: [Interval(0.0, lx), Interval(0.0, ly)], histories }
    }

    fn longest_step(&self, time: f64, mut step: f64) -> f64 {
        let at_probe = |history: &Expr, step| history.enclose(&span(time, step, PASSING_EDGE));
        // An edge that has passed one probe is passing nodes between them, so the pattern must also
        // move by only a small part of its own width.
        let now: Vec<f64> = self.histories.iter().map(|history| history.at(time)).collect();
        let small_change = PHASE * Interval::spanning(&now).width();
        for history in &self.histories {
            step = longest(step, |step| {
                let found = at_probe(history, step);
                let is_fast =
                    found.activity == Activity::Changing && found.values.width() > small_change;
                found.is_followed && (step <= PASSING_EDGE || !is_fast)
            });
        }
        let is_seen = |history| at_probe(history, step).activity == Activity::Changing;
        if step <= UNSEEN || self.histories.iter().any(is_seen) {
            return step;
        }
        let [x, y] = self.basin;
        let anywhere = |step| self.formula.enclose(&Region { x, y, ..span(time, step, 0.0) });
        longest(step, |step| step <= UNSEEN || anywhere(step).activity != Activity::Changing)
    }
}

/// A step's span of time, for a function of time alone.
fn span(time: f64, step: f64, longest_switch: f64) -> Region {
    let [x, y] = [Interval::point(0.0); 2];
    Region { x, y, t: Interval(time, time + step), may_switch: step <= longest_switch }
}

/// Returns the longest step up to `limit` for which `suits` is true, to within 1%.
fn longest(limit: f64, suits: impl Fn(f64) -> bool) -> f64 {
    if suits(limit) {
        return limit;
    }
    let (mut short, mut long) = (SHORTEST, limit);
    while long > 1.01 * short {
        let middle = (short * long).sqrt();
        *(if suits(middle) { &mut short } else { &mut long }) = middle;
    }
    short
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::formula::parse;
    use crate::input::text::duration::DAY;

    fn formula(text: &str) -> Expr {
        parse(text, &[Variable::X, Variable::Y, Variable::T]).unwrap()
    }

    /// The times of the longest steps from 0 to `end`.
    fn steps(text: &str, end: f64) -> Vec<f64> {
        let pace = Pace::new(&formula(text), [1e6; 2]);
        let next = |&time: &f64| (time < end).then(|| (time + pace.longest_step(time)).min(end));
        std::iter::successors(Some(0.0), next).take(20_000).collect()
    }

    #[test]
    fn the_steps_integrate_a_late_narrow_pulse_however_it_is_spelled() {
        let root_pi = std::f64::consts::PI.sqrt();
        // Each is a pulse in s, the hours from its middle, with its integral over s.
        let pulses = [
            ("abs(s) < 1", 2.0),
            ("(s > -1) * (s <= 1)", 2.0),
            ("if(s^2 < 1, 1, 0)", 2.0),
            ("not (s < -1 or s > 1)", 2.0),
            ("floor(s / 2) == 0", 2.0),
            ("round(s) == 0", 1.0),
            ("sign(s + 1) - sign(s - 1)", 4.0),
            ("max(0, 1 - abs(s))", 1.0),
            ("clip(s + 1, 0, 1) - clip(s - 1, 0, 1)", 2.0),
            ("exp(-s^2)", root_pi),
            ("exp(-s * s)", root_pi),
            ("e^(-s^2)", root_pi),
            ("1 / exp(s^2)", root_pi),
            ("sech(s)^2", 2.0),
            ("1 / cosh(s)^2", 2.0),
            ("tanh(s + 1) - tanh(s - 1)", 4.0),
            ("1 / (1 + exp(-s - 1)) - 1 / (1 + exp(1 - s))", 2.0),
            ("1 / (1 + s^2)", std::f64::consts::PI),
            ("(1 + s^2)^-1.5", 2.0),
            ("mod(s + 1, 24 * 365) < 2", 2.0),
            ("exp(-s^2 - ((x - 5e5) / 3e5)^2 - ((y - 5e5) / 3e5)^2)", root_pi),
            ("exp(-s^2 - ((x - 5e5) / 5e3)^2 - ((y - 5e5) / 5e3)^2)", root_pi),
            ("hypot(s / 12, (x - 5e5) / 1e5) < 1", 24.0),
        ];
        for (pulse, exact) in pulses {
            // Only a lone s is replaced, and not that of a function's name.
            let letters: Vec<char> = format!(" {pulse} ").chars().collect();
            let spelled = |near: &[char]| match near {
                [a, 's', b] if !a.is_alphabetic() && !b.is_alphabetic() => {
                    "((t - 102.3 * day) / hour)".to_owned()
                }
                _ => near[1].to_string(),
            };
            let text: String = letters.windows(3).map(spelled).collect();
            let middle = |v: Variable| if v == Variable::T { v.into() } else { 5e5.into() };
            let history = formula(&text).substitute(&middle);
            let times = steps(&text, 200.0 * DAY);
            let trapezoid = |t: &[f64]| (t[1] - t[0]) * (history.at(t[0]) + history.at(t[1])) / 2.0;
            // The long steps either side of the pulse must hold next to none of it.
            let sum: f64 =
                times.windows(2).filter(|t| t[1] - t[0] < DAY / 4.0).map(trapezoid).sum();
            assert!((sum / 3600.0 / exact - 1.0).abs() < 0.03, "{pulse}: {}", sum / 3600.0);
            assert!(times.len() < 1000, "{pulse} takes {} steps", times.len());
        }
    }

    #[test]
    fn an_early_switch_leaves_the_later_steps_alone() {
        for early in [
            "y * (t > hour)",
            "y * min(t / hour, 1)",
            "y * tanh(t / hour)",
            "y * (1 - exp(-t / hour))",
            "y * (1 + (t < day) * sin(t / hour))",
            "y * (1 + exp(-t / hour) * sin(t / 600))",
            "if(t < day, sin(x * t / 1e10), y)",
        ] {
            let pace = Pace::new(&formula(early), [1e6; 2]);
            assert!(pace.longest_step(0.0) <= DAY, "{early}");
            assert_eq!(pace.longest_step(2.0 * DAY), f64::INFINITY, "{early}");
        }
    }

    #[test]
    fn an_oscillation_is_followed_at_a_tenth_of_a_radian_however_weak() {
        let pace = Pace::new(&formula("y * (t / year + 0.001 * cos(t / hour))"), [1e6; 2]);
        assert!((pace.longest_step(3.0 * YEAR) / 360.0 - 1.0).abs() < 0.02);
        assert!((pace.time_scale() / 3600.0 - 1.0).abs() < 0.02);
    }
}
