//! Measuring a defect in single precision, where the tolerance is far above that round-off.

use super::defect::{DefectRows, FLOOR};
use super::packing::PackedLine;
use crate::elliptic::operator::Operator;
use crate::grid::ahead::Ahead;
use crate::parallel::real::{Real, Singles, Vector};
use crate::parallel::simd::vectorised;

/// One line of an approximation u, with its neighbours, less a constant on each level. Taking the
/// constants out leaves single precision's digits for the differences that the defect depends on.
pub(crate) struct RoundedLine<'a> {
    /// The rows to the south, here and to the north, with all their levels.
    pub rows: [&'a [f32]; 3],
    /// The operator applied to the constants, on this level.
    pub of_constants: f64,
    /// The sum of u itself over the line's wet nodes. It sets the mass, so it is not rounded.
    pub sum: f64,
}

impl Operator {
    /// The root mean square of the error that single precision brings to a defect, if the values
    /// that are rounded have this root mean square.
    pub fn single_precision_noise(&self, size: f64) -> f64 {
        f64::from(f32::EPSILON) / 2.0 * size * self.largest_diagonal
    }
}

impl DefectRows<'_> {
    /// Does what [`record`](Self::record) does, in single precision. The operator's coefficients
    /// must be uniform.
    pub fn record_rounded(
        &mut self,
        (k, j): (usize, usize),
        u: RoundedLine,
        f: &[f64],
        ahead: Option<impl Ahead>,
    ) {
        let Operator { domain, vertical, spacing, .. } = self.operator;
        let (layout, scale) = (domain.layout, self.scale);
        let [south, row, north] = u.rows;
        let lines = [layout.line(south, k), layout.line(row, k), layout.line(north, k)];
        let zeros: &[f32] = &bytemuck::cast_slice(&self.operator.zeros)[..layout.stride];
        let level = |k: usize| if k < layout.levels { layout.line(row, k) } else { zeros };
        let (upper, lower) = (level(k.wrapping_sub(1)), level(k + 1));
        // Everything is scaled before it is rounded, which keeps its squares within range.
        let coefficients = [spacing[0], spacing[1], vertical.above(k), vertical.below(k)];
        let ahead = ahead.map(|ahead| (ahead, PackedLine::later(self.packed.row(j), layout, k, 1)));
        let packed = self.packed.row_mut(j);

        let [defect_sum, defect_squares, source_squares] = vectorised!(self.instructions, simd => {
            let (length, of_constants) = (layout.stride, u.of_constants * scale);
            let (lines, f) = (crate::grid::vectors::cut(lines, length), &f[..length]);
            let (upper, lower, wet) = (&upper[..length], &lower[..length], &domain.outline(j).wet[..layout.groups]);
            let [in_x, in_y, above, below] = [coefficients[0] * scale, coefficients[1] * scale, coefficients[2] * scale, coefficients[3] * scale];
            let mut packed = PackedLine::of_mut(packed, layout, k);
            let mut sums = [Singles::splat(simd, 0.0); 3];
            domain.stretch(j).fetching(ahead).for_each_wet_pair((simd, wet), #[inline(always)] |west, wet| {
                let mut pair = [west.constant::<f32>(FLOOR); 2];
                west.and_next(#[inline(always)] |at, half| {
                    let (u, source) = (at.around(lines), Singles::narrow(at.load(f) * scale));
                    let [along, across] = u.bends();
                    let rest = source.like(of_constants) - source;
                    let rest = (at.load(lower) - u.here).scaled_plus(below, rest);
                    let rest = (at.load(upper) - u.here).scaled_plus(above, rest);
                    let defect = wet.keep_singles(at, along.scaled_plus(in_x, across.scaled_plus(in_y, rest)));
                    let source = wet.keep_singles(at, source);
                    sums = [sums[0] + defect, defect.times_plus(defect, sums[1]), source.times_plus(source, sums[2])];
                    pair[half] = pair[half] + defect;
                });
                packed.pack(west, pair);
            });
            [sums[0].sum(), sums[1].sum(), sums[2].sum()]
        });
        let unscaled = |squares: f64| squares / scale / scale;
        let sums = [u.sum, defect_sum / scale, unscaled(defect_squares), unscaled(source_squares)];
        self.keep_sums((k, j), sums);
    }
}
