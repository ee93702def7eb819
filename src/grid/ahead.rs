//! The memory that a loop along a line asks for, so that a later loop need not wait for it.

use super::field::GROUP;
use crate::parallel::{CACHE_LINE, Prefetch};
use std::marker::PhantomData;

/// Memory that is asked for a part at a time, with each group of nodes.
///
/// The type says what there is to ask for, so a loop spends nothing on finding that out.
pub(crate) trait Ahead: Copy {
    fn fetch(self, group: usize);
}

/// A padded line of values of the type `T`.
#[derive(Clone, Copy)]
pub(crate) struct LaterLine<T>(Prefetch, PhantomData<T>);

impl<T> LaterLine<T> {
    const PER_GROUP: usize = GROUP * size_of::<T>() / CACHE_LINE;

    /// The one that lies so many lines on from `line` in memory. It need not exist.
    #[inline(always)]
    pub fn new(line: &[T], lines_on: isize) -> Self {
        let start = Prefetch::beside(line, lines_on);
        // The margin pushes the last nodes beyond the last group's cache lines.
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
