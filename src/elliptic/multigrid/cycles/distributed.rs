//! The cycles across ranks: Brandt and Diskin's V(0,2), with one exchange for all the grids.
//!
//! Restriction is linear, so on the way down each rank restricts its own rows alone, and one
//! exchange sums the overlaps of every grid at once. On the way up each rank repeats its
//! neighbours' work in the overlap.
//!
//! A *distributed* grid is divided among the ranks, and a *gathered* grid is so small that every
//! rank holds all of it. Distributed grids relax the mainland by its own equation, as they do an
//! island, so each needs only one small sum across ranks.

use super::sweeps::{Finish, Start};
use super::system::System;
use super::{Guess, Multigrid, pair, timed};
use crate::parallel::Rows;
use crate::parallel::simd::Lanes;
use std::ops::Range;

impl Multigrid {
    pub(super) fn distributed_cycle(&mut self, overlap: usize) {
        self.restrict_to_all_grids(0, overlap);
        self.solve_below(0);
        self.smooth_distributed(0, Guess::Coarse);
        if self.smoothing.has_extra_passes() {
            let finest = &mut self.systems[0];
            timed(&mut self.times[0].sweeps, || finest.sweep(Start::AS_IT_IS, 1, Finish::Nothing));
        }
    }

    /// Full multigrid, with one exchange to begin and one more for each distributed grid.
    pub(super) fn distributed_full_cycle(&mut self, overlap: usize) {
        self.restrict_to_all_grids(0, overlap);
        self.full_cycle(self.hierarchy.distributed);
        for n in (0..self.hierarchy.distributed).rev() {
            self.smooth_distributed(n, Guess::Coarse);
            // The residual stands in for the right-hand side while the coarser grids receive it.
            let system = &mut self.systems[n];
            self.ranks.sum(&mut system.deficit);
            system.deficit.iter_mut().for_each(|sum| *sum /= self.ranks.count() as f64);
            let residuals = (own_residual(system), system.coast_residuals(Some(&self.ranks)));
            let rhs = std::mem::replace(&mut system.rhs, residuals.0);
            let coast_rhs = std::mem::replace(&mut system.coast_rhs, residuals.1);
            self.restrict_to_all_grids(n, overlap);
            (self.systems[n].rhs, self.systems[n].coast_rhs) = (rhs, coast_rhs);
            self.solve_below(n);
            self.smooth_distributed(n, Guess::PlusCoarse);
        }
    }

    /// Restricts grid `top`'s right-hand side, given on this rank's rows, to each distributed grid
    /// below it and to the first gathered one.
    fn restrict_to_all_grids(&mut self, top: usize, overlap: usize) {
        let mut to_coasts = Vec::new();
        clear_rhs_beyond_own(&mut self.systems[top]);
        for n in top..self.hierarchy.distributed {
            let rows = self.reached_rows(n + 1, self.ranks.rank());
            let (fine, coarse) = pair(&mut self.systems, n);
            clear_rhs_beyond_own(coarse);
            let restrict = || fine.restrict_rhs(coarse, rows);
            to_coasts.extend(timed(&mut self.times[n].restriction, restrict));
        }
        self.sum_overlaps(top, overlap);
        self.gather(top, &to_coasts);
    }

    /// Cycles on the gathered grids, and works up through the distributed grids below `top`.
    fn solve_below(&mut self, top: usize) {
        self.v_cycle(self.hierarchy.distributed, Guess::Zero);
        for n in (top + 1..self.hierarchy.distributed).rev() {
            self.smooth_distributed(n, Guess::Coarse);
        }
    }

    /// Starts grid `n` from `guess` and sweeps it twice, relaxing the coasts between the sweeps.
    fn smooth_distributed(&mut self, n: usize, guess: Guess) {
        let ((system, coarse), times) = (pair(&mut self.systems, n), &mut self.times[n]);
        timed(&mut times.sweeps, || system.sweep(guess.start(coarse), 1, Finish::Nothing));
        timed(&mut times.coasts, || {
            system.relax_coasts(Some(&self.ranks));
            system.relax_strip();
        });
        timed(&mut times.sweeps, || system.sweep(Start::AS_IT_IS, 1, Finish::Nothing));
    }

    /// Returns the rows of grid `n` that a rank's restriction adds to: its own and one more on each
    /// side.
    fn reached_rows(&self, n: usize, rank: usize) -> Range<usize> {
        let system = &self.systems[n];
        let own = match n < self.hierarchy.distributed {
            true => system.operator.own.clone(),
            false => self.hierarchy.gathered_edges[rank]..self.hierarchy.gathered_edges[rank + 1],
        };
        own.start.saturating_sub(1)..(own.end + 1).min(system.operator.shape.0)
    }

    /// Completes the right-hand side of every distributed grid from `top` down, in one exchange.
    fn sum_overlaps(&mut self, top: usize, overlap: usize) {
        let systems = &mut self.systems[top..self.hierarchy.distributed];
        let has_neighbour = [self.ranks.rank() > 0, self.ranks.rank() + 1 < self.ranks.count()];
        let mut outgoing = [Vec::new(), Vec::new()];
        for system in systems.iter() {
            let Range { start, end } = system.operator.own;
            for side in (0..2).filter(|&side| has_neighbour[side]) {
                let rows =
                    if side == 0 { start - 1..start + overlap } else { end - overlap..end + 1 };
                outgoing[side].extend_from_slice(bytemuck::cast_slice(system.rhs.rows(rows)));
            }
        }
        let incoming = self.ranks.exchange([&outgoing[0], &outgoing[1]]);
        for side in (0..2).filter(|&side| has_neighbour[side]) {
            let mut bytes = incoming[side].as_slice();
            for system in systems.iter_mut() {
                let Range { start, end } = system.operator.own;
                let rows =
                    if side == 0 { start - overlap..start + 1 } else { end - 1..end + overlap };
                bytes = add_from(bytes, system.rhs.rows_mut(rows));
            }
        }
    }

    /// Completes the first gathered grid's right-hand side, and that of the coasts on every grid below
    /// `top`, in one collective. `to_coasts` is this rank's part of each restriction to them.
    fn gather(&mut self, top: usize, to_coasts: &[f64]) {
        let distributed = self.hierarchy.distributed;
        let own_rows =
            self.systems[distributed].rhs.rows(self.reached_rows(distributed, self.ranks.rank()));
        let mut message: Vec<u8> =
            [bytemuck::cast_slice(to_coasts), bytemuck::cast_slice(own_rows)].concat();
        // Pad all ranks' messages to one length, which saves a collective call to share the
        // lengths.
        let most_rows = (0..self.ranks.count())
            .map(|rank| self.reached_rows(distributed, rank).len())
            .max()
            .unwrap_or(0);
        let row_bytes =
            self.systems[distributed].operator.stencils.packing.row_length() * size_of::<Lanes>();
        message.resize(size_of_val(to_coasts) + most_rows * row_bytes, 0);
        let gathered = &mut self.systems[distributed].rhs;
        gathered.rows_mut(gathered.range()).fill(Lanes::default());
        let mut totals = vec![0.0; to_coasts.len()];
        for (rank, message) in self.ranks.share_alike(&message).iter().enumerate() {
            let (sums, rows) = message.split_at(size_of_val(to_coasts));
            for (total, bytes) in totals.iter_mut().zip(sums.as_chunks().0) {
                *total += f64::from_ne_bytes(*bytes);
            }
            let reached = self.reached_rows(distributed, rank);
            add_from(rows, self.systems[distributed].rhs.rows_mut(reached));
        }
        for (n, from_water) in (top..).zip(totals.chunks(to_coasts.len() / (distributed - top))) {
            let (fine, coarse) = pair(&mut self.systems, n);
            fine.restrict_coast_rhs(coarse, from_water);
        }
    }
}

fn clear_rhs_beyond_own(system: &mut System) {
    let held = system.rhs.range();
    for rows in [held.start..system.operator.own.start, system.operator.own.end..held.end] {
        system.rhs.rows_mut(rows).fill(Lanes::default());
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

/// Returns the residual on the wet nodes of this rank's rows.
fn own_residual(system: &System) -> Rows<Lanes> {
    let (operator, equations) = (&system.operator, system.equations());
    let mut residual = Rows::new(operator.held.clone(), operator.stencils.packing.row_length());
    let (runs, correction) = (&operator.stencils.all.runs, |rows| system.correction.rows(rows));
    let own = operator.own.clone();
    equations.residual((runs, own.clone()), &correction, residual.rows_mut(own));
    residual
}
