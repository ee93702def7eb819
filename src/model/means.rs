//! Time means, accumulated at every step.

use super::derived::{lines_around, velocities};
use super::{Model, Quantity};
use crate::grid::bands::for_each_band;
use crate::grid::{Domain, Field, MARGIN};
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
        let (domain, shore, ends) =
            (&self.domain, &self.shore, [&self.psi[0].field, &self.psi[1].field]);
        let add_psi = |j: usize, sums: &mut [f64]| {
            let values = ends[0].rows.row(j).iter().zip(ends[1].rows.row(j));
            sums.iter_mut()
                .zip(values)
                .for_each(|(sum, (now, before))| *sum += length / 2.0 * (now + before));
        };
        means.elapsed += length;
        for j in domain.with_halo(1).filter(|j| !domain.own.contains(j)) {
            add_psi(j, means.psi.rows.row_mut(j));
        }
        let bands = (means.psi.band(), means.speed_squared.band());
        for_each_band(&domain.workload.thread_edges(), bands, &|rows, (mut psi, mut squares)| {
            let [mut u, mut v, mut u_before, mut v_before] =
                [(); 4].map(|()| vec![0.0; domain.layout.nodes]);
            for j in rows {
                add_psi(j, psi.row_mut(j));
                for k in 0..domain.levels() {
                    velocities(
                        domain,
                        shore,
                        j,
                        lines_around(domain, ends[0], k, j),
                        [&mut u, &mut v],
                    );
                    velocities(
                        domain,
                        shore,
                        j,
                        lines_around(domain, ends[1], k, j),
                        [&mut u_before, &mut v_before],
                    );
                    let sums = &mut domain.layout.line_mut(squares.row_mut(j), k)[MARGIN..];
                    for (sum, (u, v)) in
                        sums.iter_mut().zip(u.iter().zip(&u_before).zip(v.iter().zip(&v_before)))
                    {
                        *sum += length / 4.0 * ((u.0 + u.1).powi(2) + (v.0 + v.1).powi(2));
                    }
                }
            }
        });
    }
}
