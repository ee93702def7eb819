//! The correction's sum on each level, in double precision so that the final shift is exact.

use super::packing::{EVEN, ODD};
use super::stencils::Stencils;
use crate::parallel::Rows;
use crate::parallel::simd::{Lanes, vectorised};
use fearless_simd::{Level, f64x8, prelude::*};
use std::ops::Range;

/// Returns each level's sum over the wet nodes of some rows.
pub fn sums(
    instructions: Level,
    stencils: &Stencils,
    values: &Rows<Lanes>,
    rows: Range<usize>,
) -> Vec<f64> {
    let (packing, mut sums) = (stencils.packing, vec![0.0; stencils.packing.levels]);
    vectorised!(instructions, simd => for (j, half) in rows.flat_map(|j| [(j, EVEN), (j, ODD)]) {
        for run in stencils.all.runs.get(j, half) {
            let (row, masks) = (values.row(j), run.take(&stencils.masks, run.mask));
            for (k, sum) in sums.iter_mut().enumerate() {
                let mut parts = f64x8::splat(simd, 0.0);
                for (values, mask) in row[packing.start(k, half)..][run.groups()].iter().zip(masks) {
                    let (low, high) = (values.load(simd) * mask.load(simd)).widen();
                    parts += low + high;
                }
                *sum += parts.reduce_sum();
            }
        }
    });
    sums
}
