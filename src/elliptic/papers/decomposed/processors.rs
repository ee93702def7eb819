//! Two processors that each hold half of the square, and what passes between them (section 5.1).

use super::square::{Equation, NodeValues, Square, cells, correct, interpolate};
use super::wave::Wave;
use std::cmp::Ordering;
use std::ops::Range;

/// One half of the square on every grid, extended past the border by that grid's overlap.
pub(super) struct Processor {
    pub equation: Equation,
    /// Which half it holds: `Less` for the lines before the border, and `Greater` for those after
    /// it.
    side: Ordering,
    /// Its grids, coarsest first. Each processor holds all of the coarsest.
    pub grids: Vec<Square>,
    /// The overlap J on each grid.
    pub overlaps: Vec<usize>,
}

impl Processor {
    /// Solves the coarsest grid, and returns both processors. `overlap` gives J for each finer
    /// grid.
    pub fn pair(wave: &Wave, overlap: impl Fn(usize) -> usize) -> [Self; 2] {
        let mut grids = wave.grids.clone();
        wave.equation.solve(&mut grids[0]);
        let whole = cells(&grids[0].u);
        let overlaps: Vec<_> = [whole].into_iter().chain((1..grids.len()).map(overlap)).collect();
        [Ordering::Less, Ordering::Greater].map(|side| {
            let (grids, overlaps) = (grids.clone(), overlaps.clone());
            let mut processor = Self { equation: wave.equation, side, grids, overlaps };
            (1..wave.grids.len()).for_each(|k| processor.forget_the_rest(k));
            processor
        })
    }

    /// The lines that it holds on grid `k`.
    fn lines(&self, k: usize) -> Range<usize> {
        let n = cells(&self.grids[k].u);
        let count = 1 + n.min(n / 2 + self.overlaps[k]);
        if self.side == Ordering::Less { 0..count } else { n + 1 - count..n + 1 }
    }

    /// Drops what lies beyond the overlap on grid `k`.
    pub fn forget_the_rest(&mut self, k: usize) {
        let lines = self.lines(k);
        let Square { u, f } = &mut self.grids[k];
        for i in (0..u.nrows()).filter(|i| !lines.contains(i)) {
            u.row_mut(i).fill(f64::NAN);
            f.row_mut(i).fill(f64::NAN);
        }
    }

    /// Returns this processor's part of what the paper calls the *genuine* field: its own lines,
    /// half of the value on the border, and zero beyond.
    pub fn share(&self, field: &NodeValues) -> NodeValues {
        NodeValues::from_shape_fn(field.dim(), |(i, j)| match (2 * i).cmp(&cells(field)) {
            Ordering::Equal => field[[i, j]] / 2.0,
            side if side == self.side => field[[i, j]],
            _ => 0.0,
        })
    }

    pub fn relax(&mut self, k: usize, sweeps: usize) {
        let lines = self.lines(k);
        self.equation.relax(&mut self.grids[k], &lines, sweeps);
    }

    /// Corrects grid `k` from the one below.
    pub fn correct(&mut self, k: usize) {
        let (coarser, finer) = self.grids.split_at_mut(k);
        correct(&mut finer[0].u, &coarser[k - 1].u);
    }

    /// Starts grid `k` from the one below.
    pub fn interpolate(&mut self, k: usize) {
        let (coarser, finer) = self.grids.split_at_mut(k);
        interpolate(&mut finer[0].u, &coarser[k - 1].u);
        self.forget_the_rest(k);
    }
}

/// The genuine solution on grid `k`, as an observer would assemble it.
pub(super) fn genuine(processors: &[Processor; 2], k: usize) -> NodeValues {
    let [first, second] = processors.each_ref().map(|p| p.share(&p.grids[k].u));
    first + second
}

/// A count of the processors' communication.
#[derive(Debug, Default)]
pub(super) struct Traffic {
    /// How often they stopped to exchange.
    pub exchanges: usize,
    /// The number of cells along a side of the finest grid from which anything was sent.
    pub finest_cells: usize,
}

impl Traffic {
    /// One exchange, the only way in which a processor learns of the other. Each sends its shares
    /// of some grids, and both get the sums.
    pub fn exchange(&mut self, [first, second]: [Vec<Square>; 2]) -> Vec<Square> {
        self.exchanges += 1;
        let add = |(first, second): (Square, Square)| {
            self.finest_cells = self.finest_cells.max(cells(&first.u));
            Square { u: first.u + second.u, f: first.f + second.f }
        };
        first.into_iter().zip(second).map(add).collect()
    }
}
