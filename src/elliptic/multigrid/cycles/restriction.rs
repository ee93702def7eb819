//! Passing residuals down to the next grid.

use super::system::System;
use crate::elliptic::multigrid::kernels::{Equations, Transfer};
use crate::parallel::Band;
use crate::parallel::bands::for_each_band;
use crate::parallel::simd::Lanes;
use std::ops::Range;

/// Restricts the wet nodes' residuals a few rows at a time, so that they are never stored whole.
pub(super) struct Restriction<'a> {
    equations: Equations<'a>,
    transfer: &'a Transfer,
    /// Whether the black nodes have no residual, as is so after one red-black sweep from zero
    /// without over-relaxation.
    skips_black: bool,
    residual: Vec<Lanes>,
    scratch: Vec<Lanes>,
}

impl<'a> Restriction<'a> {
    pub fn new(equations: Equations<'a>, transfer: &'a Transfer, skips_black: bool) -> Self {
        Self { equations, transfer, skips_black, residual: Vec::new(), scratch: Vec::new() }
    }

    /// Sets the right-hand side on some coarse rows. `correction` returns any range of rows of the
    /// fine correction.
    pub fn run<'r>(
        &mut self,
        rows: Range<usize>,
        correction: &dyn Fn(Range<usize>) -> &'r [Lanes],
        coarse: &mut Band<Lanes>,
    ) {
        let Self { equations, transfer, skips_black, residual, scratch } = self;
        let Some(children) = transfer.children_of(rows) else { return };
        let (stencils, room) = (equations.stencils, children.len() * transfer.fine.row_length());
        residual.resize(room.max(residual.len()), Lanes::default());
        if *skips_black {
            equations.red_residual(children.clone(), correction, residual);
        } else {
            equations.residual((&stencils.all.runs, children.clone()), correction, residual);
        }
        transfer.restrict(
            equations.instructions,
            (children, residual),
            *skips_black,
            coarse,
            scratch,
        );
    }
}

impl System {
    /// Gives the coarse grid this one's residuals as its right-hand sides.
    pub(super) fn restrict_residual(&self, coarse: &mut System) {
        let edges = self.coarse_edges(coarse.rhs.range());
        for_each_band(&edges, coarse.rhs.band(), &|rows, mut band| {
            let mut restriction =
                Restriction::new(self.equations(), &self.coarsening().transfer, false);
            for batch in self.coarse_batches(rows) {
                restriction.run(batch, &|rows| self.correction.rows(rows), &mut band);
            }
        });
        self.restrict_to_coasts(coarse);
    }

    /// Cuts some coarse rows into pieces whose fine rows stay in cache.
    fn coarse_batches(&self, rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let batch = self.operator.stencils.all.batch.max(4) / 2;
        rows.clone().step_by(batch).map(move |start| start..rows.end.min(start + batch))
    }

    /// Sets the coarse grid's right-hand side on the coasts, and its deficit.
    pub(super) fn restrict_to_coasts(&self, coarse: &mut System) {
        coarse.deficit.copy_from_slice(&self.deficit);
        if !self.has_coast_equations() {
            return;
        }
        let (coarsening, equations) = (self.coarsening(), self.equations());
        coarse.coast_rhs = self.coast_residuals(None);
        let mut residual = vec![Lanes::default(); coarsening.transfer.fine.row_length()];
        for &j in &coarsening.rows_beside_coasts {
            let (runs, correction) =
                (&coarsening.runs_beside_coasts, |rows| self.correction.rows(rows));
            equations.residual((runs, j..j + 1), &correction, &mut residual);
            self.restrict_row_to_coasts((j, &residual), &mut coarse.coast_rhs);
        }
    }

    fn restrict_row_to_coasts(&self, row: (usize, &[Lanes]), sums: &mut [f64]) {
        let weights = &self.coarsening().transfer.coast_weights;
        weights.collect(self.instructions, row, self.operator.first_coast, sums);
    }

    /// Restricts the right-hand side to some coarse rows. That is the residual while the correction
    /// is zero. Returns what the wet nodes add to the right-hand sides of the coasts.
    pub(super) fn restrict_rhs(&mut self, coarse: &mut System, rows: Range<usize>) -> Vec<f64> {
        let packing = self.operator.stencils.packing;
        self.rhs.range().for_each(|j| packing.wrap(self.rhs.row_mut(j)));
        let transfer = &self.coarsening().transfer;
        for_each_band(&self.coarse_edges(rows), coarse.rhs.band(), &|rows, mut band| {
            let mut scratch = Vec::new();
            for children in self.coarse_batches(rows).filter_map(|rows| transfer.children_of(rows))
            {
                let fine = (children.clone(), self.rhs.rows(children));
                transfer.restrict(self.instructions, fine, false, &mut band, &mut scratch);
            }
        });
        coarse.deficit.copy_from_slice(&self.deficit);
        let mut sums = vec![0.0; self.coast_rhs.len()];
        for &j in &self.coarsening().rows_beside_coasts {
            self.restrict_row_to_coasts((j, self.rhs.row(j)), &mut sums);
        }
        sums
    }

    /// Completes the restriction of the right-hand side on the coasts, given what all the wet nodes add.
    pub(super) fn restrict_coast_rhs(&self, coarse: &mut System, from_water: &[f64]) {
        coarse.coast_rhs =
            self.coast_rhs.iter().zip(from_water).map(|(own, more)| own + more).collect();
    }

    /// Returns the boundaries of the threads' bands, as row numbers of the coarse grid.
    fn coarse_edges(&self, rows: Range<usize>) -> Vec<usize> {
        let mut edges = self.operator.stencils.all.thread_edges();
        let (last, shift) = (edges.len() - 1, self.coarsening().transfer.halving.y);
        edges.iter_mut().for_each(|edge| *edge = (*edge >> shift).clamp(rows.start, rows.end));
        (edges[0], edges[last]) = (rows.start, rows.end);
        edges
    }
}
