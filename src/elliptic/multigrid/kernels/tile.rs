//! The unit of a kernel's work: one half of every other row, over a few rows.
//!
//! Those nodes have one colour and one kind of neighbour. So a kernel finds each array's place once
//! for the whole tile, and then a row costs it almost nothing to start, however short that is.

use super::packing::LANES;
use super::runs::{ByHalfRow, Run};
use crate::parallel::simd::Lanes;
use fearless_simd::{f32x16, prelude::*};
use std::ops::Range;

/// A quarter of the nodes: the parity of their rows, and their half.
pub type Colour = (usize, usize);
pub const COLOURS: [Colour; 4] = [(0, 0), (0, 1), (1, 0), (1, 1)];

/// Sixteen values at a time, from any place in an array.
pub(super) type Line<'a> = &'a [[f32; LANES]];

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, line: Line, n: usize) -> f32x16<S> {
    f32x16::load_array_ref(simd, &line[n])
}

#[derive(Clone, Copy)]
pub(super) struct Tile<'a> {
    /// Each with its row.
    pub runs: &'a [(u32, Run)],
    pub half: usize,
    pub first_row: usize,
    pub last_row: usize,
    /// The blocks in a half.
    groups: usize,
}

impl<'a> Tile<'a> {
    /// The runs of one colour on some rows, if there are any.
    #[inline(always)]
    pub fn new(
        runs: &'a ByHalfRow<Run>,
        rows: Range<usize>,
        colour: Colour,
        groups: usize,
    ) -> Option<Self> {
        let runs = runs.among(rows, colour);
        let (first_row, last_row) = (runs.first()?.0 as usize, runs.last()?.0 as usize);
        Some(Self { runs, half: colour.1, first_row, last_row, groups })
    }

    #[inline(always)]
    pub fn rows(self) -> Range<usize> {
        self.first_row..self.last_row + 1
    }

    /// How many blocks it spans in an array where its rows are `stride` blocks apart.
    #[inline(always)]
    pub fn span(self, stride: usize) -> usize {
        (self.last_row - self.first_row) / 2 * stride + self.groups
    }

    /// Its span of such an array, from the value at `place` on.
    #[inline(always)]
    pub fn view(self, array: &[Lanes], place: usize, stride: usize) -> Line<'_> {
        &Lanes::values(array)[place..].as_chunks().0[..self.span(stride)]
    }

    /// Where a block of one of its rows lies in such a span.
    #[inline(always)]
    pub fn place(self, row: u32, group: u32, stride: usize) -> usize {
        ((row - self.first_row as u32) / 2 * stride as u32 + group) as usize
    }

    /// Where one of its runs lies in such a span.
    #[inline(always)]
    pub fn places(self, (row, run): (u32, Run), stride: usize) -> Range<usize> {
        let start = self.place(row, run.first, stride);
        start..start + run.length as usize
    }
}
