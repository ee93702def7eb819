//! The few rows that a thread keeps while its pass moves north.

use crate::grid::{Field, Layout, STACK};
use crate::parallel::Rows;
use std::ops::Range;

/// A stack, and the row to either side.
const RING_ROWS: usize = STACK + 2;

/// A field on the rows that were computed last.
pub(super) struct Ring {
    lines: Rows<f64>,
    stride: usize,
}

impl Ring {
    fn new(layout: Layout) -> Self {
        let stride = layout.stride;
        Self { lines: Rows::new(0..layout.levels, RING_ROWS * stride), stride }
    }

    fn place(&self, j: usize) -> Range<usize> {
        j % RING_ROWS * self.stride..(j % RING_ROWS + 1) * self.stride
    }

    #[inline(always)]
    pub fn line(&self, k: usize, j: usize) -> &[f64] {
        &self.lines.row(k)[self.place(j)]
    }

    #[inline(always)]
    pub fn lines_mut<const R: usize>(&mut self, k: usize, j: usize) -> [&mut [f64]; R] {
        let places = std::array::from_fn(|row| self.place(j + row));
        self.lines.row_mut(k).get_disjoint_mut(places).expect("a stack is lower than the ring")
    }
}

pub(super) struct Rolling {
    pub zeta: Ring,
    pub potential: Ring,
    /// q as it was before the step: on the row that was stepped last, and on the row beyond the band.
    pub old_q: [Rows<f64>; 2],
}

impl Rolling {
    pub fn new(layout: Layout) -> Self {
        Self {
            zeta: Ring::new(layout),
            potential: Ring::new(layout),
            old_q: [(); 2].map(|()| Rows::new(0..layout.levels, layout.stride)),
        }
    }

    /// Copies q on either side of `rows`, before the neighbours step it.
    pub fn begin(&mut self, q: &Field, rows: Range<usize>) {
        for (copy, j) in self.old_q.iter_mut().zip([rows.start - 1, rows.end]) {
            copy.rows_mut(copy.range()).copy_from_slice(q.rows.row(j));
        }
    }
}
