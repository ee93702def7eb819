//! Time means, accumulated at every step.

use super::shore::Shore;
use super::stencils::Patch;
use super::{Model, Quantity};
use crate::grid::lines::padded_mut;
use crate::grid::{Domain, Field};
use crate::parallel::bands::for_each_band;
use crate::parallel::simd::vectorised;
use fearless_simd::prelude::*;
use ndarray::{Array2, Zip, s};

/// Integrals over time, taken at the middle of each step. Every other mean is linear in ψ's.
pub(super) struct Means {
    pub elapsed: f64,
    pub psi: Field,
    /// Of u² + v².
    pub speed_squared: Field,
}

impl Means {
    pub fn new(domain: &Domain) -> Self {
        Self { elapsed: 0.0, psi: domain.field(1), speed_squared: domain.field(0) }
    }
}

impl Model {
    /// Starts time means afresh. Every step from now on adds to them.
    pub fn start_averaging(&mut self) {
        self.means = Some(Means::new(&self.domain));
    }

    /// Drops the time means, and their cost.
    pub fn stop_averaging(&mut self) {
        self.means = None;
    }

    /// The time that the means cover (s).
    pub fn averaged_time(&self) -> f64 {
        self.means.as_ref().map_or(0.0, |means| means.elapsed)
    }

    /// The time mean of a [`field`](Self::field), once a step has been averaged.
    pub fn mean_field(&self, quantity: Quantity, level: usize) -> Option<Array2<f64>> {
        let means = self.means.as_ref().filter(|means| means.elapsed > 0.0)?;
        let mut values = self.linear_in_psi(&means.psi, quantity, level) / means.elapsed;
        if quantity == Quantity::Q {
            self.add_background_pv(&mut values, level);
        }
        Some(values)
    }

    /// Half the variance of the velocity about its time mean (m²/s²).
    pub fn eddy_kinetic_energy(&self, level: usize) -> Option<Array2<f64>> {
        let (u, v, means) = (
            self.mean_field(Quantity::U, level)?,
            self.mean_field(Quantity::V, level)?,
            self.means.as_ref()?,
        );
        let squares = means.speed_squared.view(self.rows()).slice_move(s![level, .., ..]);
        let eddy = |square: &f64, u: &f64, v: &f64| {
            (square / means.elapsed - u * u - v * v).max(0.0) / 2.0
        };
        Some(Zip::from(squares).and(&u).and(&v).map_collect(eddy))
    }

    pub(super) fn accumulate_means(&mut self, length: f64) {
        let Some(means) = &mut self.means else { return };
        let (domain, level) = (&self.domain, self.inverter.instructions.level);
        let step = Midpoint {
            domain,
            shore: &self.shore,
            ends: [&self.psi[0].field, &self.psi[1].field],
            length,
        };
        means.elapsed += length;
        for j in domain.with_halo(1).filter(|j| !domain.own.contains(j)) {
            step.add_psi(j, means.psi.rows.row_mut(j));
        }
        let bands = (means.psi.band(), means.speed_squared.band());
        for_each_band(&domain.workload.thread_edges(), bands, &|rows, (mut psi, mut squares)| {
            for j in rows {
                vectorised!(level, simd => {
                    step.add_psi(j, psi.row_mut(j));
                    for k in 0..domain.levels() {
                        step.add_speed_squared(simd, (k, j), domain.layout.line_mut(squares.row_mut(j), k));
                    }
                });
            }
        });
    }
}

/// One step, with ψ at both its ends.
struct Midpoint<'a> {
    domain: &'a Domain,
    shore: &'a Shore,
    ends: [&'a Field; 2],
    length: f64,
}

impl Midpoint<'_> {
    #[inline(always)]
    fn add_psi(&self, j: usize, sums: &mut [f64]) {
        let (values, half) =
            (self.ends[0].rows.row(j).iter().zip(self.ends[1].rows.row(j)), self.length / 2.0);
        for (sum, (now, before)) in sums.iter_mut().zip(values) {
            *sum += half * (now + before);
        }
    }

    #[inline(always)]
    fn add_speed_squared<S: Simd>(&self, simd: S, (k, j): (usize, usize), sums: &mut [f64]) {
        let (domain, weight) = (self.domain, self.length / 4.0);
        let [now, before] = self.ends.map(|psi| domain.lines_around(psi, k, j));
        let [along, across] = domain.inverse_squares.map(|h| h * weight / 4.0);
        let (count, row) = (domain.layout.octets(), domain.layout.width() / 8);
        let first = Patch::<1>::new(count, |row| now[row]);
        let second = Patch::<1>::new(count, |row| before[row]);
        let values = padded_mut(sums, count);
        domain.water(j).for_each(
            simd,
            count,
            #[inline(always)]
            |spot, [wet]| {
                for line in [first.row(2), second.row(2), values] {
                    spot.fetch(line, row);
                }
                let (first, second) =
                    (first.cross(1, spot).differences(), second.cross(1, spot).differences());
                let (dx, dy) = (first[0] + second[0], first[1] + second[1]);
                let sum = spot.here(values) + wet.keep(dx * dx * along + dy * dy * across);
                spot.store(values, sum);
            },
        );
        for node in &self.shore.row(j).nodes {
            let (first, second) = (node.velocity(now), node.velocity(before));
            sums[node.at] +=
                weight * ((first[0] + second[0]).powi(2) + (first[1] + second[1]).powi(2));
        }
    }
}
