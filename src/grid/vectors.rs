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

    /// The vector's group with a margin to either side, and the vector's place in that. A loop whose
    /// lines are all cut to one length then needs a single bounds check for each group.
    #[inline(always)]
    fn window(self) -> (Range<usize>, usize) {
        let start = self.column / GROUP * GROUP;
        (start..start + GROUP + 2 * MARGIN, MARGIN + self.column % GROUP)
    }

    /// The values at the nodes to the west (`offset` 0), here (1) or to the east (2).
    #[inline(always)]
    fn load_beside<T: Float>(self, line: &[T], offset: usize) -> T::Vector<S> {
        let (window, place) = self.window();
        T::Vector::<S>::load(self.simd, &line[window][place - 1 + offset..])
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
        let (window, place) = self.window();
        values.store(&mut line[window][place..]);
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

/// Memory that a later loop will need: two cache lines for each group of nodes.
#[derive(Clone, Copy)]
pub(crate) struct Stream {
    start: Prefetch,
    /// How many cache lines on lie the group's second, and the next group's first.
    second: u32,
    lines_per_group: u32,
}

impl Stream {
    #[inline(always)]
    fn fetch(self, group: usize) {
        let first = self.start.skip(group * self.lines_per_group as usize);
        first.fetch();
        first.skip(self.second as usize).fetch();
    }
}

/// Streams to be shared out among loops, which ask for a part of each with every group.
pub(crate) struct Ahead {
    streams: [Stream; 13],
    count: usize,
}

impl Default for Ahead {
    #[inline(always)]
    fn default() -> Self {
        let none = Stream { start: Prefetch::NOWHERE, second: 0, lines_per_group: 0 };
        Self { streams: [none; 13], count: 0 }
    }
}

impl Ahead {
    #[inline(always)]
    fn push(&mut self, start: Prefetch, second: usize, lines_per_group: usize) {
        let [second, lines_per_group] = [second as u32, lines_per_group as u32];
        self.streams[self.count] = Stream { start, second, lines_per_group };
        self.count += 1;
    }

    /// Adds the line that lies so many lines on from this one in memory.
    #[inline(always)]
    pub fn add<T>(&mut self, line: &[T], lines_on: isize) {
        let (start, lines_per_group) =
            (Prefetch::beside(line, lines_on), GROUP * size_of::<T>() / CACHE_LINE);
        for pair in 0..lines_per_group / 2 {
            self.push(start.skip(2 * pair), 1, lines_per_group);
        }
        // The margin pushes the last nodes beyond the last group's cache lines.
        let beyond_groups = start.skip(line.len() / GROUP * lines_per_group);
        beyond_groups.fetch();
        beyond_groups.skip(1).fetch();
    }

    /// Adds the even and odd block of each group, in the row so many rows on from a packed one.
    #[inline(always)]
    pub fn add_blocks<T>(
        &mut self,
        row: &[T],
        rows_on: isize,
        place: impl Fn(usize, bool) -> usize,
    ) {
        let (even, odd, next_even) = (place(0, false), place(0, true), place(1, false));
        self.push(Prefetch::beside(row, rows_on).skip(even), odd - even, next_even - even);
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
                    stream.fetch(group);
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
    #[allow(clippy::redundant_closure, reason = "a call through a reference is not inlined")]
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
