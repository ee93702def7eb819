//! The rules of differentiation, as the arithmetic of a symbol that carries its own change.

use super::graph::{Expression, Function, Graph};
use crate::parallel::real::Real;
use std::ops::{Add, Mul, Neg, Sub};

/// A dual number: an expression for a value, and one for its first-order change.
#[derive(Clone, Copy)]
pub(crate) struct Dual<'a> {
    pub(super) graph: &'a Graph,
    pub value: Expression,
    pub change: Expression,
}

impl Add for Dual<'_> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let graph = self.graph;
        let value = graph.add(self.value, other.value);
        Self { graph, value, change: graph.add(self.change, other.change) }
    }
}

impl Sub for Dual<'_> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Neg for Dual<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Mul for Dual<'_> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let graph = self.graph;
        let through_self = graph.multiply(self.change, other.value);
        let through_other = graph.multiply(other.change, self.value);
        let value = graph.multiply(self.value, other.value);
        Self { graph, value, change: graph.add(through_self, through_other) }
    }
}

impl Mul<f64> for Dual<'_> {
    type Output = Self;

    fn mul(self, constant: f64) -> Self {
        Self { value: self.value.scaled(constant), change: self.change.scaled(constant), ..self }
    }
}

impl Real for Dual<'_> {
    fn like(self, constant: f64) -> Self {
        Self { value: Expression::constant(constant), change: Expression::ZERO, ..self }
    }

    fn times_plus(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    fn abs(self) -> Self {
        let sign = self.graph.apply(Function::Sign, self.value);
        self * Self { value: sign, change: Expression::ZERO, ..self }
    }

    fn sqrt(self) -> Self {
        let graph = self.graph;
        let root = graph.apply(Function::SquareRoot, self.value);
        let slope = graph.apply(Function::Reciprocal, root).scaled(0.5);
        Self { graph, value: root, change: graph.multiply(self.change, slope) }
    }

    fn max(self, other: Self) -> Self {
        (self + other + (self - other).abs()) * 0.5
    }
}
