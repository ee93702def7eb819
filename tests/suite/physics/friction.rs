//! Friction that varies, Smagorinsky's viscosity, and sources of potential vorticity.

use super::*;
use qgyre::{Advection, FrictionMaps, Quantity, TimeStep};

/// Scattered land, in a basin or a channel.
fn random_coast(random: &mut fastrand::Rng) -> Grid {
    let water = Array2::from_shape_simple_fn((16, 20), || random.f64() > 0.1);
    let shape = if random.bool() { Grid::with_water } else { Grid::channel_with_water };
    shape(400e3, 360e3, water.view()).unwrap()
}

/// Switches on one kind of friction, given a maker of rough maps up to some value.
type Setter = fn(&mut Parameters, &mut dyn FnMut(f64) -> Option<Array2<f64>>);

const FRICTIONS: [(&str, Setter); 5] = [
    ("viscous_loss", |parameters, rough| parameters.friction_maps.viscosity = rough(2e3)),
    ("biharmonic_loss", |parameters, rough| parameters.friction_maps.biharmonic = rough(1e11)),
    ("bottom_drag_loss", |parameters, rough| parameters.friction_maps.bottom_drag = rough(1e-5)),
    ("quadratic_drag_loss", |parameters, _| parameters.friction.quadratic_drag = 0.3),
    ("smagorinsky_loss", |parameters, _| parameters.friction.smagorinsky = 0.4),
];

#[test]
fn each_friction_removes_energy_at_every_step_on_random_coasts_and_accounts_for_it() {
    for (seed, (name, switch_on)) in
        (0..5).flat_map(|seed| FRICTIONS.map(|friction| (seed, friction)))
    {
        let mut random = fastrand::Rng::with_seed(seed);
        let grid = random_coast(&mut random);
        let mut parameters = beta_plane(&grid, Layers::new(&[500.0, 1500.0], &[0.02]));
        let mut rough = |most: f64| {
            Some(Array2::from_shape_simple_fn(grid.nodes(), || most * random.f64().powi(3)))
        };
        switch_on(&mut parameters, &mut rough);
        parameters.friction_maps.slip_length = rough(1e5);
        parameters.step = TimeStep::Fixed(300.0);
        let psi = on_levels(&grid, 2, |k, x, y| 3e3 * (x / 5e4 + k as f64).sin() * (y / 4e4).cos());
        let mut model = started(parameters, &psi);
        let mut energies = vec![model.diagnostics().energy];
        while model.time() < DAY / 4.0 {
            model.step_towards(DAY / 4.0).unwrap();
            energies.push(model.diagnostics().energy);
        }
        assert!(energies.is_sorted_by(|before, after| after < before), "{name}, seed {seed}");
        let entry = model
            .diagnostics()
            .budget_entries
            .into_iter()
            .find(|entry| entry.name == name)
            .unwrap();
        let gap = entry.energy / (energies[0] - energies[energies.len() - 1]) - 1.0;
        assert!(gap.abs() < 1e-3, "{name}, seed {seed}: {gap}");
    }
}

#[test]
fn the_automatic_step_is_stable_under_each_strong_friction() {
    for (name, switch_on) in FRICTIONS {
        let grid = random_coast(&mut fastrand::Rng::with_seed(9));
        let mut parameters = beta_plane(&grid, one_level(1000.0));
        switch_on(&mut parameters, &mut |most| {
            Some(on_nodes(&grid, |x, _| 100.0 * most * x / grid.lx()))
        });
        parameters.friction.smagorinsky *= 10.0;
        parameters.friction.quadratic_drag *= 1e3;
        (parameters.tau_x, parameters.friction.slip_length) = (gyre_wind(&grid, 0.5), 0.0);
        let mut model = Model::new(parameters).unwrap();
        (0..400).for_each(|_| _ = model.step_towards(1e9).unwrap());
        let state = model.diagnostics();
        let lost = state.budget_entries.iter().find(|entry| entry.name == name).unwrap().energy;
        assert_below(name, (state.energy + lost) / state.budget.wind - 1.0, 1e-2);
    }
}

#[test]
fn constant_maps_give_the_run_of_the_plain_numbers() {
    let grid = random_coast(&mut fastrand::Rng::with_seed(1));
    let plain = stirred(&grid);
    let (mut mapped, constant) =
        (plain.clone(), |value| Some(Array2::from_elem(grid.nodes(), value)));
    let mut maps = FrictionMaps::default();
    (maps.viscosity, maps.biharmonic) =
        (constant(plain.friction.viscosity), constant(plain.friction.biharmonic));
    (maps.bottom_drag, maps.slip_length) =
        (constant(plain.friction.bottom_drag), constant(plain.friction.slip_length));
    mapped.friction_maps = maps;
    assert!(
        Model::new(mapped.clone())
            .err()
            .unwrap()
            .to_string()
            .contains("both as a number and as a map")
    );
    mapped.friction = Default::default();
    assert!(spun_up(mapped, 5.0 * DAY).state() == spun_up(plain, 5.0 * DAY).state());
}

#[test]
fn smagorinskys_loss_in_a_cellular_flow_is_the_exact_integral() {
    // For ψ = A·sin(kx)·sin(ky): ζ = −2k²ψ and |D| = 2Ak²·|cos(kx)·cos(ky)|.
    let (side, depth, amplitude, coefficient) = (1e6, 1000.0, 1e4, 0.2);
    let (grid, k) = (Grid::rectangle(side, side, 64, 64).unwrap(), PI / side);
    let mut parameters = Parameters::new(grid.clone(), one_level(depth), F0);
    parameters.friction.smagorinsky = coefficient;
    let mut model = started(
        parameters,
        &on_levels(&grid, 1, |_, x, y| amplitude * (k * x).sin() * (k * y).sin()),
    );
    model.run_until(HOUR).unwrap();
    let mean_of_cos_sin2 = 2.0 / (3.0 * PI);
    let mean = (coefficient * grid.dx()).powi(2)
        * (2.0 * amplitude * k * k).powi(3)
        * mean_of_cos_sin2.powi(2);
    assert_below(
        "Smagorinsky's loss",
        -model.diagnostics().budget.other / (RHO * depth * side * side * mean * HOUR) - 1.0,
        5e-3,
    );
}

#[test]
fn a_source_equal_to_the_winds_curl_gives_the_winds_run() {
    let (grid, depth) = (Grid::rectangle(900e3, 800e3, 30, 28).unwrap(), 350.0);
    let mut parameters = stirred(&grid);
    (parameters.tau_x, parameters.step) = (gyre_wind(&grid, 0.2), TimeStep::Fixed(2.0 * HOUR));
    let by_wind = spun_up(parameters.clone(), 20.0 * DAY);
    let (k, dy) = (PI / grid.ly(), grid.dy());
    let curl = steady(&grid, |_, y| -0.2 * (k * dy).sin() / dy * (k * y).sin() / (RHO * depth));
    (parameters.tau_x, parameters.source) = (None, vec![Some(curl), None, None]);
    let by_source = spun_up(parameters, 20.0 * DAY);
    assert_below(
        "source against wind",
        relative_error(by_source.psi(), &by_wind.psi().to_owned()),
        1e-6,
    );
    assert_below(
        "its work",
        by_source.diagnostics().budget.other / by_wind.diagnostics().budget.wind - 1.0,
        1e-6,
    );
}

#[test]
fn a_uniform_source_round_an_island_raises_q_everywhere_alike_and_moves_no_mass() {
    let grid = basin([600e3, 500e3], [20, 18], |x, y| (x - 200e3).hypot(y - 300e3) > 70e3);
    let mut parameters = Parameters::new(grid.clone(), three_levels(), F0);
    (parameters.advection, parameters.friction.slip_length) = (Advection::None, 0.0);
    let pattern = on_nodes(&grid, |_, _| 1e-12);
    parameters.source =
        vec![None, Some(Arc::new(Oscillating { pattern, frequency: 1.0 / DAY })), None];
    let model = spun_up(parameters, DAY);
    let q = model.field(Quantity::Q, 1);
    let island = q.indexed_iter().filter(|((j, i), _)| grid.coast(*j, *i) == Some(1));
    let (total, area) = island.fold((0.0, 0.0), |(total, area), ((j, i), q)| {
        (total + grid.area(j, i) * q, area + grid.area(j, i))
    });
    for (place, q) in [("open water", q[[5, 15]]), ("the island", total / area)] {
        assert_below(place, q / (1e-12 * DAY * 1f64.sin()) - 1.0, 1e-3);
    }
    for level in model.psi().outer_iter() {
        assert_below("mass", integral(&grid, level) / grid.total_area() / largest(level), 1e-12);
    }
}
