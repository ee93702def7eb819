//! Rough speeds of the flow, before any model has been built.

use crate::config::{boundary_layers, values_at};
use crate::{Forcing, Grid, Parameters};
use ndarray::Array2;
use std::sync::Arc;

/// A field that cannot be read counts as none, since the run itself will say why.
fn at_start(field: &dyn Forcing, grid: &Grid) -> Option<Array2<f64>> {
    values_at(field, 0.0, 0..grid.rows()).ok()
}

/// A field's eastward and northward derivatives at the wet nodes of one row.
fn gradients(values: &Array2<f64>, grid: &Grid, j: usize) -> impl Iterator<Item = [f64; 2]> {
    (1..grid.columns() - 1).filter(move |&i| grid.coast(j, i).is_none()).map(move |i| {
        let (east, north) =
            (values[[j, i + 1]] - values[[j, i - 1]], values[[j + 1, i]] - values[[j - 1, i]]);
        [east / (2.0 * grid.dx()), north / (2.0 * grid.dy())]
    })
}

/// The top speed of the initial ψ (m/s).
pub(crate) fn initial_speed(levels: &[Arc<dyn Forcing>], grid: &Grid) -> f64 {
    let fastest = |psi: Array2<f64>| {
        let velocities = (1..grid.ny()).flat_map(|j| gradients(&psi, grid, j));
        velocities.map(|[v, u]| v.hypot(u)).fold(0.0, f64::max)
    };
    levels.iter().filter_map(|level| at_start(&**level, grid)).map(fastest).fold(0.0, f64::max)
}

/// The largest component of the initial stress (N/m²).
pub(crate) fn largest_stress(parameters: &Parameters) -> f64 {
    largest_at_start(parameters.tau_x.iter().chain(&parameters.tau_y), &parameters.grid)
}

/// The largest initial source of q on any level (1/s²).
pub(crate) fn largest_source(parameters: &Parameters) -> f64 {
    largest_at_start(parameters.source.iter().flatten(), &parameters.grid)
}

fn largest_at_start<'a>(fields: impl Iterator<Item = &'a Arc<dyn Forcing>>, grid: &Grid) -> f64 {
    let values = fields.filter_map(|field| at_start(&**field, grid)).flatten();
    values.fold(0.0, |largest, value| value.abs().max(largest))
}

/// Whether this is a channel with no land, and so with no western boundary.
pub(crate) fn is_open_channel(grid: &Grid) -> bool {
    grid.is_periodic() && grid.is_rectangle()
}

/// The speed at which the top level's western boundary current would return the Sverdrup transport
/// of the initial eastward stress (m/s).
pub(crate) fn wind_driven_speed(parameters: &Parameters) -> f64 {
    let grid = &parameters.grid;
    let stress = parameters.tau_x.as_deref().and_then(|stress| at_start(stress, grid));
    let Some(stress) = stress.filter(|_| parameters.beta != 0.0 && grid.northern_coast().is_none())
    else {
        return 0.0;
    };
    let curl =
        |j| gradients(&stress, grid, j).map(|[_, north]| north).sum::<f64>().abs() * grid.dx();
    let transport =
        (1..grid.ny()).map(curl).fold(0.0, f64::max) / (parameters.rho0 * parameters.beta.abs());
    let depth = parameters.layers.thickness[0];
    let inertial = (transport / (depth * grid.ly() * parameters.beta.abs())).sqrt();
    let widths = boundary_layers(parameters).into_iter().map(|layer| layer.1);
    transport / (depth * widths.fold(inertial.max(2.0 * grid.dx()), f64::max))
}
