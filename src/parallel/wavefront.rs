//! Runs several passes over the rows while those rows are in cache. The result is the same as if
//! each pass had finished before the next began.
//!
//! Each pass is a *stage*, which trails the stage before it by one row. A stage may change the rows
//! that it is given, and may read what earlier stages wrote in the rows next to them.
//!
//! With several threads, each first does all that it can without its neighbours' rows, which is a
//! trapezium. A second phase fills the gaps between them. Here the rows run from left to right:
//!
//! ```text
//! stage 2      \  band  /  \  band  /
//! stage 1      |       / gap  \     |
//! stage 0      |______/________\____|
//! ```

use super::bands::{ROWS_PER_BAND, for_each_band};
use super::rows::Band;
use super::split::Split;
use std::ops::Range;

/// A plan for running some stages over the rows on several threads.
pub(crate) struct Wavefront {
    edges: Vec<usize>,
    stages: usize,
    /// The most rows that a stage is given at a time.
    batch: usize,
}

/// One of the two phases: either the bands, or the gaps between them.
#[derive(Clone, Copy)]
pub(crate) struct Phase<'a> {
    wavefront: &'a Wavefront,
    is_gaps: bool,
}

/// One thread's part of a phase.
pub(crate) struct Steps<'a> {
    phase: Phase<'a>,
    rows: Range<usize>,
}

impl Wavefront {
    /// `edges` are the row numbers that bound the threads' bands.
    pub fn new(edges: Vec<usize>, stages: usize, batch: usize) -> Self {
        debug_assert!(2 * (stages + 1) <= ROWS_PER_BAND);
        Self { edges, stages, batch }
    }

    /// Returns the phases, which must be run in this order. A single band has no gaps, and so only
    /// one phase.
    pub fn phases(&self) -> impl Iterator<Item = Phase<'_>> {
        let phases = [false, true].map(|is_gaps| Phase { wavefront: self, is_gaps });
        phases.into_iter().take(self.edges.len() - 1)
    }
}

impl Phase<'_> {
    /// Calls `work` on each part of `data`, in parallel.
    pub fn run<D: Split>(self, data: D, work: &(impl Fn(Steps, D) + Sync)) {
        let (edges, middles): (_, Vec<usize>);
        if self.is_gaps {
            middles =
                self.wavefront.edges.windows(2).map(|band| band[0].midpoint(band[1])).collect();
            edges = &middles;
        } else {
            edges = &self.wavefront.edges;
        }
        for_each_band(edges, data, &|rows, data| work(Steps { phase: self, rows }, data));
    }
}

impl Steps<'_> {
    /// Calls `step(stage, rows)` in a valid order, in which each stage goes from south to north.
    pub fn for_each(self, step: &mut dyn FnMut(usize, Range<usize>)) {
        let (Wavefront { edges, stages, batch }, own) = (self.phase.wavefront, self.rows);
        if self.phase.is_gaps {
            let edge = edges[edges.partition_point(|&edge| edge < own.start)];
            return (0..*stages).for_each(|stage| step(stage, edge - stage - 1..edge + stage + 1));
        }
        let (is_first, is_last) = (own.start == edges[0], own.end == edges[edges.len() - 1]);
        for front in (own.start..own.end + stages).step_by(*batch) {
            for stage in 0..*stages {
                let start = if is_first { own.start } else { own.start + stage + 1 };
                let end = if is_last { own.end } else { own.end - stage - 1 };
                let rows = front.saturating_sub(stage).max(start)
                    ..(front + batch).saturating_sub(stage).min(end);
                if !rows.is_empty() {
                    step(stage, rows);
                }
            }
        }
    }
}

/// The rows of the next coarser grid that lie over a band of fine rows. It is split at a fine row's
/// number.
pub(crate) struct Coarser<'a, T> {
    pub band: Band<'a, T>,
    halvings: usize,
}

impl<'a, T> Coarser<'a, T> {
    /// `halvings` is 1 if the coarse grid has half as many rows as the fine one, and 0 if it has as
    /// many.
    pub fn new(band: Band<'a, T>, halvings: usize) -> Self {
        Self { band, halvings }
    }

    /// Returns the coarse rows that lie over these fine `rows`.
    pub fn over(&self, rows: Range<usize>) -> Range<usize> {
        rows.start.div_ceil(1 << self.halvings)..rows.end.div_ceil(1 << self.halvings)
    }
}

impl<T: Send> Split for Coarser<'_, T> {
    fn split(self, row: usize) -> (Self, Self) {
        let (halvings, row) = (self.halvings, self.over(0..row).end);
        let (south, north) = self.band.split(row);
        (Self { band: south, halvings }, Self { band: north, halvings })
    }
}
