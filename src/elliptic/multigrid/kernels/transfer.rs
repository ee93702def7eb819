//! Interpolation and its transpose, restriction, a row at a time.
//!
//! Where x is halved, the coarse nodes lie over the even half of a fine row. So a coarse row is
//! unpacked into its natural order, and both transfers are then weighted sums of shifted lines.

use super::coast_terms::CoastTerms;
use super::packing::{EVEN, LANES, ODD, Packing};
use super::runs::{ByHalfRow, Run, Table};
use super::tile::{COLOURS, Line, Tile, load};
use crate::parallel::simd::{Lanes, vectorised};
use crate::parallel::{Band, Prefetch, Rows};
use fearless_simd::{Level, f32x16, prelude::*};
use std::ops::Range;

/// How many of nine [children](Halving::children) are red.
const RED_CHILDREN: usize = 5;

/// How the next coarser grid lies over a grid.
#[derive(Clone, Copy, Debug)]
pub struct Halving {
    /// 1 if that direction is halved, and 0 if not.
    pub x: usize,
    pub y: usize,
    /// 1 if the coarse columns are numbered from the last one, and 0 if from the first.
    ///
    /// Halving an odd number of columns leaves a short cell at a channel's seam. Moving that cell
    /// inside lets the next halving merge it, so that no cell is ever less than half as long as the rest.
    pub rotation: usize,
}

impl Halving {
    /// The fine nodes that a coarse one gathers, as rows and columns counted from the node to its
    /// south-west. The red ones come first.
    pub fn children(self) -> &'static [(usize, usize)] {
        match (self.x, self.y) {
            (1, 1) => &[(1, 1), (0, 0), (0, 2), (2, 0), (2, 2), (1, 0), (1, 2), (0, 1), (2, 1)],
            (1, _) => &[(1, 1), (1, 0), (1, 2)],
            _ => &[(1, 1), (0, 1), (2, 1)],
        }
    }

    /// Their weights in open water.
    pub fn open_child_weights(self) -> &'static [f32] {
        match (self.x, self.y) {
            (1, 1) => &[1.0, 0.25, 0.25, 0.25, 0.25, 0.5, 0.5, 0.5, 0.5],
            _ => &[1.0, 0.5, 0.5],
        }
    }

    /// The corners of its coarse cell that a node in one half of row `j` takes from, numbered from
    /// the south-west.
    pub fn parents(self, j: usize, half: usize) -> &'static [usize] {
        match (half & self.x, j & self.y) {
            (0, 0) => &[0],
            (_, 0) => &[0, 1],
            (0, _) => &[0, 2],
            _ => &[0, 1, 2, 3],
        }
    }
}

/// The weights between a grid and the next coarser one.
pub struct Transfer {
    pub halving: Halving,
    pub fine: Packing,
    pub coarse: Packing,
    /// The fine blocks. An entry has a weight for each of their [parents](Halving::parents).
    pub interpolated: ByHalfRow<Run>,
    pub parent_weights: Table,
    pub coast_weights: CoastTerms,
    /// The fine blocks under wet coarse nodes. An entry has a weight for each of
    /// their [children](Halving::children).
    pub gathered: ByHalfRow<Run>,
    pub child_weights: Table,
}

/// Sets or raises a tile's blocks of `sums` by `N` lines, each times its weight. A line is given by its
/// first value's place in `source`. Each array comes with its stride, and `open` has the weights of
/// open water.
#[inline(always)]
fn weighted_sums<S: Simd, const N: usize, const ADDS: bool>(
    simd: S,
    (tile, table, open): (Tile, &[Lanes], &[f32]),
    (source, source_stride, place): (&[Lanes], usize, impl Fn(usize) -> usize),
    (sums, stride): (&mut [Lanes], usize),
) {
    let open: [f32; N] = *open.first_chunk().expect("there is a weight for each line");
    let mut views: [Line; N] = [&[]; N];
    for (n, view) in views.iter_mut().enumerate() {
        *view = tile.view(source, place(n), source_stride);
    }
    for &(row, run) in tile.runs {
        let (mut lines, places) = (views, tile.places((row, run), source_stride));
        for line in &mut lines {
            *line = &line[places.clone()];
        }
        let sums = &mut sums[tile.places((row, run), stride)];
        if run.entry == Run::OPEN {
            for block in 0..run.length as usize {
                let mut sum = if ADDS { sums[block].load(simd) } else { f32x16::splat(simd, 0.0) };
                for n in 0..N {
                    sum = load(simd, lines[n], block).mul_add(open[n], sum);
                }
                sums[block].store(sum);
            }
            continue;
        }
        // An entry holds the black children's weights too.
        let (length, table) = (if N == RED_CHILDREN { 9 } else { N }, &table[run.entry as usize..]);
        for (block, weights) in table.chunks_exact(length).take(sums.len()).enumerate() {
            let mut sum = if ADDS { sums[block].load(simd) } else { f32x16::splat(simd, 0.0) };
            for n in 0..N {
                sum = load(simd, lines[n], block).mul_add(weights[n].load(simd), sum);
            }
            sums[block].store(sum);
        }
    }
}

impl Transfer {
    /// The blocks that one level of a coarse row takes in natural order, with a halo to the east.
    fn natural_length(&self) -> usize {
        self.fine.groups + 1
    }

    /// Makes room for so many coarse rows in natural order.
    fn natural_rows<'a>(&self, rows: usize, scratch: &'a mut Vec<Lanes>) -> &'a mut [Lanes] {
        let room = rows * self.fine.levels * self.natural_length();
        scratch.resize(room.max(scratch.len()), Lanes::default());
        &mut scratch[..room]
    }

    /// Adds to some fine rows the coarse correction, given on the wet nodes and on the coasts.
    pub fn interpolate(
        &self,
        instructions: Level,
        (coarse, coasts): (&Rows<Lanes>, &[f32]),
        rows: Range<usize>,
        correction: &mut Band<Lanes>,
        scratch: &mut Vec<Lanes>,
    ) {
        let Self { fine, halving, .. } = *self;
        let parents = rows.start >> halving.y..(rows.end - 1).div_ceil(1 << halving.y) + 1;
        let (mut source, mut width) = (coarse.rows(parents.clone()), self.coarse.row_length());
        if halving.x == 1 {
            let natural = self.natural_rows(parents.len(), scratch);
            vectorised!(instructions, simd => self.unpack(simd, source, natural));
            (source, width) = (natural, fine.levels * self.natural_length());
        }
        for colour in COLOURS {
            let Some(tile) = Tile::new(&self.interpolated, rows.clone(), colour, fine.groups)
            else {
                continue;
            };
            let source = &source[((tile.first_row >> halving.y) - parents.start) * width..];
            let values = correction.rows_mut(tile.rows());
            vectorised!(instructions, simd => self.interpolate_tile(simd, tile, (source, width), coasts, values));
        }
        if fine.is_periodic {
            rows.for_each(|j| fine.wrap(correction.row_mut(j)));
        }
    }

    /// Puts coarse rows in natural order.
    #[inline(always)]
    fn unpack<S: Simd>(&self, simd: S, rows: &[Lanes], natural: &mut [Lanes]) {
        let Self { coarse, halving, .. } = *self;
        let (mut lines, upcoming) = (natural.chunks_exact_mut(self.natural_length()), rows.len());
        for row in rows.chunks_exact(coarse.row_length()) {
            for (k, line) in (0..coarse.levels).zip(&mut lines) {
                let half = |half| &row[coarse.start(k, half)..][..coarse.groups];
                for ((pair, even), odd) in
                    line.as_chunks_mut::<2>().0.iter_mut().zip(half(EVEN)).zip(half(ODD))
                {
                    Prefetch::beyond(even, upcoming).fetch();
                    Prefetch::beyond(odd, upcoming).fetch();
                    let (west, east) = even.load(simd).interleave(odd.load(simd));
                    pair[0].store(west);
                    pair[1].store(east);
                }
                if coarse.is_periodic {
                    let values = Lanes::values_mut(line);
                    values[..coarse.columns].rotate_left(halving.rotation);
                    values[coarse.columns] = values[0];
                }
            }
        }
    }

    /// `source` has coarse rows of the given width, from that at or south of the tile's first.
    #[inline(always)]
    fn interpolate_tile<S: Simd>(
        &self,
        simd: S,
        tile: Tile,
        (source, width): (&[Lanes], usize),
        coasts: &[f32],
        values: &mut [Lanes],
    ) {
        let Self { fine, halving, .. } = *self;
        let (corners, stride) = (halving.parents(tile.first_row, tile.half), 2 * fine.row_length());
        let (open, coast_terms) =
            ([1.0 / corners.len() as f32; 4], self.coast_weights.within(tile));
        for k in 0..fine.levels {
            let start =
                if halving.x == 1 { k * self.natural_length() } else { fine.start(k, tile.half) };
            let place = |n: usize| (start + corners[n] / 2 * width) * LANES + corners[n] % 2;
            let parents = (source, (2 * width) >> halving.y, place);
            let weights = (tile, self.parent_weights.level(k), &open[..]);
            let sums = &mut values[fine.start(k, tile.half)..];
            match corners.len() {
                1 => weighted_sums::<S, 1, true>(simd, weights, parents, (sums, stride)),
                2 => weighted_sums::<S, 2, true>(simd, weights, parents, (sums, stride)),
                _ => weighted_sums::<S, 4, true>(simd, weights, parents, (sums, stride)),
            }
            self.coast_weights.add_to(simd, (tile, coast_terms), (k, coasts), (sums, stride));
        }
    }

    /// Whether [restriction](Self::restrict) can leave out the black nodes.
    pub fn can_skip_black(&self) -> bool {
        self.halving.x == 1 && self.halving.y == 1 && !self.fine.has_odd_seam()
    }

    /// The fine rows whose residuals go to some coarse rows, if any of those has a wet node.
    pub fn children_of(&self, rows: Range<usize>) -> Option<Range<usize>> {
        let y = self.halving.y;
        let tiles = COLOURS
            .map(|colour| Tile::new(&self.gathered, rows.start << y..rows.end << y, colour, 0));
        let first = tiles.iter().flatten().map(|tile| tile.first_row).min()?;
        Some(first - y..tiles.iter().flatten().map(|tile| tile.last_row).max()? + y + 1)
    }

    /// Sets some coarse rows from the residual on their [`children`](Self::children_of).
    pub fn restrict(
        &self,
        instructions: Level,
        (children, residual): (Range<usize>, &[Lanes]),
        skips_black: bool,
        rhs: &mut Band<Lanes>,
        scratch: &mut Vec<Lanes>,
    ) {
        let Self { fine, halving, .. } = *self;
        let under = children.start + halving.y..children.end - halving.y;
        let rows = under.start >> halving.y..((under.end - 1) >> halving.y) + 1;
        let (sums, width) = match halving.x {
            1 => (self.natural_rows(rows.len(), scratch), fine.levels * self.natural_length()),
            _ => (rhs.rows_mut(rows.clone()), self.coarse.row_length()),
        };
        for colour in COLOURS {
            let Some(tile) = Tile::new(&self.gathered, under.clone(), colour, fine.groups) else {
                continue;
            };
            let residual = &residual[(tile.first_row - under.start) * fine.row_length()..];
            let sums = &mut sums[((tile.first_row >> halving.y) - rows.start) * width..];
            vectorised!(instructions, simd => self.restrict_tile(simd, tile, residual, skips_black, (sums, width)));
        }
        if halving.x == 1 {
            vectorised!(instructions, simd => self.pack(simd, scratch, rhs.rows_mut(rows)));
        }
    }

    /// `residual` begins with the tile's first row of children, and `sums` has rows of the given width.
    #[inline(always)]
    fn restrict_tile<S: Simd>(
        &self,
        simd: S,
        tile: Tile,
        residual: &[Lanes],
        skips_black: bool,
        (sums, width): (&mut [Lanes], usize),
    ) {
        let Self { fine, halving, .. } = *self;
        let (children, row_values) = (halving.children(), fine.row_length() * LANES);
        for k in 0..fine.levels {
            let west = fine.start(k, ODD) * LANES - 1;
            let columns = [west, fine.start(k, tile.half) * LANES, west + 1];
            let place =
                |n: usize| (children[n].0 + halving.y - 1) * row_values + columns[children[n].1];
            let source = (residual, 2 * fine.row_length(), place);
            let weights = (tile, self.child_weights.level(k), halving.open_child_weights());
            let start =
                if halving.x == 1 { k * self.natural_length() } else { fine.start(k, tile.half) };
            let sums = (&mut sums[start..], (2 * width) >> halving.y);
            match children.len() {
                3 => weighted_sums::<S, 3, false>(simd, weights, source, sums),
                _ if skips_black => {
                    weighted_sums::<S, RED_CHILDREN, false>(simd, weights, source, sums)
                }
                _ => weighted_sums::<S, 9, false>(simd, weights, source, sums),
            }
        }
    }

    /// Fills coarse rows from their values in natural order.
    #[inline(always)]
    fn pack<S: Simd>(&self, simd: S, natural: &mut [Lanes], rows: &mut [Lanes]) {
        let Self { coarse, halving, .. } = *self;
        let (mut lines, upcoming) = (natural.chunks_exact_mut(self.natural_length()), rows.len());
        for row in rows.chunks_exact_mut(coarse.row_length()) {
            for (k, line) in (0..coarse.levels).zip(&mut lines) {
                if halving.rotation == 1 {
                    Lanes::values_mut(line)[..coarse.columns].rotate_right(1);
                }
                let (even, odd) = row[coarse.start(k, EVEN)..].split_at_mut(coarse.groups + 1);
                for (([west, east], even), odd) in line.as_chunks().0.iter().zip(even).zip(odd) {
                    Prefetch::beyond(even, upcoming).fetch();
                    Prefetch::beyond(odd, upcoming).fetch();
                    let halves = west.load(simd).deinterleave(east.load(simd));
                    even.store(halves.0);
                    odd.store(halves.1);
                }
            }
        }
    }
}
