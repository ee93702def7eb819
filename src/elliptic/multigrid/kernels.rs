//! Column relaxation and the residual, a row of blocks at a time.

use super::blocks::{Block, ByRow, Shore, coefficient, entries_ahead, west_and_east};
use super::stencils::{AREA, G, LINKS, Stencils, plane_length};
use crate::grid::simd::{Lanes, vectorised};
use crate::grid::{Band, Rows, Upcoming};
use fearless_simd::{Level, f32x16, prelude::*};
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// The usual number of levels, whose columns are kept in registers.
pub(super) const USUAL: usize = 3;
/// Stands for any number of levels.
pub(super) const ANY: usize = 0;

/// Runs a method of the [`Kernel`] that suits the grid.
macro_rules! specialised {
    ($row:ident.$method:ident $arguments:tt) => {
        vectorised!($row.level, simd => match ($row.stencils.has_diagonals, $row.stencils.planes > 1, $row.stencils.levels) {
            (false, false, USUAL) => Kernel::<_, false, false, USUAL>::new(simd, $row).$method $arguments,
            (true, false, USUAL) => Kernel::<_, true, false, USUAL>::new(simd, $row).$method $arguments,
            (false, true, USUAL) => Kernel::<_, false, true, USUAL>::new(simd, $row).$method $arguments,
            (true, true, USUAL) => Kernel::<_, true, true, USUAL>::new(simd, $row).$method $arguments,
            (false, false, _) => Kernel::<_, false, false, ANY>::new(simd, $row).$method $arguments,
            (true, false, _) => Kernel::<_, true, false, ANY>::new(simd, $row).$method $arguments,
            (false, true, _) => Kernel::<_, false, true, ANY>::new(simd, $row).$method $arguments,
            (true, true, _) => Kernel::<_, true, true, ANY>::new(simd, $row).$method $arguments,
        })
    };
}

/// A sum that one thread at a time adds to.
#[derive(Default)]
pub(super) struct Tally(AtomicU32);

impl Tally {
    #[inline(always)]
    fn add(&self, value: f32) {
        self.0.store((f32::from_bits(self.0.load(Relaxed)) + value).to_bits(), Relaxed);
    }

    pub fn take(&mut self) -> f64 {
        f32::from_bits(std::mem::take(self.0.get_mut())).into()
    }
}

/// One grid's equations, with the correction on its coasts.
pub(super) struct Equations<'a> {
    pub level: Level,
    pub stencils: &'a Stencils,
    pub rhs: &'a Rows<Lanes>,
    pub coasts: &'a [f32],
    /// How many rows ahead to ask for data.
    pub look_ahead: usize,
}

/// Blocks to relax that do not depend on each other: those of every second row in a range.
pub(super) struct Colour<'a> {
    pub blocks: &'a ByRow<(Block, u32)>,
    pub rows: Range<usize>,
}

impl Equations<'_> {
    /// Solves the blocks' columns. `scratch` has two [`Lanes`] per level. The change times area is
    /// added to `moved`, for each row of the grid and each level.
    pub fn relax(
        &self,
        colour: Colour,
        correction: &mut Band<Lanes>,
        scratch: &mut [Lanes],
        moved: &[Tally],
    ) {
        specialised!(self.relax(colour, correction, scratch, moved));
    }

    /// Writes the residuals of some blocks of row `j` to their places in `residual`.
    pub fn residual(
        &self,
        j: usize,
        blocks: [&[(Block, u32)]; 2],
        correction: &Rows<Lanes>,
        residual: &mut [Lanes],
    ) {
        if blocks.iter().any(|half| !half.is_empty()) {
            specialised!(self.residual(j, blocks, correction, residual));
        }
    }
}

/// A row's right-hand side, and the correction to its south and north.
#[derive(Clone, Copy)]
struct Beside<'a>([&'a [Lanes]; 3]);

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
    shores: &'a [Shore],
    shore_values: &'a [Lanes],
    ahead: usize,
    coasts: &'a [f32],
    rhs: &'a [Lanes],
    first_row: usize,
    row_length: usize,
    look_ahead: usize,
}

impl<'a, S: Simd, const DIAGONALS: bool, const PLANES: bool, const NZ: usize>
    Kernel<'a, S, DIAGONALS, PLANES, NZ>
{
    #[inline(always)]
    fn new(simd: S, equations: &Equations<'a>) -> Self {
        let Equations { stencils, rhs, coasts, look_ahead, .. } = *equations;
        let coupling = if NZ == ANY { &stencils.coupling } else { &stencils.coupling[..NZ] };
        Self {
            simd,
            coupling,
            few_couplings: std::array::from_fn(|k| coupling[k]),
            table: stencils.table.values(),
            shores: &stencils.table.shores,
            shore_values: &stencils.table.shore_values,
            ahead: entries_ahead(stencils.planes * plane_length(DIAGONALS) + coupling.len()),
            coasts,
            rhs: rhs.rows(rhs.range()),
            first_row: rhs.range().start,
            row_length: stencils.row_length(),
            look_ahead,
        }
    }

    /// Lengths that are plainly equal spare most bounds checks.
    #[inline(always)]
    fn beside<'r>(&'r self, j: usize, south: &'r [Lanes], north: &'r [Lanes]) -> Beside<'r> {
        let length = self.row_length;
        Beside([
            &self.rhs[(j - self.first_row) * length..][..length],
            &south[..length],
            &north[..length],
        ])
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

    /// A block's column, between those on its left and right.
    #[inline(always)]
    fn three<'r>(&self, row: &'r [Lanes], block: &Block) -> [&'r [Lanes]; 3] {
        let (nz, column) = (self.coupling.len(), block.column as usize);
        let (left, rest) = row[column * nz - nz..column * nz + 2 * nz].split_at(nz);
        let (middle, right) = rest.split_at(nz);
        [left, middle, &right[..nz]]
    }

    /// Each level's right-hand side plus the pull of every horizontal neighbour.
    #[inline(always)]
    fn pull(
        &self,
        block: &Block,
        entry: &Coefficients<S, DIAGONALS, PLANES, NZ>,
        (row, Beside(rows)): (&[Lanes], Beside),
        pulls: &mut [Lanes],
    ) {
        let (simd, nz, odd) = (self.simd, self.coupling.len(), block.column.is_multiple_of(2));
        let ([left, _, right], [_, rhs, _]) = (self.three(row, block), self.three(rows[0], block));
        let (south, north) = (self.three(rows[1], block), self.three(rows[2], block));
        let upcoming = [rows[0], row]
            .map(|row| Upcoming::after(row, self.look_ahead).skip(block.column as usize * nz));
        let pulls = &mut pulls[..nz];
        for k in 0..nz {
            upcoming.iter().for_each(|row| row.skip(k).fetch());
            let (west, east) = west_and_east(simd, odd, &left[k], &right[k]);
            let mut along = west.mul_add(
                entry.at(k, LINKS),
                east.mul_add(entry.at(k, LINKS + 1), rhs[k].load(simd)),
            );
            let mut across = south[1][k]
                .load(simd)
                .mul_add(entry.at(k, LINKS + 2), north[1][k].load(simd) * entry.at(k, LINKS + 3));
            if DIAGONALS {
                let (west, east) = west_and_east(simd, odd, &south[0][k], &south[2][k]);
                along = west
                    .mul_add(entry.at(k, LINKS + 4), east.mul_add(entry.at(k, LINKS + 5), along));
                let (west, east) = west_and_east(simd, odd, &north[0][k], &north[2][k]);
                across = west
                    .mul_add(entry.at(k, LINKS + 6), east.mul_add(entry.at(k, LINKS + 7), across));
            }
            pulls[k].store(along + across);
        }
        if block.shores.0 == block.shores.1 {
            return;
        }
        for shore in &self.shores[block.shores.0 as usize..block.shores.1 as usize] {
            let links = &self.shore_values[shore.entry as usize..][..if PLANES { nz } else { 1 }];
            let coast = &self.coasts[shore.coast as usize * nz..][..nz];
            for k in 0..nz {
                let pull = links[if PLANES { k } else { 0 }]
                    .load(simd)
                    .mul_add(coast[k], pulls[k].load(simd));
                pulls[k].store(pull);
            }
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
    fn relax(
        &self,
        colour: Colour,
        correction: &mut Band<Lanes>,
        scratch: &mut [Lanes],
        tallies: &[Tally],
    ) {
        let nz = self.coupling.len();
        let mut registers = [[Lanes::default(); NZ]; 2];
        let (column, moved) =
            if NZ == ANY { scratch } else { registers.as_flattened_mut() }.split_at_mut(nz);
        let moved = &mut moved[..nz];
        for j in colour.rows.step_by(2) {
            let blocks = colour.blocks.row(j);
            if !blocks.is_empty() {
                let (south, row, north) = correction.around_mut(j);
                moved.fill(Lanes::default());
                self.relax_row(
                    blocks,
                    (&mut row[..self.row_length], self.beside(j, south, north)),
                    column,
                    moved,
                );
                for (tally, moved) in tallies[(j - self.first_row) * nz..][..nz].iter().zip(&*moved)
                {
                    tally.add(moved.load(self.simd).reduce_sum());
                }
            }
        }
    }

    #[inline(always)]
    fn relax_row(
        &self,
        blocks: &[(Block, u32)],
        (row, beside): (&mut [Lanes], Beside),
        column: &mut [Lanes],
        moved: &mut [Lanes],
    ) {
        let (simd, nz) = (self.simd, self.coupling.len());
        if let [(block, _)] = blocks {
            // A strip beside a wall: no other block will ask for the neighbours.
            let left = Upcoming::after(row, self.look_ahead).skip((block.column as usize - 1) * nz);
            for k in 0..nz {
                left.skip(k).fetch();
                left.skip(2 * nz + k).fetch();
            }
        }
        for run in blocks.chunk_by(|a, b| (a.0.entry, a.1) == (b.0.entry, b.1)) {
            let (entry, factor) =
                (self.coefficients(&run[0].0), self.table[run[0].1 as usize].load(simd));
            for (block, _) in run {
                self.pull(block, &entry, (row, beside), column);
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
                    let (old, so_far) = (values[k].load(simd), moved[k].load(simd));
                    let change = (solved - old) * factor;
                    values[k].store(old + change);

                    moved[k].store(if DIAGONALS {
                        change.mul_add(entry.at(k, AREA), so_far)
                    } else {
                        change + so_far
                    });
                }
            }
        }
    }

    #[inline(always)]
    fn residual(
        &self,
        j: usize,
        blocks: [&[(Block, u32)]; 2],
        correction: &Rows<Lanes>,
        residual: &mut [Lanes],
    ) {
        let [south, row, north] = correction.around(j);
        for half in blocks {
            self.residual_row(
                half,
                (&row[..self.row_length], self.beside(j, south, north)),
                residual,
            );
        }
    }

    #[inline(always)]
    fn residual_row(
        &self,
        blocks: &[(Block, u32)],
        (row, beside): (&[Lanes], Beside),
        residual: &mut [Lanes],
    ) {
        let (simd, nz) = (self.simd, self.coupling.len());
        let zero = f32x16::splat(simd, 0.0);
        for run in blocks.chunk_by(|a, b| a.0.entry == b.0.entry) {
            let entry = self.coefficients(&run[0].0);
            for (block, _) in run {
                let ([_, values, _], mut registers) =
                    (self.three(row, block), [Lanes::default(); NZ]);
                let residual = &mut residual[block.column as usize * nz..][..nz];
                self.pull(
                    block,
                    &entry,
                    (row, beside),
                    if NZ == ANY { &mut *residual } else { &mut registers },
                );
                let mut here = values[0].load(simd);
                // g times the fall in the correction across the interface above.
                let mut fall = zero - here * entry.at(0, G);
                for k in 0..nz {
                    let lower = if k + 1 < nz { values[k + 1].load(simd) } else { zero };
                    let next_fall = (here - lower) * entry.at(k, G);
                    let stretching =
                        fall.mul_sub(self.coupling(k)[0], next_fall * self.coupling(k)[1]);
                    let pull = if NZ == ANY { residual[k] } else { registers[k] }.load(simd);
                    residual[k]
                        .store(stretching - here.mul_sub(self.diagonal(block, &entry, k), pull));
                    (here, fall) = (lower, next_fall);
                }
            }
        }
    }
}
