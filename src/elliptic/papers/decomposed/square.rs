//! The paper's model problem on one grid: `(1 + c·u²)·u_xx + u_yy = f` in a square of side 8.
//!
//! Fields are indexed `[i1, i2]`, and a *line* is one value of `i1`. A processor's fields are NaN
//! on the lines that it does not hold, so that any use of another's data would spoil the answer.

use ndarray::{Array2, s};
use std::ops::Range;

pub(super) type NodeValues = Array2<f64>;

pub(super) const SIDE: f64 = 8.0;

/// The number of cycles that it takes to reach round-off.
const EXACT_CYCLES: usize = 14;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Equation {
    Poisson,
    /// Section 5.5, with c = 1.
    Nonlinear,
}

/// An approximate solution, with its values on the boundary, and its right-hand side.
#[derive(Clone)]
pub(super) struct Square {
    pub u: NodeValues,
    pub f: NodeValues,
}

pub(super) fn cells(field: &NodeValues) -> usize {
    field.nrows() - 1
}

pub(super) fn spacing(field: &NodeValues) -> f64 {
    SIDE / cells(field) as f64
}

/// A field of `n` by `n` cells that is zero on the boundary.
fn interior(n: usize, value: impl Fn(usize, usize) -> f64) -> NodeValues {
    let is_inside = |i| 0 < i && i < n;
    NodeValues::from_shape_fn((n + 1, n + 1), |(i, j)| {
        if is_inside(i) && is_inside(j) { value(i, j) } else { 0.0 }
    })
}

impl Equation {
    /// The coefficient of `u_xx`.
    pub fn coefficient(self, u: f64) -> f64 {
        if self == Self::Nonlinear { 1.0 + u * u } else { 1.0 }
    }

    /// h² times the operator, at one node.
    fn differences(self, u: &NodeValues, i: usize, j: usize) -> f64 {
        let here = u[[i, j]];
        self.coefficient(here) * (u[[i - 1, j]] + u[[i + 1, j]] - 2.0 * here)
            + (u[[i, j - 1]] + u[[i, j + 1]] - 2.0 * here)
    }

    pub fn apply(self, u: &NodeValues) -> NodeValues {
        let h2 = spacing(u).powi(2);
        interior(cells(u), |i, j| self.differences(u, i, j) / h2)
    }

    pub fn residual(self, square: &Square) -> NodeValues {
        &square.f - self.apply(&square.u)
    }

    /// Red-black Gauss-Seidel, with the coefficient frozen, between the first and last of `lines`.
    pub fn relax(self, Square { u, f }: &mut Square, lines: &Range<usize>, sweeps: usize) {
        let h2 = spacing(u).powi(2);
        for colour in (0..2).cycle().take(2 * sweeps) {
            for i in lines.start + 1..lines.end - 1 {
                for j in (2 - (i + colour) % 2..cells(u)).step_by(2) {
                    let diagonal = 2.0 * (self.coefficient(u[[i, j]]) + 1.0);
                    u[[i, j]] += (self.differences(u, i, j) - h2 * f[[i, j]]) / diagonal;
                }
            }
        }
    }

    /// The coarse grid's problem of the full approximation scheme: equations (3.2) to (3.5).
    pub fn coarsen(self, fine: &Square) -> Square {
        let u = inject(&fine.u);
        Square { f: self.apply(&u) + full_weighting(&self.residual(fine)), u }
    }

    /// Solves to round-off, on one processor.
    pub fn solve(self, square: &mut Square) {
        (0..EXACT_CYCLES).for_each(|_| self.v_cycle(square));
    }

    /// The cycle FAS(2, 2; 1) of section 3.1.
    fn v_cycle(self, square: &mut Square) {
        let lines = 0..square.u.nrows();
        self.relax(square, &lines, 2);
        if cells(&square.u) > 2 {
            let mut coarse = self.coarsen(square);
            self.v_cycle(&mut coarse);
            correct(&mut square.u, &coarse.u);
        }
        self.relax(square, &lines, 2);
    }
}

pub(super) fn inject(fine: &NodeValues) -> NodeValues {
    fine.slice(s![..;2, ..;2]).to_owned()
}

/// Equation (3.3).
pub(super) fn full_weighting(fine: &NodeValues) -> NodeValues {
    interior(cells(fine) / 2, |i, j| {
        let line = |i| fine[[i, 2 * j - 1]] + 2.0 * fine[[i, 2 * j]] + fine[[i, 2 * j + 1]];
        (line(2 * i - 1) + 2.0 * line(2 * i) + line(2 * i + 1)) / 16.0
    })
}

/// Equation (3.6): adds the coarse grid's change, interpolated bilinearly.
pub(super) fn correct(fine: &mut NodeValues, coarse: &NodeValues) {
    let change = coarse - inject(fine);
    *fine += &interior(cells(fine), |i, j| {
        let line = |i| change[[i, j / 2]] + change[[i, j.div_ceil(2)]];
        (line(i / 2) + line(i.div_ceil(2))) / 4.0
    });
}

/// Full multigrid's first approximation: the coarse solution interpolated bicubically, inside the
/// boundary of `fine`.
pub(super) fn interpolate(fine: &mut NodeValues, coarse: &NodeValues) {
    let n = cells(fine);
    let cubic = |i: usize, at: &dyn Fn(usize) -> f64| {
        let (first, weights) = match i {
            _ if i.is_multiple_of(2) => return at(i / 2),
            1 => (0, [5.0, 15.0, -5.0, 1.0]),
            _ if i == n - 1 => (n / 2 - 3, [1.0, -5.0, 15.0, 5.0]),
            _ => (i / 2 - 1, [-1.0, 9.0, 9.0, -1.0]),
        };
        (first..).zip(weights).map(|(i, weight)| weight * at(i)).sum::<f64>() / 16.0
    };
    let values = interior(n, |i, j| cubic(i, &|i| cubic(j, &|j| coarse[[i, j]])));
    fine.slice_mut(s![1..n, 1..n]).assign(&values.slice(s![1..n, 1..n]));
}
