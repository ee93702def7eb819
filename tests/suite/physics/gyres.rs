//! Wind-driven gyres.

use super::*;
use crate::support::{Sandbox, data};
use ndarray::s;
use qgyre::{Advection, Inversion, Quantity, TimeStep};

#[test]
fn a_nonlinear_spin_up_matches_q_gcm_on_each_level() {
    let sandbox = Sandbox::new();
    for name in ["qgcm_gyre.toml", "qgcm_gyre.nc"] {
        sandbox.write(name, std::fs::read(data(name)).unwrap());
    }
    sandbox.qgyre("run qgcm_gyre.toml --output run --threads 1").exits(0);
    let (ours, theirs) =
        (sandbox.variable("run/fields.nc", "psi"), sandbox.variable("qgcm_gyre.nc", "psi"));
    for level in 0..3 {
        let error = relative_error(
            ours.slice(s![-1, level, .., ..]),
            &theirs.slice(s![level, .., ..]).to_owned(),
        );
        assert_below(&format!("difference from Q-GCM on level {}", level + 1), error, 1e-6);
    }
}

#[test]
fn stommels_solution_is_approached_at_second_order() {
    let (lx, ly, depth, drag, stress) = (1000e3, 1400e3, 4000.0, 2e-6, 0.1);
    // r∇²ψ + βψ_x = curl τ / ρH, with ψ = X(x) sin(ky) and X = 0 at both walls.
    let (k, half) = (PI / ly, BETA / (2.0 * drag));
    let [east, west] = [1.0, -1.0].map(|sign| sign * half.hypot(k) - half);
    let share = (1.0 - (west * lx).exp()) / ((east * lx).exp() - (west * lx).exp());
    let exact = |x: f64, y: f64| {
        let shape = 1.0 - share * (east * x).exp() - (1.0 - share) * (west * x).exp();
        stress / (RHO * depth * drag * k) * shape * (k * y).sin()
    };
    let errors = [16, 32, 64].map(|cells| {
        let grid = Grid::rectangle(lx, ly, cells, cells * 5 / 4).unwrap();
        let mut parameters = beta_plane(&grid, one_level(depth));
        parameters.tau_x = gyre_wind(&grid, stress);
        parameters.friction.bottom_drag = drag;
        parameters.advection = Advection::None;
        relative_error(
            above_wall(&spun_up(parameters, 16.0 / drag)).view(),
            &on_nodes(&grid, exact),
        )
    });
    assert_order("Stommel gyre", &errors, 1.9..2.1);
}

#[test]
fn the_munk_gyres_interior_has_sverdrups_transport_towards_the_equator() {
    let (side, stress) = (2000e3, 0.1);
    let grid = Grid::rectangle(side, side, 60, 40).unwrap();
    for hemisphere in [1.0, -1.0] {
        let mut parameters = beta_plane(&grid, one_level(4000.0));
        parameters.f0 *= hemisphere;
        // Westerlies on the poleward side.
        parameters.tau_x = gyre_wind(&grid, hemisphere * stress);
        parameters.friction.viscosity = 4000.0;
        parameters.friction.slip_length = 0.0;
        parameters.advection = Advection::None;
        let transport = spun_up(parameters, 700.0 * DAY).field(Quantity::Transport, 0);
        let northward = transport[[20, 51]] - transport[[20, 33]];
        let sverdrup = -hemisphere * stress * PI / side / (RHO * BETA) * 18.0 * grid.dx();
        assert_below("departure from Sverdrup's transport", northward / sverdrup - 1.0, 0.02);
        assert!(hemisphere * transport[[20, 4]] > 0.0, "the western current runs poleward");
    }
}

#[test]
fn mirroring_the_hemisphere_mirrors_the_flow() {
    let (lx, ly) = (900e3, 700e3);
    let run = |sign: f64| {
        let poleward = |y: f64| if sign > 0.0 { y } else { ly - y };
        let is_water =
            |x: f64, y| (x - 310e3).hypot(poleward(y) - 240e3) > 70e3 && x + poleward(y) < 1390e3;
        let grid = basin([lx, ly], [41, 30], is_water);
        let mut parameters = stirred(&grid);
        parameters.f0 *= sign;
        parameters.tau_x = Some(steady(&grid, |_, y| -0.4 * (4.0 * poleward(y) / ly).cos()));
        parameters.tau_y = Some(steady(&grid, |x, _| sign * 0.1 * x / lx));
        parameters.topography = Some(on_nodes(&grid, |x, y| 200.0 * x / lx * poleward(y) / ly));
        let sinking = steady(&grid, |_, y| -1e-6 * poleward(y) / ly);
        parameters.entrainment = vec![sinking, steady(&grid, |x, _| 1e-6 * x / lx)];
        parameters.step = TimeStep::Fixed(HOUR);
        parameters.tolerance = 1e-12;
        spun_up(parameters, 30.0 * DAY).psi().to_owned()
    };
    let mirrored = -&run(-1.0).slice(s![.., ..;-1, ..]);
    assert_below(
        "difference between hemispheres",
        relative_error(mirrored.view(), &run(1.0)),
        1e-9,
    );
}

#[test]
fn the_direct_method_gives_the_same_run_as_multigrid() {
    let grid = Grid::rectangle(1100e3, 800e3, 47, 37).unwrap();
    let run = |inversion, tolerance| {
        let mut parameters = stirred(&grid);
        (parameters.inversion, parameters.tolerance) = (inversion, tolerance);
        parameters.step = TimeStep::Fixed(HOUR);
        spun_up(parameters, 30.0 * DAY).psi().to_owned()
    };
    for (tolerance, bound) in [(1e-5, 1e-6), (1e-12, 1e-10)] {
        let direct = run(Inversion::Direct, tolerance);
        let difference = relative_error(run(Inversion::Multigrid, tolerance).view(), &direct);
        assert_below(&format!("multigrid at {tolerance:e} against direct"), difference, bound);
        assert!(difference > 0.0, "the two runs used one method");
    }
}

/// These two cases take the longest steps, which make the solver's first guess least accurate.
#[test]
fn the_stommel_and_ridge_examples_average_at_most_two_cycles_per_step() {
    let sandbox = Sandbox::new();
    for example in ["stommel", "ridge"] {
        sandbox.qgyre(&format!("run {example} --threads 1")).exits(0);
        let cycles = sandbox.values(&format!("output/{example}/diagnostics.nc"), "cycles");
        let mean = cycles[1..].iter().sum::<f64>() / (cycles.len() - 1) as f64;
        assert_below(&format!("cycles per step in {example}"), mean, 2.0);
    }
}
