//! Sweeps over a grid, with whatever else can be done while its rows are in cache.

use super::restriction::Restriction;
use super::system::System;
use crate::elliptic::multigrid::kernels::{Equations, Region, Relaxation, sums};
use crate::parallel::Rows;
use crate::parallel::simd::Lanes;
use crate::parallel::wavefront::{Coarser, Wavefront};
use std::ops::Range;

/// A grid with fewer points stays in cache between sweeps, and needs no prefetching.
const CACHED_POINTS: usize = 40_000;

/// The share of the deficit that a damped relaxation of the wall removes.
///
/// When the wall moves, the strip beside it follows, and so the mean overshoots. Brandt et al. cure
/// that by relaxing both twice, and the wall once more before restricting. One relaxation with this
/// damping converges as well. In a channel, where one of the two walls must remove the whole
/// deficit, a larger share is not safe.
const DAMPED_PORTION: f64 = 0.7;

/// What a sweep starts from.
#[derive(Clone, Copy)]
pub(super) struct Start<'a> {
    /// Whether to discard the correction so far.
    pub clears: bool,
    /// A coarser grid whose correction is to be interpolated and added.
    pub coarse: Option<&'a System>,
}

impl Start<'_> {
    pub const AS_IT_IS: Self = Self { clears: false, coarse: None };
    pub const ZERO: Self = Self { clears: true, coarse: None };

    fn is_zero(self) -> bool {
        self.clears && self.coarse.is_none()
    }
}

/// What a sweep does with each row after relaxing it.
pub(super) enum Finish<'a> {
    Nothing,
    /// Restrict the residual to this coarser grid.
    Restrict(&'a mut System),
}

impl System {
    /// Clears the correction or adds to it as `start` says, and then relaxes every column `sweeps`
    /// times.
    pub(super) fn sweep(&mut self, start: Start, sweeps: usize, mut finish: Finish) {
        self.start_coasts(start);
        let operator = self.operator.clone();
        let stencils = &operator.stencils;
        // With five points, a sweep that solves each column exactly leaves the black nodes no residual.
        let is_exact = matches!(finish, Finish::Restrict(_))
            && !stencils.has_diagonals
            && !stencils.packing.has_odd_seam();
        let passes = sweeps * stencils.passes().len();
        let factors = vec![if is_exact { 1.0 } else { stencils.relaxation_factor }; passes];
        self.run(&stencils.all, start, &factors, &mut finish);
        if let Finish::Restrict(coarse) = finish {
            self.restrict_to_coasts(coarse);
        }
    }

    /// Like [`sweep`](Self::sweep), but runs one pass for each of `boosts`, which is added to the
    /// relaxation factor in that pass.
    pub(super) fn sweep_boosted(&mut self, start: Start, boosts: &[f32]) {
        self.start_coasts(start);
        let operator = self.operator.clone();
        let factors: Vec<f32> =
            boosts.iter().map(|boost| operator.stencils.relaxation_factor + boost).collect();
        self.run(&operator.stencils.all, start, &factors, &mut Finish::Nothing);
    }

    fn start_coasts(&mut self, start: Start) {
        if start.clears {
            self.coast_correction.fill(0.0);
        }
        if let Some(coarse) = start.coarse {
            for (sum, value) in self.coast_correction.iter_mut().zip(&coarse.coast_correction) {
                *sum += value;
            }
            // Interpolation keeps the mean, since the coarse weights are Pᵀw.
            self.deficit.copy_from_slice(&coarse.deficit);
        }
    }

    /// Relaxes the columns beside the coasts.
    pub(super) fn relax_strip(&mut self) {
        let operator = self.operator.clone();
        let factors = &[1.0; 3][..operator.stencils.passes().len()];
        self.run(&operator.stencils.strip, Start::AS_IT_IS, factors, &mut Finish::Nothing);
    }

    /// Returns whether the wall's relaxation is damped, when it is relaxed this many `times` in a
    /// row.
    pub(super) fn damps_wall(&self, times: usize) -> bool {
        times == 1 || self.operator.stencils.packing.is_periodic
    }

    /// Relaxes the islands, the wall and the strip beside them, this many `times`.
    pub(super) fn relax_boundaries(&mut self, times: usize) {
        for _ in 0..times {
            self.relax_coasts(None);
            if self.operator.is_constrained {
                self.relax_wall(if self.damps_wall(times) { DAMPED_PORTION } else { 1.0 });
            }
            self.relax_strip();
        }
    }

    /// Runs `start`, the passes of relaxation and `finish` as the stages of one wavefront.
    /// `factors` has the relaxation factor of each pass.
    fn run(&mut self, region: &Region, start: Start, factors: &[f32], finish: &mut Finish) {
        let Self { operator, instructions, rhs, coast_correction: coasts, .. } = self;
        let (stencils, instructions) = (&operator.stencils, *instructions);
        let transfer = operator.coarsening.as_ref().map(|coarsening| &coarsening.transfer);
        let transfer = transfer.expect("the coarsest grid is solved, not swept");
        let coasts = if start.is_zero() { &[] } else { &coasts[..] };
        let equations = Equations { instructions, stencils, rhs, coasts, look_ahead: 0 };
        let is_cached = stencils.all.workload.total() < CACHED_POINTS;
        let first_sweep =
            Equations { look_ahead: if is_cached { 0 } else { region.batch + 2 }, ..equations };
        let passes = stencils.passes();
        let last_pass = factors.len();
        // With five points, no node has a neighbour of its own colour. So a sweep from zero reads
        // only values that it has set itself, and the array need not be cleared first.
        let overwrites = start.is_zero()
            && last_pass > 0
            && !stencils.has_diagonals
            && !stencils.packing.has_odd_seam();
        let skips_black = overwrites && factors == [1.0; 2] && transfer.can_skip_black();
        let mut coarse_rhs = match finish {
            Finish::Restrict(coarse) => Some(&mut coarse.rhs),
            _ => None,
        };
        // Restriction reads two rows to either side, so it trails by two stages.
        let stages = last_pass + if coarse_rhs.is_some() { 3 } else { 1 };
        let wavefront = Wavefront::new(region.thread_edges(), stages, region.batch);
        for phase in wavefront.phases() {
            let coarse =
                coarse_rhs.as_mut().map(|rhs| Coarser::new(rhs.band(), transfer.halving.y));
            let data = ((self.correction.band(), coarse), self.gains.band());
            phase.run(data, &|steps, ((mut correction, mut coarse), mut gains)| {
                let (mut parents, mut columns) = (Vec::new(), Vec::new());
                let mut restriction = Restriction::new(equations, transfer, skips_black);
                steps.for_each(&mut |stage, rows| {
                    if stage == 0 {
                        if start.clears && !overwrites {
                            correction.rows_mut(rows.clone()).fill(Lanes::default());
                        }
                        if let Some(coarse) = start.coarse {
                            let coarse = (&coarse.correction, &coarse.coast_correction[..]);
                            transfer.interpolate(
                                instructions,
                                coarse,
                                rows,
                                &mut correction,
                                &mut parents,
                            );
                        }
                    } else if stage <= last_pass {
                        let colours = passes[(stage - 1) % passes.len()];
                        let pass = Relaxation {
                            runs: &region.runs,
                            rows,
                            colours,
                            factor: factors[stage - 1],
                            overwrites: overwrites && stage <= passes.len(),
                            is_first: stage == 1 && start.is_zero(),
                        };
                        let equations =
                            if stage <= passes.len() { &first_sweep } else { &equations };
                        equations.relax(&pass, &mut correction, &mut gains, &mut columns);
                    } else if let Some(coarse) = coarse.as_mut().filter(|_| stage == last_pass + 2)
                    {
                        restriction.run(
                            coarse.over(rows),
                            &|rows| correction.rows(rows),
                            &mut coarse.band,
                        );
                    }
                });
            });
        }
        let per_area = self.rank_count as f64 / self.operator.coasts.total_area;
        let gains = take_totals(&mut self.gains, self.operator.own.clone());
        self.deficit.iter_mut().zip(gains).for_each(|(deficit, gain)| *deficit -= gain * per_area);
    }

    /// Returns the correction's sum over this rank's wet nodes on each level.
    pub(super) fn sums(&self) -> Vec<f64> {
        sums(
            self.instructions,
            &self.operator.stencils,
            &self.correction,
            self.operator.own.clone(),
        )
    }
}

/// Returns each level's total over some rows, and resets every row to zero.
fn take_totals(by_row: &mut Rows<f64>, rows: Range<usize>) -> Vec<f64> {
    let levels = by_row.row(rows.start).len();
    let values = by_row.rows(rows);
    let totals = (0..levels).map(|k| values[k..].iter().step_by(levels).sum()).collect();
    by_row.rows_mut(by_row.range()).fill(0.0);
    totals
}
