//! Coarse grids, and the transfers to and from them. A coarse grid keeps every coast.

use super::network::{Link, Network, Values};
use crate::grid::MAINLAND;
use ndarray::{Array2, s};

/// Coarse columns with their weights.
type Weights = Vec<(usize, f64)>;

pub(super) struct Transfer {
    /// How each fine column is interpolated.
    weights: Vec<Weights>,
    /// The fine column that each coarse one lies on.
    origins: Vec<usize>,
}

impl Transfer {
    /// Returns the coarse grid, and the transfers to it. It keeps one node in every `strides[0]`
    /// along y, and one in every `strides[1]` along x.
    pub fn coarsen(fine: &Network, strides: [usize; 2]) -> (Network, Self) {
        let kept = fine.columns.slice(s![..;strides[0], ..;strides[1]]);
        let coast = kept.mapv(|column| (column < fine.coasts).then_some(column));
        let mut coarse = Network::unlinked(coast, fine.coasts, &fine.thickness, fine.wall);
        let mut origins: Vec<usize> = (0..coarse.len()).collect();
        coarse.columns.iter().zip(&kept).for_each(|(&column, &origin)| origins[column] = origin);

        let mut weights = vec![Weights::new(); fine.len()];
        origins
            .iter()
            .enumerate()
            .for_each(|(column, &origin)| weights[origin].push((column, 1.0)));
        let mut transfer = Self { weights, origins };
        transfer.interpolate_the_rest(fine, strides);
        transfer.project(fine, &mut coarse);
        (coarse, transfer)
    }

    /// Finds the weights of the columns that are not on the coarse grid. Each takes its neighbours'
    /// values in proportion to its links, so that no correction passes through land. Columns that
    /// lie between two coarse nodes are done first.
    fn interpolate_the_rest(&mut self, fine: &Network, strides: [usize; 2]) {
        let mut places = vec![[0; 2]; fine.len()];
        fine.columns.indexed_iter().for_each(|((j, i), &column)| places[column] = [j, i]);
        let is_between =
            |column: usize| [0, 1].map(|axis| !places[column][axis].is_multiple_of(strides[axis]));
        for column in fine.coasts..fine.len() {
            let axis = match is_between(column) {
                [true, false] => 0,
                [false, true] => 1,
                _ => continue,
            };
            // Collapse the stencil onto the line between the two coarse nodes: each neighbour is
            // replaced by the node on that line that is level with it.
            let on_the_line = |to: usize| {
                let mut place = places[column];
                place[axis] = places[to][axis];
                if to < fine.coasts { to } else { fine.columns[place] }
            };
            self.weights[column] = self.blend(fine, column, on_the_line);
        }
        for column in (fine.coasts..fine.len()).filter(|&column| is_between(column) == [true; 2]) {
            self.weights[column] = self.blend(fine, column, |to| to);
        }
    }

    /// Returns a column's weights, as the mean of its neighbours' weights in proportion to its
    /// links. Each neighbour is first replaced by its `stand_in`.
    fn blend(&self, fine: &Network, column: usize, stand_in: impl Fn(usize) -> usize) -> Weights {
        let mut sums = Weights::new();
        for Link { to, conductance } in &fine.links[column] {
            let strength: f64 = conductance.iter().zip(&fine.thickness).map(|(c, h)| c * h).sum();
            for &(coarse, weight) in &self.weights[stand_in(*to)] {
                match sums.iter_mut().find(|(known, _)| *known == coarse) {
                    Some((_, sum)) => *sum += strength * weight,
                    None => sums.push((coarse, strength * weight)),
                }
            }
        }
        sums.retain(|&(_, sum)| sum > 0.0);
        let total: f64 = sums.iter().map(|(_, sum)| sum).sum();
        sums.into_iter().map(|(coarse, sum)| (coarse, sum / total)).collect()
    }

    /// Gives the coarse grid the Galerkin projection of the horizontal operator. Areas are lumped
    /// on the coarse columns, so the source stays pointwise and an interpolated field keeps its
    /// mean.
    fn project(&self, fine: &Network, coarse: &mut Network) {
        for (column, weights) in self.weights.iter().enumerate() {
            for &(row, share) in weights {
                coarse.area[row] += share * fine.area[column];
                coarse.down.row_mut(row).scaled_add(share, &fine.down.row(column));
                for Link { to, conductance } in &fine.links[column] {
                    for &(other, weight) in &self.weights[*to] {
                        coarse.link(row, other, share * weight, conductance);
                    }
                    for &(other, weight) in weights {
                        coarse.link(row, other, -share * weight, conductance);
                    }
                }
            }
        }
    }

    pub fn inject(&self, fine: &Values) -> Values {
        Array2::from_shape_fn((self.origins.len(), fine.ncols()), |(n, k)| {
            fine[[self.origins[n], k]]
        })
    }

    /// Returns the residual on the coarse grid, by full weighting. The residual of the wall's
    /// condition is passed on unchanged.
    pub fn restrict(&self, residual: &Values) -> Values {
        let mut coarse = Values::zeros((self.origins.len(), residual.ncols()));
        for (weights, values) in self.weights.iter().zip(residual.rows()) {
            weights.iter().for_each(|&(row, share)| coarse.row_mut(row).scaled_add(share, &values));
        }
        coarse.row_mut(MAINLAND).assign(&residual.row(MAINLAND));
        coarse
    }

    pub fn add_interpolated(&self, fine: &mut Values, change: &Values) {
        for (weights, mut values) in self.weights.iter().zip(fine.rows_mut()) {
            weights.iter().for_each(|&(row, share)| values.scaled_add(share, &change.row(row)));
        }
    }
}
