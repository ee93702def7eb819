//! The residual on the wet nodes. Other nodes in the same blocks get a value too, which is
//! meaningless.

use super::equations::Equations;
use super::runs::{ByHalfRow, Run};
use super::section::{Blocks, COLOURS, Section, load};
use super::stencils::{
    FIVE_POINT, NINE_POINT, Neighbours, Stencil, with_column_stencil, with_stencil,
};
use crate::parallel::simd::{Lanes, vectorised};
use fearless_simd::{f32x16, prelude::*};
use std::ops::Range;

/// A function that returns any range of rows of the correction.
pub type RowsOf<'f, 'r> = &'f dyn Fn(Range<usize>) -> &'r [Lanes];

impl Equations<'_> {
    /// Computes the residual on the given runs of some rows. `residual` begins with the first of
    /// those rows.
    pub fn residual(
        &self,
        (runs, rows): (&ByHalfRow<Run>, Range<usize>),
        correction: RowsOf,
        residual: &mut [Lanes],
    ) {
        let wanted = (runs, rows.clone());
        if self.stencils.has_diagonals {
            vectorised!(self.instructions, simd => self.residual_of::<_, NINE_POINT>(simd, wanted, correction, residual));
        } else {
            vectorised!(self.instructions, simd => self.residual_of::<_, FIVE_POINT>(simd, wanted, correction, residual));
        }
        self.wrap(rows.len(), residual);
    }

    /// Computes the residual on the red nodes, after one sweep of a five-point stencil from zero
    /// without over-relaxation.
    ///
    /// Each red node was solved while its black neighbours were still zero, so its residual is just
    /// the sum of their links times their new values.
    pub fn red_residual(&self, rows: Range<usize>, correction: RowsOf, residual: &mut [Lanes]) {
        const LENGTH: usize = FIVE_POINT;
        let (stencils, packing) = (self.stencils, self.stencils.packing);
        vectorised!(self.instructions, simd => for &colour in stencils.passes()[0] {
            for &(row, run) in stencils.all.runs.among(rows.clone(), colour) {
                let section = Section { packing, row: row as usize, half: colour.1, run };
                let around = Neighbours::new(correction(section.row - 1..section.row + 2), section, false);
                let row = &mut residual[(section.row - rows.start) * packing.row_length()..];
                let (residuals, zero) = (section.of_mut(row), f32x16::splat(simd, 0.0));
                with_stencil!(stencils, run, stencil => for k in 0..packing.levels {
                    let (own, around) = (stencil(k), around.part(section.level(k)));
                    let residuals = &mut residuals[section.level(k)];
                    for (n, residual) in residuals.iter_mut().enumerate() {
                        residual.store(own.off_diagonal_sum(n, &around, zero));
                    }
                });
            }
        });
        self.wrap(rows.len(), residual);
    }

    fn wrap(&self, rows: usize, residual: &mut [Lanes]) {
        let packing = self.stencils.packing;
        residual
            .chunks_exact_mut(packing.row_length())
            .take(rows)
            .for_each(|row| packing.wrap(row));
    }

    #[inline(always)]
    fn residual_of<S: Simd, const LENGTH: usize>(
        &self,
        simd: S,
        (runs, rows): (&ByHalfRow<Run>, Range<usize>),
        correction: RowsOf,
        residual: &mut [Lanes],
    ) {
        let (stencils, packing) = (self.stencils, self.stencils.packing);
        for colour in COLOURS {
            for &(row, run) in runs.among(rows.clone(), colour) {
                let section = Section { packing, row: row as usize, half: colour.1, run };
                let values = correction(section.row - 1..section.row + 2);
                let around = Neighbours::new(values, section, LENGTH == NINE_POINT);
                let known = (section.of(self.rhs.row(section.row)), around);
                let row = &mut residual[(section.row - rows.start) * packing.row_length()..];
                with_column_stencil!(stencils, section, stencil => {
                    self.section_residual(simd, (section, stencil), known, section.of_mut(row));
                });
            }
            stencils.coast_links.add_to(simd, (rows.clone(), colour), self.coasts, residual);
        }
    }

    #[inline(always)]
    fn section_residual<S: Simd, Form: Stencil>(
        &self,
        simd: S,
        (section, stencil): (Section, impl Fn(usize) -> Form),
        (sources, around): (Blocks, Neighbours),
        residuals: &mut [Lanes],
    ) {
        let (coupling, mut upper) = (&self.stencils.coupling, stencil(0));
        for (k, &[above, below]) in coupling.iter().enumerate() {
            // Beyond the top and the bottom the correction is zero.
            let (has_upper, has_lower) = (k > 0, k + 1 < coupling.len());
            let upper_values = &around.middle[1][section.level(k - usize::from(has_upper))];
            let lower_values = &around.middle[1][section.level(k + usize::from(has_lower))];
            let (own, around) = (stencil(k), around.part(section.level(k)));
            let (sources, residuals) =
                (&sources[section.level(k)], &mut residuals[section.level(k)]);
            for (n, residual) in residuals.iter_mut().enumerate() {
                let here = load(simd, around.middle[1], n);
                let sum = own.off_diagonal_sum(n, &around, load(simd, sources, n));
                let up = load(simd, upper_values, n).mul_sub(f32::from(has_upper), here);
                let down = load(simd, lower_values, n).mul_sub(f32::from(has_lower), here);
                let horizontal = here.mul_add(-own.diagonal(simd, n), sum);
                let with_lower = down.mul_add(own.g(simd, n) * below, horizontal);
                residual.store(up.mul_add(own.g_above(upper, simd, n) * above, with_lower));
            }
            upper = own;
        }
    }
}
