//! The tendency of potential vorticity, built up a row at a time.
//!
//! All three kinds of friction are K applied to one potential, φ = νζ − A4·B·Kζ − rψ. So a row's
//! tendency needs ζ two rows ahead, and φ and the full potential vorticity one row ahead.
//!
//! Each loop also asks for a share of the next row's data, in proportion to its arithmetic: the
//! processor drops requests that come in bursts.

use super::clock::Weights;
use super::shore::Shore;
use super::sources::{Cause, Sources};
use super::stencils::{Patch, jacobian_at};
use super::{Advection, Friction, Parameters};
use crate::elliptic::Nodal;
use crate::grid::simd::{Place, for_wet_octets, load, octets, octets_mut};
use crate::grid::{Domain, Field, Layout, MARGIN, Rows, Upcoming, Vertical};
use fearless_simd::{f64x8, prelude::*};

// What is summed for each row. The rates of work follow the order of the energy budget.
pub(super) const FASTEST: usize = 0;
pub(super) const WIND: usize = 1;
pub(super) const ENTRAINMENT: usize = 2;
/// Three: drag, viscosity and biharmonic friction.
pub(super) const FRICTION: usize = 3;
/// From here on, the tendency of each level of each of the row's islands.
pub(super) const ISLANDS: usize = 6;

/// A field on the last three rows that were computed.
pub(super) struct Ring {
    lines: Rows<f64>,
}

impl Ring {
    pub fn new(layout: Layout) -> Self {
        Self { lines: Rows::new(0..3 * layout.levels, layout.stride) }
    }

    #[inline(always)]
    fn line(&self, k: usize, j: usize) -> &[f64] {
        self.lines.row(3 * k + j % 3)
    }

    #[inline(always)]
    fn line_mut(&mut self, k: usize, j: usize) -> &mut [f64] {
        self.lines.row_mut(3 * k + j % 3)
    }

    #[inline(always)]
    fn around(&self, k: usize, [south, j, north]: [usize; 3]) -> [&[f64]; 3] {
        [self.line(k, south), self.line(k, j), self.line(k, north)]
    }
}

/// One thread's rolling rows.
pub(super) struct Rolling {
    pub zeta: Ring,
    pub potential: Ring,
    pub full_pv: Ring,
    /// One line of wind and entrainment.
    pub source: Rows<f64>,
}

/// The lines of the state that one line's tendency changes or reads.
pub(super) struct Prognostic<'a> {
    pub q: &'a mut [f64],
    pub previous: &'a [f64],
    /// The tendency before that, replaced by the new one.
    pub oldest: &'a mut [f64],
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
    pub previous_psi: &'a Nodal,
    pub weights: Weights,
}

impl Physics<'_> {
    /// ζ = B·Kψ on one line. If `GUESS`, `oldest` goes from the oldest ψ to the first guess, on the
    /// wet nodes.
    #[inline(always)]
    pub fn vorticity<S: Simd, const GUESS: bool>(
        &self,
        simd: S,
        (k, j): (usize, usize),
        rolling: &mut Rolling,
        oldest: &mut [f64],
    ) {
        let (wet, spacing) = (&self.domain.outline(j).wet_octets, self.domain.inverse_squares);
        let (count, lines, zeta) = (
            wet.len(),
            self.domain.lines_around(&self.psi.field, k, j),
            rolling.zeta.line_mut(k, j),
        );
        let (mut psi, values) = (Patch::new(simd, lines, count), octets_mut(zeta, MARGIN, count));
        let (upcoming, [last, earlier]) =
            (self.domain.layout.upcoming(lines[2], 1), self.weights.changes);
        let previous = octets(self.previous_psi.field.line(k, j), MARGIN, count);
        let oldest = if GUESS { octets_mut(oldest, MARGIN, count) } else { &mut [] };
        for_wet_octets(
            simd,
            wet,
            #[inline(always)]
            |place @ Place { n, wet, .. }| {
                upcoming.skip(n).fetch();
                psi.move_to(place);
                let (now, previous) = (psi.centre(), load(simd, &previous[n]));
                psi.laplacian(spacing).store_array(&mut values[n]);
                if GUESS {
                    let change = (now - previous)
                        .mul_add(last, (previous - load(simd, &oldest[n])) * earlier);
                    wet.keep(now + change).store_array(&mut oldest[n]);
                }
            },
        );
        for node in &self.shore.row(j).nodes {
            zeta[node.at] = node.vorticity_factor * node.flux(lines);
        }
    }

    /// On one line, φ and what the flow carries: q, unless the dynamics are linear, with βy and
    /// topography. Returns the work of drag, viscosity and biharmonic friction there.
    #[inline(always)]
    pub fn potentials<S: Simd>(
        &self,
        simd: S,
        (k, j): (usize, usize),
        q: &[f64],
        rolling: &mut Rolling,
    ) -> [f64; 3] {
        let (wet, spacing) = (&self.domain.outline(j).wet_octets, self.domain.inverse_squares);
        let (count, is_bottom) = (wet.len(), k + 1 == self.domain.levels());
        let Friction { viscosity, biharmonic, bottom_drag, .. } = self.parameters.friction;
        let (drag, wall) = (if is_bottom { bottom_drag } else { 0.0 }, self.psi.coasts[k]);
        let carried = f64::from(self.parameters.advection == Advection::Arakawa);
        let (planetary, layout) = (self.parameters.planetary_vorticity(j), self.domain.layout);
        let upcoming =
            [layout.upcoming(q, 1), layout.upcoming(self.previous_psi.field.line(k, j), 2)];
        let (psi_lines, zeta_lines) = (
            self.domain.lines_around(&self.psi.field, k, j),
            rolling.zeta.around(k, self.domain.rows_around(j)),
        );
        let (potential, full) = (rolling.potential.line_mut(k, j), rolling.full_pv.line_mut(k, j));

        let (psi, mut zeta, q) = (
            octets(psi_lines[1], MARGIN, count),
            Patch::new(simd, zeta_lines, count),
            octets(q, MARGIN, count),
        );
        let (potentials, fulls) =
            (octets_mut(potential, MARGIN, count), octets_mut(full, MARGIN, count));
        let mut sums = [f64x8::splat(simd, 0.0); 3];
        for_wet_octets(
            simd,
            wet,
            #[inline(always)]
            |place @ Place { n, wet, .. }| {
                upcoming.iter().for_each(|line| line.skip(n).fetch());
                zeta.move_to(place);
                let (psi, curvature) = (load(simd, &psi[n]) - wall, zeta.laplacian(spacing));
                let zeta = wet.keep(zeta.centre());
                psi.mul_add(-drag, zeta.mul_sub(viscosity, curvature * biharmonic))
                    .store_array(&mut potentials[n]);
                load(simd, &q[n]).mul_add(carried, planetary).store_array(&mut fulls[n]);
                sums = [
                    zeta.mul_add(psi, sums[0]),
                    zeta.mul_add(zeta, sums[1]),
                    zeta.mul_add(curvature, sums[2]),
                ];
            },
        );
        let topography = self.topography.filter(|_| is_bottom).map(|field| field.line(0, j));
        if let Some(topography) = topography {
            let heights = octets(topography, MARGIN, count);
            for_wet_octets(
                simd,
                wet,
                #[inline(always)]
                |Place { n, .. }| {
                    (load(simd, &fulls[n]) + load(simd, &heights[n])).store_array(&mut fulls[n]);
                },
            );
        }

        let mut sums = [sums[0].reduce_sum(), sums[1].reduce_sum(), sums[2].reduce_sum()];
        let (psi_row, stride) = (self.psi.field.rows.row(j), self.domain.layout.stride);
        for node in &self.shore.row(j).nodes {
            let (psi, psi_flux) = (psi_lines[1][node.at] - wall, node.flux(psi_lines));
            let (zeta, zeta_flux) = (zeta_lines[1][node.at], node.flux(zeta_lines));
            let q = zeta + self.vertical.apply(k, |k| psi_row[k * stride + node.at]);
            potential[node.at] =
                viscosity * zeta - biharmonic * node.vorticity_factor * zeta_flux - drag * psi;
            full[node.at] = q * carried + planetary + topography.map_or(0.0, |line| line[node.at]);
            sums =
                [sums[0] + psi * psi_flux, sums[1] + zeta * psi_flux, sums[2] + zeta * zeta_flux];
        }
        [drag * sums[0], -viscosity * sums[1], biharmonic * sums[2]]
            .map(|work| self.vertical.thickness[k] * work)
    }

    /// Sums all but the first of a line's sources, and adds their work to `sums`.
    #[inline(always)]
    pub fn source<S: Simd>(
        &self,
        simd: S,
        (k, j): (usize, usize),
        rolling: &mut Rolling,
        sums: &mut [f64],
    ) {
        let (wet, wall) = (&self.domain.outline(j).wet_octets, self.psi.coasts[k]);
        let (count, mut kept) = (wet.len(), 0.0);
        let psi = octets(self.psi.field.line(k, j), MARGIN, count);
        let values = octets_mut(rolling.source.row_mut(0), MARGIN, count);
        for source in self.sources.on_level(k).skip(1) {
            let (line, factor) = (source.pattern.field.line(0, j), source.factor);
            let (pattern, upcoming) =
                (octets(line, MARGIN, count), source.pattern.field.layout.upcoming(line, 1));
            let mut work = f64x8::splat(simd, 0.0);
            for_wet_octets(
                simd,
                wet,
                #[inline(always)]
                |Place { n, .. }| {
                    upcoming.skip(n).fetch();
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
    }

    /// Steps q on one line of an inner row, and adds its speed and islands to `sums`. `SOURCES` is 0, 1,
    /// or 2 for more, when [`source`](Self::source) has summed the rest.
    #[inline(always)]
    pub fn advance<S: Simd, const SOURCES: usize>(
        &self,
        simd: S,
        (k, j): (usize, usize),
        state: Prognostic,
        rolling: &Rolling,
        sums: &mut [f64],
    ) {
        let (wet, spacing) = (&self.domain.outline(j).wet_octets, self.domain.inverse_squares);
        let (count, per_cell) = (wet.len(), (spacing[0] * spacing[1]).sqrt());
        let (advection, [new_weight, previous_weight, oldest_weight]) =
            (-per_cell / 12.0, self.weights.tendencies);
        let rows = [j - 1, j, j + 1];
        let lines = [
            self.domain.lines_around(&self.psi.field, k, j),
            rolling.full_pv.around(k, rows),
            rolling.potential.around(k, rows),
        ];
        let (mut psi, mut full, mut potential) = (
            Patch::new(simd, lines[0], count),
            Patch::new(simd, lines[1], count),
            Patch::new(simd, lines[2], count),
        );
        let upcoming =
            [state.previous, state.oldest].map(|line| self.domain.layout.upcoming(line, 1));
        let (source, previous) =
            (octets(rolling.source.row(0), MARGIN, count), octets(state.previous, MARGIN, count));
        let (q, oldest) =
            (octets_mut(state.q, MARGIN, count), octets_mut(state.oldest, MARGIN, count));
        let first = self.sources.on_level(k).next().filter(|_| SOURCES > 0);
        let (line, factor) = first
            .map_or((lines[0][1], 0.0), |source| (source.pattern.field.line(0, j), source.factor));
        let (pattern, next_pattern) =
            (octets(line, MARGIN, count), Upcoming::after(line, 1).skip(MARGIN / 8));
        let ([mut fastest, mut work], wall) = ([f64x8::splat(simd, 0.0); 2], self.psi.coasts[k]);
        for_wet_octets(
            simd,
            wet,
            #[inline(always)]
            |place @ Place { n, wet, .. }| {
                upcoming.iter().for_each(|line| line.skip(n).fetch());
                psi.move_to(place);
                full.move_to(place);
                potential.move_to(place);
                let (jacobian, speed) = psi.jacobian(&full);
                let mut others = potential.laplacian(spacing);
                if SOURCES > 0 {
                    next_pattern.skip(n).fetch();
                    let pattern = load(simd, &pattern[n]);
                    (others, work) = (
                        pattern.mul_add(factor, others),
                        pattern.mul_add(psi.centre() - wall, work),
                    );
                }
                if SOURCES > 1 {
                    others += load(simd, &source[n]);
                }
                let tendency = wet.keep(jacobian.mul_add(advection, others));
                let past = load(simd, &previous[n])
                    .mul_add(previous_weight, load(simd, &oldest[n]) * oldest_weight);
                (load(simd, &q[n]) + tendency.mul_add(new_weight, past)).store_array(&mut q[n]);
                tendency.store_array(&mut oldest[n]);
                fastest = fastest.max(wet.keep(speed));
            },
        );
        if let Some(source) = first {
            sums[source.cause.work_slot()] -=
                self.vertical.thickness[k] * factor * work.reduce_sum();
        }
        sums[FASTEST] = sums[FASTEST].max(fastest.reduce_max() * per_cell / 2.0);
        for node in &self.shore.row(j).nodes {
            if let Some(slot) = node.island_slot {
                let tendency =
                    advection * jacobian_at(lines[0], lines[1], node.at) + node.flux(lines[2]);
                sums[ISLANDS + slot * self.domain.levels() + k] += tendency;
            }
        }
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
