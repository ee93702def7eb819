//! Rough speeds of the flow, before any model has been built.

use crate::config::{boundary_layers, values_at};
use crate::{Forcing, Grid, Parameters};
use ndarray::Array2;
use std::sync::Arc;

/// Returns a field at time 0, or `None` if it cannot be read. The run itself will report why.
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

/// What Sverdrup's balance predicts for the wind at the start, if the top level carries all the flow.
pub(crate) struct Gyre {
    /// The largest transport between the eastern coast and any place (m³/s).
    pub transport: f64,
    /// The width of an inertial western boundary layer (m).
    pub inertial_width: f64,
    /// It has none without a frictional boundary layer.
    pub reynolds_number: Option<f64>,
}

impl Gyre {
    /// Returns `None` without β or a wind that has a curl, and in a channel that no land blocks.
    pub fn of(parameters: &Parameters) -> Option<Self> {
        let (grid, beta) = (&parameters.grid, parameters.beta.abs());
        if beta == 0.0 || grid.northern_coast().is_some() {
            return None;
        }
        let transport = largest_integral_of_curl(parameters) / (parameters.rho0 * beta);
        let per_depth = transport / parameters.layers.thickness[0];
        // A viscosity of β·δ³ would make a Munk layer of width δ.
        let layers = boundary_layers(parameters);
        let munk = layers.iter().find(|(name, _)| *name == "Munk").map(|layer| layer.1);
        let width = munk.or(layers.iter().map(|layer| layer.1).reduce(f64::max));
        (transport > 0.0).then(|| Self {
            transport,
            inertial_width: (per_depth / (grid.ly() * beta)).sqrt(),
            reynolds_number: width.map(|width| per_depth / (beta * width.powi(3))),
        })
    }
}

/// The largest size of the stress's curl, integrated westward over the water from the eastern side
/// (N/m²).
fn largest_integral_of_curl(parameters: &Parameters) -> f64 {
    let grid = &parameters.grid;
    let [tau_x, tau_y] = [&parameters.tau_x, &parameters.tau_y]
        .map(|stress| stress.as_deref().and_then(|stress| at_start(stress, grid)));
    let curl_in_cell = |j: usize, west: usize| {
        let east = (west + 1) % grid.columns();
        let northward_rise = tau_x.as_ref().map_or(0.0, |tau| {
            (tau[[j + 1, west]] - tau[[j, west]]).midpoint(tau[[j + 1, east]] - tau[[j, east]])
        });
        let eastward_rise = tau_y.as_ref().map_or(0.0, |tau| {
            (tau[[j, east]] - tau[[j, west]]).midpoint(tau[[j + 1, east]] - tau[[j + 1, west]])
        });
        eastward_rise / grid.dx() - northward_rise / grid.dy()
    };
    let mut largest = 0.0_f64;
    for (j, row) in grid.water().outer_iter().enumerate() {
        let mut integral = 0.0;
        for i in (0..grid.nx()).rev().filter(|&i| row[i]) {
            integral += curl_in_cell(j, i) * grid.dx();
            largest = largest.max(integral.abs());
        }
    }
    largest
}

/// The speed at which the top level's western boundary current would return the Sverdrup transport
/// of the initial stress (m/s).
pub(crate) fn wind_driven_speed(parameters: &Parameters) -> f64 {
    let Some(gyre) = Gyre::of(parameters) else { return 0.0 };
    let widths = boundary_layers(parameters).into_iter().map(|layer| layer.1);
    let width = widths.fold(gyre.inertial_width.max(2.0 * parameters.grid.dx()), f64::max);
    gyre.transport / (parameters.layers.thickness[0] * width)
}
