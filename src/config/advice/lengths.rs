//! The lengths that the grid must resolve, and how messages write them.

use crate::{Grid, Parameters};
use ndarray::Array2;

/// Returns the name and the width (m) of the western boundary layer that each kind of friction sets.
pub(crate) fn boundary_layers(parameters: &Parameters) -> Vec<(&'static str, f64)> {
    let Parameters { friction, friction_maps: maps, grid, beta, .. } = parameters;
    let width = |number: f64, map: &Option<Array2<f64>>, order: f64| {
        let coefficient = map.as_ref().map_or(number, |map| along_western_coast(map, grid));
        (coefficient / beta.abs()).powf(1.0 / order)
    };
    let layers = [
        ("Stommel", width(friction.bottom_drag, &maps.bottom_drag, 1.0)),
        ("Munk", width(friction.viscosity, &maps.viscosity, 3.0)),
        ("biharmonic Munk", width(friction.biharmonic, &maps.biharmonic, 5.0)),
    ];
    layers.into_iter().filter(|(_, width)| *width > 0.0 && width.is_finite()).collect()
}

/// The mean of a map at the westernmost water of each row.
fn along_western_coast(map: &Array2<f64>, grid: &Grid) -> f64 {
    let westernmost = |j| (0..grid.columns()).find(|&i| grid.area(j, i) > 0.0).map(|i| map[[j, i]]);
    let values: Vec<f64> = (0..grid.rows()).filter_map(westernmost).collect();
    values.iter().sum::<f64>() / values.len() as f64
}

/// Formats a length in km, or in metres if it is tiny, as in a dimensionless basin.
pub(crate) fn format_length(metres: f64) -> String {
    if metres >= 100.0 { format!("{:.1} km", metres / 1e3) } else { format!("{metres:.2e} m") }
}
