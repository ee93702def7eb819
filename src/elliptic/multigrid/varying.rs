//! Relaxation and the residual where each block has its own coefficients.

use super::blocks::{Block, Shore, coefficient, west_and_east};
use super::equations::{ANY, Beside, Equations, RowBlocks, Stage};
use super::stencils::{AREA, G, LINKS, OPEN, plane_length};
use crate::parallel::simd::{Lanes, unrolled, vectorised};
use crate::parallel::{Band, Prefetch};
use fearless_simd::{f32x16, prelude::*};

/// Runs a method of the [`Kernel`] that suits the grid.
macro_rules! specialised {
    ($row:ident.$method:ident $arguments:tt) => {
        vectorised!($row.level, simd => match ($row.stencils.has_diagonals, $row.stencils.planes > 1) {
            (true, false) => Kernel::<_, true, false, ANY>::new(simd, $row).$method $arguments,
            (true, true) => Kernel::<_, true, true, ANY>::new(simd, $row).$method $arguments,
            (false, _) => Kernel::<_, false, true, ANY>::new(simd, $row).$method $arguments,
        })
    };
}

/// How many blocks' pulls are kept at a time, in the nearest cache.
pub(super) fn batch(levels: usize) -> usize {
    (48 / levels).max(1)
}

/// The order is red then black, in three stages, so that diagonal neighbours never change together:
///
/// ```text
/// odd rows     3 2 3 2
/// even rows    1 4 1 4
/// ```
pub(super) fn relax(
    equations: &Equations,
    stage: Stage,
    correction: &mut Band<Lanes>,
    scratch: &mut [Lanes],
) {
    specialised!(equations.relax(stage, correction, scratch));
}

pub(super) fn residual(
    equations: &Equations,
    row: (usize, RowBlocks),
    correction: [&[Lanes]; 3],
    scratch: &mut [Lanes],
    residual: &mut [Lanes],
) {
    specialised!(equations.residual(row, correction, scratch, residual));
}

/// What a run of like blocks shares, held in registers as far as it can be.
struct Coefficients<'a, S: Simd, const DIAGONALS: bool, const PLANES: bool, const NZ: usize> {
    simd: S,
    planes: &'a [Lanes],
    pivots: &'a [Lanes],
    ahead: usize,
    shared_plane: [f32x16<S>; plane_length(true)],
    few_pivots: [f32x16<S>; NZ],
}

impl<S: Simd, const DIAGONALS: bool, const PLANES: bool, const NZ: usize>
    Coefficients<'_, S, DIAGONALS, PLANES, NZ>
{
    #[inline(always)]
    fn at(&self, k: usize, slot: usize) -> f32x16<S> {
        match PLANES {
            true => coefficient(
                self.simd,
                &self.planes[k * plane_length(DIAGONALS) + slot],
                true,
                self.ahead,
            ),
            false => self.shared_plane[slot],
        }
    }

    #[inline(always)]
    fn inverse_pivot(&self, k: usize) -> f32x16<S> {
        if NZ == ANY {
            coefficient(self.simd, &self.pivots[k], PLANES, self.ahead)
        } else {
            self.few_pivots[k]
        }
    }
}

/// Whether there are diagonal links, whether each level has its own plane, and the levels.
struct Kernel<'a, S, const DIAGONALS: bool, const PLANES: bool, const NZ: usize> {
    simd: S,
    coupling: &'a [[f32; 2]],
    few_couplings: [[f32; 2]; NZ],
    table: &'a [Lanes],
    /// In x, in y and along the diagonals.
    open_links: [f32; 3],
    shores: &'a [Shore],
    shore_values: &'a [Lanes],
    ahead: usize,
    equations: Equations<'a>,
}

impl<'a, S: Simd, const DIAGONALS: bool, const PLANES: bool, const NZ: usize>
    Kernel<'a, S, DIAGONALS, PLANES, NZ>
{
    #[inline(always)]
    fn new(simd: S, equations: &Equations<'a>) -> Self {
        let stencils = equations.stencils;
        let coupling = if NZ == ANY { &stencils.coupling } else { &stencils.coupling[..NZ] };
        Self {
            simd,
            coupling,
            few_couplings: std::array::from_fn(|k| coupling[k]),
            table: stencils.table.values(),
            open_links: [0, 2, 4]
                .map(|link| stencils.table.values()[OPEN as usize + LINKS + link].0[0]),
            shores: &stencils.table.shores,
            shore_values: &stencils.table.shore_values,
            ahead: stencils.table.ahead(stencils.planes * plane_length(DIAGONALS) + coupling.len()),
            equations: *equations,
        }
    }

    /// To the levels above and below.
    #[inline(always)]
    fn coupling(&self, k: usize) -> [f32; 2] {
        if NZ == ANY { self.coupling[k] } else { self.few_couplings[k] }
    }

    #[inline(always)]
    fn coefficients(&self, block: &Block) -> Coefficients<'a, S, DIAGONALS, PLANES, NZ> {
        let (simd, nz, length) = (self.simd, self.coupling.len(), plane_length(DIAGONALS));
        let planes = if PLANES { nz * length } else { length };
        let (planes, pivots) = self.table[block.entry as usize..][..planes + nz].split_at(planes);
        let zero = f32x16::splat(simd, 0.0);
        let mut loaded = Coefficients {
            simd,
            planes,
            pivots,
            ahead: self.ahead,
            shared_plane: [zero; _],
            few_pivots: [zero; NZ],
        };
        for (held, stored) in loaded.shared_plane.iter_mut().zip(planes).filter(|_| !PLANES) {
            *held = coefficient(simd, stored, true, self.ahead);
        }
        for (held, stored) in loaded.few_pivots.iter_mut().zip(pivots) {
            *held = coefficient(simd, stored, true, self.ahead);
        }
        loaded
    }

    /// Each level's right-hand side plus the pull of every horizontal neighbour, for each block.
    ///
    /// Finishing a batch of these before using any keeps the chains of dependent arithmetic short.
    #[inline(always)]
    fn pull<const ODD: bool>(
        &self,
        blocks: &[(Block, u32)],
        (row, rows): (&[Lanes], Beside),
        pulls: &mut [Lanes],
    ) {
        let (simd, nz, length) = (self.simd, self.coupling.len(), plane_length(DIAGONALS));
        let upcoming = [rows[0], row].map(|row| Prefetch::after(row, self.equations.look_ahead));
        for ((block, _), pulls) in blocks.iter().zip(pulls.chunks_exact_mut(nz)) {
            let span = (block.column as usize - 1) * nz..(block.column as usize + 2) * nz;
            let (here, rhs) = (&row[span.clone()], &rows[0][span.clone()]);
            let (south, north) = (&rows[1][span.clone()], &rows[2][span]);
            let planes =
                &self.table[block.entry as usize..][..if PLANES { nz * length } else { length }];
            for k in 0..nz {
                upcoming.iter().for_each(|row| row.skip(block.column as usize * nz + k).fetch());
            }
            if DIAGONALS && !PLANES && block.entry == OPEN && !block.has_shores() {
                self.pull_in_open_water::<ODD>([south, here, north, rhs], pulls);
                continue;
            }
            let mut links = [f32x16::splat(simd, 0.0); 8];
            for k in 0..nz {
                for (n, link) in links.iter_mut().enumerate().take(if DIAGONALS { 8 } else { 4 }) {
                    if PLANES || k == 0 {
                        *link =
                            coefficient(simd, &planes[k * length + LINKS + n], PLANES, self.ahead);
                    }
                }
                let (west, east) = west_and_east(simd, ODD, &here[k..=2 * nz + k]);
                let along = west.mul_add(links[0], east * links[1]);
                let mut across = south[nz + k].load(simd).mul_add(
                    links[2],
                    north[nz + k].load(simd).mul_add(links[3], rhs[nz + k].load(simd)),
                );
                if DIAGONALS {
                    let (west, east) = west_and_east(simd, ODD, &south[k..=2 * nz + k]);
                    let southern = west.mul_add(links[4], east * links[5]);
                    let (west, east) = west_and_east(simd, ODD, &north[k..=2 * nz + k]);
                    across += southern + west.mul_add(links[6], east * links[7]);
                }
                pulls[k].store(along + across);
            }
            if block.has_shores() {
                self.equations.add_pull_of_coasts::<S, PLANES>(simd, block, pulls);
            }
        }
    }

    /// There opposite links are equal, so a column of three neighbours is summed before it is shifted.
    #[inline(always)]
    fn pull_in_open_water<const ODD: bool>(
        &self,
        [south, here, north, rhs]: [&[Lanes]; 4],
        pulls: &mut [Lanes],
    ) {
        let (simd, nz, [along, across, diagonal]) =
            (self.simd, self.coupling.len(), self.open_links);
        for k in 0..nz {
            let mut pairs = [f32x16::splat(simd, 0.0); 3];
            unrolled!(n in 0..3 => { pairs[n] = south[n * nz + k].load(simd) + north[n * nz + k].load(simd) });
            let left = pairs[0].mul_add(diagonal, here[k].load(simd) * along);
            let right = pairs[2].mul_add(diagonal, here[2 * nz + k].load(simd) * along);
            let middle = pairs[1].mul_add(across, rhs[nz + k].load(simd));
            pulls[k].store(match ODD {
                true => (middle + left) + left.slide::<1>(right),
                false => (middle + right) + left.slide::<15>(right),
            });
        }
    }

    /// The same for blocks that are all even or all odd.
    #[inline(always)]
    fn pull_on(&self, blocks: &[(Block, u32)], rows: (&[Lanes], Beside), pulls: &mut [Lanes]) {
        match blocks[0].0.is_odd() {
            true => self.pull::<true>(blocks, rows, pulls),
            false => self.pull::<false>(blocks, rows, pulls),
        }
    }

    /// Summing it is cheaper than streaming it from memory.
    #[inline(always)]
    fn diagonal(
        &self,
        block: &Block,
        entry: &Coefficients<S, DIAGONALS, PLANES, NZ>,
        k: usize,
    ) -> f32x16<S> {
        let mut sum = entry.at(k, LINKS);
        for link in 1..if DIAGONALS { 8 } else { 4 } {
            sum += entry.at(k, LINKS + link);
        }
        if block.shores.0 < block.shores.1 {
            for shore in &self.shores[block.shores.0 as usize..block.shores.1 as usize] {
                sum += self.shore_values[shore.entry as usize + if PLANES { k } else { 0 }]
                    .load(self.simd);
            }
        }
        sum
    }

    #[inline(always)]
    fn relax(&self, stage: Stage, correction: &mut Band<Lanes>, scratch: &mut [Lanes]) {
        let nz = self.coupling.len();
        let (mut registers, (any, pulls)) = ([Lanes::default(); NZ], scratch.split_at_mut(nz));
        let moved = if NZ == ANY { any } else { &mut registers };
        let (parity, halves) = [(0, &[0][..]), (1, &[1, 0]), (0, &[1])][stage.number];
        for &half in halves {
            for j in stage.rows.clone().filter(|j| j % 2 == parity) {
                let blocks = stage.blocks[half].row(j);
                if blocks.is_empty() {
                    continue;
                }
                let (south, row, north) = correction.around_mut(j);
                let beside = self.equations.beside(j, [south, north], row.len());
                moved.fill(Lanes::default());
                for blocks in blocks.chunks(batch(nz)) {
                    self.pull_on(blocks, (row, beside), pulls);
                    self.solve(blocks, row, pulls, moved);
                }
                self.equations.tally(self.simd, j, moved);
            }
        }
    }

    /// Solves each block's column, given the pulls on it.
    #[inline(always)]
    fn solve(
        &self,
        blocks: &[(Block, u32)],
        row: &mut [Lanes],
        pulls: &mut [Lanes],
        moved: &mut [Lanes],
    ) {
        let (simd, nz) = (self.simd, self.coupling.len());
        let mut columns = pulls.chunks_exact_mut(nz);
        for run in blocks.chunk_by(|a, b| (a.0.entry, a.1) == (b.0.entry, b.1)) {
            let (entry, factor) =
                (self.coefficients(&run[0].0), self.table[run[0].1 as usize].load(simd));
            for ((block, _), stored) in run.iter().zip(&mut columns) {
                let mut registers: [Lanes; NZ] = std::array::from_fn(|k| stored[k]);
                let column = if NZ == ANY { stored } else { &mut registers };
                let mut solved = column[0].load(simd) * entry.inverse_pivot(0);
                for k in 1..nz {
                    column[k - 1].store(solved);
                    let share = entry.at(k - 1, G) * self.coupling(k)[0] * entry.inverse_pivot(k);
                    solved = solved.mul_add(share, column[k].load(simd) * entry.inverse_pivot(k));
                }
                let values = &mut row[block.column as usize * nz..][..nz];
                for k in (0..nz).rev() {
                    if k + 1 < nz {
                        let share = entry.at(k, G) * self.coupling(k)[1] * entry.inverse_pivot(k);
                        solved = solved.mul_add(share, column[k].load(simd));
                    }
                    let old = values[k].load(simd);
                    values[k].store((solved - old).mul_add(factor, old));
                    let weight = if DIAGONALS { factor * entry.at(k, AREA) } else { factor };
                    moved[k].store((solved - old).mul_add(weight, moved[k].load(simd)));
                }
            }
        }
    }

    #[inline(always)]
    fn residual(
        &self,
        (j, blocks): (usize, RowBlocks),
        correction: [&[Lanes]; 3],
        pulls: &mut [Lanes],
        residual: &mut [Lanes],
    ) {
        let [south, row, north] = correction;
        let beside = self.equations.beside(j, [south, north], row.len());
        for half in blocks {
            for blocks in half.chunks(batch(self.coupling.len())) {
                self.pull_on(blocks, (row, beside), pulls);
                self.finish_residual(blocks, row, pulls, residual);
            }
        }
    }

    /// Adds to the pulls on each block the terms of its own column.
    #[inline(always)]
    fn finish_residual(
        &self,
        blocks: &[(Block, u32)],
        row: &[Lanes],
        pulls: &[Lanes],
        residual: &mut [Lanes],
    ) {
        let (simd, nz) = (self.simd, self.coupling.len());
        let (zero, mut columns) = (f32x16::splat(simd, 0.0), pulls.chunks_exact(nz));
        for run in blocks.chunk_by(|a, b| a.0.entry == b.0.entry) {
            let entry = self.coefficients(&run[0].0);
            for ((block, _), pulls) in run.iter().zip(&mut columns) {
                let values = &row[block.column as usize * nz..][..nz];
                let residual = &mut residual[block.column as usize * nz..][..nz];
                let (mut here, mut diagonal) = (values[0].load(simd), zero);
                // The fall in the correction across the interface above.
                let mut fall = zero - here;
                for k in 0..nz {
                    if PLANES || k == 0 {
                        diagonal = self.diagonal(block, &entry, k);
                    }
                    let lower = if k + 1 < nz { values[k + 1].load(simd) } else { zero };
                    let above = entry.at(k.saturating_sub(1), G) * self.coupling(k)[0];
                    let below = entry.at(k, G) * self.coupling(k)[1];
                    let excess =
                        (here - lower).mul_add(below, here.mul_sub(diagonal, pulls[k].load(simd)));
                    residual[k].store(fall.mul_sub(above, excess));
                    (here, fall) = (lower, here - lower);
                }
            }
        }
    }
}
