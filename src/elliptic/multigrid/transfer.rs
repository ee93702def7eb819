//! Interpolation and its transpose, restriction, a row at a time.

use super::blocks::{
    Block, ByRow, Table, TableBuilder, block_nodes, coefficient, groups, lanes, west_and_east,
};
use super::equations::{ANY, USUAL};
use super::interpolation::{Halving, Interpolation};
use super::mesh::Mesh;
use crate::elliptic::operator::Node;
use crate::grid::GROUP;
use crate::parallel::simd::{Lanes, unrolled, vectorised};
use crate::parallel::{Band, Prefetch, Rows};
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

    /// Adds to some fine rows the coarse correction, given on the wet nodes and on the coasts.
    pub fn interpolate(
        &self,
        level: Level,
        (coarse, coasts): (&Rows<Lanes>, &[f32]),
        rows: Range<usize>,
        fine: &mut Band<Lanes>,
        scratch: &mut Vec<Lanes>,
    ) {
        vectorised!(level, simd => match self.is_usual() {
            true => self.interpolate_rows::<_, USUAL>(simd, (coarse, coasts), rows, fine, scratch),
            false => self.interpolate_rows::<_, ANY>(simd, (coarse, coasts), rows, fine, scratch),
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
    fn interpolate_rows<S: Simd, const NZ: usize>(
        &self,
        simd: S,
        (coarse, coasts): (&Rows<Lanes>, &[f32]),
        rows: Range<usize>,
        fine: &mut Band<Lanes>,
        scratch: &mut Vec<Lanes>,
    ) {
        let length = fine.row(rows.start).len();
        scratch.resize(2 * length, Lanes::default());
        let mut next = 0;
        for j in rows.filter(|&j| !self.blocks.row(j).is_empty()) {
            let (south, between) = (j >> self.halving.y, j & self.halving.y);
            for parent in south.max(next)..south + between + 1 {
                self.spread::<S, NZ>(
                    simd,
                    coarse.row(parent),
                    &mut scratch[parent % 2 * length..][..length],
                );
            }
            next = south + between + 1;
            let parents = [
                &scratch[south % 2 * length..][..length],
                &scratch[(south + 1) % 2 * length..][..length],
            ];
            match between {
                0 => self.interpolate_from::<S, 1, NZ>(simd, j, parents, coasts, fine.row_mut(j)),
                _ => self.interpolate_from::<S, 2, NZ>(simd, j, parents, coasts, fine.row_mut(j)),
            }
        }
    }

    /// Lays out a coarse row like a fine one: each node takes the value at it or just to its east.
    #[inline(always)]
    fn spread<S: Simd, const NZ: usize>(&self, simd: S, coarse: &[Lanes], spread: &mut [Lanes]) {
        let (nz, _, halves_x) = self.shape::<NZ>();
        if !halves_x {
            return spread.copy_from_slice(coarse);
        }
        let upcoming = Prefetch::after(coarse, 2);
        // Each coarse group lies over two fine ones; the guards make room for a last odd one.
        for (group, fine) in spread[nz..].chunks_exact_mut(4 * nz).enumerate() {
            let start = (2 * group + 1) * nz;
            let blocks = &coarse[start..start + 3 * nz];
            for k in 0..nz {
                upcoming.skip(start + k).fetch();
                upcoming.skip(start + nz + k).fetch();
                let (west, east) = blocks[k].load(simd).interleave(blocks[nz + k].load(simd));
                fine[k].store(west);
                fine[nz + k].store(west.slide::<1>(east));
                fine[2 * nz + k].store(east);
                fine[3 * nz + k].store(east.slide::<1>(blocks[2 * nz + k].load(simd)));
            }
        }
    }

    /// Interpolates row `j` from the [spread](Self::spread) rows at or south of it, and north of it.
    #[inline(always)]
    fn interpolate_from<S: Simd, const ROWS: usize, const NZ: usize>(
        &self,
        simd: S,
        j: usize,
        parents: [&[Lanes]; 2],
        coasts: &[f32],
        row: &mut [Lanes],
    ) {
        let (nz, planes, halves_x) = self.shape::<NZ>();
        let (step, table) = (usize::from(planes > 1), self.table.values());
        let row = &mut row[..parents[0].len()];
        for block in self.blocks.row(j) {
            let (column, entry) = (block.column as usize, &table[block.entry as usize..]);
            let values = &mut row[column * nz..][..nz];
            match halves_x && column.is_multiple_of(2) {
                false => self.add_parents::<S, ROWS, 1, NZ>(simd, parents, column, entry, values),
                true => {
                    self.add_parents::<S, ROWS, 2, NZ>(simd, parents, column - 1, entry, values)
                }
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

    /// Adds to a block its `ROWS` by `ALONG` parents, which begin at `column`.
    #[inline(always)]
    fn add_parents<S: Simd, const ROWS: usize, const ALONG: usize, const NZ: usize>(
        &self,
        simd: S,
        parents: [&[Lanes]; 2],
        column: usize,
        entry: &[Lanes],
        values: &mut [Lanes],
    ) {
        let (nz, planes, _) = self.shape::<NZ>();
        let (entry, ahead) = (&entry[..ROWS * ALONG * planes], self.table.ahead(3 * ROWS * planes));
        let parents =
            [&parents[0][column * nz..][..ALONG * nz], &parents[1][column * nz..][..ALONG * nz]];
        let mut weights = [f32x16::splat(simd, 0.0); 4];
        for (k, value) in values.iter_mut().enumerate() {
            let mut sum = value.load(simd);
            unrolled!(n in 0..ROWS * ALONG => {
                if k < planes {
                    weights[n] = coefficient(simd, &entry[k * ROWS * ALONG + n], true, ahead);
                }
                sum = parents[n / ALONG][n % ALONG * nz + k].load(simd).mul_add(weights[n], sum);
            });
            value.store(sum);
        }
    }

    /// Whether coarse row `j` has wet nodes.
    pub fn has_row(&self, j: usize) -> bool {
        !self.gathers.row(j).is_empty()
    }

    /// Sets coarse row `j` from the residual on the fine row under it and those on either side.
    /// `is_red` says that it is zero on the black nodes.
    pub fn restrict(
        &self,
        level: Level,
        (j, is_red): (usize, bool),
        fine: [&[Lanes]; 3],
        row: &mut [Lanes],
    ) {
        vectorised!(level, simd => match (self.is_usual(), is_red && self.halving.y == 1) {
            (true, true) => self.restrict_groups::<_, USUAL, true>(simd, j, fine, row),
            (true, false) => self.restrict_groups::<_, USUAL, false>(simd, j, fine, row),
            (false, true) => self.restrict_groups::<_, ANY, true>(simd, j, fine, row),
            (false, false) => self.restrict_groups::<_, ANY, false>(simd, j, fine, row),
        });
    }

    #[inline(always)]
    fn restrict_groups<S: Simd, const NZ: usize, const RED: bool>(
        &self,
        simd: S,
        j: usize,
        fine: [&[Lanes]; 3],
        row: &mut [Lanes],
    ) {
        let (nz, planes, halves_x) = self.shape::<NZ>();
        let (step, ahead) = (usize::from(planes > 1), self.table.ahead(9 * planes));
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
                    let weight = std::convert::identity(
                        #[inline(always)]
                        |n: usize| {
                            coefficient(simd, &entry[k * step][n], k == 0 || step > 0, ahead)
                        },
                    );
                    unrolled!(n in 0..3 => {
                        let has_centre = !(RED && halves_x) || n == 1;
                        if has_centre {
                            by_row[n] = weight(3 * n + 1) * children[n][nz + k].load(simd);
                        }
                        if halves_x && !(RED && n == 1) {
                            let (west, east) = west_and_east(simd, false, &children[n][k..=2 * nz + k]);
                            let east = if has_centre { east.mul_add(weight(3 * n + 2), by_row[n]) } else { east * weight(3 * n + 2) };
                            by_row[n] = west.mul_add(weight(3 * n), east);
                        }
                    });
                    Prefetch::after(std::slice::from_ref(sum), length).fetch();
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
