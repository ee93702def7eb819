//! The constants, functions and operators of formulas.

use super::noise::Noise;
use crate::input::text::duration::{DAY, YEAR};
use std::f64::consts::{E, FRAC_PI_2, PI};

pub(super) const CONSTANTS: [(&str, f64); 6] =
    [("pi", PI), ("π", PI), ("e", E), ("hour", 3600.0), ("day", DAY), ("year", YEAR)];

/// A function of one argument.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Function {
    pub name: &'static str,
    pub apply: fn(f64) -> f64,
    pub(super) shape: Shape,
}

/// The shape of a function's graph, from which its values over an interval are bounded.
#[derive(Clone, Copy, Debug)]
pub(super) enum Shape {
    /// A sine wave, whose first maximum is at the argument `crest`.
    Wave {
        crest: f64,
    },
    Tangent,
    /// Rises or falls for arguments up to the size `domain`, and levels off at the size `limit`.
    Ramp {
        domain: f64,
        limit: f64,
    },
    /// Grows or decays exponentially, and on both sides of zero alike if it `is_even`.
    Exponential {
        is_even: bool,
    },
    /// Rises, ever more gently, from an argument of zero.
    Root,
    /// Has a corner at zero, as the absolute value does.
    Corner,
    /// Rises in jumps.
    Stairs,
    /// Rises smoothly and without limit.
    Rising,
}

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

const fn function(name: &'static str, apply: fn(f64) -> f64, shape: Shape) -> Function {
    Function { name, apply, shape }
}

pub(super) const SIN: Function = function("sin", f64::sin, Shape::Wave { crest: FRAC_PI_2 });
pub(super) const COS: Function = function("cos", f64::cos, Shape::Wave { crest: 0.0 });
pub(super) const FUNCTIONS: [Function; 23] = [
    SIN,
    COS,
    function("tan", f64::tan, Shape::Tangent),
    function("asin", f64::asin, Shape::Ramp { domain: 1.0, limit: FRAC_PI_2 }),
    function("acos", f64::acos, Shape::Ramp { domain: 1.0, limit: PI }),
    function("atan", f64::atan, Shape::Ramp { domain: f64::INFINITY, limit: FRAC_PI_2 }),
    function("sinh", f64::sinh, Shape::Rising),
    function("cosh", f64::cosh, Shape::Exponential { is_even: true }),
    function("tanh", f64::tanh, Shape::Ramp { domain: f64::INFINITY, limit: 1.0 }),
    function("sech", |a| a.cosh().recip(), Shape::Exponential { is_even: true }),
    function("exp", f64::exp, Shape::Exponential { is_even: false }),
    function("log", f64::ln, Shape::Root),
    function("ln", f64::ln, Shape::Root),
    function("log10", f64::log10, Shape::Root),
    function("log2", f64::log2, Shape::Root),
    function("sqrt", f64::sqrt, Shape::Root),
    function("abs", f64::abs, Shape::Corner),
    function("sign", |a| if a == 0.0 { 0.0 } else { a.signum() }, Shape::Stairs),
    function("floor", f64::floor, Shape::Stairs),
    function("ceil", f64::ceil, Shape::Stairs),
    function("round", f64::round, Shape::Stairs),
    function("radians", f64::to_radians, Shape::Rising),
    function("degrees", f64::to_degrees, Shape::Rising),
];

/// The functions of two arguments.
pub(super) const PAIR_FUNCTIONS: [(&str, Operator); 6] = [
    ("min", Operator::Min),
    ("max", Operator::Max),
    ("pow", Operator::Power),
    ("mod", Operator::Modulo),
    ("hypot", Operator::Hypot),
    ("atan2", Operator::Atan2),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    Unequal,
    And,
    Or,
    Min,
    Max,
    Hypot,
    Atan2,
    /// The right side where the left is not zero, and zero elsewhere, whatever the right side is.
    When,
    /// A random field, whose left side is x and whose right side is y.
    Noise(Noise),
}

impl Operator {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::When if a == 0.0 => 0.0,
            // A comparison or a clip must not pass an undefined value off as a number.
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::When => b,
            Self::Modulo => a - b * (a / b).floor(),
            Self::Power if b == 2.0 => a * a,
            Self::Power => a.powf(b),
            Self::Less => f64::from(a < b),
            Self::LessOrEqual => f64::from(a <= b),
            Self::Greater => f64::from(a > b),
            Self::GreaterOrEqual => f64::from(a >= b),
            Self::Equal => f64::from(a == b),
            Self::Unequal => f64::from(a != b),
            Self::And => f64::from(a != 0.0 && b != 0.0),
            Self::Or => f64::from(a != 0.0 || b != 0.0),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Hypot => a.hypot(b),
            Self::Atan2 => a.atan2(b),
            Self::Noise(noise) => noise.map(&[a], &[b])[0],
        }
    }

    /// Whether the result has a jump or a corner where the two sides are equal.
    pub(super) fn compares(self) -> bool {
        use Operator::*;
        matches!(self, Less | LessOrEqual | Greater | GreaterOrEqual | Equal | Unequal | Min | Max)
    }
}
