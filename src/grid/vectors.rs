//! Working along a line of nodes, one of the processor's vectors at a time.

use super::field::{GROUP, MARGIN};
use super::stencils::Around;
use crate::parallel::Prefetch;
use crate::parallel::real::{Float, Vector};
use fearless_simd::Simd;
use std::ops::Range;

const CACHE_LINE: usize = 64;

/// The place of one vector of nodes in any padded line.
#[derive(Clone, Copy)]
pub(crate) struct VectorIndex<S> {
    pub simd: S,
    /// Its first node.
    pub column: usize,
}

impl<S: Simd> VectorIndex<S> {
    /// The nodes in a vector.
    pub const LEN: usize = <<f32 as Float>::Vector<S> as Vector<S, f32>>::LEN;

    /// Its nodes.
    #[inline(always)]
    pub fn columns(self) -> Range<usize> {
        self.column..self.column + Self::LEN
    }

    /// The vector with a margin to either side. A loop whose lines are all cut to one length then
    /// needs a single bounds check for all of them.
    #[inline(always)]
    fn window(self) -> Range<usize> {
        self.column..self.column + Self::LEN + 2 * MARGIN
    }

    /// The values at the nodes to the west (`offset` 0), here (1) or to the east (2).
    #[inline(always)]
    fn load_beside<T: Float>(self, line: &[T], offset: usize) -> T::Vector<S> {
        T::Vector::<S>::load(self.simd, &line[self.window()][MARGIN - 1 + offset..])
    }

    #[inline(always)]
    pub fn load<T: Float>(self, line: &[T]) -> T::Vector<S> {
        self.load_beside(line, 1)
    }

    #[inline(always)]
    pub fn around<T: Float>(self, lines: [&[T]; 3]) -> Around<T::Vector<S>> {
        Around::new(
            #[inline(always)]
            |row, column| self.load_beside(lines[row], column),
        )
    }

    #[inline(always)]
    pub fn store<T: Float>(self, line: &mut [T], values: T::Vector<S>) {
        values.store(&mut line[self.window()][MARGIN..]);
    }

    /// Visits this vector with 0, and the next one to its east with 1.
    #[inline(always)]
    pub fn and_next(self, mut visit: impl FnMut(Self, usize)) {
        visit(self, 0);
        visit(Self { column: self.column + Self::LEN, ..self }, 1);
    }

    /// A constant in the precision of `T`.
    #[inline(always)]
    pub fn constant<T: Float>(self, value: f64) -> T::Vector<S> {
        T::Vector::<S>::splat(self.simd, value)
    }
}

/// Memory that a later loop will need: where it starts, and its cache lines for each group of nodes.
#[derive(Clone, Copy)]
pub(crate) struct Stream {
    start: Prefetch,
    lines_per_group: usize,
}

/// Streams to be shared out among loops, which ask for one cache line of each with every group.
pub(crate) struct Ahead {
    streams: [Stream; 32],
    count: usize,
}

impl Default for Ahead {
    #[inline(always)]
    fn default() -> Self {
        Self {
            streams: [Stream { start: Prefetch::beside::<u8>(&[], 0), lines_per_group: 0 }; 32],
            count: 0,
        }
    }
}

impl Ahead {
    #[inline(always)]
    fn push(&mut self, start: Prefetch, lines_per_group: usize) {
        self.streams[self.count] = Stream { start, lines_per_group };
        self.count += 1;
    }

    /// Adds the line that lies so many lines on from this one in memory.
    #[inline(always)]
    pub fn add<T>(&mut self, line: &[T], lines_on: isize) {
        let lines_per_group = GROUP * size_of::<T>() / CACHE_LINE;
        for part in 0..lines_per_group {
            self.push(Prefetch::beside(line, lines_on).skip(part), lines_per_group);
        }
    }

    /// Adds the even and odd block of each group, in the row so many rows on from a packed one.
    #[inline(always)]
    pub fn add_blocks<T>(
        &mut self,
        row: &[T],
        rows_on: isize,
        place: impl Fn(usize, bool) -> usize,
    ) {
        for odd in [false, true] {
            self.push(
                Prefetch::beside(row, rows_on).skip(place(0, odd)),
                place(1, odd) - place(0, odd),
            );
        }
    }

    #[inline(always)]
    pub fn all(&self) -> &[Stream] {
        &self.streams[..self.count]
    }
}

/// The groups of nodes in a row that hold water, and the memory to ask for along the way.
#[derive(Clone, Copy)]
pub(crate) struct Stretch<'a> {
    pub groups: &'a [Range<usize>],
    pub ahead: &'a [Stream],
}

impl Stretch<'_> {
    /// Visits every other vector from west to east; see [`VectorIndex::and_next`].
    #[inline(always)]
    pub fn for_each_pair<S: Simd>(self, simd: S, mut visit: impl FnMut(VectorIndex<S>)) {
        let pair = 2 * VectorIndex::<S>::LEN;
        for run in self.groups {
            for group in run.clone() {
                for stream in self.ahead {
                    stream.start.skip(group * stream.lines_per_group).fetch();
                }
                for n in 0..GROUP / pair {
                    visit(VectorIndex { simd, column: group * GROUP + n * pair });
                }
            }
        }
    }

    /// Visits each vector from west to east, with 0 and 1 in turn. A sum that is kept in two parts
    /// by that number need not wait for its last addition.
    #[inline(always)]
    pub fn for_each<S: Simd>(self, simd: S, mut visit: impl FnMut(VectorIndex<S>, usize)) {
        self.for_each_pair(
            simd,
            #[inline(always)]
            |west| {
                west.and_next(
                    #[inline(always)]
                    |at, half| visit(at, half),
                )
            },
        );
    }
}

/// Three lines, cut to one length.
#[inline(always)]
pub(crate) fn cut<T>([south, middle, north]: [&[T]; 3], length: usize) -> [&[T]; 3] {
    [&south[..length], &middle[..length], &north[..length]]
}

/// A field round one node of the middle of three padded lines.
#[inline(always)]
pub(crate) fn around_node<T: Float>(lines: [&[T]; 3], column: usize) -> Around<f64> {
    Around::new(
        #[inline(always)]
        |row, offset| lines[row][MARGIN - 1 + column..][..3][offset].into(),
    )
}
