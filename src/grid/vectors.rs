//! Loops along a line of nodes, one SIMD vector at a time.

use super::ahead::Ahead;
use super::field::{GROUP, MARGIN};
use super::stencils::Around;
use crate::parallel::real::{Doubles, Float, Singles, Vector};
use fearless_simd::Simd;
use std::ops::Range;

/// The position of one vector of nodes along a line. The same index serves every padded line, in
/// either precision.
#[derive(Clone, Copy)]
pub(crate) struct VectorIndex<S> {
    pub simd: S,
    pub group: usize,
    /// The position of the vector's first node within that group.
    pub lane: usize,
}

impl<S: Simd> VectorIndex<S> {
    /// The number of nodes in a vector.
    pub const LEN: usize = <<f32 as Float>::Vector<S> as Vector<S, f32>>::LEN;

    /// Returns the columns of the vector's nodes.
    #[inline(always)]
    pub fn columns(self) -> Range<usize> {
        let first = self.group * GROUP + self.lane;
        first..first + Self::LEN
    }

    /// Returns the range of a line that holds the vector's group with a margin on each side, and
    /// the vector's position in that range.
    ///
    /// All vectors of a group share this range. So if a loop's lines have been [`cut`] to one
    /// length, the compiler needs only one bounds check for each group.
    #[inline(always)]
    fn window(self) -> (Range<usize>, usize) {
        let start = self.group * GROUP;
        (start..start + GROUP + 2 * MARGIN, MARGIN + self.lane % GROUP)
    }

    /// Loads the values one node to the west (`offset` 0), at the vector's own nodes (1), or one
    /// node to the east (2).
    #[inline(always)]
    fn load_beside<T: Float>(self, line: &[T], offset: usize) -> T::Vector<S> {
        let (window, place) = self.window();
        T::Vector::<S>::load(self.simd, &line[window][place - 1 + offset..])
    }

    #[inline(always)]
    pub fn load<T: Float>(self, line: &[T]) -> T::Vector<S> {
        self.load_beside(line, 1)
    }

    /// Loads the values at the vector's nodes and at their eight neighbours, from three lines that
    /// are ordered from south to north.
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

    /// Calls `visit` with this vector and 0, and then with the next vector to the east and 1.
    #[inline(always)]
    pub fn and_next(self, mut visit: impl FnMut(Self, usize)) {
        visit(self, 0);
        visit(Self { lane: self.lane + Self::LEN, ..self }, 1);
    }

    /// Returns a vector of one constant, in the precision of `T`.
    #[inline(always)]
    pub fn constant<T: Float>(self, value: f64) -> T::Vector<S> {
        T::Vector::<S>::splat(self.simd, value)
    }
}

/// The part of a row that a loop visits, which is the groups that hold a wet node, and the memory
/// that the loop prefetches on its way.
#[derive(Clone, Copy)]
pub(crate) struct Stretch<'a, A = ()> {
    /// The ranges of groups. With 32-bit numbers the compiler can see that no index into a line
    /// overflows, and so it leaves out those checks.
    pub groups: &'a [Range<u32>],
    pub ahead: A,
}

impl<'a, A: Ahead> Stretch<'a, A> {
    /// Returns the same groups, with other memory to prefetch.
    #[inline(always)]
    pub fn fetching<B>(self, ahead: B) -> Stretch<'a, B> {
        Stretch { groups: self.groups, ahead }
    }

    #[inline(always)]
    fn for_each_group(self, mut visit: impl FnMut(usize)) {
        for run in self.groups {
            for group in run.clone() {
                self.ahead.fetch(group as usize);
                visit(group as usize);
            }
        }
    }

    /// Visits the first vector of each pair, from west to east, and says which of its group's nodes
    /// are wet. [`VectorIndex::and_next`] reaches the second, and `wet` has a bit for each node.
    ///
    /// Groups that are all water get their own copy of the loop's body, which does no masking.
    #[inline(always)]
    pub fn for_each_wet_pair<S: Simd>(
        self,
        (simd, wet): (S, &[u32]),
        mut visit: impl FnMut(VectorIndex<S>, WetLanes),
    ) {
        self.for_each_group(
            #[inline(always)]
            |group| match wet[group] {
                u32::MAX => pairs_in_group(
                    simd,
                    group,
                    #[inline(always)]
                    |at| visit(at, WetLanes(None)),
                ),
                bits => pairs_in_group(
                    simd,
                    group,
                    #[inline(always)]
                    |at| visit(at, WetLanes(Some(bits))),
                ),
            },
        );
    }

    /// Visits each vector from west to east, with a number that is 0 and 1 in turn. A caller can
    /// use it to keep two partial sums, so that an addition need not wait for the one before.
    #[inline(always)]
    #[allow(clippy::redundant_closure, reason = "a call through a reference is not inlined")]
    pub fn for_each<S: Simd>(self, simd: S, mut visit: impl FnMut(VectorIndex<S>, usize)) {
        self.for_each_group(
            #[inline(always)]
            |group| {
                pairs_in_group(
                    simd,
                    group,
                    #[inline(always)]
                    |west| {
                        west.and_next(
                            #[inline(always)]
                            |at, half| visit(at, half),
                        )
                    },
                )
            },
        );
    }
}

/// Visits the first vector of each pair in a group.
#[inline(always)]
fn pairs_in_group<S: Simd>(simd: S, group: usize, mut visit: impl FnMut(VectorIndex<S>)) {
    let pair = 2 * VectorIndex::<S>::LEN;
    if GROUP == 2 * pair {
        // Unrolled by hand, because the compiler would keep the loop and compute every address
        // again in each iteration.
        visit(VectorIndex { simd, group, lane: 0 });
        visit(VectorIndex { simd, group, lane: pair });
    } else {
        for n in 0..GROUP / pair {
            visit(VectorIndex { simd, group, lane: n * pair });
        }
    }
}

/// A bit for each wet node of a group, or `None` if all are wet.
#[derive(Clone, Copy)]
pub(crate) struct WetLanes(Option<u32>);

impl WetLanes {
    /// Returns the `values` of the vector `at`, with zero on the nodes that are not wet.
    #[inline(always)]
    pub fn keep<S: Simd>(self, at: VectorIndex<S>, values: Doubles<S>) -> Doubles<S> {
        match self.0 {
            Some(bits) => values.masked(bits >> at.lane),
            None => values,
        }
    }

    /// Does what [`keep`](Self::keep) does, in single precision.
    #[inline(always)]
    pub fn keep_singles<S: Simd>(self, at: VectorIndex<S>, values: Singles<S>) -> Singles<S> {
        match self.0 {
            Some(_) => Singles::narrow(self.keep(at, values.widen())),
            None => values,
        }
    }
}

/// Cuts three lines to one length, so that one bounds check covers them all.
#[inline(always)]
pub(crate) fn cut<T>([south, middle, north]: [&[T]; 3], length: usize) -> [&[T]; 3] {
    [&south[..length], &middle[..length], &north[..length]]
}

/// Returns the values at one node of the middle line and at its eight neighbours.
#[inline(always)]
pub(crate) fn around_node<T: Float>(lines: [&[T]; 3], column: usize) -> Around<f64> {
    Around::new(
        #[inline(always)]
        |row, offset| lines[row][MARGIN - 1 + column..][..3][offset].into(),
    )
}
