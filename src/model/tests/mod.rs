//! The driver against the formulas, and the same answer however the work is shared.

mod carried;
mod long_step;
mod plain;
mod sharing;
mod varying;

use crate::{Grid, Layers, Model, Parameters, Ranks};
use ndarray::{Array2, Array3};
use std::sync::Arc;

fn three_levels() -> Layers {
    Layers::new(&[300.0, 700.0, 3000.0], &[0.03, 0.015])
}

/// A smooth field between `-size` and `size`.
fn wave(grid: &Grid, size: f64, phase: f64) -> Array2<f64> {
    Array2::from_shape_fn(grid.nodes(), |(j, i)| {
        size * (0.11 * j as f64 + 0.07 * i as f64 + phase).sin()
    })
}

/// The usual terms of the equations switched on, with smooth fields.
fn busy(grid: Grid, layers: Layers) -> Parameters {
    let mut parameters = Parameters::new(grid.clone(), layers.clone(), 1e-4);
    parameters.beta = 2e-11;
    parameters.topography = layers.abyss.is_none().then(|| wave(&grid, 100.0, 0.0));
    parameters.tau_x = Some(Arc::new(wave(&grid, 0.1, 1.0)));
    parameters.tau_y = Some(Arc::new(wave(&grid, 0.05, 2.0)));
    for n in 1..=layers.interfaces().len() {
        parameters.entrainment.push(Arc::new(wave(&grid, n as f64 * 1e-6, 2.0 + n as f64)));
    }
    let friction = &mut parameters.friction;
    (friction.viscosity, friction.biharmonic, friction.bottom_drag, friction.slip_length) =
        (200.0, 1e10, 1e-7, 3e4);
    parameters
}

/// The same with reduced gravities that vary tenfold, if there are any.
fn varying(mut parameters: Parameters) -> Parameters {
    let map = |(k, gravity): (usize, f64)| {
        wave(&parameters.grid, 0.5, 2.0 * k as f64).mapv(|power| gravity * 10_f64.powf(power))
    };
    let maps: Vec<_> = parameters.layers.interfaces().into_iter().enumerate().map(map).collect();
    if !maps.is_empty() {
        parameters.layers = parameters.layers.with_maps(&parameters.grid, &maps).unwrap();
    }
    parameters
}

/// A model with a field of eddies.
fn stirred(parameters: Parameters, ranks: Ranks) -> Model {
    let shape = (parameters.layers.count(), parameters.grid.rows(), parameters.grid.columns());
    let psi = Array3::from_shape_fn(shape, |(k, j, i)| {
        let (k, x, y) = (k as f64, i as f64, j as f64);
        5e3 * ((0.3 * x + k).sin() * (0.2 * y).cos() + (0.13 * x - 0.37 * y).sin() + k) / (1.0 + k)
    });
    let mut model = Model::on_ranks(parameters, ranks).unwrap();
    model.set_psi(psi.view()).unwrap();
    model
}
