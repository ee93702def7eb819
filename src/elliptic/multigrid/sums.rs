//! The correction's sum on each level, in double precision so that the final shift is exact.

use crate::parallel::Prefetch;
use crate::parallel::simd::{Lanes, vectorised};
use fearless_simd::{Level, f64x8, prelude::*};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Kept by row, so that the total does not depend on how threads share the rows.
pub(super) struct Sums {
    first_row: usize,
    levels: usize,
    by_row: Vec<AtomicU64>,
}

impl Sums {
    pub fn new(rows: Range<usize>, levels: usize) -> Self {
        let by_row = (0..rows.len() * levels).map(|_| AtomicU64::default()).collect();
        Self { first_row: rows.start, levels, by_row }
    }

    /// Adds the blocks at some columns of row `j`. One thread at a time may do so.
    pub fn add_row(&self, level: Level, j: usize, row: &[Lanes], columns: &[u32]) {
        let sums = &self.by_row[(j - self.first_row) * self.levels..][..self.levels];
        vectorised!(level, simd => for (k, sum) in sums.iter().enumerate().filter(|_| !columns.is_empty()) {
            let mut parts = [f64x8::splat(simd, 0.0); 2];
            for &column in columns {
                let block = &row[column as usize * self.levels + k];
                Prefetch::beyond(block, 2 * row.len()).fetch();
                let (low, high) = block.load(simd).widen();
                parts = [parts[0] + low, parts[1] + high];
            }
            let total = f64::from_bits(sum.load(Relaxed)) + (parts[0] + parts[1]).reduce_sum();
            sum.store(total.to_bits(), Relaxed);
        });
    }

    /// The totals, which then start again from zero.
    pub fn take(&mut self) -> Vec<f64> {
        let mut totals = vec![0.0; self.levels];
        for row in self.by_row.chunks_mut(self.levels) {
            for (total, sum) in totals.iter_mut().zip(row) {
                *total += f64::from_bits(std::mem::take(sum.get_mut()));
            }
        }
        totals
    }
}
