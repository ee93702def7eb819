//! Evaluates a formula over a grid, many points at a time.

use super::expr::{Expr, Node, Variable};
use super::functions::Operator;
use ndarray::Array2;
use rayon::prelude::*;

/// The rows that are evaluated together. They share the work on any part of the formula that depends
/// on x alone, and are few enough to stay in cache.
const ROWS_AT_ONCE: usize = 16;

/// Values over some rows. A block has one column if the values do not depend on x, and one row if
/// they do not depend on y.
struct Block {
    width: usize,
    values: Vec<f64>,
}

impl Expr {
    /// The values of a formula in x and y, with shape `(y.len(), x.len())`.
    pub fn map(&self, x: &[f64], y: &[f64]) -> Array2<f64> {
        let mut values = vec![0.0; y.len() * x.len()];
        let bands = values.par_chunks_mut(ROWS_AT_ONCE * x.len()).zip(y.par_chunks(ROWS_AT_ONCE));
        bands.for_each(|(band, y)| {
            let block = self.block(x, y);
            for (j, row) in band.chunks_mut(x.len()).enumerate() {
                match block.row(j) {
                    &[value] => row.fill(value),
                    values => row.copy_from_slice(values),
                }
            }
        });
        Array2::from_shape_vec((y.len(), x.len()), values).expect("one value per point")
    }

    fn block(&self, x: &[f64], y: &[f64]) -> Block {
        match &*self.node {
            Node::Number(number) => Block { width: 1, values: vec![*number] },
            Node::Variable(Variable::X) => Block { width: x.len(), values: x.to_vec() },
            Node::Variable(variable) => {
                debug_assert_eq!(*variable, Variable::Y, "the others are substituted first");
                Block { width: 1, values: y.to_vec() }
            }
            Node::Call(function, argument) => {
                let mut block = argument.block(x, y);
                block.values.iter_mut().for_each(|value| *value = (function.apply)(*value));
                block
            }
            Node::Binary(operator, left, right) => {
                left.block(x, y).combine(*operator, &right.block(x, y))
            }
        }
    }
}

impl Block {
    fn height(&self) -> usize {
        self.values.len() / self.width
    }

    fn row(&self, j: usize) -> &[f64] {
        &self.values[j % self.height() * self.width..][..self.width]
    }

    /// Applies an operator to two blocks. It is never inlined, so that the recursion in
    /// [`Expr::block`] takes little stack.
    #[inline(never)]
    fn combine(&self, operator: Operator, other: &Self) -> Self {
        // Giving the common operators loops of their own lets the compiler vectorise them.
        match operator {
            Operator::Add => self.zip(other, |a, b| a + b),
            Operator::Subtract => self.zip(other, |a, b| a - b),
            Operator::Multiply => self.zip(other, |a, b| a * b),
            Operator::Divide => self.zip(other, |a, b| a / b),
            Operator::Noise(noise) => {
                Self { width: self.width, values: noise.map(&self.values, &other.values) }
            }
            _ => self.zip(other, |a, b| operator.apply(a, b)),
        }
    }

    fn zip(&self, other: &Self, apply: impl Fn(f64, f64) -> f64) -> Self {
        let (width, height) = (self.width.max(other.width), self.height().max(other.height()));
        let mut values = Vec::with_capacity(width * height);
        for j in 0..height {
            match (self.row(j), other.row(j)) {
                (&[a], right) => values.extend(right.iter().map(|&b| apply(a, b))),
                (left, &[b]) => values.extend(left.iter().map(|&a| apply(a, b))),
                (left, right) => values.extend(left.iter().zip(right).map(|(&a, &b)| apply(a, b))),
            }
        }
        Self { width, values }
    }
}
