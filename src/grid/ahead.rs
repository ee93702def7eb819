//! Prefetching from inside a loop along a line, so that a later loop finds its data in cache.

use super::field::GROUP;
use crate::parallel::{CACHE_LINE, Prefetch};
use std::marker::PhantomData;

/// Memory that a loop prefetches bit by bit, as it visits each group of nodes.
///
/// Tuples, arrays and options combine several such things. The choice is made by the type, so the
/// loop has no branch for it at run time.
pub(crate) trait Ahead: Copy {
    /// Prefetches the part that belongs to this group of nodes.
    fn fetch(self, group: usize);
}

/// A padded line of values of the type `T`, which a later loop will read.
#[derive(Clone, Copy)]
pub(crate) struct LaterLine<T>(Prefetch, PhantomData<T>);

impl<T> LaterLine<T> {
    const PER_GROUP: usize = GROUP * size_of::<T>() / CACHE_LINE;

    /// Returns the line that lies `lines_on` lines after `line` in memory. It may be outside the
    /// array.
    #[inline(always)]
    pub fn new(line: &[T], lines_on: isize) -> Self {
        let start = Prefetch::beside(line, lines_on);
        // The margin shifts the nodes along the line, so the last few lie in cache lines that no
        // group fetches. Fetch those now.
        start.skip(line.len() / GROUP * Self::PER_GROUP).fetch_lines(2);
        Self(start, PhantomData)
    }
}

impl<T: Copy> Ahead for LaterLine<T> {
    #[inline(always)]
    fn fetch(self, group: usize) {
        self.0.skip(group * Self::PER_GROUP).fetch_lines(Self::PER_GROUP);
    }
}

impl Ahead for () {
    #[inline(always)]
    fn fetch(self, _: usize) {}
}

impl<A: Ahead> Ahead for Option<A> {
    #[inline(always)]
    fn fetch(self, group: usize) {
        if let Some(ahead) = self {
            ahead.fetch(group);
        }
    }
}

impl<A: Ahead, B: Ahead> Ahead for (A, B) {
    #[inline(always)]
    fn fetch(self, group: usize) {
        self.0.fetch(group);
        self.1.fetch(group);
    }
}

impl<A: Ahead, const N: usize> Ahead for [A; N] {
    #[inline(always)]
    fn fetch(self, group: usize) {
        for ahead in self {
            ahead.fetch(group);
        }
    }
}
