//! The channel that is periodic in x.

use super::*;
use crate::support::{Sandbox, data};
use ndarray::s;
use qgyre::{MomentumBudget, Quantity, TimeStep};
use std::f64::consts::TAU;

#[test]
fn a_spin_up_over_a_ridge_matches_q_gcm_on_each_level_and_keeps_its_mass() {
    let sandbox = Sandbox::new();
    for name in ["qgcm_channel.toml", "qgcm_channel.nc"] {
        sandbox.write(name, std::fs::read(data(name)).unwrap());
    }
    sandbox.qgyre("run qgcm_channel.toml --output run --threads 1").exits(0);
    let (ours, theirs) =
        (sandbox.variable("run/fields.nc", "psi"), sandbox.variable("qgcm_channel.nc", "psi"));
    let transports = sandbox.variable("run/diagnostics.nc", "channel_transport");
    for (level, depth) in [350.0, 750.0, 2900.0].into_iter().enumerate() {
        let (ours, theirs) = (ours.slice(s![-1, level, .., ..]), theirs.slice(s![level, .., ..96]));
        assert_below("difference from Q-GCM", relative_error(ours, &theirs.to_owned()), 1e-5);
        let transport = depth * (theirs[[0, 0]] - theirs[[48, 0]]) / 1e6;
        assert_below("its transport", transports.slice(s![-1, level])[()] / transport - 1.0, 1e-5);
        let walls = (ours.row(0).sum() + ours.row(48).sum()) / 2.0;
        assert_below("mass", (ours.sum() - walls) / (96.0 * 48.0) / largest(ours), 1e-12);
    }
}

const SIDES: [f64; 2] = [920e3, 600e3];

/// A stirred channel of a prime length, with an island and a ridge, all moved east by some cells.
fn shifted(cells: usize) -> Parameters {
    let ([lx, ly], [nx, ny]) = (SIDES, [37, 24]);
    let from_seam =
        move |x: f64| (x - cells as f64 * lx / nx as f64 + lx / 2.0).rem_euclid(lx) - lx / 2.0;
    let water = Array2::from_shape_fn((ny, nx), |(j, i)| {
        let (x, y) = ((i as f64 + 0.5) * lx / nx as f64, (j as f64 + 0.5) * ly / ny as f64);
        from_seam(x).hypot(y - 0.4 * ly) > 70e3 && (y > 80e3 || from_seam(x).abs() < 300e3)
    });
    let grid = Grid::channel_with_water(lx, ly, water.view()).unwrap();
    let mut parameters = stirred(&grid);
    let wave = move |x: f64| (TAU * from_seam(x) / lx).sin();
    parameters.tau_x =
        Some(steady(&grid, |x, y| 0.3 * (PI * y / ly).sin() + 0.1 * wave(x) * y / ly));
    parameters.tau_y = Some(steady(&grid, |x, _| 0.1 * wave(x)));
    parameters.topography =
        Some(on_nodes(&grid, |x, _| 300.0 * (-(from_seam(x) / 1e5).powi(2)).exp()));
    parameters.step = TimeStep::Fixed(HOUR);
    parameters
}

#[test]
fn shifting_the_set_up_shifts_the_answer_with_an_island_and_a_ridge_on_the_seam() {
    let run = |cells: usize| {
        let mut parameters = shifted(cells);
        parameters.tolerance = 1e-12;
        let psi = spun_up(parameters, 10.0 * DAY).psi().to_owned();
        Array3::from_shape_fn(psi.dim(), |(k, j, i)| psi[[k, j, (i + cells) % 37]])
    };
    let on_the_seam = run(0);
    for cells in [1, 18, 35] {
        assert_below("shifted", relative_error(run(cells).view(), &on_the_seam), 1e-9);
    }
}

#[test]
fn a_channel_that_land_blocks_gives_the_closed_basins_answer() {
    let run = |grid: Grid, west: f64| {
        let mut parameters = stirred(&grid);
        let from_west = move |x: f64| (x - west).rem_euclid(1000e3);
        parameters.tau_x = Some(steady(&grid, |x, y| 0.3 * (y / 2e5 + from_west(x) / 5e5).cos()));
        (parameters.step, parameters.tolerance) = (TimeStep::Fixed(HOUR), 1e-12);
        spun_up(parameters, 10.0 * DAY)
    };
    let closed = run(Grid::rectangle(900e3, 600e3, 36, 24).unwrap(), 0.0);
    let water = Array2::from_shape_fn((24, 40), |(_, i)| !(10..14).contains(&i));
    let mut blocked = run(Grid::channel_with_water(1000e3, 600e3, water.view()).unwrap(), 350e3);
    let psi = Array3::from_shape_fn((3, 25, 37), |(k, j, i)| blocked.psi()[[k, j, (i + 14) % 40]]);
    assert_below("blocked", relative_error(closed.psi(), &psi), 1e-9);
    assert_eq!(blocked.diagnostics().channel_transport, [0.0; 3]);
    assert_eq!(blocked.take_statistics().momentum, None);
}

/// The sine and cosine parts of the longest wave in x, on the middle row of the top level.
fn longest_wave(model: &Model) -> [f64; 2] {
    let (psi, grid) = (model.psi(), &model.parameters().grid);
    let row = psi.slice(s![0, grid.ny() / 2, ..]);
    let phase = |i: usize| TAU * i as f64 / grid.nx() as f64;
    [f64::sin, f64::cos].map(|part| row.indexed_iter().map(|(i, psi)| psi * part(phase(i))).sum())
}

#[test]
fn phillipss_instability_grows_at_its_exact_rate() {
    let (lx, ly, depth, gravity, shear) = (500e3, 500e3, 1000.0, 0.02, 0.2);
    let grid = Grid::channel(lx, ly, 48, 48).unwrap();
    let (k, l, f) = (TAU / lx, PI / ly, F0 * F0 / (gravity * depth));
    let psi = on_levels(&grid, 2, |level, x, y| match level {
        0 => -shear * y + 1e-2 * (k * x).sin() * (l * y).sin(),
        _ => 0.0,
    });
    let mut parameters = beta_plane(&grid, Layers::new(&[depth; 2], &[gravity]));
    parameters.tolerance = 1e-11;
    let mut model = started(parameters, &psi);
    let [earlier, later] = [100.0, 140.0].map(|day| {
        model.run_until(day * DAY).unwrap();
        let [sine, cosine] = longest_wave(&model);
        sine.hypot(cosine)
    });
    let k2 = k * k + l * l;
    let drive = (shear * k2).powi(2) * (4.0 * f * f - k2 * k2) - (2.0 * BETA * f).powi(2);
    let exact = k * drive.sqrt() / (2.0 * k2 * (k2 + 2.0 * f));
    assert_below("Phillips's growth", (later / earlier).ln() / (40.0 * DAY) / exact - 1.0, 2e-2);
}

#[test]
fn a_rossby_wave_in_a_uniform_current_has_its_exact_speed() {
    let (lx, ly, current, radius) = (1200e3, 800e3, 0.3, 150e3);
    let (grid, k, l) = (Grid::channel(lx, ly, 96, 64).unwrap(), TAU / lx, PI / ly);
    let psi = on_levels(&grid, 1, |_, x, y| -current * y + 1e4 * (k * x).sin() * (l * y).sin());
    let mut model = started(beta_plane(&grid, over_abyss(500.0, radius)), &psi);
    model.run_until(30.0 * DAY).unwrap();
    let [sine, cosine] = longest_wave(&model);
    let k2 = k * k + l * l;
    let exact = (current * k2 - BETA) / (k2 + radius.powi(-2));
    assert_below("wave speed", (-cosine).atan2(sine) / (k * 30.0 * DAY) / exact - 1.0, 5e-3);
}

#[test]
fn a_uniform_wind_settles_where_drag_takes_all_its_momentum() {
    let (grid, stress, depth, drag) =
        (Grid::channel(500e3, 400e3, 13, 10).unwrap(), 0.1, 1e3, 2e-6);
    let mut parameters = beta_plane(&grid, one_level(depth));
    (parameters.tau_x, parameters.friction.bottom_drag) =
        (Some(steady(&grid, |_, _| stress)), drag);
    let mut model = spun_up(parameters, 16.0 / drag);
    let speed = stress / (RHO * depth * drag);
    assert_below("u", largest((model.field(Quantity::U, 0) / speed - 1.0).view()), 1e-5);
    let transport = model.diagnostics().channel_transport[0];
    assert_below("transport", transport / (speed * depth * grid.ly()) - 1.0, 1e-5);
    model.take_statistics();
    model.run_until(17.0 / drag).unwrap();
    let budget = model.take_statistics().momentum.unwrap();
    assert_below("wind", budget.wind[0] / stress - 1.0, 1e-5);
    assert_below("drag", budget.drag[0] / stress + 1.0, 1e-5);
}

#[track_caller]
fn assert_closes(budget: &MomentumBudget) {
    let MomentumBudget { wind, form_above, form_below, drag, walls, coriolis, source, .. } = budget;
    for (k, change) in budget.change.iter().enumerate() {
        let forces = [wind, form_above, form_below, drag, walls, coriolis, source];
        let gap = forces.iter().map(|force| force[k]).sum::<f64>() - change;
        assert_below("gap in the momentum budget", gap / wind[0], 1e-3);
    }
}

#[test]
fn over_a_ridge_the_momentum_budget_closes_and_its_form_stresses_are_those_of_the_flow() {
    let ([lx, ly], (nx, ny)) = (SIDES, (46, 30));
    let grid = Grid::channel(lx, ly, nx, ny).unwrap();
    let mut parameters = stirred(&grid);
    let ridge = on_nodes(&grid, |x, _| 400.0 * (PI * x / lx).sin().powi(4));
    parameters.topography = Some(ridge.clone());
    parameters.tau_x = Some(steady(&grid, |_, y| 0.5 * (PI * y / ly).sin()));
    parameters.friction.slip_length = f64::INFINITY;
    let mut model = spun_up(parameters, 200.0 * DAY);
    assert_closes(&model.take_statistics().momentum.unwrap());

    // −p·∂η/∂x on the first interface and on the bottom, halfway through a short span.
    model.run_until(200.0 * DAY + 600.0).unwrap();
    let psi = model.psi().to_owned();
    model.run_until(200.0 * DAY + 1200.0).unwrap();
    let budget = model.take_statistics().momentum.unwrap();
    let form_stress = |k: usize, height: &dyn Fn(usize, usize) -> f64| {
        let slope =
            |j, i| (height(j, (i + 1) % nx) - height(j, (i + nx - 1) % nx)) / (2.0 * grid.dx());
        let pressures = psi.slice(s![k, 1..ny, ..]);
        let sum: f64 = pressures.indexed_iter().map(|((j, i), psi)| psi * slope(j + 1, i)).sum();
        -RHO * F0 * sum / (nx * ny) as f64
    };
    let on_interface = form_stress(0, &|j, i| F0 * (psi[[1, j, i]] - psi[[0, j, i]]) / 0.025);
    assert_below("on the interface", budget.form_below[0] / on_interface - 1.0, 2e-2);
    assert_below(
        "on the bottom",
        budget.form_below[2] / form_stress(2, &|j, i| ridge[[j, i]]) - 1.0,
        2e-2,
    );
    assert_eq!(budget.form_above[1], -budget.form_below[0]);
    assert_below("on free-slip walls", budget.walls.iter().sum::<f64>() / budget.wind[0], 1e-2);
}

#[test]
fn the_momentum_budget_closes_with_land_and_every_kind_of_term() {
    let mut parameters = shifted(3);
    let grid = parameters.grid.clone();
    parameters.friction.smagorinsky = 0.2;
    parameters.friction.slip_length = 0.0;
    parameters.friction.viscosity = 3000.0;
    parameters.friction.bottom_drag = 0.0;
    parameters.friction_maps.bottom_drag = Some(on_nodes(&grid, |_, y| 1e-5 * y / grid.ly()));
    parameters.source = vec![None, Some(steady(&grid, |_, y| 1e-18 * y)), None];
    parameters.entrainment = vec![steady(&grid, |_, y| 3e-12 * y), steady(&grid, |_, _| 1e-6)];
    let mut model = spun_up(parameters, 5.0 * DAY);
    model.take_statistics();
    model.run_until(20.0 * DAY).unwrap();
    let budget = model.take_statistics().momentum.unwrap();
    assert_closes(&budget);
    for force in [budget.source[1], budget.drag[2], budget.walls[0], budget.coriolis[0]] {
        assert!(force.abs() > 1e-2 * budget.wind[0], "{budget:?}");
    }
}
