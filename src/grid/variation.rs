//! How the couplings between the levels vary from place to place.

use super::{Field, Grid, MARGIN};
use std::fmt;

/// Each coupling at each node, divided by its area mean.
///
/// Couplings are numbered as in [`Vertical`](super::Vertical): number `k` is at the top of level
/// `k`, and the last is at the bottom of the last level. That at the sea surface never varies.
pub(crate) struct Variation {
    /// Level `k` of this field holds the factors of coupling `k + 1`, on every row of the grid.
    factors: Field,
    /// The line of a coupling that does not vary.
    ones: Vec<f64>,
}

impl Variation {
    /// Takes the coupling below each of the top `count` levels, as `coupling(level, node)`. It is
    /// asked only for nodes that touch water. Returns the variation, and those couplings' area means.
    pub fn new(
        grid: &Grid,
        count: usize,
        coupling: impl Fn(usize, (usize, usize)) -> f64,
    ) -> (Self, Vec<f64>) {
        let (mut factors, mut means) = (Field::whole(grid, count), Vec::new());
        for (k, mut level) in factors.view_mut(0..grid.rows()).outer_iter_mut().enumerate() {
            let mean = area_mean(grid, |node| coupling(k, node));
            for (node @ (j, i), factor) in level.indexed_iter_mut() {
                *factor = if grid.weight(j, i) > 0.0 { coupling(k, node) / mean } else { 1.0 };
            }
            means.push(mean);
        }
        factors.wrap();
        let ones = vec![1.0; factors.layout.stride];
        (Self { factors, ones }, means)
    }

    /// Returns whether it was made for this many interfaces, and for this grid or one over which
    /// its factors have the same mean.
    pub fn suits(&self, grid: &Grid, interfaces: usize) -> bool {
        let layout = self.factors.layout;
        let has_unit_mean = |k| (area_mean(grid, |node| self.at(k, node)) - 1.0).abs() < 1e-12;
        (layout.levels, layout.is_periodic) == (interfaces, grid.is_periodic())
            && (self.factors.rows.range().len(), layout.nodes) == grid.nodes()
            && (1..=interfaces).all(has_unit_mean)
    }

    /// Returns the padded line of the factors of coupling `k` on row `j`.
    #[inline(always)]
    pub fn line(&self, k: usize, j: usize) -> &[f64] {
        match k.wrapping_sub(1) {
            level if level < self.factors.layout.levels => self.factors.line(level, j),
            _ => &self.ones,
        }
    }

    /// Returns the factor of coupling `k` at the node `(j, i)`.
    #[inline]
    pub fn at(&self, k: usize, (j, i): (usize, usize)) -> f64 {
        self.line(k, j)[MARGIN + i]
    }

    /// Returns the least and the largest of all the factors.
    pub fn extremes(&self) -> [f64; 2] {
        let factors = self.factors.view(self.factors.rows.range());
        factors.fold([1.0; 2], |[least, most], factor| [factor.min(least), factor.max(most)])
    }
}

/// Summing row by row keeps the round-off small on the largest grids.
fn area_mean(grid: &Grid, value: impl Fn((usize, usize)) -> f64) -> f64 {
    let on_row = |j: usize| {
        let weights = (0..grid.columns()).map(|i| (i, grid.weight(j, i)));
        let in_water = weights.filter(|&(_, weight)| weight > 0.0);
        in_water.map(|(i, weight)| weight * value((j, i))).sum::<f64>()
    };
    (0..grid.rows()).map(on_row).sum::<f64>() / grid.total_weight()
}

impl PartialEq for Variation {
    fn eq(&self, other: &Self) -> bool {
        self.factors.values() == other.factors.values()
    }
}

impl fmt::Debug for Variation {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [least, most] = self.extremes();
        write!(out, "Variation({least} to {most})")
    }
}
