//! The unit of a kernel's work: one run of blocks, on every level.
//!
//! Its nodes have one colour and one form of stencil. So a kernel finds each array's place once, and
//! then a level costs it almost nothing to start, however short the run is.

use super::packing::{LANES, Packing};
use super::runs::Run;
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

/// So many blocks of an array, from the value at `place` on.
#[inline(always)]
pub(super) fn line(array: &[Lanes], place: usize, blocks: usize) -> Line<'_> {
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

    /// Its first block in a packed row.
    #[inline(always)]
    pub fn start(self) -> usize {
        self.packing.start(0, self.half) + self.run.first as usize
    }

    /// The blocks from its first to its last, in an array whose levels are `stride` blocks apart.
    #[inline(always)]
    pub fn span_by(self, stride: usize) -> usize {
        (self.packing.levels - 1) * stride + self.length()
    }

    /// Its span in a packed row.
    #[inline(always)]
    pub fn span(self) -> usize {
        self.span_by(self.packing.level_length())
    }

    /// Where level `k` lies in that span.
    #[inline(always)]
    pub fn level(self, k: usize) -> Range<usize> {
        let start = k * self.packing.level_length();
        start..start + self.length()
    }

    /// Its span of a packed row.
    #[inline(always)]
    pub fn of(self, row: &[Lanes]) -> Line<'_> {
        line(row, self.start() * LANES, self.span())
    }

    #[inline(always)]
    pub fn of_mut(self, row: &mut [Lanes]) -> &mut [Lanes] {
        &mut row[self.start()..][..self.span()]
    }
}
