//! Rossby waves.

use super::*;
use qgyre::{Advection, TimeStep};

/// The gravest barotropic basin mode, ψ = cos(κx + ωt) sin(πx/lx) sin(πy/ly).
struct BasinMode<'a>(&'a Grid);

impl BasinMode<'_> {
    fn wavenumber(&self) -> f64 {
        (PI / self.0.lx()).hypot(PI / self.0.ly())
    }

    fn frequency(&self) -> f64 {
        BETA / (2.0 * self.wavenumber())
    }

    fn at(&self, phase: f64, x: f64, y: f64) -> f64 {
        let envelope = (PI * x / self.0.lx()).sin() * (PI * y / self.0.ly()).sin();
        (self.wavenumber() * x + phase).cos() * envelope
    }

    /// The phase that fits `psi` best, by least squares.
    fn phase_of(&self, psi: &Array2<f64>) -> f64 {
        let [c, s] = [0.0, PI / 2.0].map(|phase| on_nodes(self.0, |x, y| self.at(phase, x, y)));
        let dot = |a: &Array2<f64>, b: &Array2<f64>| (a * b).sum();
        let sine = dot(psi, &s) * dot(&c, &c) - dot(psi, &c) * dot(&c, &s);
        sine.atan2(dot(psi, &c) * dot(&s, &s) - dot(psi, &s) * dot(&c, &s))
    }
}

#[test]
fn a_basin_modes_frequency_is_approached_at_second_order() {
    let errors = [16, 32, 64].map(|cells| {
        let grid = Grid::rectangle(3000e3, 2000e3, cells, cells * 3 / 4).unwrap();
        let mode = BasinMode(&grid);
        let (period, periods) = (2.0 * PI / mode.frequency(), 4.0);
        let mut parameters = beta_plane(&grid, one_level(4000.0));
        parameters.advection = Advection::None;
        parameters.step = TimeStep::Fixed(period / 200.0);
        let mut model = started(parameters, &on_levels(&grid, 1, |_, x, y| mode.at(0.0, x, y)));
        model.run_until(periods * period).unwrap();
        (mode.phase_of(&above_wall(&model)) / (2.0 * PI * periods)).abs()
    });
    assert_order("basin mode's frequency", &errors, 1.9..2.1);
}

#[test]
fn a_free_basin_mode_keeps_its_energy_for_90_days() {
    let grid = Grid::rectangle(3840e3, 3840e3, 64, 64).unwrap();
    let mut parameters = beta_plane(&grid, three_levels());
    parameters.step = TimeStep::Fixed(HOUR);
    let psi = on_levels(&grid, 3, |_, x, y| 1e4 * BasinMode(&grid).at(0.0, x, y));
    let mut model = started(parameters, &psi);
    let start = model.diagnostics().energy;
    let changes = Array::from_shape_fn(90, |day| {
        model.run_until((day + 1) as f64 * DAY).unwrap();
        model.diagnostics().energy / start - 1.0
    });
    assert_below("free mode's change of energy", largest(changes.view()), 0.005);
}

#[test]
fn a_long_wave_over_a_resting_abyss_travels_west_at_beta_r_squared() {
    let (radius, time) = (40e3, 300.0 * DAY);
    let grid = Grid::rectangle(6000e3, 4000e3, 120, 40).unwrap();
    let mut parameters = beta_plane(&grid, over_abyss(500.0, radius));
    parameters.advection = Advection::None;
    let bump =
        |x: f64, y: f64, centre: f64| (-((x - centre).hypot(y - 2000e3) / 550e3).powi(2)).exp();
    let mut model = started(parameters, &on_levels(&grid, 1, |_, x, y| bump(x, y, 3500e3)));
    model.run_until(time).unwrap();
    let (psi, distance) = (above_wall(&model), BETA * radius * radius * time);
    let centre = (&psi * on_nodes(&grid, |x, _| x)).sum() / psi.sum();
    assert_below("error in the long wave's speed", (3500e3 - centre) / distance - 1.0, 0.01);
    let moved = on_nodes(&grid, |x, y| bump(x, y, 3500e3 - distance));
    assert_below("long wave's change of shape", relative_error(psi.view(), &moved), 0.06);
}

#[test]
fn a_slope_acts_as_the_equivalent_beta() {
    let (grid, depth) = (Grid::rectangle(1000e3, 800e3, 40, 29).unwrap(), 1000.0);
    for advection in [Advection::Arakawa, Advection::None] {
        let run = |beta: f64, slope: f64| {
            let mut parameters = stirred(&grid);
            (parameters.layers, parameters.beta) = (one_level(depth), beta);
            parameters.topography =
                (slope != 0.0).then(|| on_nodes(&grid, |_, y| slope * (y - 400e3)));
            (parameters.advection, parameters.tolerance) = (advection, 1e-12);
            parameters.step = TimeStep::Fixed(HOUR);
            spun_up(parameters, 20.0 * DAY).psi().to_owned()
        };
        let difference = relative_error(run(0.0, BETA * depth / F0).view(), &run(BETA, 0.0));
        assert_below("slope against β", difference, 1e-9);
    }
}

#[test]
fn the_automatic_step_respects_topographic_waves() {
    let grid = Grid::rectangle(1000e3, 1000e3, 40, 40).unwrap();
    let mut parameters = Parameters::new(grid.clone(), one_level(1000.0), F0);
    parameters.topography = Some(on_nodes(&grid, |x, _| 300.0 * ((x - 500e3) / 50e3).tanh()));
    let psi =
        on_levels(&grid, 1, |_, x, y| (PI * x / 1000e3).sin() * (2.0 * PI * y / 1000e3).sin());
    let mut model = started(parameters, &psi);
    let start = model.diagnostics().energy;
    model.run_until(100.0 * DAY).unwrap();
    assert!(model.diagnostics().energy < 1.001 * start);
}
