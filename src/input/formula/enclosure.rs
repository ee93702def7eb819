//! Bounds on a formula over a span of time, by interval arithmetic.
//!
//! Samples of a formula could fall on either side of a short pulse and miss it, whereas bounds over
//! the whole span cannot. Each operation in the formula also judges whether a single time step over
//! the span would resolve it. That judgement does not depend on the formula's overall size, so a
//! weak pulse is resolved even beside a strong wind.

use super::expr::{Expr, Node, Variable};
use super::functions::{Function, Operator, Shape};
use super::noise;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// The radians of an oscillation, or the relative change in a size, that one step may cover.
pub(super) const PHASE: f64 = 0.1;
/// A pulse or a ramp counts as finished once it is this near to its final value.
const FADED: f64 = 1e-6;
/// A pulse is in its tail below this share of its peak.
const TAIL: f64 = 0.01;

/// The least and the most that a quantity may be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval(pub f64, pub f64);

/// Where and when a formula is bounded.
pub(super) struct Region {
    pub x: Interval,
    pub y: Interval,
    pub t: Interval,
    /// Whether the span is so short that a step may cross a jump or a corner.
    pub may_switch: bool,
}

/// How much a formula does during the span.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Eq, Ord)]
pub(super) enum Activity {
    Steady,
    /// Only the tail of a pulse changes.
    Faint,
    Changing,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Enclosure {
    pub values: Interval,
    pub activity: Activity,
    /// Whether a single step over the span resolves the formula's changes.
    pub is_followed: bool,
}

impl Interval {
    const ALL: Self = Self(f64::NEG_INFINITY, f64::INFINITY);
    const TRUE_OR_FALSE: Self = Self(0.0, 1.0);

    pub fn point(value: f64) -> Self {
        Self(value, value)
    }

    /// Returns the smallest interval that holds all these values, ignoring NaN.
    pub fn spanning(values: &[f64]) -> Self {
        let ends = |pick: fn(f64, f64) -> f64| values.iter().copied().fold(f64::NAN, pick);
        Self(ends(f64::min), ends(f64::max))
    }

    /// Whether the quantity has a single value. One that is undefined throughout counts as having
    /// one, because it has no changes for a step to resolve.
    fn is_point(self) -> bool {
        self.0 == self.1 || self.0.is_nan() || self.1.is_nan()
    }

    pub fn width(self) -> f64 {
        self.1 - self.0
    }

    fn holds(self, value: f64) -> bool {
        self.0 <= value && value <= self.1
    }

    fn sizes(self) -> Self {
        let sizes = Self::spanning(&[self.0.abs(), self.1.abs()]);
        if self.holds(0.0) { Self(0.0, sizes.1) } else { sizes }
    }

    fn changes_by_less_than(self, share: f64) -> bool {
        self.is_point() || self.width() <= share * self.sizes().0
    }

    /// The image under a function that only rises or only falls.
    fn through(self, function: impl Fn(f64) -> f64) -> Self {
        Self::spanning(&[function(self.0), function(self.1)])
    }

    /// The image under an operation whose extremes lie at the corners.
    fn corners(self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        let pairs = [(self.0, other.0), (self.0, other.1), (self.1, other.0), (self.1, other.1)];
        Self::spanning(&pairs.map(|(a, b)| operation(a, b)))
    }

    fn divided_by(self, divisor: Self) -> Self {
        if divisor.holds(0.0) { Self::ALL } else { self.corners(divisor, |a, b| a / b) }
    }

    /// Returns whether the interval holds `phase` plus some whole number of periods.
    fn passes(self, phase: f64, period: f64) -> bool {
        ((self.0 - phase) / period).ceil() <= ((self.1 - phase) / period).floor()
    }
}

impl Expr {
    /// Bounds a formula in x, y and t.
    pub(super) fn enclose(&self, region: &Region) -> Enclosure {
        let steady = |values| Enclosure { values, activity: Activity::Steady, is_followed: true };
        let found = match &*self.node {
            Node::Number(number) => steady(Interval::point(*number)),
            Node::Variable(Variable::X) => steady(region.x),
            Node::Variable(Variable::Y) => steady(region.y),
            Node::Variable(_) => Enclosure { activity: Activity::Changing, ..steady(region.t) },
            Node::Call(function, argument) => call(*function, argument.enclose(region), region),
            Node::Binary(operator, left, right) => {
                binary(*operator, left.enclose(region), right.enclose(region), region)
            }
        };
        // Whatever goes on inside a part that has one value, such as a wave that is switched off,
        // does not matter.
        let is_steady = found.activity == Activity::Steady || found.values.is_point();
        if is_steady { steady(found.values) } else { found }
    }
}

fn call(function: Function, argument: Enclosure, region: &Region) -> Enclosure {
    let (given, apply) = (argument.values, function.apply);
    let unbounded = |size: f64| if size > FADED.recip() { f64::INFINITY } else { size };
    let faded = |size: f64| if size < FADED { 0.0 } else { unbounded(size) };
    let mut activity = argument.activity;
    let (values, is_followed) = match function.shape {
        Shape::Wave { crest } => {
            let ends = given.through(apply);
            let least = if given.passes(crest + PI, TAU) { -1.0 } else { ends.0 };
            let most = if given.passes(crest, TAU) { 1.0 } else { ends.1 };
            (Interval(least, most), given.width() <= PHASE)
        }
        Shape::Tangent if given.passes(FRAC_PI_2, PI) => (Interval::ALL, false),
        Shape::Tangent => (given.through(apply), given.width() <= PHASE),
        Shape::Ramp { domain, limit } => {
            let level = |a: f64| match apply(a.clamp(-domain, domain)) {
                value if limit - value.abs() < FADED => limit.copysign(value),
                value => value,
            };
            let values = given.through(level);
            let left_to_go = limit - values.sizes().1;
            (values, values.width() <= PHASE * left_to_go.clamp(TAIL, 0.5))
        }
        Shape::Exponential { is_even } => {
            let values = if is_even { given.sizes() } else { given }.through(|a| faded(apply(a)));
            if values.1 < TAIL {
                activity = activity.min(Activity::Faint);
            }
            // Exponential growth is resolved only until its reciprocal is negligible, since a
            // bounded formula can only divide by it.
            let is_far = values.0 > TAIL.recip();
            (values, is_far || values.width() <= PHASE * values.0.max(TAIL))
        }
        Shape::Root => {
            (given.through(|a| apply(a.max(0.0))), given.changes_by_less_than(5.0 * PHASE))
        }
        Shape::Corner => (given.sizes(), region.may_switch || given.0 >= 0.0 || given.1 <= 0.0),
        Shape::Stairs => (given.through(apply), region.may_switch),
        Shape::Rising => (given.through(apply), true),
    };
    Enclosure { values, activity, is_followed: is_followed && argument.is_followed }
}

fn binary(operator: Operator, left: Enclosure, right: Enclosure, region: &Region) -> Enclosure {
    use Operator::*;
    let (a, b) = (left.values, right.values);
    let corners = || a.corners(b, |a, b| operator.apply(a, b));
    let zero = Interval::point(0.0);
    let (values, is_followed) = match operator {
        Multiply if a == zero || b == zero => (zero, true),
        Divide | When if a == zero => (zero, true),
        _ if a.is_point() && b.is_point() => (corners(), true),
        Add | Subtract | Multiply => (corners(), true),
        Divide => (a.divided_by(b), b.1.is_infinite() || b.changes_by_less_than(PHASE)),
        Power => power(a, b),
        Modulo => match a.divided_by(b).through(f64::floor) {
            turns if turns.is_point() => {
                (corners(), a.width() <= PHASE * b.sizes().0 || region.may_switch)
            }
            _ => (Interval::spanning(&[0.0, b.0, b.1]), region.may_switch),
        },
        Less | LessOrEqual | Greater | GreaterOrEqual => (corners(), region.may_switch),
        Equal | Unequal if a.1 < b.0 || b.1 < a.0 => (corners(), true),
        Equal | Unequal => (Interval::TRUE_OR_FALSE, region.may_switch),
        And | Or => (a.sizes().corners(b.sizes(), |a, b| operator.apply(a, b)), region.may_switch),
        // The side that is not chosen does not matter.
        Min if a.1 <= b.0 => return left,
        Max if a.0 >= b.1 => return left,
        Min if b.1 <= a.0 => return right,
        Max if b.0 >= a.1 => return right,
        Min | Max => (corners(), region.may_switch),
        When if !a.holds(0.0) => return right,
        When => (Interval::spanning(&[0.0, b.0, b.1]), region.may_switch),
        Hypot => {
            let values = a.sizes().corners(b.sizes(), f64::hypot);
            (values, values.changes_by_less_than(5.0 * PHASE))
        }
        Atan2 if a.holds(0.0) && b.0 <= 0.0 => (Interval(-PI, PI), region.may_switch),
        Atan2 => (corners(), corners().width() <= PHASE / 2.0),
        Noise(_) => (Interval(-noise::BOUND, noise::BOUND), true),
    };
    let activities = [left.activity, right.activity];
    let is_damped = operator == Multiply && activities.contains(&Activity::Faint);
    Enclosure {
        values,
        activity: if is_damped { Activity::Faint } else { left.activity.max(right.activity) },
        is_followed: is_followed && left.is_followed && right.is_followed,
    }
}

/// Returns the range of a power, and whether a single step resolves it.
fn power(base: Interval, exponent: Interval) -> (Interval, bool) {
    let whole = Some(exponent.0).filter(|power| exponent.is_point() && power.fract() == 0.0);
    let values = match whole {
        Some(power) if power % 2.0 == 0.0 => base.sizes().through(|a| a.powf(power)),
        Some(power) if power < 0.0 && base.holds(0.0) => Interval::ALL,
        Some(power) => base.through(|a| a.powf(power)),
        None => base.corners(exponent, |a, b| a.max(0.0).powf(b)),
    };
    let is_followed = match whole {
        // A low power cannot make a pulse. A high or a varying power can, as in cos(t)^100.
        Some(0.0..=4.0) => true,
        _ if exponent.1 < 0.0 && exponent.is_point() => values.changes_by_less_than(PHASE),
        _ => {
            values.sizes().0 > TAIL.recip() || values.width() <= PHASE * values.sizes().0.max(TAIL)
        }
    };
    (values, is_followed)
}
