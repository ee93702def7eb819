//! Advection's estimated frequency against a dense eigenvalue solver and an exact value.

use super::plain::jacobian;
use crate::model::stepping::spectrum::advective_frequency;
use crate::{Grid, Layers, Model, Parameters};
use nalgebra::DMatrix;
use ndarray::{Array2, Array3, Axis};

/// Three levels, of which only `level` flows.
fn flowing(grid: Grid, level: usize, psi: impl Fn(f64, f64) -> f64) -> Model {
    let shape = (3, grid.rows(), grid.columns());
    let psi =
        Array3::from_shape_fn(shape, |(k, j, i)| f64::from(k == level) * psi(i as f64, j as f64));
    let mut model =
        Model::new(Parameters::new(grid, Layers::new(&[1.0; 3], &[1.0; 2]), 1.0)).unwrap();
    model.set_psi(psi.view()).unwrap();
    model
}

fn estimated_share(model: &Model) -> f64 {
    let cfl_rate = model.cfl_rate();
    advective_frequency(&model.geometry.domain, &model.state.psi.field, cfl_rate).frequency
        / cfl_rate
}

#[test]
fn the_estimate_is_within_three_per_cent_of_the_spectral_radius_of_eddies_on_any_level() {
    for seed in 0..6 {
        let mut random = fastrand::Rng::with_seed(seed);
        let eddies: Vec<[f64; 4]> = (0..3)
            .map(|_| {
                [
                    4.0 + 8.0 * random.f64(),
                    4.0 + 8.0 * random.f64(),
                    1.5 + random.f64(),
                    random.f64() - 0.5,
                ]
            })
            .collect();
        let psi = |x: f64, y: f64| {
            eddies
                .iter()
                .map(|[x0, y0, size, peak]| peak * (-((x - x0).hypot(y - y0) / size).powi(2)).exp())
                .sum()
        };
        let (grid, level) = (Grid::rectangle(16.0, 16.0, 16, 16).unwrap(), seed as usize % 3);
        let model = flowing(grid.clone(), level, psi);

        let wet: Vec<(usize, usize)> = (1..16).flat_map(|j| (1..16).map(move |i| (j, i))).collect();
        let matrix = DMatrix::from_fn(wet.len(), wet.len(), |row, column| {
            let mut q = Array2::zeros(grid.nodes());
            q[wet[column]] = 1.0;
            jacobian(&grid, model.psi().index_axis(Axis(0), level), q.view(), wet[row])
        });
        let exact =
            (matrix.transpose() * &matrix).symmetric_eigenvalues().max().sqrt() / model.cfl_rate();
        let estimate = estimated_share(&model);
        assert!(
            exact < 0.8 && (estimate / exact - 1.0).abs() < 0.03,
            "seed {seed}: {estimate} for {exact}"
        );
    }
}

#[test]
fn a_broad_current_or_a_long_jet_along_an_axis_is_given_its_cfl_rate() {
    let channel = || Grid::channel(64.0, 96.0, 64, 96).unwrap();
    assert_eq!(estimated_share(&flowing(channel(), 0, |_, y| y)), 1.0);
    let jet = estimated_share(&flowing(channel(), 2, |_, y| ((y - 48.0) / 12.0).tanh()));
    assert!(jet > 0.96, "{jet}");
}
