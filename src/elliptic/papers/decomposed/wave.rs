//! The paper's test solution, `u = cos(A·x1 + B·x2)` about the square's centre, and its errors.

use super::square::{Equation, NodeValues, SIDE, Square, full_weighting, inject, spacing};

/// An error in the paper's two norms.
#[derive(Clone, Copy, Debug)]
pub(super) struct Norms {
    pub l2: f64,
    pub largest: f64,
}

impl Norms {
    fn of(error: &NodeValues) -> Self {
        Self {
            l2: spacing(error) * error.pow2().sum().sqrt(),
            largest: error.fold(0.0, |largest, value| value.abs().max(largest)),
        }
    }
}

pub(super) struct Wave {
    pub equation: Equation,
    /// The problem on each grid, coarsest first, with u known on the boundary alone.
    pub grids: Vec<Square>,
    pub discretisation_error: Norms,
    /// The finest grid's exact discrete solution.
    solution: NodeValues,
}

impl Wave {
    /// The wave (A, B) on `count` grids, of which the finest has `cells` cells to a side.
    pub fn new(equation: Equation, (a, b): (f64, f64), cells: usize, count: usize) -> Self {
        let from_centre = |i: usize| SIDE * (i as f64 / cells as f64 - 0.5);
        let wave = NodeValues::from_shape_fn((cells + 1, cells + 1), |(i, j)| {
            (a * from_centre(i) + b * from_centre(j)).cos()
        });
        let f = wave.mapv(|u| -(equation.coefficient(u) * a * a + b * b) * u);
        let mut exact = Square { u: wave.clone(), f };
        let mut finest = exact.clone();
        finest.u.slice_mut(ndarray::s![1..cells, 1..cells]).fill(0.0);
        equation.solve(&mut exact);

        // Equation (3.8).
        let coarser =
            |fine: &Square| Some(Square { u: inject(&fine.u), f: full_weighting(&fine.f) });
        let mut grids: Vec<_> = std::iter::successors(Some(finest), coarser).take(count).collect();
        grids.reverse();
        Self {
            equation,
            grids,
            discretisation_error: Norms::of(&(wave - &exact.u)),
            solution: exact.u,
        }
    }

    /// How far an approximation on the finest grid is from the discrete solution.
    pub fn algebraic_error(&self, u: &NodeValues) -> Norms {
        Norms::of(&(u - &self.solution))
    }
}
