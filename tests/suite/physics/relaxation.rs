//! Restored interfaces and sponges, against their exact solutions.

use super::*;
use qgyre::{Advection, Quantity, Relaxation, TimeStep};

const SIDE: f64 = 1000e3;
const RATE: f64 = 1.0 / (10.0 * DAY);

fn with_an_island() -> Grid {
    basin([SIDE; 2], [24, 20], |x, y| (x - 400e3).hypot(y - 550e3) > 130e3 && x + y > 250e3)
}

fn linear(grid: &Grid, layers: Layers) -> Parameters {
    let mut parameters = Parameters::new(grid.clone(), layers, F0);
    (parameters.advection, parameters.tolerance) = (Advection::None, 1e-10);
    parameters.step = TimeStep::Fixed(HOUR);
    parameters
}

fn uniformly(grid: &Grid, target: Option<Arc<dyn Forcing>>) -> Option<Relaxation> {
    Some(Relaxation::new(on_nodes(grid, |_, _| RATE), target))
}

#[test]
fn a_restored_interface_follows_its_exact_exponential_and_its_volume_is_counted() {
    let grid = with_an_island();
    let height = |x: f64, y: f64| 30.0 + 40.0 * (3.0 * x / SIDE).sin() * y / SIDE;
    let mut parameters = linear(&grid, three_levels());
    parameters.restoring = vec![None, uniformly(&grid, Some(steady(&grid, height)))];
    let model = spun_up(parameters, 20.0 * DAY);

    let exact = integral(&grid, on_nodes(&grid, height).view()) * (1.0 - (-2.0_f64).exp());
    let lifted = |k: usize| integral(&grid, model.field(Quantity::Eta, k).view());
    assert_below("the restored interface's error", lifted(1) / exact - 1.0, 1e-7);
    assert_below("the other interface's rise", lifted(0) / exact, 1e-12);
    let entrained = model.diagnostics().entrained_volume;
    assert_below("the uncounted volume", entrained[2] / lifted(1) - 1.0, 1e-12);
    assert_eq!([entrained[0], entrained[1]], [0.0, -entrained[2]]);
}

#[test]
fn water_does_not_move_when_a_flat_interface_is_restored_through_it() {
    let grid = with_an_island();
    let mut parameters = linear(&grid, three_levels());
    parameters.restoring = vec![None, uniformly(&grid, Some(steady(&grid, |_, _| 30.0)))];
    let w = spun_up(parameters, 5.0 * DAY).vertical_velocity().unwrap();
    let largest = w.fold(0.0, |largest, w| w.abs().max(largest));
    assert_below("the upward velocity", largest / (30.0 * RATE), 1e-6);
}

/// The potential energy is a share 1/(1 + K²R²) of a wave's energy, and only that is damped.
#[test]
fn restoring_damps_a_wave_by_its_share_of_potential_energy() {
    let (grid, radius) = (Grid::channel(SIDE, SIDE, 32, 32).unwrap(), 100e3);
    let (k, l) = (2.0 * PI / SIDE, PI / SIDE);
    let wave = on_levels(&grid, 1, |_, x, y| 1e4 * (k * x).sin() * (l * y).sin());
    let mut parameters = linear(&grid, over_abyss(500.0, radius));
    parameters.restoring = vec![uniformly(&grid, None)];
    let mut model = started(parameters, &wave);
    model.run_until(10.0 * DAY).unwrap();

    let on_grid = |k: f64| (2.0 * (k * grid.dx() / 2.0).sin() / grid.dx()).powi(2);
    let decay = (-1.0 / (1.0 + (on_grid(k) + on_grid(l)) * radius * radius)).exp();
    assert_below("the wave's error", relative_error(model.psi(), &(wave * decay)), 1e-7);
}

#[test]
fn a_sponge_brings_a_flow_round_an_island_to_its_target_along_an_exact_exponential() {
    let grid = with_an_island();
    let parameters = linear(&grid, one_level(4000.0));
    let eddies = on_levels(&grid, 1, |_, x, y| 1e4 * (7.0 * x / SIDE).sin() * y / SIDE);
    let target = above_wall(&started(parameters.clone(), &eddies));
    let mut sponged = parameters;
    sponged.sponge = vec![uniformly(&grid, Some(Arc::new(&target + 5e3)))];
    let model = spun_up(sponged, 10.0 * DAY);
    let exact = target * (1.0 - (-1.0_f64).exp());
    assert_below("the flow's error", relative_error(above_wall(&model).view(), &exact), 1e-7);
}

#[test]
fn patchy_relaxations_close_the_energy_budget_and_only_restoring_moves_mass() {
    let grid = with_an_island();
    let patchy = |phase: f64, size: f64| {
        let rate = on_nodes(&grid, |x, y| RATE * (5.0 * (x - y) / SIDE + phase).sin().max(0.0));
        let pattern = on_nodes(&grid, |x, y| size * (4.0 * x / SIDE + phase).cos() * y / SIDE);
        let target = Oscillating { pattern, frequency: 1.0 / (20.0 * DAY) };
        Some(Relaxation::new(rate, Some(Arc::new(target))))
    };
    for restores in [false, true] {
        let mut parameters = beta_plane(&grid, three_levels());
        (parameters.step, parameters.tolerance) = (TimeStep::Fixed(HOUR), 1e-9);
        parameters.sponge = vec![patchy(0.0, 1e4), None, patchy(1.0, 2e3)];
        if restores {
            parameters.restoring = vec![patchy(2.0, 50.0), patchy(3.0, 80.0)];
        }
        let found = spun_up(parameters, 15.0 * DAY).diagnostics();
        let work = |name: &str| {
            let mut entries = found.budget_entries.iter();
            entries.find(|entry| entry.name == name).map_or(0.0, |entry| entry.energy)
        };
        let gap = (work("sponge_work") + work("restoring_work")) / found.energy - 1.0;
        assert_below("the budget's gap", gap, 1e-5);
        assert_eq!(work("restoring_work").abs() > 0.01 * found.energy, restores);
        for (volume, entrained) in found.volume_anomaly.iter().zip(&found.entrained_volume) {
            assert_below("the uncounted rise (m)", (volume - entrained) / (SIDE * SIDE), 1e-10);
            assert_eq!(*entrained != 0.0, restores);
        }
    }
}

#[test]
fn a_stiff_relaxation_shortens_the_automatic_step_and_maintains_a_shear_in_a_channel() {
    let grid = Grid::channel(SIDE, SIDE, 8, 32).unwrap();
    let (gravity, slope, stiff) = (0.02, 2e-4, on_nodes(&grid, |_, _| 1.0 / HOUR));
    let mut parameters = beta_plane(&grid, Layers::new(&[1000.0, 3000.0], &[gravity]));
    let tilt = steady(&grid, |_, y| slope * (y - SIDE / 2.0));
    parameters.restoring = vec![Some(Relaxation::new(stiff.clone(), Some(tilt)))];
    assert!(parameters.step_limits().at_rest() < HOUR);
    parameters.sponge = vec![None, Some(Relaxation::new(stiff, None))];
    assert!(parameters.step_limits().at_rest() < HOUR / 3.0);

    let u = spun_up(parameters, 5.0 * DAY).fields(Quantity::U);
    let thermal_wind = gravity * slope / F0;
    assert_below("the upper level's error", u[[0, 16, 0]] / thermal_wind - 1.0, 1e-3);
    assert_below("the lower level's speed", u[[1, 16, 0]] / thermal_wind, 1e-3);
}
