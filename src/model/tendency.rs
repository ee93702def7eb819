//! The tendency of potential vorticity, and the step of q, on `R` rows of one level at a time.

use super::physics::{ENTRAINMENT, ISLANDS, Physics, WIND};
use super::rolling::Ring;
use super::sources::{Cause, Source};
use super::stencils::{Edges, Patch, Point, jacobian_at, stack, stack_mut};
use super::{Advection, Parameters};
use crate::grid::lines::{Doubles, Octet, one_west, padded, padded_mut};
use crate::grid::{Field, STACK};
use crate::parallel::simd::unrolled;
use fearless_simd::prelude::*;

/// The lines of the state that a stack's tendency changes.
pub(super) struct Prognostic<'a, const R: usize> {
    pub q: [&'a mut [f64]; R],
    /// q before the step, on the line to the south. It is replaced by that on the stack's last line.
    pub q_south: &'a mut [f64],
    pub q_north: &'a mut [f64],
    /// The oldest tendency, replaced by the new one.
    pub tendency: [&'a mut [f64]; R],
}

impl Physics<'_> {
    /// Lends a line of q its values on the shore, ζ + Zψ, which the Jacobian needs.
    pub fn set_shore_q(&self, (k, j): (usize, usize), zeta: &[f64], q: &mut [f64]) {
        let (psi, stride) = (self.psi.field.rows.row(j), self.domain.layout.stride);
        for node in &self.shore.row(j).nodes {
            q[node.at] = zeta[node.at] + self.vertical.apply(k, |k| psi[k * stride + node.at]);
        }
    }

    /// The share of q that the flow carries, beside βy and topography.
    fn carried(&self) -> f64 {
        f64::from(self.parameters.advection == Advection::Arakawa)
    }

    /// What turns the stencils' sums into −J(ψ, q).
    fn advection_factor(&self) -> f64 {
        -1.0 / (12.0 * self.domain.grid.dx() * self.domain.grid.dy())
    }

    pub fn topography_on(&self, k: usize) -> Option<&Field> {
        self.topography.filter(|_| self.is_bottom(k))
    }

    /// Adds to `sums` the advection and friction of the islands' nodes on one line.
    pub fn island_tendencies(
        &self,
        (k, j): (usize, usize),
        q: [&[f64]; 3],
        potential: [&[f64]; 3],
        sums: &mut [f64],
    ) {
        let psi = self.domain.lines_around(&self.psi.field, k, j);
        let topography = self.topography_on(k).map(|field| field.rows.around(j));
        let planetary = [j - 1, j, j + 1].map(|j| self.parameters.planetary_vorticity(j));
        for node in &self.shore.row(j).nodes {
            let Some(slot) = node.island_slot else { continue };
            let full = |row: usize, at: usize| {
                q[row][at] * self.carried()
                    + planetary[row]
                    + topography.map_or(0.0, |lines| lines[row][at])
            };
            let places = [node.at - 1, node.at, node.at + 1];
            let jacobian = jacobian_at(
                psi.map(|line| places.map(|at| line[at])),
                [0, 1, 2].map(|row| places.map(|at| full(row, at))),
            );
            sums[ISLANDS + slot * self.domain.levels() + k] +=
                self.advection_factor() * jacobian + node.flux(potential);
        }
    }

    /// Steps q by advection and friction, on inner rows.
    #[inline(always)]
    pub fn advance<S: Simd, const R: usize, const TOPOGRAPHY: bool>(
        &self,
        simd: S,
        (k, j): (usize, usize),
        state: &mut Prognostic<R>,
        potential: &Ring,
    ) {
        let (count, spacing) = (self.domain.layout.octets(), self.domain.inverse_squares);
        let (advection, carried, ahead) =
            (self.advection_factor(), self.carried(), self.ahead::<R>(k));
        let [new_weight, previous_weight, oldest_weight] = self.weights.tendencies;
        let psi = self.psi_patch::<R>(k, j);
        let potential = Patch::<R>::new(
            count,
            #[inline(always)]
            |row| potential.line(k, j + row - 1),
        );
        let previous = stack::<R>(
            count,
            #[inline(always)]
            |row| self.previous_tendency.line(k, j + row),
        );
        let topography = self.topography.filter(|_| TOPOGRAPHY).map(
            #[inline(always)]
            |field| Patch::<R>::new(count, |row| field.line(0, j + row - 1)),
        );
        let planetary: [f64; STACK + 2] =
            std::array::from_fn(|row| self.parameters.planetary_vorticity(j + row - 1));
        let (q, oldest) = (stack_mut(count, &mut state.q), stack_mut(count, &mut state.tendency));
        let (q_south, q_north) = (padded_mut(state.q_south, count), padded(state.q_north, count));
        let mut to_the_west = [Doubles::<S>::splat(simd, 0.0); R];
        self.domain.water::<R>(j).for_each(simd, count, #[inline(always)] |spot, wet| {
            let edges = std::convert::identity(#[inline(always)] |row: usize, q: &[Octet]| {
                let mut west = spot.here(q).mul_add(carried, planetary[row]);
                let mut east = spot.east(q).mul_add(carried, planetary[row]);
                if let Some(topography) = &topography {
                    west += spot.here(topography.row(row));
                    east += spot.east(topography.row(row));
                }
                let psi = psi.row(row);
                Edges::<S>::new(Point { psi: spot.here(psi), q: west }, Point { psi: spot.east(psi), q: east })
            });
            let mut rows = [edges(0, q_south); STACK + 2];
            rows[1] = edges(1, q[0]);
            spot.store(q_south, spot.here(q[R - 1]));
            let mut jacobians = to_the_west;
            unrolled!(row in 0..R => {
                let q_above = q.get(row + 1).map_or(q_north, |line| line);
                spot.fetch(q_above, ahead);
                rows[row + 2] = edges(row + 2, q_above);
                let [added, taken] = rows[row + 1].jacobian_parts(&rows[row], &rows[row + 2]);
                jacobians[row] = added - one_west::<S>(to_the_west[row], taken);
                to_the_west[row] = taken;
            });
            unrolled!(row in 0..R => {
                spot.fetch(previous[row], ahead);
                spot.fetch(oldest[row], ahead);
                let friction = potential.cross(row + 1, spot).quick_laplacian(spacing);
                let tendency = wet[row].keep(jacobians[row].mul_add(advection, friction));
                let past = spot.here(previous[row]).mul_add(previous_weight, spot.here(oldest[row]) * oldest_weight);
                let stepped = spot.here(q[row]) + tendency.mul_add(new_weight, past);
                spot.store(q[row], stepped);
                spot.store(oldest[row], tendency);
            });
        });
    }

    /// Adds a source to that step. Returns its work on each row.
    #[inline(always)]
    pub fn force<S: Simd, const R: usize>(
        &self,
        simd: S,
        (source, j): (&Source, usize),
        state: &mut Prognostic<R>,
    ) -> [f64; R] {
        let (layout, k) = (self.domain.layout, source.level);
        let (count, ahead) = (layout.octets(), R * layout.stride / 8);
        let (wall, factor, weight) =
            (self.psi.coasts[k], source.factor, self.weights.tendencies[0]);
        let psi = stack::<R>(
            count,
            #[inline(always)]
            |row| self.psi.field.line(k, j + row),
        );
        let pattern = stack::<R>(
            count,
            #[inline(always)]
            |row| source.pattern.field.line(0, j + row),
        );
        let (q, tendency) = (stack_mut(count, &mut state.q), stack_mut(count, &mut state.tendency));
        let mut sums = [Doubles::<S>::splat(simd, 0.0); R];
        self.domain.water::<R>(j).for_each(simd, count, #[inline(always)] |spot, _| {
            unrolled!(row in 0..R => {
                spot.fetch(pattern[row], ahead);
                let rate = spot.here(pattern[row]) * factor;
                sums[row] = rate.mul_add(spot.here(psi[row]) - wall, sums[row]);
                let (stepped, total) = (rate.mul_add(weight, spot.here(q[row])), spot.here(tendency[row]) + rate);
                spot.store(q[row], stepped);
                spot.store(tendency[row], total);
            });
        });
        let mut work = [0.0; R];
        unrolled!(row in 0..R => { work[row] = -self.vertical.thickness[k] * sums[row].reduce_sum() });
        work
    }
}

impl Cause {
    pub fn work_slot(self) -> usize {
        if matches!(self, Self::Entrainment(_)) { ENTRAINMENT } else { WIND }
    }
}

impl Parameters {
    /// βy on row `j`, from mid-basin.
    pub(super) fn planetary_vorticity(&self, j: usize) -> f64 {
        self.beta * self.grid.dy() * (j as f64 - self.grid.ny() as f64 / 2.0)
    }
}
