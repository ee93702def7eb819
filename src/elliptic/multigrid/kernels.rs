//! Column relaxation and the residual, a row of blocks at a time.

use super::blocks::{Block, west_and_east};
use super::stencils::{AREA, DIAGONAL, G, LINKS, Stencils, plane_length};
use crate::grid::simd::Lanes;
use fearless_simd::{Level, dispatch, f32x16, prelude::*};

/// Calls a kernel that is generic over whether there are diagonal links, and a plane per level.
macro_rules! specialise {
    ($this:ident.$kernel:ident($($argument:expr),*)) => {
        dispatch!($this.level, simd => match ($this.stencils.has_diagonals, $this.stencils.planes > 1) {
            (false, false) => $this.$kernel::<_, false, false>(simd, $($argument),*),
            (true, false) => $this.$kernel::<_, true, false>(simd, $($argument),*),
            (false, true) => $this.$kernel::<_, false, true>(simd, $($argument),*),
            (true, true) => $this.$kernel::<_, true, true>(simd, $($argument),*),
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

/// What one block's equations read.
struct Surroundings<'a> {
    odd: bool,
    rhs: &'a [Lanes],
    left: &'a [Lanes],
    right: &'a [Lanes],
    south: [&'a [Lanes]; 3],
    north: [&'a [Lanes]; 3],
}

/// A block's column, between those on its left and right.
#[inline(always)]
fn three(row: &[Lanes], column: usize, nz: usize) -> [&[Lanes]; 3] {
    let blocks = &row[(column - 1) * nz..][..3 * nz];
    [&blocks[..nz], &blocks[nz..][..nz], &blocks[2 * nz..][..nz]]
}

impl RowEquations<'_> {
    /// Solves the blocks' columns. `scratch` has a [`Lanes`] per level. The row's last guard
    /// tallies the change times each node's area.
    pub fn relax(&self, blocks: &[(Block, u32)], row: &mut [Lanes], scratch: &mut [Lanes]) {
        specialise!(self.relax_blocks(blocks, row, scratch));
    }

    /// Writes the blocks' residuals to their places in `residual`.
    pub fn residual(&self, blocks: &[(Block, u32)], row: &[Lanes], residual: &mut [Lanes]) {
        specialise!(self.residual_of_blocks(blocks, row, residual));
    }

    #[inline(always)]
    fn surroundings<'a>(
        &'a self,
        column: usize,
        left: &'a [Lanes],
        right: &'a [Lanes],
    ) -> Surroundings<'a> {
        let nz = self.stencils.levels;
        Surroundings {
            odd: column.is_multiple_of(2),
            rhs: &self.rhs[column * nz..][..nz],
            left: &left[..nz],
            right: &right[..nz],
            south: three(self.south, column, nz),
            north: three(self.north, column, nz),
        }
    }

    /// The right-hand side plus the pull of every horizontal neighbour, on level `k`.
    #[inline(always)]
    fn pull<S: Simd, const DIAGONALS: bool, const PLANES: bool>(
        &self,
        simd: S,
        block: &Block,
        around: &Surroundings,
        plane: &[Lanes],
        k: usize,
    ) -> f32x16<S> {
        let Surroundings { odd, rhs, left, right, south, north } = *around;
        let links = &plane[LINKS..];
        let (west, east) = west_and_east(simd, odd, &left[k], &right[k]);
        let along = links[0].load(simd) * west + links[1].load(simd) * east;
        let across = links[2].load(simd) * south[1][k].load(simd)
            + links[3].load(simd) * north[1][k].load(simd);
        let mut pull = rhs[k].load(simd) + (along + across);
        if DIAGONALS {
            let (south_west, south_east) = west_and_east(simd, odd, &south[0][k], &south[2][k]);
            let (north_west, north_east) = west_and_east(simd, odd, &north[0][k], &north[2][k]);
            let southern = links[4].load(simd) * south_west + links[5].load(simd) * south_east;
            pull +=
                southern + (links[6].load(simd) * north_west + links[7].load(simd) * north_east);
        }
        let table = &self.stencils.table;
        for shore in table.shores(block) {
            let link = table.values[shore.entry as usize + if PLANES { k } else { 0 }].load(simd);
            pull += link * self.coasts[shore.coast as usize * self.stencils.levels + k];
        }
        pull
    }

    #[inline(always)]
    fn relax_blocks<S: Simd, const DIAGONALS: bool, const PLANES: bool>(
        &self,
        simd: S,
        blocks: &[(Block, u32)],
        row: &mut [Lanes],
        scratch: &mut [Lanes],
    ) {
        let Stencils { levels: nz, planes, table, .. } = self.stencils;
        let (nz, length) = (*nz, plane_length(DIAGONALS));
        let (coupling, eliminated) = (&self.stencils.coupling[..nz], &mut scratch[..nz]);
        let (row, tally) = row.split_at_mut(row.len() - nz);
        let tally = &mut tally[..nz];
        let zero = f32x16::splat(simd, 0.0);
        for (block, factor) in blocks {
            let column = block.column as usize;
            let (left, rest) = row[(column - 1) * nz..].split_at_mut(nz);
            let (values, right) = rest.split_at_mut(nz);
            let around = self.surroundings(column, left, right);
            let planes = if PLANES { *planes } else { 1 };
            let (entry, pivots) =
                table.entry(block.entry, planes * length + nz).split_at(planes * length);
            let plane = |k: usize| &entry[if PLANES { k * length } else { 0 }..][..length];
            let (mut previous, mut g_above) = (zero, plane(0)[G].load(simd));
            for k in 0..nz {
                let pull = self.pull::<S, DIAGONALS, PLANES>(simd, block, &around, plane(k), k);
                previous = (pull + g_above * coupling[k][0] * previous) * pivots[k].load(simd);
                eliminated[k].store(previous);
                if PLANES {
                    g_above = plane(k)[G].load(simd);
                }
            }
            let (mut solved, factor) = (zero, table.values[*factor as usize].load(simd));
            for k in (0..nz).rev() {
                let g = if PLANES { plane(k)[G].load(simd) } else { g_above };
                solved =
                    eliminated[k].load(simd) + g * coupling[k][1] * pivots[k].load(simd) * solved;
                let old = values[k].load(simd);
                let change = (solved - old) * factor;
                values[k].store(old + change);
                let moved = tally[k].load(simd) + change * plane(k)[AREA].load(simd);
                tally[k].store(moved);
            }
        }
    }

    #[inline(always)]
    fn residual_of_blocks<S: Simd, const DIAGONALS: bool, const PLANES: bool>(
        &self,
        simd: S,
        blocks: &[(Block, u32)],
        row: &[Lanes],
        residual: &mut [Lanes],
    ) {
        let (nz, length) = (self.stencils.levels, plane_length(DIAGONALS));
        let coupling = &self.stencils.coupling[..nz];
        let zero = f32x16::splat(simd, 0.0);
        for (block, _) in blocks {
            let column = block.column as usize;
            let [left, values, right] = three(row, column, nz);
            let around = self.surroundings(column, left, right);
            let entry =
                self.stencils.table.entry(block.entry, if PLANES { nz * length } else { length });
            let residual = &mut residual[column * nz..][..nz];
            let mut here = values[0].load(simd);
            // g times the fall in the correction across the interface above.
            let mut fall = zero - here * entry[G].load(simd);
            for k in 0..nz {
                let plane = &entry[if PLANES { k * length } else { 0 }..][..length];
                let lower = if k + 1 < nz { values[k + 1].load(simd) } else { zero };
                let next_fall = (here - lower) * plane[G].load(simd);
                let pull = self.pull::<S, DIAGONALS, PLANES>(simd, block, &around, plane, k);
                let stretching = fall * coupling[k][0] - next_fall * coupling[k][1];
                residual[k].store(pull - plane[DIAGONAL].load(simd) * here + stretching);
                (here, fall) = (lower, next_fall);
            }
        }
    }
}
