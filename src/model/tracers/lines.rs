//! The loops that update a tracer in place, along its lines and on any number of threads.
//!
//! A tracer has values on the walls too, and a closed basin's eastern wall can lie past the last
//! group of nodes. So these loops run over *strips*, which cover every node of a line, and not over
//! the groups of [`Stretch`](crate::grid::vectors::Stretch).

use super::REACH;
use crate::grid::{Domain, Field, Layout, MARGIN};
use crate::parallel::Band;
use crate::parallel::bands::for_each_band;
use fearless_simd::prelude::*;
use std::ops::{Deref, DerefMut, Range};

/// The number of double-precision values in the widest register of any instruction set.
const WIDEST: usize = 8;

/// One padded line of working storage. It is aligned as a field's lines are, so that no vector
/// straddles two cache lines.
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

/// Cuts padded lines to strips: the nodes of a row, rounded up to whole vectors. All strips have
/// one length, so a loop over several needs only one bounds check.
#[derive(Clone, Copy)]
pub(super) struct Strips {
    layout: Layout,
    length: usize,
}

impl Strips {
    pub fn new(layout: Layout) -> Self {
        Self { layout, length: layout.nodes.next_multiple_of(WIDEST) }
    }

    /// Returns a padded line of zeros.
    pub fn line(self) -> Line {
        Line(vec![CacheLine::default(); self.layout.stride / WIDEST])
    }

    /// Returns the strip of the values at the nodes themselves.
    #[inline(always)]
    pub fn here<T>(self, line: &[T]) -> &[T] {
        &line[MARGIN..][..self.length]
    }

    /// Returns the strip of the values one node to the west.
    #[inline(always)]
    pub fn west(self, line: &[f64]) -> &[f64] {
        &line[MARGIN - 1..][..self.length]
    }

    /// Returns the strip of the values one node to the east.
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
    pub fn for_each<S: Simd>(self, simd: S, mut visit: impl FnMut(StripIndex<S>)) {
        let mut first = 0;
        while first + S::f64s::LEN <= self.length {
            visit(StripIndex { simd, first });
            first += S::f64s::LEN;
        }
    }
}

/// The position of one vector along a strip.
#[derive(Clone, Copy)]
pub(super) struct StripIndex<S> {
    simd: S,
    first: usize,
}

impl<S: Simd> StripIndex<S> {
    #[inline(always)]
    pub fn load(self, strip: &[f64]) -> S::f64s {
        S::f64s::from_slice(self.simd, &strip[self.first..self.first + S::f64s::LEN])
    }

    /// Loads values of either precision, as doubles.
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

/// One thread's rows of a tracer, with a private copy of the [`REACH`] rows on each side of them.
pub(super) struct Window<'a> {
    /// The rows whose changes are kept.
    pub own: Range<usize>,
    /// The rows that it can read: its own and the copies.
    pub held: Range<usize>,
    band: Band<'a, f64>,
    /// The copies of the rows to the south of its own, and of those to the north.
    copies: [Vec<f64>; 2],
    layout: Layout,
}

impl Window<'_> {
    /// For a row outside its own, returns which of the two copies holds it, and where it begins
    /// there.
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

/// Divides this rank's rows of a tracer among the threads, and calls `work` on each part. Each
/// thread sees the rows of other threads and ranks as they were before the call. Collective.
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
