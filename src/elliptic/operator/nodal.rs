//! Values on the wet nodes and on the coasts.

use crate::grid::{Domain, Field, MAINLAND, MARGIN};
use ndarray::ArrayView3;

/// A solution u or a right-hand side f: a value on each wet node, and one on each coast, for every
/// level.
///
/// In a solution, `field` repeats each coast's value on all of that coast's nodes. In a right-hand
/// side, `field` is zero there, and `coasts` holds the sum over each island's area.
#[derive(Clone)]
pub(crate) struct Nodal {
    pub field: Field,
    /// Indexed `coast * levels + level`.
    pub coasts: Vec<f64>,
}

impl Nodal {
    pub fn zeros(domain: &Domain, halo: usize) -> Self {
        let coasts = vec![0.0; domain.grid.coast_count() * domain.levels()];
        Self { field: domain.field(halo), coasts }
    }

    /// Returns the mainland's value on each level.
    pub fn wall(&self) -> &[f64] {
        &self.coasts[..self.field.layout.levels]
    }

    /// Copies the coasts' values to their nodes.
    pub fn fill_coasts(&mut self, domain: &Domain) {
        let Self { field, coasts } = self;
        for j in field.rows.range() {
            for k in 0..domain.levels() {
                let line = domain.layout.line_mut(field.rows.row_mut(j), k);
                domain.fill_coasts(j, line, |coast| coasts[coast * domain.levels() + k]);
            }
        }
    }

    /// Sets each coast to the area-weighted mean of the values on its nodes. Returns the largest
    /// change of any node. Collective.
    pub fn level_coasts(&mut self, domain: &Domain) -> f64 {
        let nz = domain.levels();
        let coastal = || {
            domain
                .own
                .clone()
                .flat_map(|j| domain.coastal_nodes(j).map(move |(i, coast)| (j, i, coast)))
        };
        let mut sums = vec![0.0; self.coasts.len()];
        for (j, i, coast) in coastal() {
            (0..nz).for_each(|k| {
                sums[coast * nz + k] += domain.grid.weight(j, i) * self.field.at(k, j, i)
            });
        }
        domain.ranks.sum(&mut sums);
        self.coasts =
            sums.iter().enumerate().map(|(n, sum)| sum / domain.coast_weights[n / nz]).collect();
        let mut largest = [0.0_f64];
        for (j, i, coast) in coastal() {
            (0..nz).for_each(|k| {
                largest[0] =
                    largest[0].max((self.field.at(k, j, i) - self.coasts[coast * nz + k]).abs())
            });
        }
        domain.ranks.combine(&mut largest, |_, a, b| a.max(b));
        self.fill_coasts(domain);
        largest[0]
    }

    /// Returns each level's area mean. Collective.
    pub fn means(&self, domain: &Domain) -> Vec<f64> {
        let nz = domain.levels();
        let on_row = |k: usize, j: usize| {
            let line = &self.field.line(k, j)[MARGIN..];
            domain.wet_runs(j).map(|run| line[run].iter().sum::<f64>()).sum::<f64>()
        };
        let mut sums: Vec<f64> =
            (0..nz).map(|k| domain.own.clone().map(|j| on_row(k, j)).sum()).collect();
        domain.ranks.sum(&mut sums);
        for (n, value) in self.coasts.iter().enumerate() {
            sums[n % nz] += domain.coast_weights[n / nz] * value;
        }
        sums.iter().map(|sum| sum / domain.grid.total_weight()).collect()
    }

    /// Returns whether level `k` has a value of at least this magnitude, judging by a sample of the
    /// wet nodes.
    pub fn reaches(&self, domain: &Domain, k: usize, size: f64) -> bool {
        const STRIDE: usize = 8;
        let in_row = |j: usize| {
            let mut columns = domain.wet_runs(j).flat_map(|run| run.step_by(STRIDE));
            columns.any(|i| self.field.at(k, j, i).abs() >= size)
        };
        domain.own.clone().step_by(STRIDE).any(in_row)
    }

    /// Adds a constant to each level.
    pub fn shift(&mut self, domain: &Domain, shifts: &[f64]) {
        let mut values = self.field.view_mut(self.field.rows.range());
        values.outer_iter_mut().zip(shifts).for_each(|(mut level, &shift)| level += shift);
        self.field.wrap();
        self.coasts
            .iter_mut()
            .enumerate()
            .for_each(|(n, value)| *value += shifts[n % domain.levels()]);
    }

    /// Sets `self` to the right-hand side that has the values `f` on this rank's nodes. Collective.
    pub fn set_source(&mut self, domain: &Domain, f: ArrayView3<f64>) {
        let (nz, own) = (domain.levels(), domain.own.clone());
        self.field.view_mut(own.clone()).assign(&f);
        self.coasts.fill(0.0);
        for j in own {
            for (i, island) in domain.coastal_nodes(j).filter(|&(_, coast)| coast != MAINLAND) {
                (0..nz).for_each(|k| {
                    self.coasts[island * nz + k] +=
                        domain.grid.weight(j, i) * self.field.at(k, j, i)
                });
            }
            for k in 0..nz {
                domain.fill_coasts(
                    j,
                    domain.layout.line_mut(self.field.rows.row_mut(j), k),
                    |_| 0.0,
                );
            }
        }
        domain.ranks.sum(&mut self.coasts);
    }

    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        let add = |(sum, term): (&mut f64, &f64)| *sum += factor * term;
        self.field.values_mut().iter_mut().zip(other.field.values()).for_each(add);
        self.coasts.iter_mut().zip(&other.coasts).for_each(add);
    }
}
