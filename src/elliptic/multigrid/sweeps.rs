//! Sweeps over a grid, with whatever else can be done while its rows are in cache.

use super::descent::Restriction;
use super::equations::{Equations, Stage};
use super::level::Level;
use crate::parallel::bands::{for_each_band, wavefront};
use crate::parallel::simd::Lanes;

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

impl Start<'_> {
    pub const AS_IT_IS: Self = Self { clear: false, coarse: None };
    pub const ZERO: Self = Self { clear: true, coarse: None };
}

/// What it does to each row last.
pub(super) enum Finish<'a> {
    Nothing,
    /// Restrict the residual to this coarser grid. For one sweep from zero on a uniform grid.
    Restrict(&'a mut Level),
    /// Count towards [`Level::sums`] the values that no later strip would change.
    Sum,
}

#[derive(Clone, Copy)]
enum Region {
    All,
    Strip,
}

impl Level {
    /// Clears or interpolates as `start` says, and relaxes every column so many times.
    pub fn sweep(&mut self, start: Start, sweeps: usize, mut finish: Finish) {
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
        self.run(Region::All, start, sweeps, &mut finish);
        if let Finish::Restrict(coarse) = finish {
            self.restrict_to_coasts(coarse);
        }
    }

    /// Relaxes the columns beside the coasts.
    pub fn relax_strip(&mut self, mut finish: Finish) {
        self.run(Region::Strip, Start::AS_IT_IS, 1, &mut finish);
    }

    fn run(&mut self, region: Region, start: Start, sweeps: usize, finish: &mut Finish) {
        let Self { simd, stencils, rhs, coast_correction: coasts, descent, moved, sums, .. } = self;
        let sweep = match region {
            Region::All => &stencils.all,
            Region::Strip => &stencils.strip,
        };
        let batch = sweep.workload.rows_holding(BATCH_POINTS).clamp(2, 16) & !1;
        let first = Equations { level: *simd, stencils, rhs, coasts, moved, look_ahead: batch + 3 };
        let later = Equations { look_ahead: 0, ..first };
        // A uniform grid can sweep from zero without first storing it.
        let is_fresh =
            start.clear && start.coarse.is_none() && sweeps > 0 && stencils.uniform.is_some();
        let (per_sweep, is_summed) = (stencils.stages(), matches!(finish, Finish::Sum));
        let last = sweeps * per_sweep;
        let transfer = descent.as_ref().map(|descent| &descent.transfer);
        let coarse = match (finish, transfer) {
            (Finish::Restrict(coarse), Some(transfer)) => {
                Some((&mut coarse.rhs, transfer.halving.y))
            }
            _ => None,
        };
        // Restriction reads two rows to either side, so it trails by two stages.
        let stages = last + if coarse.is_some() { 3 } else { 1 };
        wavefront(
            (&mut self.correction, coarse),
            &sweep.workload.thread_edges(),
            (stages, batch),
            || (first.scratch(), Vec::new(), None),
            |stage, rows, (band, coarse), (scratch, parents, restriction)| {
                if stage == 0 {
                    if start.clear && !is_fresh {
                        band.rows_mut(rows.clone()).fill(Lanes::default());
                    }
                    if let (Some(coarse), Some(transfer)) = (start.coarse, transfer) {
                        let coarse = (&coarse.correction, &coarse.coast_correction[..]);
                        transfer.interpolate(*simd, coarse, rows, band, parents);
                    }
                } else if stage <= last {
                    let (is_first, number) = (stage <= per_sweep, (stage - 1) % per_sweep);
                    let part = Stage {
                        blocks: &sweep.blocks,
                        number,
                        rows: rows.clone(),
                        is_fresh: is_fresh && is_first,
                    };
                    if is_first { &first } else { &later }.relax(part, band, scratch);
                    for j in rows.filter(|_| is_summed && stage == last) {
                        sums.add_row(*simd, j, band.row(j), sweep.last_changed.row(j));
                    }
                } else if let (Some(coarse), Some(transfer)) = (coarse, transfer)
                    && stage == last + 2
                {
                    let restriction = restriction.get_or_insert_with(|| {
                        Restriction::new(
                            Equations { look_ahead: batch + 5, ..first },
                            transfer,
                            true,
                        )
                    });
                    restriction.run(coarse.over(rows), |j| band.row(j), &mut coarse.band);
                }
            },
        );
        let per_area = self.coasts.total_area.recip();
        for row in self.moved.chunks_mut(self.stencils.levels) {
            for (deficit, moved) in self.deficit.iter_mut().zip(row) {
                *deficit -= moved.take() * per_area;
            }
        }
    }

    /// Counts all of this rank's rows towards [`Level::sums`], if the sweeps have not.
    pub fn sum(&self) {
        let Self { simd, stencils, correction, sums, own, .. } = self;
        for_each_band(&stencils.all.workload.thread_edges(), (), &|rows, ()| {
            for j in rows.filter(|j| own.contains(j)) {
                for sweep in [&stencils.all, &stencils.strip] {
                    sums.add_row(*simd, j, correction.row(j), sweep.last_changed.row(j));
                }
            }
        });
    }
}
