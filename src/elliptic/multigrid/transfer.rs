//! Interpolation and its transpose, restriction, a row at a time.

use super::blocks::{
    Block, ByRow, Table, TableBuilder, block_nodes, coefficient, entries_ahead, groups, lanes,
};
use super::interpolation::{Halving, Interpolation};
use super::kernels::{ANY, USUAL};
use super::mesh::Mesh;
use crate::elliptic::operator::Node;
use crate::grid::simd::{Lanes, vectorised};
use crate::grid::{GROUP, Upcoming};
use fearless_simd::{Level, f32x16, prelude::*};
use std::ops::Range;

/// A coarse group, with the entries that gather its two vectors from the fine rows.
///
/// If x is halved, those are its western and eastern halves; otherwise its two blocks.
struct Gather {
    group: usize,
    entries: [u32; 2],
}

/// The weights between a grid and the next coarser one.
pub(super) struct Transfer {
    pub halving: Halving,
    levels: usize,
    pub planes: usize,
    pub table: Table,
    /// Fine blocks. An entry has, for each plane, the weights of the corners that can have any.
    pub blocks: ByRow<Block>,
    /// An entry has the 3 × 3 fine nodes' weights for each plane.
    gathers: ByRow<Gather>,
}

impl Transfer {
    pub fn new(
        interpolation: &Interpolation,
        [fine, coarse]: [&Mesh; 2],
        rows: [Range<usize>; 2],
        levels: usize,
    ) -> Self {
        let (halving, planes) = (interpolation.halving, fine.planes);
        let mut builder = TableBuilder::new(planes);
        let [fine_rows, coarse_rows] = rows;
        let blocks = ByRow::new(fine_rows, |j| {
            let pack = |column: usize| {
                let nodes = block_nodes(j, column);
                let weights = |lane: usize, plane| interpolation.weights(nodes[lane], plane);
                let (across, along) = (1 + (j & halving.y), 1 + ((column - 1) & halving.x));
                let corner = |n: usize| {
                    let (plane, corner) =
                        (n / (across * along), n / along % across * 2 + n % along);
                    lanes(|lane| {
                        weights(lane, plane).map_or(0.0, |weights| weights.corners[corner])
                    })
                };
                nodes.iter().any(|&node| fine.nodes.is_wet(node)).then(|| Block {
                    column: column as u32,
                    entry: builder
                        .entry(&(0..across * along * planes).map(corner).collect::<Vec<_>>()),
                    shores: builder.shores(|lane, plane| Some(&weights(lane, plane)?.shores)),
                })
            };
            (1..=2 * groups(fine.nodes.columns)).filter_map(pack).collect()
        });
        let gathers = ByRow::new(coarse_rows, |j| {
            let is_wet =
                |group: &usize| (0..GROUP).any(|i| coarse.nodes.is_wet((j, group * GROUP + i)));
            let pack = |group: usize| {
                let entries = [0, 1].map(|part| {
                    let nodes: [Node; 16] = match halving.x {
                        1 => std::array::from_fn(|lane| (j, group * GROUP + 16 * part + lane)),
                        _ => block_nodes(j, 2 * group + part + 1),
                    };
                    let share = |node: Node, n: usize| {
                        coarse.nodes.is_wet(node).then_some(())?;
                        let child = super::mesh::neighbour(halving.under(node), n % 9);
                        Some(interpolation.share(interpolation.weights(child, n / 9)?, child, node))
                    };
                    let child = |n: usize| lanes(|lane| share(nodes[lane], n).unwrap_or(0.0));
                    builder.entry(&(0..9 * planes).map(child).collect::<Vec<_>>())
                });
                Gather { group, entries }
            };
            (0..groups(coarse.nodes.columns)).filter(is_wet).map(pack).collect()
        });
        Self { halving, levels, planes, table: builder.finish(), blocks, gathers }
    }

    /// Adds to fine row `j` the coarse correction, given on the rows at or south of it and north
    /// of that, and on the coasts.
    pub fn interpolate(
        &self,
        level: Level,
        j: usize,
        coarse: [&[Lanes]; 2],
        coasts: &[f32],
        row: &mut [Lanes],
    ) {
        vectorised!(level, simd => match (j & self.halving.y, self.is_usual()) {
            (0, true) => self.interpolate_from::<_, 1, USUAL>(simd, j, coarse, coasts, row),
            (_, true) => self.interpolate_from::<_, 2, USUAL>(simd, j, coarse, coasts, row),
            (0, false) => self.interpolate_from::<_, 1, ANY>(simd, j, coarse, coasts, row),
            (_, false) => self.interpolate_from::<_, 2, ANY>(simd, j, coarse, coasts, row),
        });
    }

    fn is_usual(&self) -> bool {
        self.levels == USUAL && self.planes == 1 && self.halving.x == 1
    }

    /// The levels, the planes, and whether x is halved; all constants in the usual case.
    #[inline(always)]
    fn shape<const NZ: usize>(&self) -> (usize, usize, bool) {
        if NZ == ANY { (self.levels, self.planes, self.halving.x == 1) } else { (NZ, 1, true) }
    }

    #[inline(always)]
    fn interpolate_from<S: Simd, const ROWS: usize, const NZ: usize>(
        &self,
        simd: S,
        j: usize,
        coarse: [&[Lanes]; 2],
        coasts: &[f32],
        row: &mut [Lanes],
    ) {
        let (nz, planes, halves_x) = self.shape::<NZ>();
        let ahead = entries_ahead(3 * ROWS * planes);
        let (step, table) = (usize::from(planes > 1), self.table.values());
        let (coarse, upcoming) =
            ([coarse[0], &coarse[1][..coarse[0].len()]], Upcoming::after(coarse[0], 2));
        for block in self.blocks.row(j) {
            let column = block.column as usize;
            let (group, odd) = ((column - 1) / 2, column.is_multiple_of(2));
            let source = if halves_x { group / 2 * 2 + 1 } else { column } * nz;
            let parents =
                [&coarse[0][source..source + 3 * nz], &coarse[1][source..source + 3 * nz]];
            let along = 1 + usize::from(halves_x && odd);
            let entry = &table[block.entry as usize..][..ROWS * along * planes];
            let values = &mut row[column * nz..][..nz];
            for (k, value) in values.iter_mut().enumerate() {
                upcoming.skip(source + usize::from(odd) * nz + k).fetch();
                let mut sum = value.load(simd);
                for (north, parents) in parents[..ROWS].iter().enumerate() {
                    let weights = &entry[(k * step * ROWS + north) * along..];
                    let (first, second) = (parents[k].load(simd), parents[nz + k].load(simd));
                    let under = if halves_x { zip_half(group, first, second) } else { first };
                    sum = under
                        .mul_add(coefficient(simd, &weights[0], k == 0 || step > 0, ahead), sum);
                    if halves_x && odd {
                        let third = first.slide::<1>(parents[2 * nz + k].load(simd));
                        sum = zip_half(group, second, third).mul_add(
                            coefficient(simd, &weights[1], k == 0 || step > 0, ahead),
                            sum,
                        );
                    }
                }
                value.store(sum);
            }
            for shore in self.table.shores(block) {
                let coast = &coasts[shore.coast as usize * nz..][..nz];
                for (k, (value, &coast)) in values.iter_mut().zip(coast).enumerate() {
                    let sum = self.table.shore_values[shore.entry as usize + k * step]
                        .load(simd)
                        .mul_add(coast, value.load(simd));
                    value.store(sum);
                }
            }
        }
    }

    /// Whether coarse row `j` has wet nodes.
    pub fn has_row(&self, j: usize) -> bool {
        !self.gathers.row(j).is_empty()
    }

    /// Sets coarse row `j` from the residual on the fine row under it and those on either side.
    pub fn restrict(&self, level: Level, j: usize, fine: [&[Lanes]; 3], row: &mut [Lanes]) {
        vectorised!(level, simd => match self.is_usual() {
            true => self.restrict_groups::<_, USUAL>(simd, j, fine, row),
            false => self.restrict_groups::<_, ANY>(simd, j, fine, row),
        });
    }

    #[inline(always)]
    fn restrict_groups<S: Simd, const NZ: usize>(
        &self,
        simd: S,
        j: usize,
        fine: [&[Lanes]; 3],
        row: &mut [Lanes],
    ) {
        let (nz, planes, halves_x) = self.shape::<NZ>();
        let (step, ahead) = (usize::from(planes > 1), entries_ahead(9 * planes));
        let table = self.table.values();
        let (last_column, length) = (fine[1].len() / nz - 3, row.len());
        for &Gather { group, entries } in self.gathers.row(j) {
            let (first, second) = row[(2 * group + 1) * nz..][..2 * nz].split_at_mut(nz);
            for (part, sums) in [&mut *first, &mut *second].into_iter().enumerate() {
                // Past the last fine group the weights are zero, and any block will do.
                let column = if halves_x { 4 * group + 2 * part + 1 } else { 2 * group + part + 1 }
                    .min(last_column);
                let (start, end) = (column * nz - nz, column * nz + 2 * nz);
                let children = [&fine[0][start..end], &fine[1][start..end], &fine[2][start..end]];
                let entry = table[entries[part] as usize..][..9 * planes].as_chunks::<9>().0;
                for (k, sum) in sums.iter_mut().enumerate() {
                    let mut by_row = [f32x16::splat(simd, 0.0); 3];
                    for (n, (blocks, weights)) in
                        children.iter().zip(entry[k * step].as_chunks::<3>().0).enumerate()
                    {
                        by_row[n] = coefficient(simd, &weights[1], k == 0 || step > 0, ahead)
                            * blocks[nz + k].load(simd);
                        if halves_x {
                            let east = blocks[2 * nz + k].load(simd);
                            let west = blocks[k].load(simd).slide::<15>(east);
                            by_row[n] = west.mul_add(
                                coefficient(simd, &weights[0], k == 0 || step > 0, ahead),
                                east.mul_add(
                                    coefficient(simd, &weights[2], k == 0 || step > 0, ahead),
                                    by_row[n],
                                ),
                            );
                        }
                    }
                    Upcoming::after(std::slice::from_ref(sum), length).fetch();
                    sum.store(by_row[1] + (by_row[0] + by_row[2]));
                }
            }
            if halves_x {
                for (west, east) in first.iter_mut().zip(second) {
                    let (even, odd) = west.load(simd).deinterleave(east.load(simd));
                    west.store(even);
                    east.store(odd);
                }
            }
        }
    }
}

/// The coarse nodes over fine `group`, in order, from two blocks of alternate ones.
#[inline(always)]
fn zip_half<S: Simd>(group: usize, first: f32x16<S>, second: f32x16<S>) -> f32x16<S> {
    if group.is_multiple_of(2) { first.zip_low(second) } else { first.zip_high(second) }
}
