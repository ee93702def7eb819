//! Column relaxation and the residual, a row of blocks at a time.

use super::blocks::{Block, Shore, west_and_east};
use super::stencils::{AREA, DIAGONAL, G, LINKS, Stencils, plane_length};
use crate::grid::Upcoming;
use crate::grid::simd::{Lanes, vectorised};
use fearless_simd::{Level, f32x16, prelude::*};

/// The usual number of levels, whose columns are kept in registers.
pub(super) const USUAL: usize = 3;
/// Stands for any number of levels.
pub(super) const ANY: usize = 0;
/// How many rows ahead a kernel asks for its data.
const LOOK_AHEAD: usize = 4;

/// Runs a method of the [`Kernel`] that suits the grid.
macro_rules! specialised {
    ($row:ident.$method:ident $arguments:tt) => {
        vectorised!($row.level, simd => match ($row.stencils.has_diagonals, $row.stencils.planes > 1, $row.stencils.levels) {
            (false, false, USUAL) => Kernel::<_, false, false, USUAL>::new(simd, $row).$method $arguments,
            (true, false, USUAL) => Kernel::<_, true, false, USUAL>::new(simd, $row).$method $arguments,
            (false, false, _) => Kernel::<_, false, false, ANY>::new(simd, $row).$method $arguments,
            (true, false, _) => Kernel::<_, true, false, ANY>::new(simd, $row).$method $arguments,
            (false, true, _) => Kernel::<_, false, true, ANY>::new(simd, $row).$method $arguments,
            (true, true, _) => Kernel::<_, true, true, ANY>::new(simd, $row).$method $arguments,
        })
    };
}

/// The equations of one row, with the correction on the rows beside it and on the coasts.
pub(super) struct RowEquations<'a> {
    pub level: Level,
    pub stencils: &'a Stencils,
    pub rhs: &'a [Lanes],
    pub south: &'a [Lanes],
    pub north: &'a [Lanes],
    pub coasts: &'a [f32],
}

impl RowEquations<'_> {
    /// Solves the blocks' columns. `scratch` has a [`Lanes`] per level. The row's last guard
    /// tallies the change times each node's area.
    pub fn relax(&self, blocks: &[(Block, u32)], row: &mut [Lanes], scratch: &mut [Lanes]) {
        specialised!(self.relax(blocks, row, scratch));
    }

    /// Writes the blocks' residuals to their places in `residual`.
    pub fn residual(&self, blocks: &[(Block, u32)], row: &[Lanes], residual: &mut [Lanes]) {
        specialised!(self.residual(blocks, row, residual));
    }
}

/// Whether there are diagonal links, whether each level has its own plane, and the levels.
struct Kernel<'a, S, const DIAGONALS: bool, const PLANES: bool, const NZ: usize> {
    simd: S,
    coupling: &'a [[f32; 2]],
    table: &'a [Lanes],
    shores: &'a [Shore],
    coasts: &'a [f32],
    /// The right-hand side, and the correction to the south and north.
    rows: [&'a [Lanes]; 3],
}

impl<'a, S: Simd, const DIAGONALS: bool, const PLANES: bool, const NZ: usize>
    Kernel<'a, S, DIAGONALS, PLANES, NZ>
{
    const PLANE: usize = plane_length(DIAGONALS);

    #[inline(always)]
    fn new(simd: S, row: &RowEquations<'a>) -> Self {
        let Stencils { coupling, table, .. } = row.stencils;
        // Lengths that are plainly equal spare most bounds checks.
        let rows = [row.rhs, &row.south[..row.rhs.len()], &row.north[..row.rhs.len()]];
        let coupling = if NZ == ANY { coupling } else { &coupling[..NZ] };
        Self {
            simd,
            coupling,
            table: &table.values,
            shores: &table.shores,
            coasts: row.coasts,
            rows,
        }
    }

    /// A block's coefficients, and its inverse pivots.
    #[inline(always)]
    fn entry(&self, block: &Block) -> (&'a [Lanes], &'a [Lanes]) {
        let nz = self.coupling.len();
        let planes = if PLANES { nz * Self::PLANE } else { Self::PLANE };
        self.table[block.entry as usize..][..planes + nz].split_at(planes)
    }

    #[inline(always)]
    fn plane(entry: &[Lanes], k: usize) -> &[Lanes] {
        &entry[if PLANES { k * Self::PLANE } else { 0 }..][..Self::PLANE]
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
    fn pull(&self, block: &Block, entry: &[Lanes], row: &[Lanes], pulls: &mut [Lanes]) {
        let (simd, nz, odd) = (self.simd, self.coupling.len(), block.column.is_multiple_of(2));
        let ([left, _, right], [_, rhs, _]) =
            (self.three(row, block), self.three(self.rows[0], block));
        let (south, north) = (self.three(self.rows[1], block), self.three(self.rows[2], block));
        let upcoming = [self.rows[0], row]
            .map(|row| Upcoming::after(row, LOOK_AHEAD).skip(block.column as usize * nz));
        let pulls = &mut pulls[..nz];
        for k in 0..nz {
            upcoming.iter().for_each(|row| row.skip(k).fetch());
            let links = &Self::plane(entry, k)[LINKS..];
            let (west, east) = west_and_east(simd, odd, &left[k], &right[k]);
            let mut along = west
                .mul_add(links[0].load(simd), east.mul_add(links[1].load(simd), rhs[k].load(simd)));
            let mut across = south[1][k]
                .load(simd)
                .mul_add(links[2].load(simd), north[1][k].load(simd) * links[3].load(simd));
            if DIAGONALS {
                let (west, east) = west_and_east(simd, odd, &south[0][k], &south[2][k]);
                along = west.mul_add(links[4].load(simd), east.mul_add(links[5].load(simd), along));
                let (west, east) = west_and_east(simd, odd, &north[0][k], &north[2][k]);
                across =
                    west.mul_add(links[6].load(simd), east.mul_add(links[7].load(simd), across));
            }
            pulls[k].store(along + across);
        }
        if block.shores.0 == block.shores.1 {
            return;
        }
        for shore in &self.shores[block.shores.0 as usize..block.shores.1 as usize] {
            let links = &self.table[shore.entry as usize..][..if PLANES { nz } else { 1 }];
            let coast = &self.coasts[shore.coast as usize * nz..][..nz];
            for k in 0..nz {
                let pull = links[if PLANES { k } else { 0 }]
                    .load(simd)
                    .mul_add(coast[k], pulls[k].load(simd));
                pulls[k].store(pull);
            }
        }
    }

    #[inline(always)]
    fn relax(&self, blocks: &[(Block, u32)], row: &mut [Lanes], scratch: &mut [Lanes]) {
        let (simd, nz, row) = (self.simd, self.coupling.len(), &mut row[..self.rows[0].len()]);
        let (zero, tally) = (f32x16::splat(simd, 0.0), row.len() - nz);
        let mut registers = [Lanes::default(); NZ];
        let column = if NZ == ANY { &mut scratch[..nz] } else { &mut registers };
        for (block, factor) in blocks {
            let (entry, pivots) = self.entry(block);
            self.pull(block, entry, row, column);
            let mut solved = zero;
            for k in 0..nz {
                let (pivot, g) =
                    (pivots[k].load(simd), Self::plane(entry, k.saturating_sub(1))[G].load(simd));
                solved =
                    solved.mul_add(g * self.coupling[k][0] * pivot, column[k].load(simd) * pivot);
                column[k].store(solved);
            }
            let factor = self.table[*factor as usize].load(simd);
            let (row, tally) = row.split_at_mut(tally);
            let (values, tally) = (&mut row[block.column as usize * nz..][..nz], &mut tally[..nz]);
            for k in (0..nz).rev() {
                let (plane, old) = (Self::plane(entry, k), values[k].load(simd));
                if k + 1 < nz {
                    let share = plane[G].load(simd) * self.coupling[k][1] * pivots[k].load(simd);
                    solved = solved.mul_add(share, column[k].load(simd));
                }
                let change = (solved - old) * factor;
                values[k].store(old + change);
                let moved = change.mul_add(plane[AREA].load(simd), tally[k].load(simd));
                tally[k].store(moved);
            }
        }
    }

    #[inline(always)]
    fn residual(&self, blocks: &[(Block, u32)], row: &[Lanes], residual: &mut [Lanes]) {
        let (simd, nz, row) = (self.simd, self.coupling.len(), &row[..self.rows[0].len()]);
        let zero = f32x16::splat(simd, 0.0);
        for (block, _) in blocks {
            let ((entry, _), [_, values, _]) = (self.entry(block), self.three(row, block));
            let residual = &mut residual[block.column as usize * nz..][..nz];
            self.pull(block, entry, row, residual);
            let mut here = values[0].load(simd);
            // g times the fall in the correction across the interface above.
            let mut fall = zero - here * entry[G].load(simd);
            for k in 0..nz {
                let plane = Self::plane(entry, k);
                let lower = if k + 1 < nz { values[k + 1].load(simd) } else { zero };
                let next_fall = (here - lower) * plane[G].load(simd);
                let stretching = fall.mul_sub(self.coupling[k][0], next_fall * self.coupling[k][1]);
                let excess = here.mul_sub(plane[DIAGONAL].load(simd), residual[k].load(simd));
                residual[k].store(stretching - excess);
                (here, fall) = (lower, next_fall);
            }
        }
    }
}
