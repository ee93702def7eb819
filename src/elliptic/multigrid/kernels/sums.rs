//! The correction's sum on each level, in double precision so that the final shift is exact.

use super::runs::{ByHalfRow, Run};
use super::stencils::Stencils;
use super::tile::{COLOURS, Tile};
use crate::parallel::simd::{Lanes, vectorised};
use fearless_simd::{Level, f64x8, prelude::*};
use std::ops::Range;

/// Adds up the nodes that some runs have in their masks, by row and level. `values` and `sums` begin
/// with the first of the `rows`.
pub fn add_sums(
    instructions: Level,
    (stencils, runs): (&Stencils, &ByHalfRow<Run>),
    rows: Range<usize>,
    values: &[Lanes],
    sums: &mut [f64],
) {
    let (packing, masks) = (stencils.packing, stencils.masks.as_slice());
    for colour in COLOURS {
        let Some(tile) = Tile::new(runs, rows.clone(), colour, packing.groups) else { continue };
        vectorised!(instructions, simd => for &(row, run) in tile.runs {
            let (row, masks) = (row as usize - rows.start, run.take(masks, run.mask));
            let mut start = row * packing.row_length() + packing.start(0, tile.half) + run.first as usize;
            for sum in &mut sums[row * packing.levels..][..packing.levels] {
                let mut parts = f64x8::splat(simd, 0.0);
                for (values, mask) in values[start..start + masks.len()].iter().zip(masks) {
                    let (low, high) = (values.load(simd) * mask.load(simd)).widen();
                    parts += low + high;
                }
                *sum += parts.reduce_sum();
                start += packing.start(1, 0) - packing.start(0, 0);
            }
        });
    }
}
