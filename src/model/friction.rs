//! Vorticity, and the potential of friction, on `R` rows of one level at a time.
//!
//! All three kinds of friction are K applied to one potential, φ = νζ − A4·B·Kζ − rψ. So a row's
//! tendency needs ζ two rows ahead, and φ one row ahead.

use super::Friction;
use super::integrals::add_scaled;
use super::physics::Physics;
use super::rolling::{Ring, Rolling};
use super::stencils::{Patch, stack, stack_mut};
use crate::grid::lines::Doubles;
use crate::parallel::simd::unrolled;
use fearless_simd::prelude::*;

impl Physics<'_> {
    /// ζ = B·Kψ. Returns the largest |u|/dx + |v|/dy.
    #[inline(always)]
    pub fn vorticity<S: Simd, const R: usize>(
        &self,
        simd: S,
        (k, j): (usize, usize),
        zeta: &mut Ring,
    ) -> f64 {
        let (count, spacing) = (self.domain.layout.octets(), self.domain.inverse_squares);
        let (psi, ahead) = (self.psi_patch::<R>(k, j), self.ahead::<R>(k));
        let mut lines = zeta.lines_mut::<R>(k, j);
        let zeta = stack_mut(count, &mut lines);
        let mut steepest = [Doubles::<S>::splat(simd, 0.0); R];
        self.domain.water::<R>(j).for_each(
            simd,
            count,
            #[inline(always)]
            |spot, wet| {
                let mut values = steepest;
                unrolled!(row in 0..R => {
                    spot.fetch(psi.row(row + 2), ahead);
                    let psi = psi.cross(row + 1, spot);
                    let [along, across] = psi.differences();
                    steepest[row] = steepest[row].max(wet[row].keep(along.abs() + across.abs()));
                    values[row] = psi.laplacian(spacing);
                });
                unrolled!(row in 0..R => { spot.store(zeta[row], values[row]) });
            },
        );
        unrolled!(row in 0..R => { steepest[0] = steepest[0].max(steepest[row]) });
        for (row, zeta) in lines.into_iter().enumerate() {
            let psi = psi.around(row + 1);
            for node in &self.shore.row(j + row).nodes {
                zeta[node.at] = node.vorticity_factor * node.flux(psi);
            }
        }
        steepest[0].reduce_max() / (2.0 * self.domain.grid.dx() * self.domain.grid.dy())
    }

    /// φ. If `GUESS`, it also turns the oldest ψ in `guess` into the first guess, in open water.
    /// Returns the work of drag, viscosity and biharmonic friction on each row.
    #[inline(always)]
    pub fn potential<S: Simd, const R: usize, const GUESS: bool, const DRAG: bool>(
        &self,
        simd: S,
        (k, j): (usize, usize),
        rolling: &mut Rolling,
        mut guess: [&mut [f64]; R],
    ) -> [[f64; 3]; R] {
        let (count, spacing) = (self.domain.layout.octets(), self.domain.inverse_squares);
        let Friction { viscosity, biharmonic, bottom_drag, .. } = self.parameters.friction;
        let drag = if self.is_bottom(k) { bottom_drag } else { 0.0 };
        let (wall, [last, earlier], ahead) =
            (self.psi.coasts[k], self.weights.changes, self.ahead::<R>(k));
        let zeta = Patch::<R>::new(
            count,
            #[inline(always)]
            |row| rolling.zeta.line(k, self.patch_row(j, row)),
        );
        let psi = self.psi_patch::<R>(k, j);
        let previous = stack::<R>(
            count,
            #[inline(always)]
            |row| self.previous_psi.field.line(k, j + row),
        );
        let mut lines = rolling.potential.lines_mut::<R>(k, j);
        let potential = stack_mut(count, &mut lines);
        let oldest =
            if GUESS { stack_mut(count, &mut guess) } else { [(); R].map(|()| Default::default()) };
        let bending = spacing.map(|h| -biharmonic * h);
        let mut sums = [[Doubles::<S>::splat(simd, 0.0); 3]; R];
        self.domain.water::<R>(j).for_each(simd, count, #[inline(always)] |spot, wet| {
            unrolled!(row in 0..R => {
                let (now, zeta) = (spot.here(psi.row(row + 1)), zeta.cross(row + 1, spot));
                let (stiffness, zeta) = (zeta.quick_laplacian(bending), wet[row].keep(zeta.here));
                let mut value = zeta.mul_add(viscosity, stiffness);
                if DRAG {
                    value = (now - wall).mul_add(-drag, value);
                    sums[row][0] = zeta.mul_add(now - wall, sums[row][0]);
                }
                spot.store(potential[row], value);
                sums[row][1] = zeta.mul_add(zeta, sums[row][1]);
                sums[row][2] = zeta.mul_add(stiffness, sums[row][2]);
                if GUESS {
                    spot.fetch(previous[row], ahead);
                    spot.fetch(oldest[row], ahead);
                    let (previous, before) = (spot.here(previous[row]), spot.here(oldest[row]));
                    let change = (now - previous).mul_add(last, (previous - before) * earlier);
                    spot.store(oldest[row], now + change);
                }
            });
        });
        let mut work = [[0.0; 3]; R];
        unrolled!(row in 0..R => {
            work[row] = [sums[row][0].reduce_sum(), sums[row][1].reduce_sum(), sums[row][2].reduce_sum()];
        });
        for (row, (potential, work)) in lines.into_iter().zip(&mut work).enumerate() {
            let psi_lines = psi.around(row + 1);
            let zeta_lines = zeta.around(row + 1);
            for node in &self.shore.row(j + row).nodes {
                let (psi, psi_flux) = (psi_lines[1][node.at] - wall, node.flux(psi_lines));
                let (zeta, zeta_flux) = (zeta_lines[1][node.at], node.flux(zeta_lines));
                potential[node.at] =
                    viscosity * zeta - biharmonic * node.vorticity_factor * zeta_flux - drag * psi;
                add_scaled(
                    work,
                    1.0,
                    &[psi * psi_flux, zeta * psi_flux, -biharmonic * zeta * zeta_flux],
                );
            }
            *work = [drag * work[0], -viscosity * work[1], -work[2]];
        }
        work
    }
}
