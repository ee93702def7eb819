//! Aligned storage for a range of rows, and mutable bands of it.

use super::pages::Pages;
use super::prefetch::CACHE_LINE;
use super::split::Split;
use bytemuck::Pod;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Arrays start at one of so many places in their pages, which are so many bytes apart.
const PLACES: usize = 64;
const STAGGER: usize = 9 * CACHE_LINE;

/// Prefetching runs past the last row, and is dear on a page that is not in use. So this many spare
/// rows follow, up to so many bytes.
const SPARE_ROWS: usize = 21;
const SPARE_BYTES: usize = 256 << 10;

/// Rows of equal width, zero at first, addressed by their number on the whole grid.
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

    /// For rows that are not prefetched far ahead.
    pub fn exact(range: Range<usize>, width: usize) -> Self {
        Self::with_spare(range, width, 0)
    }

    fn with_spare(range: Range<usize>, width: usize, spare: usize) -> Self {
        // Arrays that stream together would otherwise compete for the same cache sets.
        static CREATED: AtomicUsize = AtomicUsize::new(0);
        let stagger = CREATED.fetch_add(1, Relaxed) % PLACES * STAGGER;
        let bytes = range.len() * width * size_of::<T>();
        // The size is the same at every place, so that arrays of one shape can swap pages.
        let mut pages = Pages::zeroed(PLACES * STAGGER + bytes + spare);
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

    /// Rows `j − 1`, `j` and `j + 1`.
    #[inline]
    pub fn around(&self, j: usize) -> [&[T]; 3] {
        [self.row(j - 1), self.row(j), self.row(j + 1)]
    }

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
    /// `data` has rows of the given width, from row `first` on.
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
