//! The sums by which a correction's mass is found, where the couplings vary.

use super::packing::PackedLine;
use crate::grid::{Domain, Variation};
use crate::parallel::bands::for_each_band;
use crate::parallel::real::{Total, Vector};
use crate::parallel::simd::{Lanes, vectorised};
use crate::parallel::{Band, Rows};
use fearless_simd::Level;

/// Returns two sums over this rank's wet nodes for each level: that of the `packed` correction, and
/// that of its jump to the level below, times the variation of their coupling.
pub(super) fn sums_and_jumps(
    (domain, instructions): (&Domain, Level),
    variation: &Variation,
    packed: &Rows<Lanes>,
) -> (Vec<f64>, Vec<f64>) {
    let (layout, levels) = (domain.layout, domain.levels());
    let mut by_line = vec![[0.0; 2]; domain.own.len() * levels];
    let rows = Band::new(&mut by_line, domain.own.start, levels);
    for_each_band(&domain.workload.thread_edges(), rows, &|rows, mut by_line| {
        // From the north, where the cycle ended and the cache holds the correction.
        for (j, k) in rows.rev().flat_map(|j| (0..levels).map(move |k| (j, k))) {
            // Below the last level the correction is zero.
            let (lower_level, has_lower) = ((k + 1).min(levels - 1), f64::from(k + 1 < levels));
            let [here, lower] = [k, lower_level].map(|k| PackedLine::of(packed.row(j), layout, k));
            by_line.row_mut(j)[k] = vectorised!(instructions, simd => {
                let (factors, wet) = (&variation.line(k + 1, j)[..layout.stride], &domain.outline(j).wet);
                let [mut sum, mut jump] = [Total::zero(simd); 2];
                domain.stretch(j).for_each_wet_pair((simd, wet), #[inline(always)] |west, wet| {
                    let (here, lower) = (here.unpack(west), lower.unpack(west));
                    west.and_next(#[inline(always)] |at, half| {
                        let (here, lower) = (here[half].widen(), lower[half].widen());
                        sum.add(wet.keep(at, here));
                        jump.add(wet.keep(at, (lower * has_lower - here) * at.load(factors)));
                    });
                });
                [sum.sum(), jump.sum()]
            });
        }
    });
    let total = |k: usize, part: usize| {
        by_line[k..].iter().step_by(levels).map(|sums| sums[part]).sum::<f64>()
    };
    (0..levels).map(|k| (total(k, 0), total(k, 1))).unzip()
}
