//! One grid's equations on its wet nodes, and the two forms of their stencil.

use super::coast_terms::CoastTerms;
use super::columns::Columns;
use super::packing::{LANES, Packing};
use super::runs::{ByHalfRow, Run, Table};
use super::section::{Blocks, Colour, Section, line, load};
use crate::parallel::Prefetch;
use crate::parallel::bands::Workload;
use crate::parallel::simd::Lanes;
use fearless_simd::{f32x16, prelude::*};
use std::ops::Range;

// An entry of the table holds g, the diagonal, and the links to the west, east, south and north.
// With nine points, those to the south-west, south-east, north-west and north-east follow, and last
// the node's area. Only the finest grid has five points, and its areas are all 1.
const G: usize = 0;
const DIAGONAL: usize = 1;
const LINKS: usize = 2;
/// The lengths of the entries.
pub const FIVE_POINT: usize = LINKS + 4;
pub const NINE_POINT: usize = LINKS + 8 + 1;

/// A grid with more masks than this has so ragged a coast that its tables fall out of the cache
/// between sweeps.
const CACHED_MASKS: usize = 500;

/// The blocks that a sweep visits.
pub struct Region {
    pub runs: ByHalfRow<Run>,
    pub workload: Workload,
    /// How many rows a kernel is given at a time.
    pub batch: usize,
}

impl Region {
    /// Returns the row numbers that bound the threads' bands.
    pub fn thread_edges(&self) -> Vec<usize> {
        /// This is more than for other work, because a sweep does little with each point and its
        /// threads must synchronise twice.
        const POINTS_PER_BAND: usize = 30_000;
        self.workload.thread_edges_with(POINTS_PER_BAND)
    }
}

/// The equation of a node in open water, on a grid whose coefficients are constant.
///
/// Nodes that are not wet hold zero, so this equation is also right beside many coasts, and beside
/// every coast on the finest grid.
#[derive(Clone, Copy, Default)]
pub struct OpenWater {
    /// The links to the neighbours in x (`along`), in y (`across`) and on the diagonals
    /// (`oblique`).
    pub along: f32,
    pub across: f32,
    pub oblique: f32,
    /// The node's area, which is also its g.
    pub area: f32,
}

impl OpenWater {
    #[inline(always)]
    pub fn diagonal(self) -> f32 {
        2.0 * (self.along + self.across) + 4.0 * self.oblique
    }
}

/// The equations of the wet nodes on one grid.
pub struct Stencils {
    pub packing: Packing,
    /// Whether the stencil has nine points, and not five.
    pub has_diagonals: bool,
    /// Each level's coupling to the levels above and below, where g is 1.
    pub coupling: Vec<[f32; 2]>,
    pub open: OpenWater,
    pub open_inverse_pivots: Vec<f32>,
    /// The coefficients of blocks that are not open water. A block has the same entry number here
    /// and in `inverse_pivots`.
    pub entries: Table,
    pub inverse_pivots: Table,
    /// Where only the couplings vary, these take the place of every g and inverse pivot above.
    pub columns: Option<Columns>,
    pub coast_links: CoastTerms,
    /// For each block of a run, 1 on the nodes that the run changes and 0 on the rest.
    pub masks: Vec<Lanes>,
    /// ω, by which a sweep over-relaxes.
    pub relaxation_factor: f32,
    /// All the wet nodes.
    pub all: Region,
    /// The nodes near a coast.
    pub strip: Region,
}

impl Stencils {
    /// Returns the passes that make up a sweep, each with the colours that it relaxes in turn. Red
    /// comes before black, and with nine points, diagonal neighbours never change together. The
    /// nodes are relaxed in this order:
    ///
    /// ```text
    ///              five points    nine points
    /// odd rows       2 1 2 1        3 2 3 2
    /// even rows      1 2 1 2        1 4 1 4
    /// ```
    pub fn passes(&self) -> &'static [&'static [Colour]] {
        match self.has_diagonals {
            false => &[&[(0, 0), (1, 1)], &[(0, 1), (1, 0)]],
            true => &[&[(0, 0)], &[(1, 1), (1, 0)], &[(0, 1)]],
        }
    }

    #[inline(always)]
    pub(super) fn has_ragged_coasts(&self) -> bool {
        self.masks.len() > CACHED_MASKS && self.entries.is_shared()
    }

    /// Prefetches a run's masks, and its coefficients unless it is open water.
    #[inline(always)]
    pub(super) fn fetch_tables<const LENGTH: usize>(&self, run: Run) {
        let (entry, length) = (run.entry as usize, run.length as usize);
        Prefetch::after(&self.masks, 0).skip(run.mask as usize).fetch_lines(length);
        if run.entry != Run::OPEN {
            self.entries.fetch(0, entry * LENGTH, length * LENGTH);
            (0..self.packing.levels).for_each(|k| self.inverse_pivots.fetch(k, entry, length));
        }
    }

    #[inline(always)]
    pub(super) fn open<const LENGTH: usize>(&self) -> impl Fn(usize) -> Open<LENGTH> + Copy {
        let (water, inverse_pivots) = (self.open, &self.open_inverse_pivots[..]);
        #[inline(always)]
        move |k| Open { water, inverse_pivot: inverse_pivots[k] }
    }

    #[inline(always)]
    pub(super) fn stored<'a, const LENGTH: usize>(
        &'a self,
        run: Run,
    ) -> impl Fn(usize) -> Stored<'a, LENGTH> + Copy {
        let (entries, inverse_pivots) = (self.entries.levels(), self.inverse_pivots.levels());
        let (first, length) = (run.entry as usize, run.length as usize);
        #[inline(always)]
        move |k| Stored {
            entries: &entries(k)[first * LENGTH..(first + length) * LENGTH].as_chunks().0[..length],
            inverse_pivots: run.take(inverse_pivots(k), run.entry),
        }
    }
}

/// Evaluates `$body` with `$stencil` bound to a function that returns the run's [`Stencil`] on any
/// level. The constant `LENGTH` must be in scope, as the length of the grid's entries.
macro_rules! with_stencil {
    ($stencils:expr, $run:expr, $stencil:ident => $body:expr) => {
        if $run.entry == Run::OPEN {
            let $stencil = $stencils.open::<LENGTH>();
            $body
        } else {
            let $stencil = $stencils.stored::<LENGTH>($run);
            $body
        }
    };
}
pub(super) use with_stencil;

/// Does what [`with_stencil`] does for a section, in a kernel that needs the stencil's vertical part
/// as well as its horizontal one.
macro_rules! with_column_stencil {
    ($stencils:expr, $section:expr, $stencil:ident => $body:expr) => {
        match &$stencils.columns {
            None => super::stencils::with_stencil!($stencils, $section.run, $stencil => $body),
            // A finest grid that has such columns is all open water.
            Some(columns) if LENGTH == FIVE_POINT || $section.run.entry == Run::OPEN => {
                let $stencil = columns.beneath($stencils.open::<LENGTH>()(0), $section);
                $body
            }
            Some(columns) => {
                let horizontal = $stencils.stored::<LENGTH>($section.run)(0);
                let $stencil = columns.beneath(horizontal, $section);
                $body
            }
        }
    };
}
pub(super) use with_column_stencil;

/// The addresses of some entries and of their pivots, if they are worth prefetching.
pub(super) type Upcoming = Option<[Prefetch; 2]>;

/// The values at some blocks and at their neighbours. For each of three rows, it holds the values
/// one node to the west, at the blocks' own columns, and one node to the east.
#[derive(Clone, Copy)]
pub(super) struct Neighbours<'a> {
    pub south: [Blocks<'a>; 3],
    pub middle: [Blocks<'a>; 3],
    pub north: [Blocks<'a>; 3],
}

impl<'a> Neighbours<'a> {
    /// Finds the neighbours of a section. `rows` begins with the row to its south.
    #[inline(always)]
    pub fn new(rows: &'a [Lanes], section: Section, has_diagonals: bool) -> Self {
        let Section { packing, half, run, .. } = section;
        let (own, width) = (section.start() * LANES, packing.row_length() * LANES);
        let west = (packing.start(0, 1 - half) + run.first as usize) * LANES + half - 1;
        let line = |row: usize, place: usize| line(rows, row * width + place, section.span());
        let (south, middle, north) = (line(0, own), line(1, own), line(2, own));
        let middle = [line(1, west), middle, line(1, west + 1)];
        if !has_diagonals {
            return Self { south: [south; 3], middle, north: [north; 3] };
        }
        let south = [line(0, west), south, line(0, west + 1)];
        Self { south, middle, north: [line(2, west), north, line(2, west + 1)] }
    }

    #[inline(always)]
    pub fn part(&self, Range { start, end }: Range<usize>) -> Self {
        let part = |[a, b, c]: [Blocks<'a>; 3]| [&a[start..end], &b[start..end], &c[start..end]];
        Self { south: part(self.south), middle: part(self.middle), north: part(self.north) }
    }
}

/// The coefficients of one level of a run. `n` counts its blocks.
pub(super) trait Stencil: Copy {
    /// Returns `rhs` plus the sum of each wet horizontal neighbour times its link.
    fn off_diagonal_sum<S: Simd>(self, n: usize, around: &Neighbours, rhs: f32x16<S>) -> f32x16<S>;
    /// Returns the sum of all the horizontal links, including those to coasts.
    fn diagonal<S: Simd>(self, simd: S, n: usize) -> f32x16<S>;
    fn inverse_pivot<S: Simd>(self, simd: S, n: usize) -> f32x16<S>;
    /// Returns the factor that multiplies the coupling to the level below.
    fn g<S: Simd>(self, simd: S, n: usize) -> f32x16<S>;
    /// Returns the nodes' weights in the area mean.
    fn area<S: Simd>(self, simd: S, n: usize) -> f32x16<S>;

    /// Returns the factor that multiplies the coupling to the level above, whose stencil is `upper`.
    #[inline(always)]
    fn g_above<S: Simd>(self, upper: Self, simd: S, n: usize) -> f32x16<S> {
        upper.g(simd, n)
    }

    /// Prefetches whatever is stored for each point of block `n`, this many rows ahead.
    #[inline(always)]
    fn fetch_column(self, _n: usize, _look_ahead: usize) {}

    /// Returns the address of the coefficients that will be needed after a run's level `k`, or
    /// `None` if they are in cache already.
    #[inline(always)]
    fn upcoming(_: &Stencils, _level_and_run: (usize, Run), _look_ahead: usize) -> Upcoming {
        None
    }

    /// Prefetches the upcoming coefficients of block `n`.
    #[inline(always)]
    fn fetch(_: Upcoming, _n: usize) {}
}

/// Open water's stencil, on a grid whose entries have the given length.
#[derive(Clone, Copy)]
pub(super) struct Open<const LENGTH: usize> {
    water: OpenWater,
    inverse_pivot: f32,
}

impl<const LENGTH: usize> Stencil for Open<LENGTH> {
    #[inline(always)]
    fn off_diagonal_sum<S: Simd>(self, n: usize, around: &Neighbours, rhs: f32x16<S>) -> f32x16<S> {
        let (simd, Neighbours { south, middle, north }) = (rhs.token(), around);
        let along = load(simd, middle[0], n) + load(simd, middle[2], n);
        let across = load(simd, south[1], n) + load(simd, north[1], n);
        let sum = along.mul_add(self.water.along, across.mul_add(self.water.across, rhs));
        if LENGTH == FIVE_POINT {
            return sum;
        }
        let southern = load(simd, south[0], n) + load(simd, south[2], n);
        let northern = load(simd, north[0], n) + load(simd, north[2], n);
        (southern + northern).mul_add(self.water.oblique, sum)
    }

    #[inline(always)]
    fn diagonal<S: Simd>(self, simd: S, _: usize) -> f32x16<S> {
        f32x16::splat(simd, self.water.diagonal())
    }

    #[inline(always)]
    fn inverse_pivot<S: Simd>(self, simd: S, _: usize) -> f32x16<S> {
        f32x16::splat(simd, self.inverse_pivot)
    }

    #[inline(always)]
    fn g<S: Simd>(self, simd: S, n: usize) -> f32x16<S> {
        self.area(simd, n)
    }

    #[inline(always)]
    fn area<S: Simd>(self, simd: S, _: usize) -> f32x16<S> {
        f32x16::splat(simd, if LENGTH == FIVE_POINT { 1.0 } else { self.water.area })
    }
}

/// Stencils from a table whose entries have the given length.
#[derive(Clone, Copy)]
pub(super) struct Stored<'a, const LENGTH: usize> {
    entries: &'a [[Lanes; LENGTH]],
    inverse_pivots: &'a [Lanes],
}

impl<const LENGTH: usize> Stencil for Stored<'_, LENGTH> {
    /// The next coefficients are those of the next level. After the last level, they are those of
    /// the next row of the same colour.
    #[inline(always)]
    fn upcoming(stencils: &Stencils, (k, run): (usize, Run), look_ahead: usize) -> Upcoming {
        if stencils.entries.is_shared() || look_ahead == 0 {
            return None;
        }
        let two_rows = 4 * stencils.packing.groups;
        let (plane, onward) =
            if k + 1 < stencils.packing.levels { (k + 1, 0) } else { (0, two_rows) };
        let start = |table: &Table| Prefetch::after(table.levels()(plane), 0);
        let entry = run.entry as usize + onward;
        Some([
            start(&stencils.entries).skip(entry * LENGTH),
            start(&stencils.inverse_pivots).skip(entry),
        ])
    }

    #[inline(always)]
    fn fetch(upcoming: Upcoming, n: usize) {
        if let Some([entries, inverse_pivots]) = upcoming {
            (0..LENGTH).for_each(|line| entries.skip(n * LENGTH + line).fetch());
            inverse_pivots.skip(n).fetch();
        }
    }

    #[inline(always)]
    fn off_diagonal_sum<S: Simd>(self, n: usize, around: &Neighbours, rhs: f32x16<S>) -> f32x16<S> {
        let (simd, Neighbours { south, middle, north }) = (rhs.token(), around);
        let links = &self.entries[n][LINKS..];
        // Two sums halve the chain of dependent arithmetic.
        let mut first = load(simd, middle[0], n).mul_add(links[0].load(simd), rhs);
        let mut second = load(simd, middle[2], n) * links[1].load(simd);
        first = load(simd, south[1], n).mul_add(links[2].load(simd), first);
        second = load(simd, north[1], n).mul_add(links[3].load(simd), second);
        if LENGTH == NINE_POINT {
            first = load(simd, south[0], n).mul_add(links[4].load(simd), first);
            second = load(simd, south[2], n).mul_add(links[5].load(simd), second);
            first = load(simd, north[0], n).mul_add(links[6].load(simd), first);
            second = load(simd, north[2], n).mul_add(links[7].load(simd), second);
        }
        first + second
    }

    #[inline(always)]
    fn diagonal<S: Simd>(self, simd: S, n: usize) -> f32x16<S> {
        self.entries[n][DIAGONAL].load(simd)
    }

    #[inline(always)]
    fn inverse_pivot<S: Simd>(self, simd: S, n: usize) -> f32x16<S> {
        self.inverse_pivots[n].load(simd)
    }

    #[inline(always)]
    fn g<S: Simd>(self, simd: S, n: usize) -> f32x16<S> {
        self.entries[n][G].load(simd)
    }

    #[inline(always)]
    fn area<S: Simd>(self, simd: S, n: usize) -> f32x16<S> {
        match LENGTH {
            FIVE_POINT => f32x16::splat(simd, 1.0),
            _ => self.entries[n][LENGTH - 1].load(simd),
        }
    }
}
