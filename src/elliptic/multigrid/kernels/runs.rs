//! The runs of blocks that hold wet nodes, and tables of their coefficients.

use crate::parallel::simd::Lanes;
use crate::parallel::{Prefetch, Rows};
use std::ops::Range;

/// Consecutive blocks of one half of a row, each with some wet nodes.
#[derive(Clone, Copy, PartialEq)]
pub struct Run {
    /// The group of its first block.
    pub first: u32,
    pub length: u32,
    /// Where its blocks' entries begin in a [`Table`], or [`Run::OPEN`].
    pub entry: u32,
    /// Where its blocks' masks begin in [`Stencils::masks`](super::Stencils::masks).
    pub mask: u32,
}

impl Run {
    /// Marks a run that has the coefficients of open water, which are not in the table.
    pub const OPEN: u32 = u32::MAX;

    #[inline(always)]
    pub fn groups(self) -> Range<usize> {
        self.first as usize..self.first as usize + self.length as usize
    }

    /// Returns one of `items` for each block of the run, beginning at `start`.
    #[inline(always)]
    pub fn take<T>(self, items: &[T], start: u32) -> &[T] {
        &items[start as usize..start as usize + self.length as usize]
    }
}

/// A table of coefficients for blocks. It has a *plane* of them for each level, or a single plane
/// if all levels share their coefficients.
pub struct Table {
    /// A row for each plane.
    planes: Rows<Lanes>,
    /// The distance in blocks from one level's coefficients to the next's, which is zero if they
    /// are shared.
    stride: usize,
}

impl Table {
    pub fn new(planes: Rows<Lanes>) -> Self {
        let stride = if planes.range().len() == 1 { 0 } else { planes.row(0).len() };
        Self { planes, stride }
    }

    pub fn is_shared(&self) -> bool {
        self.stride == 0
    }

    /// Prefetches `count` blocks of level `k`. They may lie past the end of the table.
    #[inline(always)]
    pub fn fetch(&self, k: usize, first: usize, count: usize) {
        Prefetch::after(self.levels()(k), 0).skip(first).fetch_lines(count);
    }

    /// Returns a function that gives the coefficients of any level.
    #[inline(always)]
    pub fn levels<'a>(&'a self) -> impl Fn(usize) -> &'a [Lanes] + Copy {
        let (values, stride) = (self.planes.rows(self.planes.range()), self.stride);
        #[inline(always)]
        move |k| &values[k * stride..]
    }
}

/// A list of items for each half of each row in a range. The lists of one colour are stored
/// together, so a sweep reads them in order.
pub struct ByHalfRow<T> {
    first: usize,
    /// Indexed by the parity of the row, and then by the half. Each item comes with the number of
    /// its row.
    items: [[Vec<(u32, T)>; 2]; 2],
    /// For each row and one past the last, the number of items of each colour in earlier rows.
    before: Vec<[[u32; 2]; 2]>,
}

impl<T: Copy> ByHalfRow<T> {
    /// Builds the lists by calling `fill(j, half, list)` with an empty list for each.
    pub fn new(rows: Range<usize>, fill: impl FnMut(usize, usize, &mut Vec<T>)) -> Self {
        Self::repeating(rows, |_| None, fill)
    }

    /// Like [`new`](Self::new), but if `earlier(j)` names an earlier row, row `j` copies that row's
    /// lists.
    pub fn repeating(
        rows: Range<usize>,
        earlier: impl Fn(usize) -> Option<usize>,
        mut fill: impl FnMut(usize, usize, &mut Vec<T>),
    ) -> Self {
        let mut this =
            Self { first: rows.start, items: Default::default(), before: vec![[[0; 2]; 2]] };
        let mut list = Vec::new();
        for j in rows {
            for half in 0..2 {
                match earlier(j).filter(|&row| row >= this.first) {
                    Some(row) => list.extend(this.get(row, half)),
                    None => fill(j, half, &mut list),
                }
                this.items[j % 2][half].extend(list.drain(..).map(|item| (j as u32, item)));
            }
            let counts = |halves: &[Vec<_>; 2]| [halves[0].len() as u32, halves[1].len() as u32];
            this.before.push(this.items.each_ref().map(counts));
        }
        this
    }

    pub fn rows(&self) -> Range<usize> {
        self.first..self.first + self.before.len() - 1
    }

    /// Returns the items in one half of those `rows` that have the given parity.
    #[inline(always)]
    pub fn among(&self, rows: Range<usize>, (parity, half): (usize, usize)) -> &[(u32, T)] {
        let before = |j: usize| {
            self.before[j.saturating_sub(self.first).min(self.before.len() - 1)][parity][half]
                as usize
        };
        &self.items[parity][half][before(rows.start)..before(rows.end)]
    }

    /// Returns the items in one half of row `j`. A row outside the range has none.
    pub fn get(&self, j: usize, half: usize) -> impl Iterator<Item = T> {
        self.among(j..j + 1, (j % 2, half)).iter().map(|&(_, item)| item)
    }
}
