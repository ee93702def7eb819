//! Reduced gravities that vary from place to place.

use super::netcdf_file::{NetcdfFile, steps};
use super::*;

fn gravity(setup: &Setup, interface: usize) -> Array2<f64> {
    let crate::Parameters { layers, grid, .. } = &setup.parameters;
    Array2::from_shape_fn(grid.nodes(), |node| layers.gravity_at(interface, node))
}

#[test]
fn a_reduced_gravity_may_be_a_formula_or_a_file_and_a_constant_one_is_the_plain_number() {
    let file = NetcdfFile::in_units("cm s-2").on_nodes().write(|at| 1.0 + at[1] / 1000.0);
    for set in [
        "stratification.reduced_gravity=0.01 * (1 + x / lx)".into(),
        file.set("stratification.reduced_gravity", ""),
    ] {
        let setup = build(&[&set, "stratification.abyss=0.03 - 0.01 * y / ly"]);
        assert_nodes(&gravity(&setup, 0), 1e-15, |i, _| 0.01 * (1.0 + i / 20.0));
        assert_nodes(&gravity(&setup, 1), 1e-15, |_, j| 0.03 - 0.001 * j);
    }
    let constant = build(&["stratification.reduced_gravity=0.02 + 0 * x", "solver.method=direct"]);
    assert_eq!(constant.parameters.layers, build(&[]).parameters.layers);
}

#[test]
fn a_reduced_gravity_that_is_not_positive_is_refused_with_its_place() {
    let dip = "0.02 - 0.03 * exp(-(hypot(x - 300e3, y - 200e3) / 1e5)^2)";
    for key in ["stratification.reduced_gravity", "stratification.abyss"] {
        assert_refused(
            &[&format!("{key}={dip}")],
            &[key, "-0.01 m/s²", "x = 300.0 km, y = 200.0 km"],
        );
        assert_refused(&[&format!("{key}=0")], &[key, "positive"]);
        assert_refused(&[&format!("{key}=0.02 + t")], &[key, "cannot depend on t"]);
    }
    let island = "basin.water=hypot(x - 300e3, y - 200e3) > 160e3";
    assert!(build(&[island, &format!("stratification.abyss={dip}")]).parameters.layers.vary());
    let direct = ["stratification.local_coriolis=true", "solver.method=direct"];
    assert_refused(&direct, &["solver.method", "uniform"]);
}

#[test]
fn local_coriolis_gives_the_radius_of_each_latitude_and_stops_short_of_the_equator() {
    const LOCAL: &str = "stratification.local_coriolis=true";
    let speed = (0.02_f64 * 500.0 * 1500.0 / 2000.0).sqrt();
    let radii = |setup: Setup| {
        let crate::Parameters { layers, grid, f0, .. } = setup.parameters;
        layers.first_radii(f0, &grid)
    };
    assert_nodes(&radii(build(&[LOCAL])), 1e-3, |_, j| speed / (1e-4 + 2e-11 * 50e3 * (j - 5.0)));
    let on_earth = |_, j: f64| speed / (2.0 * 7.2921e-5 * (20.0 + 2.0 * j).to_radians().sin());
    assert_nodes(&radii(on_globe(&[LOCAL])), 1e-3, on_earth);
    assert_refused(
        &[&ON_GLOBE[..], &[LOCAL, "basin.lat=[0, 40]"]].concat(),
        &["equator", "lat = 0.00"],
    );
    assert_refused(&[LOCAL, "basin.beta=0"], &["local_coriolis", "no effect"]);
}

const COLUMNS: [&str; 2] = ["stratification.reduced_gravity=", "stratification.varying=true"];

/// An atlas on the tests' basin, of a function of the depth (m), y and x (km).
fn atlas(units: &str, value: impl Fn(&[f64]) -> f64) -> super::netcdf_file::Written {
    NetcdfFile::in_units(units).axis("depth", "m", steps(0.0, 200.0, 11)).on_nodes().write(value)
}

#[test]
fn each_column_of_an_atlas_gives_what_its_own_profile_would_in_every_quantity() {
    let shape = |at: &[f64]| (1.0 + at[2] / 1000.0 + at[1] / 2000.0) * (-at[0] / 800.0).exp();
    let salinity = atlas("psu", |at| 34.5 + 0.3 * shape(at));
    for (key, file) in [
        ("stratification.n2", atlas("s-2", |at| 2e-5 * shape(at))),
        ("stratification.density", atlas("kg m-3", |at| 1028.0 - shape(at))),
        ("stratification.temperature", atlas("degC", |at| 2.0 + 9.0 * shape(at))),
    ] {
        let read = |options: &str, more: &[&str]| {
            let files = [file.set(key, options), salinity.set("stratification.salinity", options)];
            let count = if key.ends_with("temperature") { 2 } else { 1 };
            let files: Vec<&str> = files[..count].iter().map(String::as_str).collect();
            gravity(&build(&[&files, more].concat()), 0)
        };
        let all = read("", &[COLUMNS[0], COLUMNS[1], "stratification.smoothing=1"]);
        for (j, i) in [(0, 0), (3, 17), (10, 20)] {
            let one = read(&format!(", select = {{ y = {j}, x = {i} }}"), &COLUMNS[..1])[[0, 0]];
            assert!((all[[j, i]] / one - 1.0).abs() < 1e-3, "{key}: {} for {one}", all[[j, i]]);
        }
    }
}

#[test]
fn short_columns_take_their_neighbours_stratification_and_the_notice_says_so() {
    // Each column has a density of its own, so filling densities would make false steps.
    let on_a_shelf = |at: &[f64]| at[2] < 240.0 && at[0] > 500.0;
    let file = atlas("kg m-3", |at| {
        if on_a_shelf(at) { f64::NAN } else { 1025.0 + at[2] / 300.0 + 1e-3 * at[0] }
    });
    let setup = build(&[COLUMNS[0], COLUMNS[1], &file.set("stratification.density", "")]);
    assert_nodes(&gravity(&setup, 0), 1e-12, |_, _| 9.81e-3);
    assert_says(&setup.notices.concat(), &["In 24% of the water", "200 km"]);
}

#[test]
fn smoothing_damps_a_wave_round_a_channel_as_a_gaussian_of_the_stated_width_does() {
    let wavenumber = std::f64::consts::TAU / 1000.0;
    let file = atlas("s-2", |at| 1e-5 * (2.0 + (wavenumber * at[2]).cos()));
    let more = [
        "basin.periodic=true",
        "stratification.smoothing=100e3",
        &file.set("stratification.n2", ""),
    ];
    for ((_, i), found) in gravity(&build(&[&COLUMNS[..], &more].concat()), 0).indexed_iter() {
        let damping = (-0.5 * (100.0 * wavenumber).powi(2)).exp();
        let exact = 1e-2 * (2.0 + damping * (wavenumber * 50.0 * i as f64).cos());
        assert!((found - exact).abs() < 1e-7, "{found} for {exact}");
    }
}

#[test]
fn an_atlas_that_is_unstable_too_shallow_or_one_profile_is_refused() {
    let refused = |set: &str, more: &[&str], phrases: &[&str]| {
        assert_refused(&[&COLUMNS[..], &[set], more].concat(), phrases);
    };
    let key = "stratification.n2";
    let unstable = atlas("s-2", |at| 1e-5 * (1.0 - at[2] / 600.0));
    refused(&unstable.set(key, ""), &[], &[key, "must be positive", "x = 1000.0 km"]);
    refused(&unstable.set(key, ", select = { x = 0, y = 0 }"), &[], &["one profile"]);
    refused(&unstable.set(key, ""), &["stratification.thickness=[500, 5000]"], &["does not cover"]);
    let shallow = atlas("s-2", |at| if at[0] > 900.0 { f64::NAN } else { 1e-5 });
    refused(&shallow.set(key, ""), &[], &["no value", "1000 m"]);
    let hot = atlas("degC", |at| if at[2] == 500.0 { 99.0 } else { 20.0 - at[0] / 200.0 });
    let temperature = hot.set("stratification.temperature", "");
    refused(&temperature, &["stratification.salinity=35"], &["99 °C", "x = 500.0 km"]);
    refused("stratification.n2=1e-5", &[], &["stratification.varying", "atlas"]);
    assert_refused(&["stratification.smoothing=1e5"], &["no effect"]);
}

#[test]
fn output_that_assumes_a_uniform_stratification_is_refused() {
    let varying = "stratification.reduced_gravity=0.01 * (1 + x / lx)";
    for set in ["output.eddy_statistics=true", "output.fields=['w']", "probes.a.fields=['w']"] {
        let key = set.split('=').next().unwrap();
        assert_refused(&[varying, "output.mean_interval=1day", set], &[key, "from place to place"]);
    }
}
