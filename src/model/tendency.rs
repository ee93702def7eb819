//! The tendency of potential vorticity, built up a row at a time.
//!
//! All three kinds of friction are K applied to one potential, φ = νζ − A4·B·Kζ − rψ. So a row's
//! tendency needs ζ two rows ahead, and φ and the full potential vorticity one row ahead.

use super::clock::Weights;
use super::shore::Shore;
use super::sources::{Cause, Sources};
use super::stencils::{Patch, jacobian_at};
use super::{Advection, Parameters};
use crate::elliptic::Nodal;
use crate::grid::simd::{for_wet_octets, load, octets, octets_mut};
use crate::grid::{Domain, Field, Layout, MARGIN, Rows, Upcoming, Vertical};
use fearless_simd::{f64x8, prelude::*};

// What is summed for each row. The rates of work follow the order of the energy budget.
pub(super) const FASTEST: usize = 0;
pub(super) const WIND: usize = 1;
pub(super) const ENTRAINMENT: usize = 2;
const DRAG: usize = 3;
const VISCOSITY: usize = 4;
const BIHARMONIC: usize = 5;
/// From here on, the tendency of each level of each of the row's islands.
pub(super) const ISLANDS: usize = 6;

/// A field on the last three rows that were computed.
pub(super) struct Ring(Rows<f64>);

impl Ring {
    pub fn new(layout: Layout) -> Self {
        Self(Rows::new(0..3, layout.width()))
    }
}

/// Asks for octet `n` of level `k` of each upcoming row.
#[inline(always)]
fn fetch(rows: &[Upcoming], layout: Layout, k: usize, n: usize) {
    rows.iter().for_each(|row| row.skip((k * layout.stride + MARGIN) / 8 + n).fetch());
}

/// One thread's rolling rows.
pub(super) struct Rolling {
    pub zeta: Ring,
    pub potential: Ring,
    pub full_pv: Ring,
    /// One line of wind and entrainment, and one of zeros.
    pub source: Rows<f64>,
}

/// The rows of the state that one row's tendency changes or reads.
pub(super) struct Prognostic<'a> {
    pub q: &'a mut [f64],
    pub previous: &'a [f64],
    /// The tendency before that, replaced by the new one.
    pub oldest: &'a mut [f64],
    /// The arithmetic here is long enough to hide the wait for these.
    pub upcoming: [Upcoming; 4],
}

pub(super) struct Physics<'a> {
    pub parameters: &'a Parameters,
    pub domain: &'a Domain,
    pub vertical: &'a Vertical,
    pub shore: &'a Shore,
    /// f0·h/H of the bottom level.
    pub topography: Option<&'a Field>,
    pub sources: &'a Sources,
    pub psi: &'a Nodal,
    pub weights: Weights,
}

impl Physics<'_> {
    #[inline(always)]
    fn spacing(&self) -> [f64; 2] {
        self.domain.inverse_squares
    }

    /// Rows `j − 1` to `j + 1`. Beyond the frame, where nothing is linked, row `j` stands in.
    #[inline(always)]
    fn rows_around(&self, j: usize) -> [usize; 3] {
        [
            j.saturating_sub(1),
            j,
            (j + 1).min(self.domain.rank_edges[self.domain.rank_edges.len() - 1] - 1),
        ]
    }

    #[inline(always)]
    fn psi_rows(&self, j: usize) -> [&[f64]; 3] {
        let ([south, _, north], rows) = (self.rows_around(j), &self.psi.field.rows);
        [rows.row(south), rows.row(j), rows.row(north)]
    }

    #[inline(always)]
    fn ring_rows<'r>(&self, ring: &'r Ring, j: usize) -> [&'r [f64]; 3] {
        let [south, _, north] = self.rows_around(j);
        [ring.0.row(south % 3), ring.0.row(j % 3), ring.0.row(north % 3)]
    }

    #[inline(always)]
    fn lines<'r>(&self, [south, row, north]: [&'r [f64]; 3], k: usize) -> [&'r [f64]; 3] {
        let layout = self.domain.layout;
        [layout.line(south, k), layout.line(row, k), layout.line(north, k)]
    }

    /// ζ = B·Kψ on row `j`.
    #[inline(always)]
    pub fn vorticity<S: Simd>(&self, simd: S, j: usize, rolling: &mut Rolling) {
        let (layout, wet, spacing) =
            (self.domain.layout, &self.domain.outline(j).wet_octets, self.spacing());
        let (count, rows, zeta) = (wet.len(), self.psi_rows(j), rolling.zeta.0.row_mut(j % 3));
        for k in 0..layout.levels {
            let (lines, zeta) = (self.lines(rows, k), layout.line_mut(zeta, k));
            let (psi, values) = (Patch::new(lines, count), octets_mut(zeta, MARGIN, count));
            for_wet_octets(
                simd,
                wet,
                count,
                #[inline(always)]
                |n, _| {
                    fetch(&[Upcoming::after(rows[2], 1)], layout, k, n);
                    psi.laplacian(simd, n, spacing).store_array(&mut values[n]);
                },
            );
            for node in &self.shore.row(j).nodes {
                zeta[node.at] = node.vorticity_factor * node.flux(lines);
            }
        }
    }

    /// φ on row `j`. Returns the work of drag, viscosity and biharmonic friction there.
    #[inline(always)]
    pub fn potential<S: Simd>(
        &self,
        simd: S,
        j: usize,
        rolling: &mut Rolling,
        upcoming: Upcoming,
    ) -> [f64; 3] {
        let (layout, wet, spacing) =
            (self.domain.layout, &self.domain.outline(j).wet_octets, self.spacing());
        let (count, friction) = (wet.len(), self.parameters.friction);
        let (psi_rows, zeta_rows) = (self.psi_rows(j), self.ring_rows(&rolling.zeta, j));
        let mut work = [0.0; 3];
        for (k, thickness) in self.vertical.thickness.iter().enumerate() {
            let drag = if k + 1 == layout.levels { friction.bottom_drag } else { 0.0 };
            let (psi_lines, zeta_lines, wall) =
                (self.lines(psi_rows, k), self.lines(zeta_rows, k), self.psi.coasts[k]);
            let potential = layout.line_mut(rolling.potential.0.row_mut(j % 3), k);
            let (psi, zeta) = (octets(psi_lines[1], MARGIN, count), Patch::new(zeta_lines, count));
            let values = octets_mut(potential, MARGIN, count);
            let mut sums = [f64x8::splat(simd, 0.0); 3];
            for_wet_octets(
                simd,
                wet,
                count,
                #[inline(always)]
                |n, wet| {
                    fetch(&[upcoming], layout, k, n);
                    let (psi, curvature) =
                        (load(simd, &psi[n]) - wall, zeta.laplacian(simd, n, spacing));
                    let zeta = wet.keep(zeta.centre(simd, n));
                    let viscous = zeta.mul_sub(friction.viscosity, curvature * friction.biharmonic);
                    psi.mul_add(-drag, viscous).store_array(&mut values[n]);
                    sums = [
                        zeta.mul_add(psi, sums[0]),
                        zeta.mul_add(zeta, sums[1]),
                        zeta.mul_add(curvature, sums[2]),
                    ];
                },
            );
            let mut sums = [sums[0].reduce_sum(), sums[1].reduce_sum(), sums[2].reduce_sum()];
            for node in &self.shore.row(j).nodes {
                let (psi, psi_flux) = (psi_lines[1][node.at] - wall, node.flux(psi_lines));
                let (zeta, zeta_flux) = (zeta_lines[1][node.at], node.flux(zeta_lines));
                potential[node.at] = friction.viscosity * zeta
                    - friction.biharmonic * node.vorticity_factor * zeta_flux
                    - drag * psi;
                sums = [
                    sums[0] + psi * psi_flux,
                    sums[1] + zeta * psi_flux,
                    sums[2] + zeta * zeta_flux,
                ];
            }
            work[0] += thickness * drag * sums[0];
            work[1] -= thickness * friction.viscosity * sums[1];
            work[2] += thickness * friction.biharmonic * sums[2];
        }
        work
    }

    /// What the flow carries on row `j`: q, unless the dynamics are linear, with βy and topography.
    #[inline(always)]
    pub fn full_pv<S: Simd>(&self, simd: S, j: usize, q: &[f64], rolling: &mut Rolling) {
        let (layout, wet) = (self.domain.layout, &self.domain.outline(j).wet_octets);
        let (count, psi, zeta) = (wet.len(), self.psi.field.rows.row(j), rolling.zeta.0.row(j % 3));
        let carried = f64::from(self.parameters.advection == Advection::Arakawa);
        let planetary = self.parameters.planetary_vorticity(j);
        for k in 0..layout.levels {
            let topography = self.topography.filter(|_| k + 1 == layout.levels);
            let bottom = topography.map_or(rolling.source.row(1), |field| field.line(0, j));
            let full = layout.line_mut(rolling.full_pv.0.row_mut(j % 3), k);
            let (q, heights) =
                (octets(layout.line(q, k), MARGIN, count), octets(bottom, MARGIN, count));
            let values = octets_mut(full, MARGIN, count);
            for_wet_octets(
                simd,
                wet,
                count,
                #[inline(always)]
                |n, _| {
                    load(simd, &q[n])
                        .mul_add(carried, load(simd, &heights[n]) + planetary)
                        .store_array(&mut values[n]);
                },
            );
            for node in &self.shore.row(j).nodes {
                let q = layout.line(zeta, k)[node.at]
                    + self.vertical.apply(k, |k| psi[k * layout.stride + node.at]);
                full[node.at] = q * carried + (bottom[node.at] + planetary);
            }
        }
    }

    /// Sums the sources on one line, if it has any, and adds their work to `sums`.
    #[inline(always)]
    fn source<S: Simd>(
        &self,
        simd: S,
        (k, j): (usize, usize),
        line: &mut [f64],
        sums: &mut [f64],
    ) -> bool {
        let (wet, wall) = (&self.domain.outline(j).wet_octets, self.psi.coasts[k]);
        let (count, mut kept) = (wet.len(), 0.0);
        let (psi, values) =
            (octets(self.psi.field.line(k, j), MARGIN, count), octets_mut(line, MARGIN, count));
        for source in self.sources.terms.iter().filter(|source| source.level == k) {
            let (pattern, factor) =
                (octets(source.pattern.field.line(0, j), MARGIN, count), source.factor);
            let (mut work, upcoming) =
                (f64x8::splat(simd, 0.0), Upcoming::after(source.pattern.field.rows.row(j), 1));
            for_wet_octets(
                simd,
                wet,
                count,
                #[inline(always)]
                |n, _| {
                    fetch(&[upcoming], self.domain.layout, 0, n);
                    let pattern = load(simd, &pattern[n]);
                    pattern
                        .mul_add(factor, load(simd, &values[n]) * kept)
                        .store_array(&mut values[n]);
                    work = pattern.mul_add(load(simd, &psi[n]) - wall, work);
                },
            );
            sums[source.cause.work_slot()] -=
                self.vertical.thickness[k] * factor * work.reduce_sum();
            kept = 1.0;
        }
        kept > 0.0
    }

    /// Steps q on inner row `j`, and adds the row's speed, work and islands to `sums`.
    #[inline(always)]
    pub fn advance<S: Simd>(
        &self,
        simd: S,
        j: usize,
        state: Prognostic,
        rolling: &mut Rolling,
        sums: &mut [f64],
    ) {
        let (layout, wet, spacing) =
            (self.domain.layout, &self.domain.outline(j).wet_octets, self.spacing());
        let (count, cell) = (wet.len(), self.domain.grid.dx() * self.domain.grid.dy());
        let (advection, [new_weight, previous_weight, oldest_weight]) =
            (-1.0 / (12.0 * cell), self.weights.tendencies);
        let rows = [
            self.psi_rows(j),
            self.ring_rows(&rolling.full_pv, j),
            self.ring_rows(&rolling.potential, j),
        ];
        let mut fastest = f64x8::splat(simd, 0.0);
        for k in 0..layout.levels {
            let is_forced = self.source(simd, (k, j), rolling.source.row_mut(0), sums);
            let source = octets(rolling.source.row(usize::from(!is_forced)), MARGIN, count);
            let lines = [self.lines(rows[0], k), self.lines(rows[1], k), self.lines(rows[2], k)];
            let (psi, full, potential) = (
                Patch::new(lines[0], count),
                Patch::new(lines[1], count),
                Patch::new(lines[2], count),
            );
            let q = octets_mut(layout.line_mut(state.q, k), MARGIN, count);
            let previous = octets(layout.line(state.previous, k), MARGIN, count);
            let oldest = octets_mut(layout.line_mut(state.oldest, k), MARGIN, count);
            for_wet_octets(
                simd,
                wet,
                count,
                #[inline(always)]
                |n, wet| {
                    fetch(&state.upcoming, layout, k, n);
                    let (jacobian, speed) = psi.jacobian(simd, &full, n);
                    let others = potential.laplacian(simd, n, spacing) + load(simd, &source[n]);
                    let tendency = wet.keep(jacobian.mul_add(advection, others));
                    let past = load(simd, &previous[n])
                        .mul_add(previous_weight, load(simd, &oldest[n]) * oldest_weight);
                    (load(simd, &q[n]) + tendency.mul_add(new_weight, past)).store_array(&mut q[n]);
                    tendency.store_array(&mut oldest[n]);
                    fastest = fastest.max(wet.keep(speed));
                },
            );
            for node in &self.shore.row(j).nodes {
                if let Some(slot) = node.island_slot {
                    let tendency =
                        advection * jacobian_at(lines[0], lines[1], node.at) + node.flux(lines[2]);
                    sums[ISLANDS + slot * layout.levels + k] += tendency;
                }
            }
        }
        sums[FASTEST] = fastest.reduce_max() / (2.0 * cell);
    }
}

/// Stores the work that [`Physics::potential`] returned.
pub(super) fn record_friction(sums: &mut [f64], work: [f64; 3]) {
    [sums[DRAG], sums[VISCOSITY], sums[BIHARMONIC]] = work;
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
