//! The sums that a pass keeps for each row. Adding the rows in order then gives the same bits on
//! any number of threads.

use super::any_term::RowTotals;
use crate::model::equation::Force;
use crate::model::setup::geometry::Geometry;
use crate::parallel::Rows;

/// The positions of one row's sums in memory.
#[derive(Clone, Copy)]
pub(super) struct SumsLayout {
    terms: usize,
    levels: usize,
    /// The most islands that a row crosses.
    slots: usize,
    /// The number of entries in the momentum budget, which is zero outside a channel.
    forces: usize,
}

/// One row's sums. Those of the islands and the forces are for one level.
pub(super) struct RowSums<'a> {
    /// For each term, Σ H·(ψ − U)·d(wq)/dt over the row's nodes and levels, from which its work
    /// follows. H is the level's thickness, U is ψ on the wall, and w is the share of a node's cell
    /// that is water.
    pub correlations: &'a mut [f64],
    /// Each term's largest monitored value.
    pub largest: &'a mut [f64],
    /// The tendency of the total q on each of the row's islands.
    pub island_tendencies: &'a mut [f64],
    /// The Laplacian of the first guess of ψ, summed over each of the row's islands.
    pub island_fluxes: &'a mut [f64],
    /// In a channel, the tendency of q that each [`Force`] causes, summed with the northing as a
    /// weight.
    pub forces: &'a mut [f64],
}

impl RowSums<'_> {
    /// Adds the totals of the term at index `place`, on a level of this thickness.
    #[inline]
    pub fn count(&mut self, place: usize, thickness: f64, totals: RowTotals) {
        self.correlations[place] += thickness * totals.correlation;
        self.largest[place] = self.largest[place].max(totals.largest);
    }
}

/// The sums over all of this rank's rows. Those of the islands are indexed
/// `coast * levels + level`.
pub(crate) struct Sums {
    pub correlations: Vec<f64>,
    pub largest: Vec<f64>,
    pub island_tendencies: Vec<f64>,
    pub island_fluxes: Vec<f64>,
    /// Indexed `level * Force::COUNT + force`.
    pub forces: Vec<f64>,
}

impl SumsLayout {
    pub fn new(geometry: &Geometry, terms: usize) -> Self {
        let forces = if geometry.northing.is_some() { Force::COUNT } else { 0 };
        Self {
            terms,
            levels: geometry.domain.levels(),
            slots: geometry.most_islands_in_a_row,
            forces,
        }
    }

    pub fn width(self) -> usize {
        2 * self.terms + self.levels * (2 * self.slots + self.forces)
    }

    #[inline]
    pub fn on_level(self, row: &mut [f64], k: usize) -> RowSums<'_> {
        let (correlations, row) = row.split_at_mut(self.terms);
        let (largest, row) = row.split_at_mut(self.terms);
        let row = &mut row[k * (2 * self.slots + self.forces)..];
        let (island_tendencies, row) = row.split_at_mut(self.slots);
        let (island_fluxes, row) = row.split_at_mut(self.slots);
        let forces = &mut row[..self.forces];
        RowSums { correlations, largest, island_tendencies, island_fluxes, forces }
    }

    pub fn total(self, geometry: &Geometry, rows: &mut Rows<f64>) -> Sums {
        let on_coasts = vec![0.0; geometry.domain.grid.coast_count() * self.levels];
        let mut all = Sums {
            correlations: vec![0.0; self.terms],
            largest: vec![0.0; self.terms],
            island_tendencies: on_coasts.clone(),
            island_fluxes: on_coasts,
            forces: vec![0.0; self.levels * self.forces],
        };
        for j in rows.range() {
            let row = self.on_level(rows.row_mut(j), 0);
            for n in 0..self.terms {
                all.correlations[n] += row.correlations[n];
                all.largest[n] = all.largest[n].max(row.largest[n]);
            }
            for (k, totals) in all.forces.chunks_mut(Force::COUNT).enumerate() {
                let row = self.on_level(rows.row_mut(j), k);
                totals.iter_mut().zip(row.forces).for_each(|(total, sum)| *total += *sum);
            }
            for (slot, island) in geometry.coastline.row(j).islands.iter().enumerate() {
                for k in 0..self.levels {
                    let row = self.on_level(rows.row_mut(j), k);
                    all.island_tendencies[island * self.levels + k] += row.island_tendencies[slot];
                    all.island_fluxes[island * self.levels + k] += row.island_fluxes[slot];
                }
            }
        }
        all
    }
}
