//! The cycle across ranks: Brandt and Diskin's V(0,2), with one exchange for all the grids.
//!
//! Restriction is linear, so on the way down each rank restricts its own rows alone, and one
//! exchange sums the overlaps of every grid at once. On the way up each rank repeats its
//! neighbours' work in the overlap.
//!
//! The constraint would need a sum across ranks at each of its relaxations. But where g depends on
//! z alone, the constraint is equivalent to the sum of the mainland's own equations, as for an
//! island. So the divided grids relax all coasts alike, with one small sum each.

use super::level::Level;
use super::sweeps::{Finish, Start};
use super::{Guess, Multigrid, pair, timed};
use crate::grid::{Domain, ROWS_PER_RANK};
use crate::parallel::simd::Lanes;
use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Distribution {
    /// J: the rows beyond its own that a rank relaxes on each grid.
    pub overlap: usize,
    /// Every rank holds the whole of a grid with no more nodes than this.
    pub gathered_nodes: usize,
}

impl Distribution {
    /// An overlap so wide that the nearest halo row is as good as its owner's. Grids are gathered
    /// once they are a small part of a rank's own work.
    pub fn suiting(domain: &Domain) -> Self {
        let per_rank = domain.grid.nx() * domain.grid.ny() / domain.ranks.count();
        Self { overlap: ROWS_PER_RANK - 1, gathered_nodes: (per_rank / 24).max(5000) }
    }
}

impl Multigrid {
    pub(super) fn divided_cycle(&mut self, distribution: Distribution) {
        let divided = self.grids.divided;
        let mut to_coasts = Vec::new();
        clear_rhs_beyond_own(&mut self.grids.levels[0]);
        for n in 0..divided {
            let rows = self.reached_rows(n + 1, self.ranks.rank());
            let (fine, coarse) = pair(&mut self.grids.levels, n);
            clear_rhs_beyond_own(coarse);
            to_coasts
                .extend(timed(&mut self.times[n].restriction, || fine.restrict_rhs(coarse, rows)));
        }
        self.sum_overlaps(distribution.overlap);
        self.gather(&to_coasts);
        self.v_cycle(divided, Guess::Zero);
        for n in (0..divided).rev() {
            let ((level, coarse), times) = (pair(&mut self.grids.levels, n), &mut self.times[n]);
            timed(&mut times.sweeps, || {
                level.sweep(Start { clear: true, coarse: Some(coarse) }, 1, Finish::Nothing)
            });
            timed(&mut times.coasts, || {
                level.relax_coasts(Some(&self.ranks));
                level.relax_strip(Finish::Nothing);
            });
            timed(&mut times.sweeps, || level.sweep(Start::AS_IT_IS, 1, Finish::Nothing));
        }
        if self.extra_sweep {
            timed(&mut self.times[0].sweeps, || {
                self.grids.levels[0].sweep(Start::AS_IT_IS, 1, Finish::Nothing)
            });
        }
    }

    /// The rows of grid `n` that a rank's restrictions reach: its own and one more on each side.
    fn reached_rows(&self, n: usize, rank: usize) -> Range<usize> {
        let level = &self.grids.levels[n];
        let own = match n < self.grids.divided {
            true => level.own.clone(),
            false => self.grids.gathered_edges[rank]..self.grids.gathered_edges[rank + 1],
        };
        own.start.saturating_sub(1)..(own.end + 1).min(level.shape.0)
    }

    /// Completes the right-hand side of every divided grid, in one exchange.
    fn sum_overlaps(&mut self, overlap: usize) {
        let levels = &mut self.grids.levels[..self.grids.divided];
        let has_neighbour = [self.ranks.rank() > 0, self.ranks.rank() + 1 < self.ranks.count()];
        let mut outgoing = [Vec::new(), Vec::new()];
        for level in levels.iter() {
            let Range { start, end } = level.own;
            for side in (0..2).filter(|&side| has_neighbour[side]) {
                let rows =
                    if side == 0 { start - 1..start + overlap } else { end - overlap..end + 1 };
                outgoing[side].extend_from_slice(bytemuck::cast_slice(level.rhs.rows(rows)));
            }
        }
        let incoming = self.ranks.exchange([&outgoing[0], &outgoing[1]]);
        for side in (0..2).filter(|&side| has_neighbour[side]) {
            let mut bytes = incoming[side].as_slice();
            for level in levels.iter_mut() {
                let Range { start, end } = level.own;
                let rows =
                    if side == 0 { start - overlap..start + 1 } else { end - 1..end + overlap };
                bytes = add_from(bytes, level.rhs.rows_mut(rows));
            }
        }
    }

    /// Completes the first undivided grid's right-hand side, and every coarser grid's for the
    /// coasts, in one collective. `to_coasts` is this rank's part of each restriction to them.
    fn gather(&mut self, to_coasts: &[f64]) {
        let divided = self.grids.divided;
        let own_rows =
            self.grids.levels[divided].rhs.rows(self.reached_rows(divided, self.ranks.rank()));
        let mut message: Vec<u8> =
            [bytemuck::cast_slice(to_coasts), bytemuck::cast_slice(own_rows)].concat();
        // Messages of equal length need no second collective to announce it.
        let most_rows = (0..self.ranks.count())
            .map(|rank| self.reached_rows(divided, rank).len())
            .max()
            .unwrap_or(0);
        let row_bytes = self.grids.levels[divided].stencils.row_length() * size_of::<Lanes>();
        message.resize(size_of_val(to_coasts) + most_rows * row_bytes, 0);
        let gathered = &mut self.grids.levels[divided].rhs;
        gathered.rows_mut(gathered.range()).fill(Lanes::default());
        let mut totals = vec![0.0; to_coasts.len()];
        for (rank, message) in self.ranks.share_alike(&message).iter().enumerate() {
            let (sums, rows) = message.split_at(size_of_val(to_coasts));
            for (total, bytes) in totals.iter_mut().zip(sums.as_chunks().0) {
                *total += f64::from_ne_bytes(*bytes);
            }
            let reached = self.reached_rows(divided, rank);
            add_from(rows, self.grids.levels[divided].rhs.rows_mut(reached));
        }
        for (n, from_water) in totals.chunks(to_coasts.len() / divided).enumerate() {
            let (fine, coarse) = pair(&mut self.grids.levels, n);
            fine.restrict_coast_rhs(coarse, from_water);
        }
    }
}

fn clear_rhs_beyond_own(level: &mut Level) {
    let held = level.rhs.range();
    for rows in [held.start..level.own.start, level.own.end..held.end] {
        level.rhs.rows_mut(rows).fill(Lanes::default());
    }
}

/// Adds the values at the front of a message to `sums`, and returns the rest.
fn add_from<'a>(bytes: &'a [u8], sums: &mut [Lanes]) -> &'a [u8] {
    let (values, rest) = bytes.split_at(size_of_val(sums));
    for (sum, bytes) in
        bytemuck::cast_slice_mut::<_, f32>(sums).iter_mut().zip(values.as_chunks().0)
    {
        *sum += f32::from_ne_bytes(*bytes);
    }
    rest
}
