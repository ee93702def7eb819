//! Reduced gravities that vary from place to place.

use super::netcdf_file::NetcdfFile;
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
