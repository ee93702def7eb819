//! The tridiagonal system of one vertical column.

use crate::grid::Vertical;

#[derive(Clone, Copy, Default)]
struct LevelFactors {
    /// The coupling to the levels above and below where g is 1.
    unit_coupling: [f64; 2],
    above: f64,
    below: f64,
    inverse_pivot: f64,
}

/// The factors of `(diagonal − g·Z) x = b`. They are found without any subtraction, so a vertical
/// coupling that is far stronger than the diagonal costs no accuracy.
#[derive(Clone)]
pub struct Column(Vec<LevelFactors>);

impl Column {
    /// Returns a column that must be [factorised](Self::factorise) before it can solve.
    pub fn new(vertical: &Vertical) -> Self {
        let row = |k| LevelFactors {
            unit_coupling: [vertical.above(k), vertical.below(k)],
            ..LevelFactors::default()
        };
        Self((0..vertical.levels()).map(row).collect())
    }

    /// Factorises the system. `level(k)` gives the diagonal on level `k`, and the g that multiplies
    /// the coupling below that level.
    #[inline]
    pub fn factorise(&mut self, level: impl FnMut(usize) -> (f64, f64)) {
        self.factorise_beneath(None, level);
    }

    /// Does the same with a g of its own at the surface, in place of the top level's.
    #[inline]
    pub fn factorise_beneath(
        &mut self,
        mut g_above: Option<f64>,
        mut level: impl FnMut(usize) -> (f64, f64),
    ) {
        // The share of the previous level's pivot that does not come from its coupling to this
        // level.
        let mut share = 1.0;
        for (k, row) in self.0.iter_mut().enumerate() {
            let (diagonal, g) = level(k);
            row.above = row.unit_coupling[0] * g_above.unwrap_or(g);
            row.below = row.unit_coupling[1] * g;
            let excess = diagonal + row.above * share;
            row.inverse_pivot = 1.0 / (excess + row.below);
            share = excess * row.inverse_pivot;
            g_above = Some(g);
        }
    }

    pub fn inverse_pivot(&self, k: usize) -> f64 {
        self.0[k].inverse_pivot
    }

    pub fn solve(&self, values: &mut [f64]) {
        self.solve_several::<1>(values.as_chunks_mut().0);
    }

    /// Solves for `N` right-hand sides at once.
    #[inline]
    pub fn solve_several<const N: usize>(&self, values: &mut [[f64; N]]) {
        let mut previous = [0.0; N];
        for (values, row) in values.iter_mut().zip(&self.0) {
            for n in 0..N {
                values[n] = (values[n] + row.above * previous[n]) * row.inverse_pivot;
            }
            previous = *values;
        }
        previous = [0.0; N];
        for (values, row) in values.iter_mut().zip(&self.0).rev() {
            for n in 0..N {
                values[n] += row.below * row.inverse_pivot * previous[n];
            }
            previous = *values;
        }
    }

    /// Returns `(g·Z x)[k]`.
    pub fn stretching(&self, k: usize, x: &[f32]) -> f64 {
        let at = |k: usize| x.get(k).map_or(0.0, |&value| f64::from(value));
        self.0[k].above * (at(k.wrapping_sub(1)) - at(k)) + self.0[k].below * (at(k + 1) - at(k))
    }
}
