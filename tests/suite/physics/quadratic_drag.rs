//! Quadratic drag on the bottom level.

use super::*;
use crate::support::Sandbox;
use ndarray::s;
use qgyre::{Advection, Quantity};

const DRAG: f64 = 2.5e-3;

#[test]
fn a_current_round_an_island_slows_as_each_ring_of_water_would_alone() {
    // du/dt = −C_d·u²/H takes u = A/r to A/(r + C_d·A·t/H).
    let (inner, outer, strength, depth) = (150e3, 480e3, 1e5, 500.0);
    let radius = |x: f64, y: f64| (x - 500e3).hypot(y - 500e3);
    let grid = basin([1e6; 2], [96; 2], |x, y| (inner..outer).contains(&radius(x, y)));
    let mut parameters = Parameters::new(grid.clone(), one_level(depth), F0);
    (parameters.advection, parameters.friction.quadratic_drag) = (Advection::None, DRAG);
    let mut model = Model::new(parameters).unwrap();
    let psi = on_levels(&grid, 1, |_, x, y| strength * radius(x, y).clamp(inner, outer).ln());
    model.set_psi(psi.view()).unwrap();

    let flow = |model: &Model| model.psi()[[0, 0, 0]] - model.psi()[[0, 48, 48]];
    let (first_flow, first_energy) = (flow(&model), model.diagnostics().energy);
    (1..=40).for_each(|n| model.run_until(f64::from(n) * DAY / 4.0).unwrap());
    let shift = DRAG * strength * 10.0 * DAY / depth;
    let exact = ((outer + shift) / (inner + shift)).ln() / (outer / inner).ln();
    assert_below("flow round the island", flow(&model) / first_flow / exact - 1.0, 2e-2);
    let state = model.diagnostics();
    assert_below("its budget", (state.energy - first_energy) / state.budget.other - 1.0, 1e-3);
}

#[test]
fn a_uniform_wind_over_a_channel_settles_where_the_bottom_stress_equals_it() {
    let (grid, stress) = (Grid::channel(500e3, 400e3, 13, 10).unwrap(), 0.1);
    let mut parameters = beta_plane(&grid, one_level(100.0));
    parameters.tau_x = Some(steady(&grid, |_, _| stress));
    parameters.friction.quadratic_drag = DRAG;
    let model = spun_up(parameters, 30.0 * DAY);
    let speed = (stress / (RHO * DRAG)).sqrt();
    assert_below("u", largest((model.field(Quantity::U, 0) / speed - 1.0).view()), 1e-5);
}

#[test]
fn the_key_adds_a_loss_to_the_diagnostics_that_closes_the_budget_with_an_island() {
    let sandbox = Sandbox::new();
    let settings = "--set friction.quadratic_drag=0.1 --set time.duration=30days";
    sandbox.qgyre(&format!("run island --output run --threads 1 {settings}")).exits(0);
    let last = |name: &str| sandbox.variable("run/diagnostics.nc", name).slice(s![-1])[()];
    let others = last("bottom_drag_loss") + last("viscous_loss") + last("biharmonic_loss");
    let unexplained = last("wind_work") - last("energy") - others;
    assert_below("quadratic drag's loss", last("quadratic_drag_loss") / unexplained - 1.0, 1e-2);
}
