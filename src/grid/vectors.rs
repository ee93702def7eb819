//! Working along a line of nodes, one of the processor's vectors at a time.

use super::ahead::Ahead;
use super::field::{GROUP, MARGIN};
use super::stencils::Around;
use crate::parallel::real::{Doubles, Float, Vector};
use fearless_simd::Simd;
use std::ops::Range;

/// The place of one vector of nodes in any padded line.
#[derive(Clone, Copy)]
pub(crate) struct VectorIndex<S> {
    pub simd: S,
    pub group: usize,
    /// Where its first node lies in that group.
    pub lane: usize,
}

impl<S: Simd> VectorIndex<S> {
    /// The nodes in a vector.
    pub const LEN: usize = <<f32 as Float>::Vector<S> as Vector<S, f32>>::LEN;

    /// Its nodes.
    #[inline(always)]
    pub fn columns(self) -> Range<usize> {
        let first = self.group * GROUP + self.lane;
        first..first + Self::LEN
    }

    /// The vector's group with a margin to either side, and the vector's place in that. A loop whose
    /// lines are all cut to one length then needs a single bounds check for each group.
    #[inline(always)]
    fn window(self) -> (Range<usize>, usize) {
        let start = self.group * GROUP;
        (start..start + GROUP + 2 * MARGIN, MARGIN + self.lane % GROUP)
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
        visit(Self { lane: self.lane + Self::LEN, ..self }, 1);
    }

    /// A constant in the precision of `T`.
    #[inline(always)]
    pub fn constant<T: Float>(self, value: f64) -> T::Vector<S> {
        T::Vector::<S>::splat(self.simd, value)
    }
}

/// The groups of nodes in a row that hold water, and the memory to ask for along the way.
#[derive(Clone, Copy)]
pub(crate) struct Stretch<'a, A = ()> {
    /// In 32 bits, so that no place in a line can overflow and need a check for it.
    pub groups: &'a [Range<u32>],
    pub ahead: A,
}

impl<'a, A: Ahead> Stretch<'a, A> {
    /// The same groups, with other memory to ask for.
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

    /// Visits every other vector from west to east (see [`VectorIndex::and_next`]), and tells which
    /// nodes are wet, given a bit for each.
    /// Groups of open water have a loop of their own, which does no masking.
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

    /// Visits each vector from west to east, with 0 and 1 in turn. A sum that is kept in two parts
    /// by that number need not wait for its last addition.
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

/// Visits every other vector of a group.
#[inline(always)]
fn pairs_in_group<S: Simd>(simd: S, group: usize, mut visit: impl FnMut(VectorIndex<S>)) {
    let pair = 2 * VectorIndex::<S>::LEN;
    if GROUP == 2 * pair {
        // The compiler leaves a long loop rolled, and then finds every place anew in each turn.
        visit(VectorIndex { simd, group, lane: 0 });
        visit(VectorIndex { simd, group, lane: pair });
    } else {
        for n in 0..GROUP / pair {
            visit(VectorIndex { simd, group, lane: n * pair });
        }
    }
}

/// Which nodes of a group are wet, unless all are.
#[derive(Clone, Copy)]
pub(crate) struct WetLanes(Option<u32>);

impl WetLanes {
    /// The values at a vector of the group's nodes, with zero on those that are not wet.
    #[inline(always)]
    pub fn keep<S: Simd>(self, at: VectorIndex<S>, values: Doubles<S>) -> Doubles<S> {
        match self.0 {
            Some(bits) => values.masked(bits >> at.lane),
            None => values,
        }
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
