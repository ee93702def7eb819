//! Basins for tests.

use super::Grid;
use ndarray::Array2;

/// A basin of unit cells, with water wherever `is_water(j, i)`.
pub(crate) fn basin(nx: usize, ny: usize, is_water: impl Fn(usize, usize) -> bool) -> Grid {
    let water = Array2::from_shape_fn((ny, nx), |(j, i)| is_water(j, i));
    Grid::with_water(nx as f64, ny as f64, water.view()).unwrap()
}

/// Scattered land makes diagonal contacts, one-cell islands and channels, and land on the frame.
pub(crate) fn random_basin(random: &mut fastrand::Rng, most_cells: [usize; 2], cell: f64) -> Grid {
    loop {
        let [nx, ny] = most_cells.map(|most| random.usize(4..=most));
        let land = [0.0, 0.03, 0.1, 0.25][random.usize(..4)];
        let water = Array2::from_shape_simple_fn((ny, nx), || random.f64() >= land);
        let stretch = 4_f64.powf(2.0 * random.f64() - 1.0);
        if let Ok(grid) =
            Grid::with_water(nx as f64 * cell * stretch, ny as f64 * cell, water.view())
        {
            return grid;
        }
    }
}
