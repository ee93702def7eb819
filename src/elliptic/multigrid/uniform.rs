//! Relaxation and the residual on a finest grid whose coefficients do not vary.
//!
//! Dry nodes hold zero, so every wet node has the same equation, even beside a coast. It fits in
//! registers, and nothing but the values has to be read.

use super::blocks::{Block, west_and_east};
use super::column::Column;
use super::equations::{ANY, Beside, Equations, RowBlocks, Stage, USUAL};
use super::mesh::Stencil;
use crate::grid::Vertical;
use crate::parallel::simd::{Lanes, unrolled, vectorised};
use crate::parallel::{Band, Prefetch};
use fearless_simd::{f32x16, prelude::*};

/// Runs a method of the [`Kernel`] that suits the number of levels.
macro_rules! specialised {
    ($uniform:expr, $equations:expr, $($call:tt)*) => {
        vectorised!($equations.level, simd => match $uniform.layers.len() {
            USUAL => Kernel::<_, USUAL>::new(simd, $uniform, $equations).$($call)*,
            _ => Kernel::<_, ANY>::new(simd, $uniform, $equations).$($call)*,
        })
    };
}

/// One level's part in the column's equation, and in its factors.
#[derive(Clone, Copy)]
struct Layer {
    above: f32,
    below: f32,
    inverse_pivot: f32,
    /// What it takes from the level above on the way down, and from that below on the way up.
    shares: [f32; 2],
}

/// The equation of every wet node.
pub(super) struct Uniform {
    /// To the neighbours in x, and in y.
    links: [f32; 2],
    layers: Vec<Layer>,
    /// Undoes the blocks' over-relaxation.
    inverse_factor: f32,
    /// The column's inverse, if it has the usual number of levels.
    inverse: [[f32; USUAL]; USUAL],
}

impl Uniform {
    pub fn new(open: &Stencil, vertical: &Vertical, factor: f64) -> Self {
        let column = Column::new(vertical, |_| open.diagonal(), |_| 1.0);
        let layer = |(k, &pivot): (usize, &f64)| Layer {
            above: vertical.above(k) as f32,
            below: vertical.below(k) as f32,
            inverse_pivot: pivot as f32,
            shares: [vertical.above(k), vertical.below(k)].map(|link| (link * pivot) as f32),
        };
        let response = |level: usize| {
            let mut values: Vec<f64> =
                (0..vertical.levels()).map(|k| f64::from(k == level)).collect();
            column.solve(&mut values);
            std::array::from_fn(|k| values.get(k).map_or(0.0, |&value| value as f32))
        };
        Self {
            links: [open.links[3] as f32, open.links[1] as f32],
            layers: column.inverse_pivots.iter().enumerate().map(layer).collect(),
            inverse_factor: factor.recip() as f32,
            inverse: std::array::from_fn(response),
        }
    }

    /// Stage 0 is red and stage 1 black. A fresh sweep solves each column exactly.
    pub fn relax(
        &self,
        equations: &Equations,
        stage: Stage,
        correction: &mut Band<Lanes>,
        scratch: &mut [Lanes],
    ) {
        match (stage.is_fresh, stage.number) {
            (true, 0) => {
                specialised!(self, equations, relax::<false, false>(stage, correction, scratch))
            }
            (true, _) => {
                specialised!(self, equations, relax::<true, false>(stage, correction, scratch))
            }
            (false, _) => {
                specialised!(self, equations, relax::<true, true>(stage, correction, scratch))
            }
        }
    }

    /// Dry nodes get a value too, which restriction ignores.
    pub fn residual(
        &self,
        equations: &Equations,
        row: (usize, RowBlocks),
        correction: [&[Lanes]; 3],
        residual: &mut [Lanes],
    ) {
        specialised!(self, equations, residual(row, correction, residual));
    }

    /// The same on the red nodes of row `j`, straight after a fresh sweep: all that is left there is
    /// the pull of the black nodes, which have no residual themselves.
    pub fn fresh_residual(
        &self,
        equations: &Equations,
        j: usize,
        correction: [&[Lanes]; 3],
        residual: &mut [Lanes],
    ) {
        match j % 2 {
            0 => specialised!(self, equations, fresh_residual::<false>(j, correction, residual)),
            _ => specialised!(self, equations, fresh_residual::<true>(j, correction, residual)),
        }
    }
}

struct Kernel<'a, S, const NZ: usize> {
    simd: S,
    links: [f32; 2],
    inverse: [[f32; USUAL]; USUAL],
    layers: &'a [Layer],
    inverse_factor: f32,
    equations: Equations<'a>,
    table: &'a [Lanes],
}

impl<'a, S: Simd, const NZ: usize> Kernel<'a, S, NZ> {
    #[inline(always)]
    fn new(simd: S, uniform: &'a Uniform, equations: &Equations<'a>) -> Self {
        let Uniform { links, inverse, inverse_factor, ref layers } = *uniform;
        let layers = if NZ == ANY { layers } else { &layers[..NZ] };
        Self {
            simd,
            links,
            inverse,
            inverse_factor,
            layers,
            equations: *equations,
            table: equations.stencils.table.values(),
        }
    }

    /// The pull of a block's wet neighbours, plus the right-hand side, on each level; or either alone.
    #[inline(always)]
    fn pull<const ODD: bool, const NEIGHBOURS: bool, const RHS: bool>(
        &self,
        block: &Block,
        (row, [rhs, south, north]): (&[Lanes], Beside),
        pulls: &mut [Lanes],
    ) {
        let (simd, nz, column) = (self.simd, self.layers.len(), block.column as usize);
        let span = (column - 1) * nz..(column + 2) * nz;
        let (three, rhs) = (&row[span.clone()], &rhs[span.clone()][nz..][..nz]);
        let (south, north) = (&south[span.clone()][nz..][..nz], &north[span][nz..][..nz]);
        for (k, pull) in pulls[..nz].iter_mut().enumerate() {
            if !NEIGHBOURS {
                *pull = rhs[k];
                continue;
            }
            let (west, east) = west_and_east(simd, ODD, &three[k..=2 * nz + k]);
            let across = south[k].load(simd) + north[k].load(simd);
            let sum = if RHS {
                across.mul_add(self.links[1], rhs[k].load(simd))
            } else {
                across * self.links[1]
            };
            pull.store((west + east).mul_add(self.links[0], sum));
        }
    }

    /// Asks for a column of the row that lies `look_ahead` on from this one.
    #[inline(always)]
    fn fetch(&self, row: &[Lanes], column: usize) {
        let nz = self.layers.len();
        let upcoming = Prefetch::after(row, self.equations.look_ahead).skip(column * nz);
        (0..nz).for_each(|k| upcoming.skip(k).fetch());
    }

    /// `NEIGHBOURS` and `OWN` say which values are worth reading. The others count as zero.
    #[inline(always)]
    fn relax<const NEIGHBOURS: bool, const OWN: bool>(
        &self,
        stage: Stage,
        correction: &mut Band<Lanes>,
        scratch: &mut [Lanes],
    ) {
        let nz = self.layers.len();
        let mut registers = [[Lanes::default(); NZ]; 2];
        let (column, moved) =
            if NZ == ANY { scratch } else { registers.as_flattened_mut() }.split_at_mut(nz);
        let moved = &mut moved[..nz];
        for j in stage.rows {
            let half = (j + stage.number) % 2;
            let blocks = stage.blocks[half].row(j);
            if blocks.is_empty() {
                continue;
            }
            let (south, row, north) = correction.around_mut(j);
            let beside = self.equations.beside(j, [south, north], row.len());
            moved.fill(Lanes::default());
            match half {
                0 => self.relax_row::<false, NEIGHBOURS, OWN>(blocks, (row, beside), column, moved),
                _ => self.relax_row::<true, NEIGHBOURS, OWN>(blocks, (row, beside), column, moved),
            }
            self.equations.tally(self.simd, j, moved);
        }
    }

    #[inline(always)]
    fn relax_row<const ODD: bool, const NEIGHBOURS: bool, const OWN: bool>(
        &self,
        blocks: &[(Block, u32)],
        (row, beside): (&mut [Lanes], Beside),
        column: &mut [Lanes],
        moved: &mut [Lanes],
    ) {
        let (simd, nz) = (self.simd, self.layers.len());
        let zero = f32x16::splat(simd, 0.0);
        for (block, factors) in blocks {
            // A fresh red stage is soon over, so the residual asks for its share of the correction.
            if self.equations.look_ahead > 0 {
                self.fetch(beside[0], block.column as usize);
                if NEIGHBOURS {
                    self.fetch(row, block.column as usize);
                }
            }
            self.pull::<ODD, NEIGHBOURS, true>(block, (row, beside), column);
            if OWN && block.has_shores() {
                self.equations.add_pull_of_coasts::<S, false>(simd, block, column);
            }
            let (values, factors) = (
                &mut row[block.column as usize * nz..][..nz],
                self.table[*factors as usize].load(simd),
            );
            let factors = if OWN { factors } else { factors * self.inverse_factor };
            let mut update = std::convert::identity(
                #[inline(always)]
                |value: &mut Lanes, k: usize, change: f32x16<S>| {
                    value.store(if OWN {
                        change.mul_add(factors, value.load(simd))
                    } else {
                        change * factors
                    });
                    moved[k].store(change.mul_add(factors, moved[k].load(simd)));
                },
            );
            if NZ == USUAL {
                unrolled!(k in 0..USUAL => {
                    let first = column[0].load(simd);
                    let mut change = if OWN { first.mul_sub(self.inverse[0][k], values[k].load(simd)) } else { first * self.inverse[0][k] };
                    change = column[1].load(simd).mul_add(self.inverse[1][k], change);
                    update(&mut values[k], k, column[2].load(simd).mul_add(self.inverse[2][k], change));
                });
                continue;
            }
            let mut solved = zero;
            for (value, layer) in column.iter_mut().zip(self.layers) {
                solved = solved.mul_add(layer.shares[0], value.load(simd) * layer.inverse_pivot);
                value.store(solved);
            }
            solved = zero;
            for k in (0..nz).rev() {
                solved = solved.mul_add(self.layers[k].shares[1], column[k].load(simd));
                let change = if OWN { solved - values[k].load(simd) } else { solved };
                update(&mut values[k], k, change);
            }
        }
    }

    #[inline(always)]
    fn fresh_residual<const ODD: bool>(
        &self,
        j: usize,
        correction: [&[Lanes]; 3],
        residual: &mut [Lanes],
    ) {
        let ([south, row, north], nz) = (correction, self.layers.len());
        let beside = self.equations.beside(j, [south, north], row.len());
        for (block, _) in self.equations.stencils.all.blocks[usize::from(ODD)].row(j) {
            self.fetch(row, block.column as usize);
            self.pull::<ODD, true, false>(
                block,
                (row, beside),
                &mut residual[block.column as usize * nz..],
            );
        }
    }

    #[inline(always)]
    fn residual(
        &self,
        (j, blocks): (usize, RowBlocks),
        correction: [&[Lanes]; 3],
        residual: &mut [Lanes],
    ) {
        let [south, row, north] = correction;
        let beside = self.equations.beside(j, [south, north], row.len());
        self.residual_row::<false>(blocks[0], (row, beside), residual);
        self.residual_row::<true>(blocks[1], (row, beside), residual);
    }

    #[inline(always)]
    fn residual_row<const ODD: bool>(
        &self,
        blocks: &[(Block, u32)],
        (row, beside): (&[Lanes], Beside),
        residual: &mut [Lanes],
    ) {
        let (simd, nz) = (self.simd, self.layers.len());
        let (zero, diagonal) = (f32x16::splat(simd, 0.0), 2.0 * (self.links[0] + self.links[1]));
        for (block, _) in blocks {
            let (start, mut registers) = (block.column as usize * nz, [Lanes::default(); NZ]);
            let (values, residual) = (&row[start..][..nz], &mut residual[start..][..nz]);
            let pulls = if NZ == ANY { &mut *residual } else { &mut registers };
            self.fetch(row, block.column as usize);
            self.fetch(beside[0], block.column as usize);
            self.pull::<ODD, true, true>(block, (row, beside), pulls);
            if block.has_shores() {
                self.equations.add_pull_of_coasts::<S, false>(simd, block, pulls);
            }
            let mut here = values[0].load(simd);
            // The fall in the correction across the interface above.
            let mut fall = zero - here;
            for (k, layer) in self.layers.iter().enumerate() {
                let lower = if k + 1 < nz { values[k + 1].load(simd) } else { zero };
                let own =
                    fall.mul_sub(layer.above, (here - lower).mul_add(layer.below, here * diagonal));
                let pull = if NZ == ANY { residual[k] } else { registers[k] }.load(simd);
                residual[k].store(pull + own);
                (here, fall) = (lower, here - lower);
            }
        }
    }
}
