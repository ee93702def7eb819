//! Interpolation and its transpose, restriction, a row at a time.
//!
//! Where x is halved, the coarse nodes lie over the even half of a fine row. So a coarse row is
//! unpacked into its natural order, and both transfers are then weighted sums of shifted lines.

use super::coast_terms::CoastTerms;
use super::packing::{EVEN, LANES, ODD, Packing};
use super::runs::{ByHalfRow, Run, Table};
use super::section::{Blocks, COLOURS, Colour, Section, line, load};
use crate::parallel::simd::{Lanes, vectorised};
use crate::parallel::{Band, Prefetch, Rows};
use fearless_simd::{Level, f32x16, prelude::*};
use std::ops::Range;

/// How many of nine [children](Halving::children) are red.
const RED_CHILDREN: usize = 5;

/// Stored weights are prefetched this many entries ahead.
const ENTRIES_AHEAD: usize = 24;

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
    /// Returns the *children* of a coarse node: the fine nodes whose residuals it gathers. Each is
    /// a row and a column in the 3 by 3 patch around it, from the south-west. The red ones come
    /// first.
    pub fn children(self) -> &'static [(usize, usize)] {
        match (self.x, self.y) {
            (1, 1) => &[(1, 1), (0, 0), (0, 2), (2, 0), (2, 2), (1, 0), (1, 2), (0, 1), (2, 1)],
            (1, _) => &[(1, 1), (1, 0), (1, 2)],
            _ => &[(1, 1), (0, 1), (2, 1)],
        }
    }

    /// Returns the weights of the [children](Self::children) in open water.
    pub fn open_child_weights(self) -> &'static [f32] {
        match (self.x, self.y) {
            (1, 1) => &[1.0, 0.25, 0.25, 0.25, 0.25, 0.5, 0.5, 0.5, 0.5],
            _ => &[1.0, 0.5, 0.5],
        }
    }

    /// Returns the *parents* of the nodes in one half of fine row `j`: the corners of their coarse
    /// cell from which they are interpolated. The corners are numbered south-west, south-east,
    /// north-west, north-east.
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
    /// The runs of fine blocks that interpolation sets. An entry has a weight for each of their
    /// [parents](Halving::parents).
    pub interpolated: ByHalfRow<Run>,
    pub parent_weights: Table,
    pub coast_weights: CoastTerms,
    /// The runs of fine blocks that lie under wet coarse nodes. An entry has a weight for each of
    /// their [children](Halving::children).
    pub gathered: ByHalfRow<Run>,
    pub child_weights: Table,
}

/// Computes a weighted sum of `N` shifted copies of `source` on one section. The result is added to
/// `sums` if `ADDS` is true, and otherwise replaces them.
///
/// Copy `n` begins at the value `place(n)`. Each array comes with its distance in blocks from one
/// level to the next. The weights are `open` in open water, and otherwise come from `table`.
#[inline(always)]
fn weighted_sums<'t, S: Simd, const N: usize, const ADDS: bool>(
    simd: S,
    (section, table, open): (Section, impl Fn(usize) -> &'t [Lanes], &[f32]),
    (source, source_stride, place): (&[Lanes], usize, impl Fn(usize) -> usize),
    (sums, stride): (&mut [Lanes], usize),
) {
    let open: [f32; N] = *open.first_chunk().expect("there is a weight for each line");
    let (mut spans, length) = ([Blocks::default(); N], section.length());
    for (n, span) in spans.iter_mut().enumerate() {
        *span = line(source, place(n), section.span_by(source_stride));
    }
    for k in 0..section.packing.levels {
        let (mut lines, sums) = (spans, &mut sums[k * stride..][..length]);
        for line in &mut lines {
            *line = &line[k * source_stride..][..length];
        }
        if section.run.entry == Run::OPEN {
            for (block, stored) in sums.iter_mut().enumerate() {
                let mut sum = if ADDS { stored.load(simd) } else { f32x16::splat(simd, 0.0) };
                for n in 0..N {
                    sum = load(simd, lines[n], block).mul_add(open[n], sum);
                }
                stored.store(sum);
            }
            continue;
        }
        // An entry holds the black children's weights too.
        let entry_length = if N == RED_CHILDREN { 9 } else { N };
        let entries = table(k)[section.run.entry as usize..].chunks_exact(entry_length);
        for (block, weights) in entries.take(length).enumerate() {
            Prefetch::after(weights, ENTRIES_AHEAD).fetch_lines(N);
            let mut sum = if ADDS { sums[block].load(simd) } else { f32x16::splat(simd, 0.0) };
            for n in 0..N {
                sum = load(simd, lines[n], block).mul_add(weights[n].load(simd), sum);
            }
            sums[block].store(sum);
        }
    }
}

impl Transfer {
    /// Returns the number of blocks in one level of a coarse row in natural order, with a halo to
    /// the east.
    fn natural_length(&self) -> usize {
        self.fine.groups + 1
    }

    /// Returns scratch space for this many coarse rows in natural order.
    fn natural_rows<'a>(&self, rows: usize, scratch: &'a mut Vec<Lanes>) -> &'a mut [Lanes] {
        let room = rows * self.fine.levels * self.natural_length();
        scratch.resize(room.max(scratch.len()), Lanes::default());
        &mut scratch[..room]
    }

    /// Interpolates the coarse correction, which is given on the wet nodes and on the coasts, and
    /// adds it to some fine rows.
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
        let values = correction.rows_mut(rows.clone());
        vectorised!(instructions, simd => for colour in COLOURS {
            self.interpolate_colour(simd, (rows.clone(), colour), (source, width), values);
            self.coast_weights.add_to(simd, (rows.clone(), colour), coasts, values);
        });
        if fine.is_periodic {
            rows.for_each(|j| fine.wrap(correction.row_mut(j)));
        }
    }

    /// Copies packed coarse rows into natural order, from west to east.
    #[inline(always)]
    fn unpack<S: Simd>(&self, simd: S, rows: &[Lanes], natural: &mut [Lanes]) {
        let Self { coarse, halving, .. } = *self;
        let (length, upcoming) = (self.natural_length(), rows.len());
        for (j, row) in rows.chunks_exact(coarse.row_length()).enumerate() {
            for k in 0..coarse.levels {
                let line = &mut natural[(j * coarse.levels + k) * length..][..length];
                let half = |half| &row[coarse.start(k, half)..][..coarse.groups];
                let (evens, odds, pairs) = (half(EVEN), half(ODD), line.as_chunks_mut::<2>().0);
                for n in 0..pairs.len().min(coarse.groups) {
                    let (even, odd, pair) = (&evens[n], &odds[n], &mut pairs[n]);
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

    /// Returns the index of a section's first block in a coarse row that is laid out to match the
    /// fine rows, and the distance in blocks from one level to the next.
    #[inline(always)]
    fn in_coarse_row(&self, section: Section) -> (usize, usize) {
        match self.halving.x {
            1 => (section.run.first as usize, self.natural_length()),
            _ => (section.start(), self.fine.level_length()),
        }
    }

    /// Interpolates to the nodes of one colour. `source` holds coarse rows of the given width,
    /// beginning with the one on or just south of the first of `rows`.
    #[inline(always)]
    fn interpolate_colour<S: Simd>(
        &self,
        simd: S,
        (rows, colour): (Range<usize>, Colour),
        (source, width): (&[Lanes], usize),
        values: &mut [Lanes],
    ) {
        let Self { fine, halving, .. } = *self;
        let corners = halving.parents(colour.0, colour.1);
        let (open, table) = ([1.0 / corners.len() as f32; 4], self.parent_weights.levels());
        for &(row, run) in self.interpolated.among(rows.clone(), colour) {
            let section = Section { packing: fine, row: row as usize, half: colour.1, run };
            let (start, stride) = self.in_coarse_row(section);
            let start = start + ((section.row >> halving.y) - (rows.start >> halving.y)) * width;
            let place = |n: usize| (start + corners[n] / 2 * width) * LANES + corners[n] % 2;
            let (parents, weights) = ((source, stride, place), (section, table, &open[..]));
            let row = &mut values[(section.row - rows.start) * fine.row_length()..];
            let sums = (section.of_mut(row), fine.level_length());
            match corners.len() {
                1 => weighted_sums::<S, 1, true>(simd, weights, parents, sums),
                2 => weighted_sums::<S, 2, true>(simd, weights, parents, sums),
                _ => weighted_sums::<S, 4, true>(simd, weights, parents, sums),
            }
        }
    }

    /// Returns whether [restriction](Self::restrict) can leave out the black nodes when their
    /// residual is zero.
    pub fn can_skip_black(&self) -> bool {
        self.halving.x == 1 && self.halving.y == 1 && !self.fine.has_odd_seam()
    }

    /// Returns the fine rows whose residuals go to these coarse `rows`, or `None` if those have no
    /// wet node.
    pub fn children_of(&self, rows: Range<usize>) -> Option<Range<usize>> {
        let y = self.halving.y;
        let runs =
            COLOURS.map(|colour| self.gathered.among(rows.start << y..rows.end << y, colour));
        let first = runs.iter().filter_map(|runs| Some(runs.first()?.0 as usize)).min()?;
        let last = runs.iter().filter_map(|runs| Some(runs.last()?.0 as usize)).max()?;
        Some(first - y..last + y + 1)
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
        vectorised!(instructions, simd => for colour in COLOURS {
            for &(row, run) in self.gathered.among(under.clone(), colour) {
                let section = Section { packing: fine, row: row as usize, half: colour.1, run };
                let residual = &residual[(section.row - under.start) * fine.row_length()..];
                let sums = &mut sums[((section.row >> halving.y) - rows.start) * width..];
                self.restrict_section(simd, section, residual, skips_black, sums);
            }
        });
        if halving.x == 1 {
            vectorised!(instructions, simd => self.pack(simd, scratch, rhs.rows_mut(rows)));
        }
    }

    /// Restricts the residual to one section. `residual` begins with the section's first row of
    /// children, and `sums` with its coarse row.
    #[inline(always)]
    fn restrict_section<S: Simd>(
        &self,
        simd: S,
        section: Section,
        residual: &[Lanes],
        skips_black: bool,
        sums: &mut [Lanes],
    ) {
        let Self { fine, halving, .. } = *self;
        let (children, row_values) = (halving.children(), fine.row_length() * LANES);
        let west = (fine.start(0, ODD) + section.run.first as usize) * LANES - 1;
        let columns = [west, section.start() * LANES, west + 1];
        let place =
            |n: usize| (children[n].0 + halving.y - 1) * row_values + columns[children[n].1];
        let source = (residual, fine.level_length(), place);
        let weights = (section, self.child_weights.levels(), halving.open_child_weights());
        let (start, stride) = self.in_coarse_row(section);
        let sums = (&mut sums[start..], stride);
        match children.len() {
            3 => weighted_sums::<S, 3, false>(simd, weights, source, sums),
            _ if skips_black => {
                weighted_sums::<S, RED_CHILDREN, false>(simd, weights, source, sums)
            }
            _ => weighted_sums::<S, 9, false>(simd, weights, source, sums),
        }
    }

    /// Fills coarse rows from their values in natural order.
    #[inline(always)]
    fn pack<S: Simd>(&self, simd: S, natural: &mut [Lanes], rows: &mut [Lanes]) {
        let Self { coarse, halving, .. } = *self;
        let (length, upcoming) = (self.natural_length(), rows.len());
        for (j, row) in rows.chunks_exact_mut(coarse.row_length()).enumerate() {
            for k in 0..coarse.levels {
                let line = &mut natural[(j * coarse.levels + k) * length..][..length];
                if halving.rotation == 1 {
                    Lanes::values_mut(line)[..coarse.columns].rotate_right(1);
                }
                let (evens, odds) = row[coarse.start(k, EVEN)..].split_at_mut(coarse.groups + 1);
                let pairs = line.as_chunks().0;
                for n in 0..pairs.len().min(evens.len()).min(odds.len()) {
                    let ([west, east], even, odd) = (&pairs[n], &mut evens[n], &mut odds[n]);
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
