use super::*;
use ndarray::s;

/// The wind that a formula gives on the nodes, with further overrides.
fn map_of(formula: &str, overrides: &[&str]) -> Array2<f64> {
    let formula = format!("wind.tau_x={formula}");
    wind(&build(&[overrides, &[&formula]].concat()), 0.0)
}

#[test]
fn formulas_know_the_constants_and_the_basins_rotation() {
    let constants = ["constants.Tau0=0.25", "constants.a=2 * b", "constants.b=TAU0 * ly / 1e5"];
    let map = map_of("a * tau0 + (f0 + beta * y) / f0", &constants);
    assert_nodes(&map, 1e-14, |_, j| 0.625 + 1.0 + 0.01 * j);
    assert_nodes(&map_of("f0", &ON_GLOBE), 1e-18, |_, _| 7.2921e-5);
}

#[test]
fn constants_reach_profiles_masks_and_friction_and_are_stored_with_the_run() {
    let text = format!("{BASE}\n[constants]\nn = 2e-3\n\"ν\" = 150\ncoast = \"lx / 4\"\n");
    let uses = [
        "stratification.reduced_gravity=",
        "stratification.n2=n^2",
        "friction.viscosity=2 * ν",
        "basin.water=x > coast",
    ];
    let stored = parse(&text, &uses).unwrap().resolved();
    let parameters = parse(&stored, &[]).unwrap().build().unwrap().parameters;
    assert!((parameters.layers.reduced_gravity[0] / (4e-6 * 1000.0) - 1.0).abs() < 1e-12);
    assert_eq!(parameters.friction.viscosity, 300.0);
    assert_eq!(parameters.grid.total_area(), 750e3 * 500e3);
}

#[test]
fn a_constant_that_is_misnamed_circular_or_unused_is_reported() {
    let cases: [(&[&str], &str); 8] = [
        (&["constants.x=1"], "constants.x: x already has a meaning"),
        (&["constants.F0=1"], "f0 already has a meaning"),
        (&["constants.2a=1"], "invalid name"),
        (&["constants.h=1", "constants.H=2"], "only in case"),
        (&["constants.a=b", "constants.b=a + 1"], "defined by each other"),
        (&["constants.a=y"], "cannot depend on y"),
        (&["constants.tau0=1", "wind.tau_x=tua0"], "did you mean tau0?"),
        (&["constants.tua0=1"], "constants.tua0: has no effect"),
    ];
    cases.iter().for_each(|(overrides, cause)| assert_refused(overrides, &[cause]));
    let spare = parse(&format!("{BASE}[constants]\nspare = 1"), &[]).unwrap().build().unwrap();
    assert_says(&warnings_on(&spare, "constants.spare"), &["no formula uses it"]);
}

#[test]
fn noise_has_unit_variance_and_a_gaussian_correlation() {
    // Cells of 2.5 km, and some 3,000 independent patches of noise, for errors of about 2%.
    let fine = ["basin.nx=400", "basin.ny=200"];
    let noise = map_of("noise(5e3, 7)", &fine);
    let covariance = |cells: isize| {
        let along_x = &noise.slice(s![.., cells..]) * &noise.slice(s![.., ..401 - cells]);
        let along_y = &noise.slice(s![cells.., ..]) * &noise.slice(s![..201 - cells, ..]);
        [along_x, along_y].map(|product| product.mean().unwrap())
    };
    assert!(noise.mean().unwrap().abs() < 0.06);
    for (cells, exact) in [(0, 1.0), (2, (-0.5_f64).exp()), (4, (-2.0_f64).exp()), (12, 0.0)] {
        let found = covariance(cells);
        assert!(found.iter().all(|value| (value - exact).abs() < 0.06), "{cells}: {found:?}");
    }
    assert!((&noise * &map_of("noise(5e3, 8)", &fine)).mean().unwrap().abs() < 0.06);
}

#[test]
fn noise_is_the_same_on_any_grid_and_in_any_band_of_rows() {
    let coarse = map_of("noise(lx / 10, 3)", &[]);
    let fine = build(&["basin.nx=40", "basin.ny=40", "wind.tau_x=noise(100e3, 3)"]);
    assert_eq!(wind(&fine, 0.0).slice(s![..;4, ..;2]), coarse);
    let band = values_at(fine.parameters.tau_x.as_deref().unwrap(), 0.0, 13..30).unwrap();
    assert_eq!(band, wind(&fine, 0.0).slice(s![13..30, ..]));
}

#[test]
fn noise_is_smooth_across_a_channels_seam_at_any_length() {
    for length in ["70e3", "400e3", "1e9"] {
        let formula = format!("noise({length}, 1)");
        let noise = map_of(&formula, &["basin.periodic=true", "basin.nx=500"]);
        let curvature = &noise.column(499) - 2.0 * &noise.column(0) + noise.column(1);
        // Its root mean square is √3·(dx/L)², or 0.0014 at the shortest length.
        assert!(curvature.iter().all(|value| value.abs() < 0.006), "{length}: {curvature}");
    }
}

#[test]
fn noise_needs_a_fixed_positive_length_and_a_whole_seed() {
    for (formula, cause) in [
        ("noise(50e3)", "a length (m) and a seed"),
        ("noise(-1, 1)", "must be positive"),
        ("noise(50e3, 0.5)", "a whole number"),
        ("noise(50e3, t)", "cannot vary"),
    ] {
        assert_refused(&[&format!("wind.tau_x={formula}")], &["wind.tau_x", cause]);
    }
    assert_refused(&["stratification.n2=noise(1e3, 1)"], &["this formula cannot"]);
}

#[test]
fn an_initial_q_is_inverted_without_beta_y() {
    let mode = "sin(2 * pi * x / lx) * sin(pi * y / ly)";
    let overrides = [&*format!("initial.q=1e-6 * {mode}"), "solver.tolerance=1e-10"];
    let configuration = crate::simulation::Configuration::from_toml(BASE, &overrides).unwrap();
    // The mode is an eigenfunction of the five-point Laplacian, and the same on both levels.
    let angle = std::f64::consts::PI / 10.0;
    let eigenvalue = 4.0 * (angle.cos() - 1.0) / 50e3_f64.powi(2);
    for psi in configuration.model().unwrap().psi().outer_iter() {
        let exact = |i: f64, j: f64| 1e-6 / eigenvalue * (angle * i).sin() * (angle * j).sin();
        assert_nodes(&psi.to_owned(), 1e-4, exact);
    }
    assert_refused(&["initial.q=x", "initial.psi=x"], &["initial.q: has no effect beside"]);
}
