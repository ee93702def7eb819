//! One grid of the hierarchy, and the textbook's verbs on it.

use super::blocks::{Block, ByRow};
use super::coasts::{CoastEquations, CoastSum};
use super::kernels::{Colour, Equations, Known, Tally, scratch};
use super::stencils::{Stencils, Sweep};
use super::transfer::Transfer;
use crate::grid::bands::{for_each_band, wavefront};
use crate::grid::simd::Lanes;
use crate::grid::{Band, MAINLAND, Ranks, Rows};
use fearless_simd::Level as Simd;
use std::ops::Range;

/// The points that a stage of a sweep takes at a time, to spread the cost of starting it.
const BATCH_POINTS: usize = 6000;

/// What a sweep does to each row first.
#[derive(Clone, Copy)]
pub(super) struct Start<'a> {
    /// Forget the correction so far.
    pub clear: bool,
    /// Add this coarser grid's correction.
    pub coarse: Option<&'a Level>,
}

impl<'a> Start<'a> {
    pub const AS_IT_IS: Self = Self { clear: false, coarse: None };

    #[inline]
    fn apply(
        self,
        simd: Simd,
        descent: Option<&Descent>,
        rows: Range<usize>,
        band: &mut Band<Lanes>,
        scratch: &mut Vec<Lanes>,
    ) {
        if self.clear {
            band.rows_mut(rows.clone()).fill(Lanes::default());
        }
        if let (Some(coarse), Some(Descent { transfer, .. })) = (self.coarse, descent) {
            transfer.interpolate(
                simd,
                (&coarse.correction, &coarse.coast_correction),
                rows,
                band,
                scratch,
            );
        }
    }
}

/// The way down to the next grid.
pub(super) struct Descent {
    pub transfer: Transfer,
    /// The residuals that go to the coarse grid's coasts.
    pub to_coasts: CoastSum,
    /// The blocks that hold them.
    pub beside_coasts: [ByRow<(Block, u32)>; 2],
}

/// The correction equations on one grid.
pub(super) struct Level {
    pub simd: Simd,
    pub shape: (usize, usize),
    /// The rows that this rank answers for; the arrays also hold an overlap.
    pub own: Range<usize>,
    pub stencils: Stencils,
    pub coasts: CoastEquations,
    /// The first coast that is relaxed by its own equation: 1, unless the mainland is too.
    pub first_coast: usize,
    /// The wet nodes' pull on those coasts.
    pub pull: CoastSum,
    pub descent: Option<Descent>,
    pub correction: Rows<Lanes>,
    pub rhs: Rows<Lanes>,
    pub coast_correction: Vec<f32>,
    pub coast_rhs: Vec<f64>,
    /// What the correction's mean still lacks on each level; used only if `is_constrained`.
    pub deficit: Vec<f64>,
    pub is_constrained: bool,
    /// How much the last sweep raised the sum over each row and level.
    pub moved: Vec<Tally>,
}

impl Level {
    /// Writes the residuals of some blocks of row `j` to their places in `residual`.
    fn residual(
        &self,
        j: usize,
        blocks: [&[(Block, u32)]; 2],
        scratch: &mut [Lanes],
        residual: &mut [Lanes],
    ) {
        let Self { simd: level, stencils, rhs, coast_correction: coasts, .. } = self;
        Equations { level: *level, stencils, rhs, coasts, look_ahead: 3 }.residual(
            j,
            blocks,
            &self.correction,
            scratch,
            residual,
        );
    }

    /// Clears or interpolates as `start` says, and relaxes every column if `relax`.
    pub fn sweep(&mut self, start: Start, relax: bool) {
        if start.clear {
            self.coast_correction.fill(0.0);
        }
        if let Some(coarse) = start.coarse {
            self.coast_correction
                .iter_mut()
                .zip(&coarse.coast_correction)
                .for_each(|(sum, add)| *sum += add);
            // Interpolation keeps the mean, since the coarse weights are Pᵀw.
            self.deficit.copy_from_slice(&coarse.deficit);
        }
        self.run(|stencils| &stencils.all, start, if relax { 4 } else { 1 });
    }

    /// Relaxes the columns beside the coasts.
    pub fn relax_strip(&mut self) {
        self.run(|stencils| &stencils.strip, Start::AS_IT_IS, 4);
    }

    /// The order is red then black, arranged so that diagonal neighbours never change together:
    ///
    /// ```text
    /// odd rows     3 2 3 2
    /// even rows    1 4 1 4
    /// ```
    fn run(&mut self, sweep: impl Fn(&Stencils) -> &Sweep, start: Start, stages: usize) {
        let Self { simd, stencils, rhs, coast_correction: coasts, descent, moved, .. } = self;
        let (sweep, nz) = (sweep(stencils), stencils.levels);
        let batch = sweep.workload.rows_holding(BATCH_POINTS).clamp(2, 16) & !1;
        let equations = Equations { level: *simd, stencils, rhs, coasts, look_ahead: batch + 3 };
        // A uniform grid can sweep from zero without first storing it.
        let is_fresh =
            start.clear && start.coarse.is_none() && stages > 1 && stencils.uniform.is_some();
        let start = if is_fresh { Start::AS_IT_IS } else { start };
        let (edges, scratch) = (sweep.workload.thread_edges(), || (scratch(nz), Vec::new()));
        wavefront(
            &mut self.correction,
            &edges,
            (stages, batch),
            scratch,
            |stage, rows, band, (scratch, parents)| {
                let (parity, halves): (usize, &[usize]) = match stage {
                    0 => return start.apply(*simd, descent.as_ref(), rows, band, parents),
                    1 => (0, &[0]),
                    2 => (1, &[1, 0]),
                    _ => (0, &[1]),
                };
                for &half in halves {
                    let rows = rows.start + (rows.start + parity) % 2..rows.end;
                    let known = match (is_fresh, half == parity) {
                        (true, true) => Known::Nothing,
                        (true, false) => Known::Neighbours,
                        (false, _) => Known::All,
                    };
                    equations.relax(
                        Colour { blocks: &sweep.blocks[half], rows, known },
                        band,
                        scratch,
                        moved,
                    );
                }
            },
        );
        let per_area = self.coasts.total_area.recip();
        for row in self.moved.chunks_mut(nz) {
            self.deficit
                .iter_mut()
                .zip(row)
                .for_each(|(deficit, moved)| *deficit -= moved.take() * per_area);
        }
    }

    /// The paper's equation (30): the wall alone makes up `portion` of what each level's mean lacks.
    pub fn relax_wall(&mut self, portion: f64) {
        for (k, share) in self.coasts.share(MAINLAND).iter().enumerate() {
            self.coast_correction[k] += (portion * self.deficit[k] / share) as f32;
            self.deficit[k] *= 1.0 - portion;
        }
    }

    /// Each coast's right-hand side plus the pull of the wet nodes.
    fn pull_on_coasts(&self, ranks: Option<&Ranks>) -> Vec<f64> {
        let mut pulls = vec![0.0; self.coast_rhs.len()];
        for j in self.pull.rows() {
            self.pull.add_row(
                self.simd,
                &self.stencils.table,
                (j, self.correction.row(j)),
                self.stencils.levels,
                &mut pulls,
            );
        }
        ranks.inspect(|ranks| ranks.sum(&mut pulls));
        pulls.iter_mut().zip(&self.coast_rhs).for_each(|(pull, rhs)| *pull += rhs);
        pulls
    }

    /// Solves each coast's column in turn. `ranks` are those that share this grid, if any do.
    pub fn relax_coasts(&mut self, ranks: Option<&Ranks>) {
        if self.first_coast == self.coasts.count() {
            return;
        }
        let nz = self.stencils.levels;
        for (coast, values) in
            self.pull_on_coasts(ranks).chunks_mut(nz).enumerate().skip(self.first_coast)
        {
            self.coasts.finish_residual(coast, &self.coast_correction, values);
            self.coasts.solve(coast, values);
            for (k, change) in values.iter().enumerate() {
                self.coast_correction[coast * nz + k] += *change as f32;
                self.deficit[k] -= change * self.coasts.share(coast)[k];
            }
        }
    }

    fn descent(&self) -> &Descent {
        self.descent.as_ref().expect("every grid but the coarsest has a way down")
    }

    /// Gives the coarse grid this one's residuals as its right-hand sides.
    pub fn restrict_residual(&self, coarse: &mut Level) {
        let Descent { transfer, to_coasts, beside_coasts } = self.descent();
        let (nz, length, reach) =
            (self.stencils.levels, self.stencils.row_length(), transfer.halving.y);
        let edges = self.coarse_edges(coarse.rhs.range());
        for_each_band(&edges, coarse.rhs.band(), &|rows, mut band| {
            let mut recent = vec![Lanes::default(); 3 * length];
            let (mut next, mut scratch) = (0, scratch(nz));
            for row in rows.filter(|&row| transfer.has_row(row)) {
                let children = [-1, 0, 1]
                    .map(|step| (row << reach).wrapping_add_signed(step * reach as isize));
                for j in children[0].max(next)..=children[2] {
                    let blocks = self.stencils.all.blocks.each_ref().map(|half| half.row(j));
                    self.residual(j, blocks, &mut scratch, &mut recent[j % 3 * length..][..length]);
                }
                next = children[2] + 1;
                transfer.restrict(
                    self.simd,
                    row,
                    children.map(|j| &recent[j % 3 * length..][..length]),
                    band.row_mut(row),
                );
            }
        });
        coarse.deficit.copy_from_slice(&self.deficit);
        if self.first_coast < self.coasts.count() {
            coarse.coast_rhs = self.pull_on_coasts(None);
            for (coast, values) in
                coarse.coast_rhs.chunks_mut(nz).enumerate().skip(self.first_coast)
            {
                self.coasts.finish_residual(coast, &self.coast_correction, values);
            }
            let (mut residual, mut scratch) = (vec![Lanes::default(); length], scratch(nz));
            for j in to_coasts.rows() {
                self.residual(
                    j,
                    beside_coasts.each_ref().map(|half| half.row(j)),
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
                    row,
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
