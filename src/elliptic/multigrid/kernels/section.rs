//! The unit of a kernel's work: one run of blocks, on every level.
//!
//! All its nodes have one colour and one form of stencil. So a kernel finds its position in each
//! array once, and starting on each further level costs almost nothing, however short the run is.

use super::packing::{LANES, Packing};
use super::runs::Run;
use crate::parallel::simd::Lanes;
use fearless_simd::{f32x16, prelude::*};
use std::ops::Range;

/// A quarter of the nodes: the parity of their rows, and their half.
pub type Colour = (usize, usize);
pub const COLOURS: [Colour; 4] = [(0, 0), (0, 1), (1, 0), (1, 1)];

/// Consecutive values in sets of sixteen. Unlike a slice of [`Lanes`], they can begin at any value
/// of an array, and so can be shifted by one node.
pub(super) type Blocks<'a> = &'a [[f32; LANES]];

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, line: Blocks, n: usize) -> f32x16<S> {
    f32x16::load_array_ref(simd, &line[n])
}

/// Returns `blocks` sets of sixteen values from an array, beginning at the value with the index
/// `place`.
#[inline(always)]
pub(super) fn line(array: &[Lanes], place: usize, blocks: usize) -> Blocks<'_> {
    &Lanes::values(array)[place..].as_chunks().0[..blocks]
}

/// A vertical section: a run in one half of a row.
#[derive(Clone, Copy)]
pub(super) struct Section {
    pub packing: Packing,
    pub row: usize,
    pub half: usize,
    pub run: Run,
}

impl Section {
    #[inline(always)]
    pub fn length(self) -> usize {
        self.run.length as usize
    }

    /// Returns the index of the section's first block in a packed row.
    #[inline(always)]
    pub fn start(self) -> usize {
        self.packing.start(0, self.half) + self.run.first as usize
    }

    /// Returns the section's *span* in an array whose levels are `stride` blocks apart: the number
    /// of blocks from its first on the top level to its last on the bottom level.
    #[inline(always)]
    pub fn span_by(self, stride: usize) -> usize {
        (self.packing.levels - 1) * stride + self.length()
    }

    /// Returns the section's span in a packed row.
    #[inline(always)]
    pub fn span(self) -> usize {
        self.span_by(self.packing.level_length())
    }

    /// Returns the blocks of level `k`, counted from the start of the span.
    #[inline(always)]
    pub fn level(self, k: usize) -> Range<usize> {
        let start = k * self.packing.level_length();
        start..start + self.length()
    }

    /// Returns the part of a packed row that the section spans.
    #[inline(always)]
    pub fn of(self, row: &[Lanes]) -> Blocks<'_> {
        line(row, self.start() * LANES, self.span())
    }

    #[inline(always)]
    pub fn of_mut(self, row: &mut [Lanes]) -> &mut [Lanes] {
        &mut row[self.start()..][..self.span()]
    }
}
