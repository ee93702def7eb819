//! The tridiagonal system of one vertical column.

use crate::grid::Vertical;

/// `(diagonal − g·Z) x = b`, factorised without subtraction, so that a vertical coupling far
/// stronger than the diagonal costs no accuracy.
#[derive(Clone)]
pub(super) struct Column {
    above: Vec<f64>,
    below: Vec<f64>,
    pub inverse_pivots: Vec<f64>,
}

impl Column {
    /// `g(k)` multiplies the coupling below level `k`.
    pub fn new(
        vertical: &Vertical,
        diagonal: impl Fn(usize) -> f64,
        g: impl Fn(usize) -> f64,
    ) -> Self {
        let levels = 0..vertical.levels();
        let above: Vec<f64> =
            levels.clone().map(|k| vertical.above(k) * g(k.saturating_sub(1))).collect();
        let below: Vec<f64> = levels.clone().map(|k| vertical.below(k) * g(k)).collect();
        // The share of the last pivot that is not its coupling to this level.
        let mut share = 1.0;
        let invert = |k: usize| {
            let excess = diagonal(k) + above[k] * share;
            let inverse = 1.0 / (excess + below[k]);
            share = excess * inverse;
            inverse
        };
        Self { inverse_pivots: levels.map(invert).collect(), above, below }
    }

    pub fn solve(&self, values: &mut [f64]) {
        let mut previous = 0.0;
        for (k, value) in values.iter_mut().enumerate() {
            *value = (*value + self.above[k] * previous) * self.inverse_pivots[k];
            previous = *value;
        }
        previous = 0.0;
        for (k, value) in values.iter_mut().enumerate().rev() {
            *value += self.below[k] * self.inverse_pivots[k] * previous;
            previous = *value;
        }
    }

    /// `(g·Z x)[k]`.
    pub fn stretching(&self, k: usize, x: &[f32]) -> f64 {
        let at = |k: usize| x.get(k).map_or(0.0, |&value| f64::from(value));
        self.above[k] * (at(k.wrapping_sub(1)) - at(k)) + self.below[k] * (at(k + 1) - at(k))
    }
}
