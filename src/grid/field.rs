//! How a field on the nodes is stored.
//!
//! A *line* holds one level of one row. It has a margin, then the nodes from west to east, and then
//! padding up to [`Layout::stride`]. A row holds the lines of all levels, one after another.

use super::Grid;
use crate::parallel::real::Float;
use crate::parallel::{Band, Rows, large_vec};
use ndarray::{Array3, ArrayView3, ArrayViewMut3, s};
use std::ops::Range;

/// The number of values in a line before its first node. Vector loads may read into this margin,
/// and into the padding after the last node.
pub(crate) const MARGIN: usize = 8;
/// Lines are padded to whole groups of this many nodes, the solver's unit of work.
pub(crate) const GROUP: usize = 32;

/// The shape of a row: one padded line of nodes for each level.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub levels: usize,
    /// The number of nodes in a line.
    pub nodes: usize,
    /// The number of groups in a line. A closed basin's eastern wall may lie just past the last
    /// one.
    pub groups: usize,
    /// The number of values in a line, with its margin and padding.
    pub stride: usize,
    pub is_periodic: bool,
}

impl Layout {
    pub fn new(grid: &Grid, levels: usize) -> Self {
        let (groups, is_periodic) = (grid.nx().div_ceil(GROUP), grid.is_periodic());
        Self {
            levels,
            nodes: grid.columns(),
            groups,
            stride: groups * GROUP + 3 * MARGIN,
            is_periodic,
        }
    }

    /// Fills a line's halo in x. In a channel, the value just beyond each end becomes a copy of the
    /// node at the other end. A closed basin has no such halo.
    #[inline(always)]
    pub fn wrap<T: Copy>(self, line: &mut [T]) {
        if self.is_periodic {
            line[MARGIN - 1] = line[MARGIN + self.nodes - 1];
            line[MARGIN + self.nodes] = line[MARGIN];
        }
    }

    /// Returns the number of values in a row.
    #[inline(always)]
    pub fn width(self) -> usize {
        self.levels * self.stride
    }

    #[inline(always)]
    pub fn line<T>(self, row: &[T], k: usize) -> &[T] {
        &row[k * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn line_mut<T>(self, row: &mut [T], k: usize) -> &mut [T] {
        &mut row[k * self.stride..][..self.stride]
    }
}

/// Values on some rows of nodes. A row holds all its levels, so a band of rows is contiguous.
pub(crate) struct Field<T = f64> {
    pub rows: Rows<T>,
    pub layout: Layout,
}

impl<T: Float> Clone for Field<T> {
    fn clone(&self) -> Self {
        Self { rows: self.rows.clone(), layout: self.layout }
    }
}

impl<T: Float> Field<T> {
    pub fn new(rows: Range<usize>, layout: Layout) -> Self {
        Self { rows: Rows::new(rows, layout.width()), layout }
    }

    #[inline]
    pub fn line(&self, k: usize, j: usize) -> &[T] {
        self.layout.line(self.rows.row(j), k)
    }

    #[inline]
    pub fn line_mut(&mut self, k: usize, j: usize) -> &mut [T] {
        self.layout.line_mut(self.rows.row_mut(j), k)
    }

    #[inline]
    pub fn at(&self, k: usize, j: usize, i: usize) -> T {
        self.line(k, j)[MARGIN + i]
    }

    pub fn band(&mut self) -> Band<'_, T> {
        self.rows.band()
    }
}

impl Field {
    /// Returns a field of zeros on every row of the grid.
    pub fn whole(grid: &Grid, levels: usize) -> Self {
        Self::new(0..grid.rows(), Layout::new(grid, levels))
    }

    pub fn values(&self) -> &[f64] {
        self.rows.rows(self.rows.range())
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        self.rows.rows_mut(self.rows.range())
    }

    /// Returns a view of the nodes in some rows, indexed `[level, row, node]`.
    pub fn view(&self, rows: Range<usize>) -> ArrayView3<'_, f64> {
        let Layout { levels, stride, nodes, .. } = self.layout;
        let padded = ArrayView3::from_shape((rows.len(), levels, stride), self.rows.rows(rows));
        let padded = padded.expect("rows have their layout's width");
        padded.slice_move(s![.., .., MARGIN..MARGIN + nodes]).permuted_axes([1, 0, 2])
    }

    pub fn view_mut(&mut self, rows: Range<usize>) -> ArrayViewMut3<'_, f64> {
        let Layout { levels, stride, nodes, .. } = self.layout;
        let padded =
            ArrayViewMut3::from_shape((rows.len(), levels, stride), self.rows.rows_mut(rows));
        let padded = padded.expect("rows have their layout's width");
        padded.slice_move(s![.., .., MARGIN..MARGIN + nodes]).permuted_axes([1, 0, 2])
    }

    /// Returns a copy of the nodes in all the rows that the field holds, indexed
    /// `[level, row, node]`.
    pub fn to_array(&self) -> Array3<f64> {
        let (Layout { levels, nodes, .. }, rows) = (self.layout, self.rows.range());
        let mut values = large_vec(levels * rows.len() * nodes);
        for (k, j) in (0..levels).flat_map(|k| rows.clone().map(move |j| (k, j))) {
            values.extend_from_slice(&self.line(k, j)[MARGIN..][..nodes]);
        }
        Array3::from_shape_vec((levels, rows.len(), nodes), values).expect("every line was copied")
    }

    /// Fills the halo in x of every line, as is needed after writing through a view.
    pub fn wrap(&mut self) {
        let layout = self.layout;
        self.values_mut().chunks_exact_mut(layout.stride).for_each(|line| layout.wrap(line));
    }
}
