//! Aligned storage for a range of rows, and mutable bands of it.

use super::pages::Pages;
use super::prefetch::CACHE_LINE;
use super::split::Split;
use bytemuck::Pod;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Each new array starts `STAGGER` bytes further into its pages than the last one did, and the
/// offsets repeat after `OFFSET_COUNT` arrays.
const OFFSET_COUNT: usize = 64;
const STAGGER: usize = 9 * CACHE_LINE;

/// Loops prefetch past the last row, which is slow if that page has never been touched. So each
/// array is followed by `SPARE_ROWS` rows that are touched once, or by `SPARE_BYTES` if that is
/// less.
const SPARE_ROWS: usize = 21;
const SPARE_BYTES: usize = 256 << 10;

/// A range of rows of equal width, which start as zeros. A row is addressed by its number on the
/// whole grid.
pub(crate) struct Rows<T> {
    pages: Pages,
    offset: usize,
    range: Range<usize>,
    width: usize,
    element: PhantomData<T>,
}

impl<T: Pod> Rows<T> {
    pub fn new(range: Range<usize>, width: usize) -> Self {
        Self::with_spare(range, width, (SPARE_ROWS * width * size_of::<T>()).min(SPARE_BYTES))
    }

    /// Like [`new`](Self::new), without the spare rows. It is for arrays that no loop prefetches
    /// far ahead.
    pub fn exact(range: Range<usize>, width: usize) -> Self {
        Self::with_spare(range, width, 0)
    }

    fn with_spare(range: Range<usize>, width: usize, spare: usize) -> Self {
        // Arrays that one loop reads side by side would compete for the same cache sets if all
        // began at the start of a page.
        static CREATED: AtomicUsize = AtomicUsize::new(0);
        let stagger = CREATED.fetch_add(1, Relaxed) % OFFSET_COUNT * STAGGER;
        let bytes = range.len() * width * size_of::<T>();
        // The allocation has the same size at every offset, so that arrays of one shape can recycle
        // each other's pages.
        let mut pages = Pages::zeroed(OFFSET_COUNT * STAGGER + bytes + spare);
        let offset = pages.usable.start + stagger;
        pages.memory[offset + bytes..][..spare].fill(0);
        Self { pages, offset, range, width, element: PhantomData }
    }

    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    #[inline(always)]
    fn bytes(&self, rows: Range<usize>) -> Range<usize> {
        let at = |j: usize| self.offset + (j - self.range.start) * self.width * size_of::<T>();
        at(rows.start)..at(rows.end)
    }

    #[inline]
    pub fn rows(&self, rows: Range<usize>) -> &[T] {
        bytemuck::cast_slice(&self.pages.memory[self.bytes(rows)])
    }

    #[inline]
    pub fn rows_mut(&mut self, rows: Range<usize>) -> &mut [T] {
        let bytes = self.bytes(rows);
        bytemuck::cast_slice_mut(&mut self.pages.memory[bytes])
    }

    #[inline]
    pub fn row(&self, j: usize) -> &[T] {
        self.rows(j..j + 1)
    }

    #[inline]
    pub fn row_mut(&mut self, j: usize) -> &mut [T] {
        self.rows_mut(j..j + 1)
    }

    /// Returns rows `j − 1`, `j` and `j + 1`.
    #[inline]
    pub fn around(&self, j: usize) -> [&[T]; 3] {
        [self.row(j - 1), self.row(j), self.row(j + 1)]
    }

    /// Returns all the rows as one band, which threads can then split.
    pub fn band(&mut self) -> Band<'_, T> {
        let (first, width) = (self.range.start, self.width);
        Band { data: self.rows_mut(self.range()), first, width }
    }
}

impl<T: Pod> Clone for Rows<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::new(self.range(), self.width);
        copy.rows_mut(self.range()).copy_from_slice(self.rows(self.range()));
        copy
    }
}

/// Consecutive rows that one thread may change.
pub(crate) struct Band<'a, T> {
    data: &'a mut [T],
    first: usize,
    width: usize,
}

impl<'a, T> Band<'a, T> {
    /// Views `data` as rows of the given width, of which the first has the number `first`.
    pub fn new(data: &'a mut [T], first: usize, width: usize) -> Self {
        Self { data, first, width }
    }

    #[inline]
    pub fn row(&self, j: usize) -> &[T] {
        &self.data[(j - self.first) * self.width..][..self.width]
    }

    #[inline]
    pub fn row_mut(&mut self, j: usize) -> &mut [T] {
        &mut self.data[(j - self.first) * self.width..][..self.width]
    }

    #[inline]
    pub fn rows(&self, rows: Range<usize>) -> &[T] {
        &self.data[(rows.start - self.first) * self.width..][..rows.len() * self.width]
    }

    #[inline]
    pub fn rows_mut(&mut self, rows: Range<usize>) -> &mut [T] {
        &mut self.data[(rows.start - self.first) * self.width..][..rows.len() * self.width]
    }
}

impl<T: Send> Split for Band<'_, T> {
    fn split(self, row: usize) -> (Self, Self) {
        let Self { data, first, width } = self;
        let (south, north) = data.split_at_mut((row - first) * width);
        (Self { data: south, first, width }, Self { data: north, first: row, width })
    }
}
