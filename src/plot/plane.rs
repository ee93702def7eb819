//! One map's values on the nodes, and the water that they cover.

use super::shading::Scale;
use ndarray::{Array2, ArrayView2};

/// The share of a peaked field's nodes that its colours must cover.
const COVERED: f64 = 0.995;

/// Indexed `[j, i]`, and NaN where there is no value.
pub(super) struct Plane(pub Array2<f32>);

impl Plane {
    /// The value at fractions across and up the basin, bilinear between the nodes that have one.
    pub fn sample(&self, water: &Array2<bool>, across: f64, up: f64) -> Option<f64> {
        let split = |fraction: f64, cells: usize| {
            let position = fraction * cells as f64;
            let cell = (position as usize).min(cells - 1);
            (cell, [1.0 - position + cell as f64, position - cell as f64])
        };
        let ((j, along_y), (i, along_x)) = (split(up, water.nrows()), split(across, water.ncols()));
        let (mut sum, mut weights) = (0.0, f64::MIN_POSITIVE);
        for (dj, di) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let (value, weight) = (self.0[[j + dj, i + di]], along_y[dj] * along_x[di]);
            if value.is_finite() {
                (sum, weights) = (sum + weight * f64::from(value), weights + weight);
            }
        }
        water[[j, i]].then_some(sum / weights)
    }

    pub fn largest(&self) -> f64 {
        self.sizes().fold(0.0, f32::max).into()
    }

    /// The size that all but a few values stay within.
    pub fn nearly_largest(&self) -> f64 {
        let mut sizes: Vec<f32> = self.sizes().filter(|&size| size > 0.0).collect();
        if sizes.is_empty() {
            return 0.0;
        }
        let rank = (COVERED * sizes.len() as f64) as usize;
        (*sizes.select_nth_unstable_by(rank, f32::total_cmp).1).into()
    }

    pub fn scale(&self, limit: f64, signed: bool) -> Scale {
        Scale { limit, signed, clipped: self.largest() > limit }
    }

    fn sizes(&self) -> impl Iterator<Item = f32> {
        self.0.iter().filter(|value| value.is_finite()).map(|value| value.abs())
    }
}

/// Which cells are water, given the share of water round each node.
///
/// Missing values would not tell: every corner of a one-cell island touches water. But a node
/// counts its four cells, so each cell follows from the three to its south and west.
pub(super) fn water_cells(share: ArrayView2<f64>) -> Array2<bool> {
    let mut water = Array2::from_elem((share.nrows() - 1, share.ncols() - 1), false);
    for (j, i) in ndarray::indices(water.dim()) {
        let (south, west) = (j.wrapping_sub(1), i.wrapping_sub(1));
        let earlier = [(south, west), (south, i), (j, west)];
        let known = earlier.iter().filter(|&&cell| water.get(cell) == Some(&true)).count();
        water[[j, i]] = 4.0 * share[[j, i]] - known as f64 > 0.5;
    }
    water
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::Grid;

    #[test]
    fn any_coast_is_recovered_from_the_areas_of_its_nodes() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..20 {
            let mask = Array2::from_shape_simple_fn((17, 23), || random.f64() < 0.8);
            let grid = Grid::with_water(1.0, 1.0, mask.view()).unwrap();
            let share = Array2::from_shape_fn((18, 24), |(j, i)| grid.weight(j, i));
            assert_eq!(water_cells(share.view()), grid.water());
        }
    }
}
