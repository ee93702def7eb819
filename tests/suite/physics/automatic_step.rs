//! The automatic step is as long as the flow allows, and is never the cause of a blow-up.

use super::*;
use qgyre::{Advection, Quantity, Step, TimeStep};

/// A few strong eddies and a narrow jet on the top level, in 10 km cells.
fn eddies(grid: &Grid, levels: usize) -> Array3<f64> {
    let (lx, ly) = (grid.lx(), grid.ly());
    on_levels(grid, levels, |k, x, y| {
        let eddy = |x0: f64, y0: f64| (-((x - x0 * lx).hypot(y - y0 * ly) / 45e3).powi(2)).exp();
        6e4 * (eddy(0.3, 0.4) - eddy(0.45, 0.6) + 0.8 * eddy(0.7, 0.45)) / (1 + 3 * k) as f64
    })
}

fn steps_until(model: &mut Model, time: f64) -> Vec<Step> {
    std::iter::from_fn(|| (model.time() < time).then(|| model.step_towards(time).unwrap()))
        .collect()
}

fn mean_cfl(steps: &[Step]) -> f64 {
    steps.iter().map(|step| step.cfl).sum::<f64>() / steps.len() as f64
}

/// The same run with a fixed step of a quarter of the mean of `steps`.
fn with_a_quarter_step(
    mut parameters: Parameters,
    psi: &Array3<f64>,
    steps: &[Step],
    time: f64,
) -> Model {
    parameters.step = TimeStep::Fixed(time / (4 * steps.len()) as f64);
    let mut model = started(parameters, psi);
    model.run_until(time).unwrap();
    model
}

#[test]
fn among_eddies_the_step_passes_the_cfl_bound_and_stays_accurate() {
    let grid = Grid::rectangle(640e3, 640e3, 64, 64).unwrap();
    let mut parameters = beta_plane(&grid, three_levels());
    parameters.friction.biharmonic = 4e9;
    let psi = eddies(&grid, 3);
    let mut model = started(parameters.clone(), &psi);
    let energy = model.diagnostics().energy;
    let steps = steps_until(&mut model, 20.0 * DAY);
    assert!(mean_cfl(&steps) > 0.9, "{}", mean_cfl(&steps));
    assert!(steps.iter().all(|step| step.stability < 1.02));

    let fine = with_a_quarter_step(parameters, &psi, &steps, 20.0 * DAY);
    assert_below(
        "against a quarter of the step",
        relative_error(model.psi(), &fine.psi().to_owned()),
        2e-3,
    );
    let state = model.diagnostics();
    assert_below("energy budget", (state.energy - energy) / state.budget.biharmonic - 1.0, 1e-2);
}

#[test]
fn an_inviscid_flow_gains_neither_energy_nor_enstrophy_however_rough_it_becomes() {
    let grid = Grid::rectangle(480e3, 480e3, 48, 48).unwrap();
    let mut parameters = Parameters::new(grid.clone(), over_abyss(500.0, 40e3), F0);
    // The energy is known only to the inversion's tolerance, which must be below the bound.
    parameters.tolerance = 1e-5;
    let mut model = started(parameters, &eddies(&grid, 1));
    let start = model.diagnostics();
    for month in 1..=6 {
        model.run_until(f64::from(month) * 30.0 * DAY).unwrap();
        let now = model.diagnostics();
        assert!(
            now.energy < start.energy * 1.0001 && now.energy > start.energy * 0.97,
            "month {month}"
        );
        assert!(now.enstrophy[0] < start.enstrophy[0] * 1.1, "month {month}");
    }
}

#[test]
fn a_sudden_strong_wind_is_followed_without_an_unstable_step() {
    let grid = Grid::rectangle(480e3, 480e3, 48, 48).unwrap();
    let mut parameters = beta_plane(&grid, one_level(200.0));
    parameters.tau_x = gyre_wind(&grid, 5.0);
    (parameters.friction.biharmonic, parameters.friction.bottom_drag) = (1e10, 2e-6);
    let mut model = Model::new(parameters.clone()).unwrap();
    let steps = steps_until(&mut model, 6.0 * DAY);
    let worst = steps.iter().map(|step| step.stability).fold(0.0, f64::max);
    assert!(worst < 1.1 && mean_cfl(&steps) > 0.6, "{worst}, {}", mean_cfl(&steps));
    let fine =
        with_a_quarter_step(parameters, &on_levels(&grid, 1, |_, _, _| 0.0), &steps, 6.0 * DAY);
    assert_below("sudden wind", relative_error(model.psi(), &fine.psi().to_owned()), 2e-3);
}

#[test]
fn noise_in_a_broad_uniform_current_does_not_grow() {
    let (grid, mut random) =
        (Grid::channel(320e3, 320e3, 32, 32).unwrap(), fastrand::Rng::with_seed(1));
    let mut psi = on_levels(&grid, 1, |_, _, y| -y);
    psi.slice_mut(ndarray::s![.., 1..grid.ny(), ..]).mapv_inplace(|psi| psi + random.f64() - 0.5);
    let mut model = started(Parameters::new(grid, one_level(1000.0), F0), &psi);
    let noise = |model: &Model| model.field(Quantity::Zeta, 0).pow2().sum();
    let (at_first, steps) = (noise(&model), steps_until(&mut model, 200.0 * DAY));
    assert!((0.68..0.72).contains(&mean_cfl(&steps)), "{}", mean_cfl(&steps));
    assert!(noise(&model) < at_first);
}

#[test]
fn free_basin_modes_keep_their_energy_for_hundreds_of_periods() {
    let grid = Grid::rectangle(1000e3, 1000e3, 12, 12).unwrap();
    let mut parameters = beta_plane(&grid, one_level(1000.0));
    parameters.advection = Advection::None;
    let hill = |_, x: f64, y: f64| 1e3 * (PI * x / 1000e3).sin() * (PI * y / 1000e3).sin();
    let mut model = started(parameters, &on_levels(&grid, 1, hill));
    let energy = model.diagnostics().energy;
    // The gravest mode's period is 4π²·√2 / (β·L), or 32 days.
    model.run_until(200.0 * 32.0 * DAY).unwrap();
    assert_below("change of energy", model.diagnostics().energy / energy - 1.0, 2e-2);
}

#[test]
fn a_gyre_under_strong_drag_becomes_steady_although_its_steps_are_long() {
    let grid = Grid::rectangle(1000e3, 1000e3, 32, 32).unwrap();
    let mut parameters = beta_plane(&grid, one_level(200.0));
    parameters.tau_x = gyre_wind(&grid, 0.1);
    (parameters.advection, parameters.friction.bottom_drag) = (Advection::None, 1e-6);
    let short = parameters.step_limits().at_rest();
    // The basin modes of the start have by then decayed by a factor of exp(−26).
    let mut model = spun_up(parameters, 300.0 * DAY);
    let earlier = model.psi().to_owned();
    let steps = steps_until(&mut model, 600.0 * DAY);
    assert!(steps.iter().all(|step| step.length > 1.3 * short));
    assert_below("change of ψ", relative_error(model.psi(), &earlier), 1e-4);
}

/// Eddies with so much friction that a long step's error is small.
fn among_eddies(step: TimeStep) -> Model {
    let grid = Grid::rectangle(640e3, 640e3, 64, 64).unwrap();
    let mut parameters = beta_plane(&grid, three_levels());
    (parameters.friction.biharmonic, parameters.step) = (4e9, step);
    started(parameters, &eddies(&grid, 3))
}

#[test]
fn with_a_custom_term_the_step_stays_short_unless_long_ones_are_asked_for() {
    struct Nothing;
    impl qgyre::CustomTerm for Nothing {
        fn name(&self) -> &str {
            "nothing"
        }
        fn tendency(&self, model: &Model) -> Result<Array3<f64>, String> {
            Ok(Array3::zeros(model.psi().dim()))
        }
    }
    let longest_step = |step, has_custom_term| {
        let mut model = among_eddies(step);
        if has_custom_term {
            model.add_term(Arc::new(Nothing)).unwrap();
        }
        steps_until(&mut model, 6.0 * DAY).iter().map(|step| step.length).fold(0.0, f64::max)
    };
    let short = longest_step(TimeStep::Short, false);
    assert_below("with a custom term", longest_step(TimeStep::Auto, true) / short - 1.0, 0.05);
    assert!(longest_step(TimeStep::Long, true) > 1.3 * short);
    assert!(longest_step(TimeStep::Auto, false) > 1.3 * short);
}

#[test]
fn a_flow_that_is_under_way_reaches_its_usual_step_within_a_few_steps() {
    let steps = steps_until(&mut among_eddies(TimeStep::Short), 3.0 * DAY);
    let usual = steps[steps.len() - 1].length;
    assert!(steps[3].length > 0.7 * usual, "{} s, for {usual} s", steps[3].length);
}

#[test]
fn a_wind_that_changes_within_a_long_step_is_followed_in_the_fast_water() {
    let run = |step| {
        let mut parameters = among_eddies(step).parameters().clone();
        let grid = parameters.grid.clone();
        let pattern = on_nodes(&grid, |_, y| 3.0 * (8.0 * PI * y / grid.ly()).cos());
        parameters.tau_x = Some(Arc::new(Oscillating { pattern, frequency: 1.0 / DAY }));
        let mut model = started(parameters, &eddies(&grid, 3));
        let steps = steps_until(&mut model, 5.0 * DAY);
        (model.psi().to_owned(), mean_cfl(&steps))
    };
    let ((long, cfl), (fine, _)) = (run(TimeStep::Fixed(2.0 * HOUR)), run(TimeStep::Fixed(900.0)));
    assert!(cfl > 1.2, "{cfl}");
    assert_below("against short steps", relative_error(long.view(), &fine), 2e-3);
}
