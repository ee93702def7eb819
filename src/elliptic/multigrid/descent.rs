//! Passing residuals down to the next grid.

use super::blocks::{Block, ByRow};
use super::coasts::CoastSum;
use super::equations::Equations;
use super::level::Level;
use super::transfer::Transfer;
use crate::parallel::Band;
use crate::parallel::bands::for_each_band;
use crate::parallel::simd::Lanes;
use std::ops::Range;

/// The way down to the next grid.
pub(super) struct Descent {
    pub transfer: Transfer,
    /// The residuals that go to the coarse grid's coasts.
    pub to_coasts: CoastSum,
    /// The blocks that hold them.
    pub beside_coasts: [ByRow<(Block, u32)>; 2],
}

/// Restricts the wet nodes' residuals from south to north, keeping only the last few rows of them.
pub(super) struct Restriction<'a> {
    equations: Equations<'a>,
    transfer: &'a Transfer,
    /// Whether nothing has changed since a single sweep from zero.
    is_fresh: bool,
    /// Four rows: with an even number, black nodes that are never written stay zero.
    recent: Vec<Lanes>,
    /// The first row whose residual is not yet known.
    next: usize,
    scratch: Vec<Lanes>,
}

impl<'a> Restriction<'a> {
    pub fn new(equations: Equations<'a>, transfer: &'a Transfer, is_fresh: bool) -> Self {
        let recent = vec![Lanes::default(); 4 * equations.stencils.row_length()];
        Self { equations, transfer, is_fresh, recent, next: 0, scratch: equations.scratch() }
    }

    /// Sets some coarse rows, given the rows of the fine correction.
    pub fn run<'r>(
        &mut self,
        rows: Range<usize>,
        correction: impl Fn(usize) -> &'r [Lanes],
        coarse: &mut Band<Lanes>,
    ) {
        let Self { equations, transfer, recent, .. } = self;
        let (stencils, length, reach) = (equations.stencils, recent.len() / 4, transfer.halving.y);
        let fresh = stencils.uniform.as_ref().filter(|_| self.is_fresh);
        let place = |j: usize| j % 4 * length..(j % 4 + 1) * length;
        for row in rows.filter(|&row| transfer.has_row(row)) {
            let children = [(row << reach) - reach, row << reach, (row << reach) + reach];
            for j in children[0].max(self.next)..=children[2] {
                let blocks = stencils.all.blocks.each_ref().map(|half| half.row(j));
                if blocks.iter().all(|half| half.is_empty()) {
                    continue;
                }
                let (around, residual) =
                    ([correction(j - 1), correction(j), correction(j + 1)], &mut recent[place(j)]);
                match fresh {
                    Some(uniform) => uniform.fresh_residual(equations, j, around, residual),
                    None => equations.residual((j, blocks), around, &mut self.scratch, residual),
                }
            }
            self.next = children[2] + 1;
            let residuals = children.map(|j| &recent[place(j)]);
            transfer.restrict(
                equations.level,
                (row, fresh.is_some()),
                residuals,
                coarse.row_mut(row),
            );
        }
    }
}

impl Level {
    fn descent(&self) -> &Descent {
        self.descent.as_ref().expect("every grid but the coarsest has a way down")
    }

    /// Gives the coarse grid this one's residuals as its right-hand sides.
    pub fn restrict_residual(&self, coarse: &mut Level) {
        for_each_band(
            &self.coarse_edges(coarse.rhs.range()),
            coarse.rhs.band(),
            &|rows, mut band| {
                let mut restriction =
                    Restriction::new(self.equations(), &self.descent().transfer, false);
                restriction.run(rows, |j| self.correction.row(j), &mut band);
            },
        );
        self.restrict_to_coasts(coarse);
    }

    /// The part of that which goes to the coarse grid's coasts and means.
    pub fn restrict_to_coasts(&self, coarse: &mut Level) {
        let (Descent { transfer, to_coasts, beside_coasts }, equations) =
            (self.descent(), self.equations());
        let (nz, length) = (self.stencils.levels, self.stencils.row_length());
        coarse.deficit.copy_from_slice(&self.deficit);
        if self.first_coast < self.coasts.count() {
            coarse.coast_rhs = self.pull_on_coasts(None);
            for (coast, values) in
                coarse.coast_rhs.chunks_mut(nz).enumerate().skip(self.first_coast)
            {
                self.coasts.finish_residual(coast, &self.coast_correction, values);
            }
            let (mut residual, mut scratch) = (vec![Lanes::default(); length], equations.scratch());
            for j in to_coasts.rows() {
                let blocks = beside_coasts.each_ref().map(|half| half.row(j));
                equations.residual(
                    (j, blocks),
                    self.correction.around(j),
                    &mut scratch,
                    &mut residual,
                );
                to_coasts.add_row(
                    self.simd,
                    &transfer.table,
                    (j, &residual),
                    nz,
                    &mut coarse.coast_rhs,
                );
            }
        }
    }

    /// Restricts the right-hand side, which is the residual while the correction is zero, to some
    /// coarse rows. Returns what the wet nodes add to the coasts'.
    pub fn restrict_rhs(&self, coarse: &mut Level, rows: Range<usize>) -> Vec<f64> {
        let Descent { transfer, to_coasts, .. } = self.descent();
        for_each_band(&self.coarse_edges(rows), coarse.rhs.band(), &|rows, mut band| {
            for row in rows.filter(|&row| transfer.has_row(row)) {
                transfer.restrict(
                    self.simd,
                    (row, false),
                    self.rhs.around(row << transfer.halving.y),
                    band.row_mut(row),
                );
            }
        });
        coarse.deficit.copy_from_slice(&self.deficit);
        let mut sums = vec![0.0; self.coast_rhs.len()];
        for j in to_coasts.rows() {
            to_coasts.add_row(
                self.simd,
                &transfer.table,
                (j, self.rhs.row(j)),
                self.stencils.levels,
                &mut sums,
            );
        }
        sums
    }

    /// Completes that restriction on the coasts, given what all the wet nodes add.
    pub fn restrict_coast_rhs(&self, coarse: &mut Level, from_water: &[f64]) {
        coarse.coast_rhs =
            self.coast_rhs.iter().zip(from_water).map(|(own, more)| own + more).collect();
    }

    /// The threads' bands, in the coarse grid's rows.
    fn coarse_edges(&self, rows: Range<usize>) -> Vec<usize> {
        let mut edges = self.stencils.all.workload.thread_edges();
        let (last, shift) = (edges.len() - 1, self.descent().transfer.halving.y);
        edges.iter_mut().for_each(|edge| *edge = (*edge >> shift).clamp(rows.start, rows.end));
        (edges[0], edges[last]) = (rows.start, rows.end);
        edges
    }
}
