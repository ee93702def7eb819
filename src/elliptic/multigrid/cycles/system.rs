//! The unknowns and right-hand sides on one grid, and the relaxation of its coasts.

use crate::elliptic::multigrid::kernels::{DirectSolver, Equations};
use crate::elliptic::multigrid::setup::{Coarsening, GridOperator};
use crate::grid::MAINLAND;
use crate::parallel::simd::{Instructions, Lanes};
use crate::parallel::{Ranks, Rows};
use fearless_simd::Level;
use std::sync::Arc;

/// The correction equations on one grid. Values on coasts are indexed `coast * levels + level`.
pub struct System {
    pub(super) operator: Arc<GridOperator>,
    pub instructions: Level,
    pub correction: Rows<Lanes>,
    pub rhs: Rows<Lanes>,
    pub coast_correction: Vec<f32>,
    pub coast_rhs: Vec<f64>,
    /// How far the correction's mean falls short of its target on each level. On a distributed grid
    /// each rank estimates this from its own rows, and the mean of those estimates is exact.
    pub deficit: Vec<f64>,
    /// What relaxation has added to each level's area integral. It is kept by row, so that no
    /// total depends on how threads share the rows.
    pub(super) gains: Rows<f64>,
    /// How many ranks share the grid.
    pub(super) rank_count: usize,
}

impl System {
    pub(super) fn new(operator: &Arc<GridOperator>, rank_count: usize) -> Self {
        let (held, packing) = (&operator.held, operator.stencils.packing);
        let coast_values = operator.coasts.count() * packing.levels;
        Self {
            operator: operator.clone(),
            instructions: Instructions::best().level,
            correction: Rows::new(held.clone(), packing.row_length()),
            rhs: Rows::new(held.clone(), packing.row_length()),
            coast_correction: vec![0.0; coast_values],
            coast_rhs: vec![0.0; coast_values],
            deficit: vec![0.0; packing.levels],
            gains: Rows::exact(held.clone(), packing.levels),
            rank_count,
        }
    }

    pub(super) fn levels(&self) -> usize {
        self.deficit.len()
    }

    pub(super) fn equations(&self) -> Equations<'_> {
        let Self { instructions, operator, rhs, coast_correction: coasts, .. } = self;
        let stencils = &operator.stencils;
        Equations { instructions: *instructions, stencils, rhs, coasts, look_ahead: 0 }
    }

    pub(super) fn coarsening(&self) -> &Coarsening {
        self.operator.coarsening.as_ref().expect("only the coarsest grid has none")
    }

    /// Returns whether any coast is relaxed by its own equation, and not by the constraint on the
    /// mean.
    pub(super) fn has_coast_equations(&self) -> bool {
        self.operator.first_coast < self.operator.coasts.count()
    }

    /// Solves the coarsest grid.
    pub(super) fn solve_directly(&mut self, solver: &DirectSolver) {
        solver.mainland.set_rhs(&mut self.coast_rhs[..self.deficit.len()], &self.deficit);
        self.deficit.fill(0.0);
        solver.solve(
            (&self.rhs, &self.coast_rhs),
            (&mut self.correction, &mut self.coast_correction),
        );
    }

    /// Moves the wall alone, so as to remove `portion` of each level's deficit. This is equation
    /// (30) of Brandt et al.
    pub(super) fn relax_wall(&mut self, portion: f64) {
        for (k, share) in self.operator.coasts.equations[MAINLAND].share.iter().enumerate() {
            self.coast_correction[k] += (portion * self.deficit[k] / share) as f32;
            self.deficit[k] *= 1.0 - portion;
        }
    }

    /// Returns each coast's right-hand side, plus the sum of its wet neighbours times their links.
    /// `ranks` are those that share this grid, if it is distributed.
    fn off_diagonal_sums(&self, ranks: Option<&Ranks>) -> Vec<f64> {
        let GridOperator { stencils, first_coast, rows_beside_coasts, .. } = &*self.operator;
        let mut sums = vec![0.0; self.coast_rhs.len()];
        for &j in rows_beside_coasts {
            let row = (j, self.correction.row(j));
            stencils.coast_links.collect(self.instructions, row, *first_coast, &mut sums);
        }
        ranks.inspect(|ranks| ranks.sum(&mut sums));
        sums.iter_mut().zip(&self.coast_rhs).for_each(|(sum, rhs)| *sum += rhs);
        sums
    }

    /// Returns the residuals of the coasts that have their own equations.
    pub(super) fn coast_residuals(&self, ranks: Option<&Ranks>) -> Vec<f64> {
        let mut residuals = self.off_diagonal_sums(ranks);
        let columns = residuals.chunks_mut(self.levels()).enumerate();
        for (coast, values) in columns.skip(self.operator.first_coast) {
            self.operator.coasts.finish_residual(coast, &self.coast_correction, values);
        }
        residuals
    }

    /// Relaxes each coast that has its own equation, by solving its column.
    pub(super) fn relax_coasts(&mut self, ranks: Option<&Ranks>) {
        if !self.has_coast_equations() {
            return;
        }
        let (nz, coasts) = (self.levels(), &self.operator.coasts);
        let mut sums = self.off_diagonal_sums(ranks);
        for (coast, values) in sums.chunks_mut(nz).enumerate().skip(self.operator.first_coast) {
            coasts.finish_residual(coast, &self.coast_correction, values);
            let equation = &coasts.equations[coast];
            equation.column.solve(values);
            for (k, change) in values.iter().enumerate() {
                self.coast_correction[coast * nz + k] += *change as f32;
                self.deficit[k] -= change * equation.share[k];
            }
        }
    }
}
