//! Relaxation and the residual on a finest grid whose coefficients do not vary.
//!
//! Dry nodes hold zero, so every wet node has the same equation, even beside a coast. It fits in
//! registers, and nothing but the values has to be read.

use super::blocks::{Block, west_and_east};
use super::column::Column;
use super::kernels::{ANY, Colour, Equations, Known, Tally, USUAL};
use super::mesh::Stencil;
use crate::grid::simd::{Lanes, unrolled, vectorised};
use crate::grid::{Band, Rows, Upcoming, Vertical};
use fearless_simd::{f32x16, prelude::*};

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
    /// The column's inverse, if it has the usual number of levels.
    inverse: [[f32; USUAL]; USUAL],
}

impl Uniform {
    pub fn new(open: &Stencil, vertical: &Vertical) -> Self {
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
            inverse: std::array::from_fn(response),
        }
    }

    pub fn relax(
        &self,
        equations: &Equations,
        colour: Colour,
        correction: &mut Band<Lanes>,
        scratch: &mut [Lanes],
        moved: &[Tally],
    ) {
        macro_rules! relax {
            ($levels:expr, $neighbours:expr, $own:expr) => {
                vectorised!(equations.level, simd => Kernel::<_, $levels>::new(simd, self, equations).relax::<$neighbours, $own>(colour, correction, scratch, moved))
            };
        }
        match (self.layers.len(), colour.known) {
            (USUAL, Known::Nothing) => relax!(USUAL, false, false),
            (USUAL, Known::Neighbours) => relax!(USUAL, true, false),
            (USUAL, Known::All) => relax!(USUAL, true, true),
            (_, Known::Nothing) => relax!(ANY, false, false),
            (_, Known::Neighbours) => relax!(ANY, true, false),
            (_, Known::All) => relax!(ANY, true, true),
        }
    }

    /// Dry nodes get a value too, which restriction ignores.
    pub fn residual(
        &self,
        equations: &Equations,
        j: usize,
        blocks: [&[(Block, u32)]; 2],
        correction: &Rows<Lanes>,
        residual: &mut [Lanes],
    ) {
        vectorised!(equations.level, simd => match self.layers.len() {
            USUAL => Kernel::<_, USUAL>::new(simd, self, equations).residual(j, blocks, correction, residual),
            _ => Kernel::<_, ANY>::new(simd, self, equations).residual(j, blocks, correction, residual),
        });
    }
}

/// A row's right-hand side, and the correction to its south and north.
type Beside<'a> = [&'a [Lanes]; 3];

struct Kernel<'a, S, const NZ: usize> {
    simd: S,
    links: [f32; 2],
    inverse: [[f32; USUAL]; USUAL],
    layers: &'a [Layer],
    equations: Equations<'a>,
    table: &'a [Lanes],
}

impl<'a, S: Simd, const NZ: usize> Kernel<'a, S, NZ> {
    #[inline(always)]
    fn new(simd: S, uniform: &'a Uniform, equations: &Equations<'a>) -> Self {
        let Uniform { links, inverse, ref layers } = *uniform;
        let layers = if NZ == ANY { layers } else { &layers[..NZ] };
        Self {
            simd,
            links,
            inverse,
            layers,
            equations: *equations,
            table: equations.stencils.table.values(),
        }
    }

    /// Calls `visit` with each level's right-hand side plus the pull of its wet neighbours.
    #[inline(always)]
    fn pull<const ODD: bool, const NEIGHBOURS: bool>(
        &self,
        column: usize,
        (row, [rhs, south, north]): (&[Lanes], Beside),
        pulls: &mut [Lanes],
    ) {
        let (simd, nz) = (self.simd, self.layers.len());
        let span = (column - 1) * nz..(column + 2) * nz;
        let (three, rhs) = (&row[span.clone()], &rhs[span.clone()][nz..][..nz]);
        let (south, north) = (&south[span.clone()][nz..][..nz], &north[span][nz..][..nz]);
        for (k, pull) in pulls[..nz].iter_mut().enumerate() {
            for value in [&rhs[k], &three[nz + k]] {
                Upcoming::beyond(value, self.equations.look_ahead * row.len()).fetch();
            }
            let mut sum = rhs[k].load(simd);
            if NEIGHBOURS {
                let (west, east) = west_and_east(simd, ODD, &three[k..=2 * nz + k]);
                sum = (south[k].load(simd) + north[k].load(simd)).mul_add(self.links[1], sum);
                sum = (west + east).mul_add(self.links[0], sum);
            }
            pull.store(sum);
        }
    }

    #[inline(always)]
    fn relax<const NEIGHBOURS: bool, const OWN: bool>(
        &self,
        colour: Colour,
        correction: &mut Band<Lanes>,
        scratch: &mut [Lanes],
        tallies: &[Tally],
    ) {
        let (nz, rhs) = (self.layers.len(), self.equations.rhs);
        let mut registers = [[Lanes::default(); NZ]; 2];
        let (column, moved) =
            if NZ == ANY { scratch } else { registers.as_flattened_mut() }.split_at_mut(nz);
        let moved = &mut moved[..nz];
        for j in colour.rows.step_by(2) {
            let blocks = colour.blocks.row(j);
            let Some((first, _)) = blocks.first() else { continue };
            let (south, row, north) = correction.around_mut(j);
            let beside = [&rhs.row(j)[..row.len()], &south[..row.len()], &north[..row.len()]];
            moved.fill(Lanes::default());
            match first.is_odd() {
                true => {
                    self.relax_row::<true, NEIGHBOURS, OWN>(blocks, (row, beside), column, moved)
                }
                false => {
                    self.relax_row::<false, NEIGHBOURS, OWN>(blocks, (row, beside), column, moved)
                }
            }
            for (tally, moved) in tallies[(j - rhs.range().start) * nz..][..nz].iter().zip(&*moved)
            {
                tally.add(moved.load(self.simd).reduce_sum());
            }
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
            self.pull::<ODD, NEIGHBOURS>(block.column as usize, (row, beside), column);
            if OWN && block.has_shores() {
                self.equations.add_pull_of_coasts::<S, false>(simd, block, column);
            }
            let (values, factors) = (
                &mut row[block.column as usize * nz..][..nz],
                self.table[*factors as usize].load(simd),
            );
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
    fn residual(
        &self,
        j: usize,
        blocks: [&[(Block, u32)]; 2],
        correction: &Rows<Lanes>,
        residual: &mut [Lanes],
    ) {
        let [south, row, north] = correction.around(j);
        let beside =
            [&self.equations.rhs.row(j)[..row.len()], &south[..row.len()], &north[..row.len()]];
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
            self.pull::<ODD, true>(block.column as usize, (row, beside), pulls);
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
