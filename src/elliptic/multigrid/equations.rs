//! One grid's equations, handed to the kernels that suit them.

use super::blocks::{Block, ByRow};
use super::stencils::Stencils;
use super::varying;
use crate::parallel::simd::Lanes;
use crate::parallel::{Band, Rows};
use fearless_simd::{Level, prelude::*};
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// The usual number of levels, whose columns are kept in registers.
pub(super) const USUAL: usize = 3;
/// Stands for any number of levels.
pub(super) const ANY: usize = 0;

/// A sum that one thread at a time adds to.
#[derive(Default)]
pub(super) struct Tally(AtomicU32);

impl Tally {
    pub fn take(&mut self) -> f64 {
        f32::from_bits(std::mem::take(self.0.get_mut())).into()
    }
}

/// One grid's equations, with the correction on its coasts.
#[derive(Clone, Copy)]
pub(super) struct Equations<'a> {
    pub level: Level,
    pub stencils: &'a Stencils,
    pub rhs: &'a Rows<Lanes>,
    pub coasts: &'a [f32],
    /// How much relaxation has raised the sum over each row and level.
    pub moved: &'a [Tally],
    /// How many rows ahead to ask for data; 0 if it is at hand.
    pub look_ahead: usize,
}

/// One of the [stages](Stencils::stages) of a sweep, on some rows.
pub(super) struct Stage<'a> {
    /// The even blocks, and the odd ones.
    pub blocks: &'a [ByRow<(Block, u32)>; 2],
    pub number: usize,
    pub rows: Range<usize>,
    /// Whether to take the correction before this sweep as zero. Only a uniform grid can.
    pub is_fresh: bool,
}

/// The even and the odd blocks of one row, or some of them.
pub(super) type RowBlocks<'a> = [&'a [(Block, u32)]; 2];

/// A row's right-hand side, and the correction to its south and north.
pub(super) type Beside<'a> = [&'a [Lanes]; 3];

impl Equations<'_> {
    /// Room for the kernels to work in.
    pub fn scratch(&self) -> Vec<Lanes> {
        let levels = self.stencils.levels;
        vec![Lanes::default(); (varying::batch(levels) + 1) * levels]
    }

    /// Solves the blocks' columns.
    pub fn relax(&self, stage: Stage, correction: &mut Band<Lanes>, scratch: &mut [Lanes]) {
        match &self.stencils.uniform {
            Some(uniform) => uniform.relax(self, stage, correction, scratch),
            None => varying::relax(self, stage, correction, scratch),
        }
    }

    /// Writes the residuals of some blocks of row `j` to their places in `residual`, given the
    /// correction on the rows `j − 1` to `j + 1`.
    pub fn residual(
        &self,
        (j, blocks): (usize, RowBlocks),
        correction: [&[Lanes]; 3],
        scratch: &mut [Lanes],
        residual: &mut [Lanes],
    ) {
        match &self.stencils.uniform {
            Some(uniform) => uniform.residual(self, (j, blocks), correction, residual),
            None => varying::residual(self, (j, blocks), correction, scratch, residual),
        }
    }

    /// Lengths that are plainly equal spare most bounds checks.
    #[inline(always)]
    pub fn beside<'r>(
        &'r self,
        j: usize,
        [south, north]: [&'r [Lanes]; 2],
        length: usize,
    ) -> Beside<'r> {
        [&self.rhs.row(j)[..length], &south[..length], &north[..length]]
    }

    /// Adds to the tallies of row `j`.
    #[inline(always)]
    pub fn tally<S: Simd>(&self, simd: S, j: usize, moved: &[Lanes]) {
        let tallies = &self.moved[(j - self.rhs.range().start) * moved.len()..];
        for (moved, Tally(sum)) in moved.iter().zip(tallies) {
            let total = f32::from_bits(sum.load(Relaxed)) + moved.load(simd).reduce_sum();
            sum.store(total.to_bits(), Relaxed);
        }
    }

    #[inline(always)]
    pub fn add_pull_of_coasts<S: Simd, const PLANES: bool>(
        &self,
        simd: S,
        block: &Block,
        pulls: &mut [Lanes],
    ) {
        let (nz, table) = (pulls.len(), &self.stencils.table);
        for shore in table.shores(block) {
            let links = &table.shore_values[shore.entry as usize..][..if PLANES { nz } else { 1 }];
            let coast = &self.coasts[shore.coast as usize * nz..][..nz];
            for k in 0..nz {
                let link = links[if PLANES { k } else { 0 }].load(simd);
                pulls[k].store(link.mul_add(coast[k], pulls[k].load(simd)));
            }
        }
    }
}
