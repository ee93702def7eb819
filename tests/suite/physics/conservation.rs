//! Mass and energy, on a rectangle and on random coasts.

use super::*;
use fastrand::Rng;
use qgyre::{Advection, Constraint, Friction, TimeStep};

fn means(model: &Model) -> Vec<f64> {
    let grid = &model.parameters().grid;
    model.psi().outer_iter().map(|level| integral(grid, level) / grid.total_area()).collect()
}

/// The largest drift of any level's mean ψ over some days, relative to that level's largest ψ.
fn mass_drift(model: &mut Model, days: u32) -> f64 {
    let start = means(model);
    let mut drifts = Vec::new();
    for day in 1..=days {
        model.run_until(f64::from(day) * DAY).unwrap();
        let psi = model.psi();
        let levels = means(model).into_iter().zip(&start).zip(psi.outer_iter());
        drifts.extend(levels.map(|((now, start), level)| (now - start) / largest(level)));
    }
    largest(ArrayView::from(&drifts))
}

#[test]
fn each_level_keeps_its_mass_while_its_wall_value_moves_far_from_zero() {
    let mut parameters = stirred(&Grid::rectangle(1100e3, 800e3, 47, 37).unwrap());
    let mut model = Model::new(parameters.clone()).unwrap();
    assert_below("drift of mass", mass_drift(&mut model, 100), 1e-12);
    // Check only the two upper levels. The deepest level's wall value swings through zero with the
    // basin modes.
    for level in model.psi().outer_iter().take(2) {
        assert!(level[[0, 0]].abs() > 0.1 * largest(level));
    }
    parameters.constraint = Constraint::None;
    let unconstrained = mass_drift(&mut Model::new(parameters).unwrap(), 100);
    println!("drift of mass without the constraint: {unconstrained:.2}");
    assert!(unconstrained > 0.1);
}

#[test]
fn an_unforced_ocean_on_a_beta_plane_stays_exactly_at_rest() {
    let coast = |x: f64, y: f64| (x - 300e3).hypot(y - 300e3) > 90e3 && x + y < 1300e3;
    for grid in
        [Grid::rectangle(900e3, 700e3, 31, 23).unwrap(), basin([900e3, 700e3], [31, 23], coast)]
    {
        let mut parameters = stirred(&grid);
        parameters.tau_x = None;
        parameters.topography = Some(on_nodes(&grid, |x, y| 100.0 * (x * y / 1e11).sin()));
        let model = spun_up(parameters, 30.0 * DAY);
        assert!(model.steps() > 3 && model.psi().iter().all(|&psi| psi == 0.0));
    }
}

/// Scattered land, which gives diagonal contacts, one-cell islands and channels, and land on the
/// frame; with a rough flow of about 0.1 m/s.
fn random_basins() -> impl Iterator<Item = (Grid, Array3<f64>)> {
    (0..12).map(|seed| {
        let mut rng = Rng::with_seed(seed);
        let (nx, ny, land) = (rng.usize(12..28), rng.usize(12..28), 0.04 + 0.02 * seed as f64);
        let water = Array2::from_shape_simple_fn((ny, nx), || rng.f64() > land);
        let grid = Grid::with_water(nx as f64 * 20e3, ny as f64 * 26e3, water.view()).unwrap();
        (grid, Array3::from_shape_simple_fn((3, ny + 1, nx + 1), || 4e3 * rng.f64()))
    })
}

#[test]
fn mass_holds_on_random_coasts() {
    assert!(random_basins().map(|(grid, _)| grid.islands().len()).sum::<usize>() > 100);
    let drifts =
        random_basins().map(|(grid, psi)| mass_drift(&mut started(stirred(&grid), &psi), 10));
    assert_below("drift of mass on random coasts", largest(Array::from_iter(drifts).view()), 1e-12);
}

#[test]
fn inviscid_flow_on_random_coasts_loses_energy_only_to_the_time_step() {
    let changes = [1600.0, 400.0, 100.0].map(|step| {
        let change = |((grid, psi), slip_length): ((Grid, Array3<f64>), f64)| {
            let mut parameters = beta_plane(&grid, three_levels());
            parameters.topography = Some(on_nodes(&grid, |x, y| 100.0 * (x * y / 1e10).sin()));
            parameters.friction.slip_length = slip_length;
            (parameters.step, parameters.tolerance) = (TimeStep::Fixed(step), 1e-13);
            let mut model = started(parameters, &psi);
            let start = model.diagnostics().energy;
            model.run_until(16_000.0).unwrap();
            assert!(relative_error(model.psi(), &psi) > 0.01);
            model.diagnostics().energy / start - 1.0
        };
        let slips = [f64::INFINITY, 0.0, 15e3].into_iter().cycle();
        largest(Array::from_iter(random_basins().zip(slips).map(change)).view())
    });
    // Each step is a quarter of the last, which is two halvings, so third order shows here as an
    // order of six.
    assert_order("inviscid change of energy", &changes, 5.6..6.4);
    assert_below("at the shortest step", changes[2], 1e-12);
}

#[test]
fn each_friction_term_removes_energy_on_random_coasts_at_any_slip() {
    let terms: [fn(&mut Friction); 3] =
        [|f| f.viscosity = 1000.0, |f| f.biharmonic = 1e11, |f| f.bottom_drag = 1e-5];
    for (grid, psi) in random_basins() {
        for (term, slip_length) in
            terms.iter().flat_map(|term| [0.0, 15e3, f64::INFINITY].map(|slip| (term, slip)))
        {
            let mut parameters = Parameters::new(grid.clone(), three_levels(), F0);
            term(&mut parameters.friction);
            parameters.friction.slip_length = slip_length;
            (parameters.advection, parameters.tolerance) = (Advection::None, 1e-10);
            // With a step nearer the limit of stability, the computational modes of Adams-Bashforth
            // would decay more slowly than the flow does.
            parameters.step = TimeStep::Fixed(parameters.step_limits().friction / 2.0);
            let friction = parameters.friction;
            let mut model = started(parameters, &psi);
            let mut before = model.diagnostics().energy;
            // Long enough for a growing mode to rise above those that decay.
            for _ in 0..30 {
                model.step_towards(f64::from(u32::MAX)).unwrap();
                let now = model.diagnostics().energy;
                assert!(now < before, "{friction:?} at step {}", model.steps());
                before = now;
            }
        }
    }
}
