//! The numbers that are stepped beside q: islands, mass, and the energy budget.

use super::physics::{ENTRAINMENT, FASTEST, ISLANDS, Physics, WIND};
use crate::parallel::Rows;
use ndarray::Array2;

/// The terms of the energy budget.
pub(super) const BUDGET_TERMS: usize = ISLANDS - WIND;

/// Values, or their rates of change.
#[derive(Clone, Debug)]
pub(super) struct Integrals {
    /// F on each level.
    pub mass_target: Vec<f64>,
    /// The volume that entrainment has brought each level.
    pub entrained_volume: Vec<f64>,
    /// The energy that each term has added.
    pub budget: Vec<f64>,
}

/// A step's rates of change of everything that is not on a wet node.
#[derive(Clone, Debug)]
pub(super) struct Rates {
    pub integrals: Integrals,
    /// Of each coast's total potential vorticity on each level; the mainland's is unused.
    pub coasts: Vec<f64>,
}

impl Integrals {
    pub fn zeros(levels: usize) -> Self {
        Self {
            mass_target: vec![0.0; levels],
            entrained_volume: vec![0.0; levels],
            budget: vec![0.0; BUDGET_TERMS],
        }
    }

    pub fn add_scaled(&mut self, factor: f64, rates: &Self) {
        add_scaled(&mut self.mass_target, factor, &rates.mass_target);
        add_scaled(&mut self.entrained_volume, factor, &rates.entrained_volume);
        add_scaled(&mut self.budget, factor, &rates.budget);
    }
}

pub(super) fn add_scaled(values: &mut [f64], factor: f64, rates: &[f64]) {
    values.iter_mut().zip(rates).for_each(|(value, rate)| *value += factor * rate);
}

impl Physics<'_> {
    /// This rank's rows' sums added in order, with a place for every coast.
    pub fn total_rows(&self, sums: &Rows<f64>) -> Vec<f64> {
        let nz = self.domain.levels();
        let mut totals = vec![0.0_f64; ISLANDS + self.psi.coasts.len()];
        for j in sums.range() {
            let row = sums.row(j);
            totals[FASTEST] = totals[FASTEST].max(row[FASTEST]);
            add_scaled(&mut totals[WIND..ISLANDS], 1.0, &row[WIND..]);
            for (island, tendencies) in
                self.shore.row(j).islands.iter().zip(row[ISLANDS..].chunks(nz))
            {
                add_scaled(&mut totals[ISLANDS + island * nz..], 1.0, tendencies);
            }
        }
        totals
    }

    /// Completes the rates from all ranks' `totals`. `unstretch` is Z's inverse, if there is any
    /// entrainment.
    pub fn rates(&self, mut totals: Vec<f64>, unstretch: Option<&Array2<f64>>) -> Rates {
        let (nz, grid, psi) = (self.domain.levels(), &self.domain.grid, &self.psi.coasts);
        let mut stretching = vec![0.0; nz];
        for source in &self.sources.terms {
            let (k, slot) = (source.level, source.cause.work_slot());
            let per_psi = self.vertical.thickness[k] * source.factor;
            for (island, total) in source.pattern.coasts.iter().enumerate().skip(1) {
                totals[ISLANDS + island * nz + k] += source.factor * total;
                totals[slot] -= per_psi * total * (psi[island * nz + k] - psi[k]);
            }
            stretching[k] += source.factor * source.pattern.mean;
            totals[ENTRAINMENT] -= per_psi * source.pattern.mean * grid.total_weight() * psi[k];
        }
        let mut integrals = Integrals::zeros(nz);
        add_scaled(
            &mut integrals.budget,
            self.parameters.rho0 * grid.dx() * grid.dy(),
            &totals[WIND..],
        );
        for (upper, entrainment) in self.sources.mean_entrainment.iter().enumerate() {
            let flux = entrainment * grid.total_area();
            add_scaled(&mut integrals.entrained_volume[upper..], flux, &[1.0, -1.0]);
        }
        for ((k, level), response) in unstretch.into_iter().flat_map(|matrix| matrix.indexed_iter())
        {
            integrals.mass_target[k] += response * stretching[level];
        }
        Rates { integrals, coasts: totals.split_off(ISLANDS) }
    }
}
