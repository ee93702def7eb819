//! Working along the lines of a tracer, in place, on any number of threads.

use super::REACH;
use crate::grid::{Domain, Field, Layout, MARGIN};
use crate::parallel::Band;
use crate::parallel::bands::for_each_band;
use fearless_simd::prelude::*;
use std::ops::{Deref, DerefMut, Range};

/// The most doubles in any processor's vector.
const WIDEST: usize = 8;

/// A padded line of its own, aligned like a field's so that no vector straddles two cache lines.
#[derive(Clone, PartialEq)]
pub(super) struct Line(Vec<CacheLine>);

#[derive(Clone, Copy, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f64; WIDEST]);

impl Deref for Line {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Line {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// Cuts padded lines to the nodes of a row, in whole vectors. Loops over such *strips* need only
/// one bounds check.
#[derive(Clone, Copy)]
pub(super) struct Strips {
    layout: Layout,
    length: usize,
}

impl Strips {
    pub fn new(layout: Layout) -> Self {
        Self { layout, length: layout.nodes.next_multiple_of(WIDEST) }
    }

    /// A padded line of zeros.
    pub fn line(self) -> Line {
        Line(vec![CacheLine::default(); self.layout.stride / WIDEST])
    }

    #[inline(always)]
    pub fn here<T>(self, line: &[T]) -> &[T] {
        &line[MARGIN..][..self.length]
    }

    /// For each node, the value at the next to its west.
    #[inline(always)]
    pub fn west(self, line: &[f64]) -> &[f64] {
        &line[MARGIN - 1..][..self.length]
    }

    #[inline(always)]
    pub fn east(self, line: &[f64]) -> &[f64] {
        &line[MARGIN + 1..][..self.length]
    }

    #[inline(always)]
    pub fn here_mut(self, line: &mut [f64]) -> &mut [f64] {
        &mut line[MARGIN..][..self.length]
    }

    /// Clears what a loop wrote beyond the last node, and fills the halo in x.
    #[inline(always)]
    pub fn finish(self, line: &mut [f64]) {
        line[MARGIN + self.layout.nodes..][..WIDEST].fill(0.0);
        self.layout.wrap(line);
    }

    /// Visits each vector of the strips, from west to east.
    #[inline(always)]
    pub fn for_each<S: Simd>(self, simd: S, mut visit: impl FnMut(At<S>)) {
        let mut first = 0;
        while first + S::f64s::LEN <= self.length {
            visit(At { simd, first });
            first += S::f64s::LEN;
        }
    }
}

/// The place of one vector in any strip.
#[derive(Clone, Copy)]
pub(super) struct At<S> {
    simd: S,
    first: usize,
}

impl<S: Simd> At<S> {
    #[inline(always)]
    pub fn load(self, strip: &[f64]) -> S::f64s {
        S::f64s::from_slice(self.simd, &strip[self.first..self.first + S::f64s::LEN])
    }

    /// Loads values of either precision.
    #[inline(always)]
    pub fn load_widened<T: Copy + Into<f64>>(self, strip: &[T]) -> S::f64s {
        let values = &strip[self.first..self.first + S::f64s::LEN];
        S::f64s::from_fn(
            self.simd,
            #[inline(always)]
            |lane| values[lane].into(),
        )
    }

    #[inline(always)]
    pub fn store(self, strip: &mut [f64], values: S::f64s) {
        values.store_slice(&mut strip[self.first..self.first + S::f64s::LEN]);
    }

    #[inline(always)]
    pub fn constant(self, value: f64) -> S::f64s {
        S::f64s::splat(self.simd, value)
    }
}

/// One thread's rows of a tracer, with its own copy of the rows within reach of them.
pub(super) struct Window<'a> {
    /// The rows whose changes are kept.
    pub own: Range<usize>,
    /// All that it has.
    pub held: Range<usize>,
    band: Band<'a, f64>,
    /// The rows to the south of its own, and those to the north.
    copies: [Vec<f64>; 2],
    layout: Layout,
}

impl Window<'_> {
    /// Which copy has a row that is not its own, and where the row begins there.
    #[inline(always)]
    fn copy_of(&self, j: usize) -> (usize, usize) {
        let (side, first) =
            if j < self.own.start { (0, self.held.start) } else { (1, self.own.end) };
        (side, (j - first) * self.layout.width())
    }

    #[inline(always)]
    pub fn line(&self, k: usize, j: usize) -> &[f64] {
        if self.own.contains(&j) {
            return self.layout.line(self.band.row(j), k);
        }
        let (side, start) = self.copy_of(j);
        self.layout.line(&self.copies[side][start..], k)
    }

    #[inline(always)]
    pub fn line_mut(&mut self, k: usize, j: usize) -> &mut [f64] {
        if self.own.contains(&j) {
            return self.layout.line_mut(self.band.row_mut(j), k);
        }
        let (side, start) = self.copy_of(j);
        self.layout.line_mut(&mut self.copies[side][start..], k)
    }
}

/// Shares this rank's rows of a tracer among the threads. Each sees the others' rows, and other
/// ranks', as they were before any began. Collective.
pub(super) fn for_each_window(
    domain: &Domain,
    tracer: &mut Field,
    work: &(impl Fn(&mut Window) + Sync),
) {
    domain.exchange_halos(&mut [tracer]);
    let (edges, layout) = (domain.workload.thread_edges(), tracer.layout);
    let reach = |own: &Range<usize>| {
        own.start.saturating_sub(REACH)..(own.end + REACH).min(domain.grid.rows())
    };
    let copy = |ends: &[usize]| {
        let (own, held) = (ends[0]..ends[1], reach(&(ends[0]..ends[1])));
        [held.start..own.start, own.end..held.end].map(|rows| tracer.rows.rows(rows).to_vec())
    };
    let copies: Vec<_> = edges.windows(2).map(copy).collect();
    for_each_band(&edges, tracer.band(), &|own, band| {
        let copies = copies[edges.partition_point(|&edge| edge < own.start)].clone();
        work(&mut Window { held: reach(&own), own, band, copies, layout });
    });
}
