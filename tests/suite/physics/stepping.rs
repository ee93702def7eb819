//! The order of the time stepping.

use super::*;
use qgyre::{Advection, TimeStep};

const SPAN: f64 = 6.0 * DAY;
const FREQUENCY: f64 = 1.0 / DAY;

/// The relative lengths of successive steps.
const RHYTHMS: [(&str, [f64; 3]); 2] = [("equal", [1.0; 3]), ("unequal", [0.7, 1.3, 1.0])];

/// Crosses [`SPAN`] in exactly `steps` steps.
fn march(mut parameters: Parameters, psi: &Array3<f64>, rhythm: [f64; 3], steps: usize) -> Model {
    let mean = SPAN / steps as f64;
    parameters.step = TimeStep::Fixed(1.5 * mean);
    parameters.tolerance = 1e-13;
    let mut model = started(parameters, psi);
    let mut elapsed = 0.0;
    for length in rhythm.into_iter().cycle().take(steps) {
        elapsed += length;
        model.run_until(elapsed * mean).unwrap();
    }
    assert_eq!(model.steps(), steps as u64);
    model
}

#[test]
fn a_forced_and_damped_mode_is_followed_at_third_order() {
    let (grid, depth, drag) = (Grid::rectangle(600e3, 400e3, 12, 10).unwrap(), 1000.0, 4e-6);
    let (kx, ky, dx, dy) = (PI / grid.lx(), PI / grid.ly(), grid.dx(), grid.dy());
    let mut parameters = Parameters::new(grid.clone(), one_level(depth), F0);
    let pattern = on_nodes(&grid, |x, y| 0.1 * (kx * x).sin() * (ky * y).cos());
    parameters.tau_x = Some(Arc::new(Oscillating { pattern, frequency: FREQUENCY }));
    parameters.friction.bottom_drag = drag;
    parameters.advection = Advection::None;
    // The sine is a mode of the grid too, so its vorticity obeys ζ' = curl·cos(ωt) − rζ exactly.
    let curl = 0.1 * (ky * dy).sin() / dy / (RHO * depth);
    let laplacian =
        -(2.0 * (kx * dx / 2.0).sin() / dx).powi(2) - (2.0 * (ky * dy / 2.0).sin() / dy).powi(2);
    let (sin, cos) = (FREQUENCY * SPAN).sin_cos();
    let response =
        (drag * (cos - (-drag * SPAN).exp()) + FREQUENCY * sin) / drag.hypot(FREQUENCY).powi(2);
    let exact =
        on_nodes(&grid, |x, y| curl * response / laplacian * (kx * x).sin() * (ky * y).sin());
    let rest = on_levels(&grid, 1, |_, _, _| 0.0);
    for (name, rhythm) in RHYTHMS {
        let errors = [120, 240, 480].map(|steps| {
            relative_error(
                above_wall(&march(parameters.clone(), &rest, rhythm, steps)).view(),
                &exact,
            )
        });
        assert_order(&format!("forced mode, {name} steps"), &errors, 2.8..3.2);
    }
}

#[test]
fn a_nonlinear_flow_with_entrainment_is_followed_at_third_order() {
    let grid = basin([600e3, 500e3], [20, 18], |x, y| (x - 200e3).hypot(y - 300e3) > 50e3);
    let mut parameters = stirred(&grid);
    let pattern = on_nodes(&grid, |x, _| 1e-5 * x / 600e3);
    parameters.entrainment =
        vec![Arc::new(Oscillating { pattern, frequency: FREQUENCY }), steady(&grid, |_, _| 0.0)];
    let eddies = |k: usize, x: f64, y: f64| {
        1e4 / (k + 1) as f64 * (PI * x / 300e3).sin() * (PI * y / 500e3).sin()
    };
    let psi = on_levels(&grid, 3, eddies);
    for (name, rhythm) in RHYTHMS {
        let runs = [60, 120, 240, 480]
            .map(|steps| march(parameters.clone(), &psi, rhythm, steps).psi().to_owned());
        let changes: Vec<f64> =
            runs.windows(2).map(|pair| relative_error(pair[0].view(), &pair[1])).collect();
        assert_order(&format!("nonlinear flow, {name} steps"), &changes, 2.8..3.2);
    }
}
