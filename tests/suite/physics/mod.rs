//! The model against answers found without it. Run with `--nocapture` to see the measured figures.

mod automatic_step;
mod channel;
mod coasts;
mod conservation;
mod friction;
mod gyres;
mod islands;
mod layers;
mod library;
mod particles;
mod plain_tracers;
mod published;
mod quadratic_drag;
mod relaxation;
mod stepping;
mod tracers;
mod waves;

use ndarray::{Array, Array2, Array3, ArrayView, Axis, Dimension};
use qgyre::{Forcing, Grid, Layers, Model, Parameters, Term};
use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;
const F0: f64 = 1e-4;
const BETA: f64 = 2e-11;
const RHO: f64 = 1000.0;

fn one_level(depth: f64) -> Layers {
    Layers::new(&[depth], &[])
}

fn three_levels() -> Layers {
    Layers::new(&[350.0, 750.0, 2900.0], &[0.025, 0.0125])
}

/// One active level whose deformation radius is `radius`.
fn over_abyss(depth: f64, radius: f64) -> Layers {
    let mut layers = one_level(depth);
    layers.abyss = Some((F0 * radius).powi(2) / depth);
    layers
}

fn beta_plane(grid: &Grid, layers: Layers) -> Parameters {
    let mut parameters = Parameters::new(grid.clone(), layers, F0);
    parameters.beta = BETA;
    parameters
}

/// A basin that is water wherever `is_water(x, y)` at a cell's centre.
fn basin([lx, ly]: [f64; 2], [nx, ny]: [usize; 2], is_water: impl Fn(f64, f64) -> bool) -> Grid {
    let centre = |n: usize, cells: usize, length: f64| (n as f64 + 0.5) * length / cells as f64;
    let water =
        Array2::from_shape_fn((ny, nx), |(j, i)| is_water(centre(i, nx, lx), centre(j, ny, ly)));
    Grid::with_water(lx, ly, water.view()).unwrap()
}

fn on_nodes(grid: &Grid, value: impl Fn(f64, f64) -> f64) -> Array2<f64> {
    let shape = grid.nodes();
    Array2::from_shape_fn(shape, |(j, i)| value(i as f64 * grid.dx(), j as f64 * grid.dy()))
}

fn on_levels(grid: &Grid, levels: usize, value: impl Fn(usize, f64, f64) -> f64) -> Array3<f64> {
    let shape = (levels, grid.rows(), grid.columns());
    Array3::from_shape_fn(shape, |(k, j, i)| value(k, i as f64 * grid.dx(), j as f64 * grid.dy()))
}

fn steady(grid: &Grid, value: impl Fn(f64, f64) -> f64) -> Arc<dyn Forcing> {
    Arc::new(on_nodes(grid, value))
}

/// Easterlies in the south and westerlies in the north, which drive one clockwise gyre.
fn gyre_wind(grid: &Grid, stress: f64) -> Option<Arc<dyn Forcing>> {
    Some(steady(grid, |_, y| -stress * (PI * y / grid.ly()).cos()))
}

/// A pattern times cos(ωt).
struct Oscillating {
    pattern: Array2<f64>,
    frequency: f64,
}

impl Forcing for Oscillating {
    fn terms(&self, time: f64) -> Vec<Term> {
        vec![Term { pattern: 0, weight: (self.frequency * time).cos() }]
    }

    fn pattern(&self, pattern: u64, rows: Range<usize>) -> Result<Array2<f64>, String> {
        self.pattern.pattern(pattern, rows)
    }

    fn time_scale(&self) -> f64 {
        self.frequency.recip()
    }
}

fn started(parameters: Parameters, psi: &Array3<f64>) -> Model {
    let mut model = Model::new(parameters).unwrap();
    model.set_psi(psi.view()).unwrap();
    model
}

fn spun_up(parameters: Parameters, time: f64) -> Model {
    let mut model = Model::new(parameters).unwrap();
    model.run_until(time).unwrap();
    model
}

/// A three-level basin whose wind soon drives a strongly nonlinear flow.
fn stirred(grid: &Grid) -> Parameters {
    let mut parameters = beta_plane(grid, three_levels());
    let (kx, ky) = (PI / grid.lx(), PI / grid.ly());
    parameters.tau_x =
        Some(steady(grid, |x, y| -0.4 * (ky * y).cos() + 0.2 * (2.0 * ky * y + kx * x).sin()));
    parameters.friction.viscosity = 300.0;
    parameters.friction.biharmonic = 1e11;
    parameters.friction.bottom_drag = 1e-7;
    parameters.friction.slip_length = 40e3;
    parameters
}

/// The top level's ψ less its value on the wall.
fn above_wall(model: &Model) -> Array2<f64> {
    let psi = model.psi().index_axis_move(Axis(0), 0);
    &psi - psi[[0, 0]]
}

/// The integral over the water, from the cells' corners rather than the model's weights.
fn integral(grid: &Grid, values: ArrayView<f64, ndarray::Ix2>) -> f64 {
    let cells = values.windows((2, 2)).into_iter().zip(grid.water());
    let sum: f64 = cells.filter(|(_, water)| **water).map(|(corners, _)| corners.sum()).sum();
    sum * grid.dx() * grid.dy() / 4.0
}

fn largest<D: Dimension>(values: ArrayView<f64, D>) -> f64 {
    values.fold(0.0, |most, value| if value.abs() <= most { most } else { value.abs() })
}

fn relative_error<D: Dimension>(values: ArrayView<f64, D>, exact: &Array<f64, D>) -> f64 {
    ((&values - exact).pow2().sum() / exact.pow2().sum()).sqrt()
}

/// Checks the order at which errors fall with each halving.
#[track_caller]
fn assert_order(name: &str, errors: &[f64], expected: Range<f64>) {
    let orders: Vec<f64> = errors.windows(2).map(|pair| (pair[0] / pair[1]).log2()).collect();
    let errors: Vec<String> = errors.iter().map(|error| format!("{error:.2e}")).collect();
    println!("{name}: errors {}, orders {orders:.2?}", errors.join(", "));
    assert!(orders.iter().all(|order| expected.contains(order)), "{name}: orders {orders:?}");
}

#[track_caller]
fn assert_below(name: &str, value: f64, bound: f64) {
    println!("{name}: {value:.2e}");
    assert!(value.abs() <= bound, "{name} is {value:e}, beyond {bound:e}");
}
