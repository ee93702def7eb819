//! Builds a two-layer double gyre, steps it for half a year, and reads ψ as an ndarray view.
//!
//! Run it with `cargo run --release --example double_gyre`.

use ndarray::{Array2, Axis};
use qgyre::{Grid, Layers, Model, Parameters};
use std::f64::consts::TAU;
use std::sync::Arc;

const DAY: f64 = 86_400.0;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (nx, ny) = (96, 128);
    let grid = Grid::rectangle(1920e3, 2560e3, nx, ny)?;
    let mut parameters = Parameters::new(grid, Layers::new(&[800.0, 3200.0], &[0.02]), 1e-4);
    parameters.beta = 2e-11;
    parameters.friction.biharmonic = 6e10;
    parameters.friction.bottom_drag = 1e-7;
    let wind = Array2::from_shape_fn((ny + 1, nx + 1), |(j, _)| {
        let phase = TAU * j as f64 / ny as f64;
        -0.1 * phase.cos() - 0.05 * (phase / 2.0).cos()
    });
    parameters.tau_x = Some(Arc::new(wind));

    let mut model = Model::new(parameters)?;
    println!("day   largest upper psi   wall value   mean (m²/s)");
    for day in (30..=180).step_by(30) {
        model.run_until(f64::from(day) * DAY)?;
        let largest = model.psi().index_axis(Axis(0), 0).fold(0.0, |largest, psi| psi.max(largest));
        let state = model.diagnostics();
        println!("{day:3} {largest:19.0} {:12.3} {:13.1e}", state.wall_psi[0], state.mean_psi[0]);
    }
    Ok(())
}
