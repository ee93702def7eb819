//! Maps of friction, and sources of potential vorticity.

use super::netcdf_file::{NetcdfFile, steps};
use super::*;
use crate::config::DAY;
use crate::{FrictionMaps, Parameters};

type MapOf = fn(&FrictionMaps) -> &Option<Array2<f64>>;

/// Each coefficient's key, a usual value, its units, and its map.
const COEFFICIENTS: [(&str, f64, &str, MapOf); 4] = [
    ("friction.viscosity", 2e3, "m2 s-1", |maps| &maps.viscosity),
    ("friction.biharmonic", 1e11, "m4/s", |maps| &maps.biharmonic),
    ("friction.bottom_drag", 1e-7, "s-1", |maps| &maps.bottom_drag),
    ("friction.walls.slip_length", 1e5, "m", |maps| &maps.slip_length),
];

/// The key that errors name.
fn setting_of(key: &str) -> &str {
    key.trim_end_matches(".slip_length")
}

#[test]
fn a_friction_that_varies_is_a_map_on_the_nodes_from_a_formula_or_a_file() {
    for (key, usual, units, map) in COEFFICIENTS {
        let file = NetcdfFile::in_units(units).on_nodes().write(|at| usual * at[1] / 1000.0);
        for set in [format!("{key}={usual} * x / lx"), file.set(key, "")] {
            let maps = build(&[&set]).parameters.friction_maps;
            assert_nodes(map(&maps).as_ref().unwrap(), 1e-12 * usual, |i, _| usual * i / 20.0);
        }
    }
    let daily = NetcdfFile::in_units("1/day").on_nodes().write(|_| 0.01);
    let friction = build(&[&daily.set("friction.bottom_drag", "")]).parameters.friction;
    assert!((friction.bottom_drag * DAY - 0.01).abs() < 1e-15, "{friction:?}");
}

#[test]
fn a_friction_that_is_constant_in_the_water_is_the_plain_number() {
    const ISLAND: &str = "basin.water=hypot(x - 500e3, y - 250e3) > 160e3";
    for (key, usual, units, map) in COEFFICIENTS {
        let plain = build(&[ISLAND, &format!("{key}={usual}")]).parameters.friction;
        // Interpolation from these points rounds the constant.
        let coarse = NetcdfFile::in_units(units)
            .axis("y", "km", steps(-7.0, 171.0, 4))
            .axis("x", "km", steps(-3.0, 131.0, 9))
            .write(|_| usual);
        let other_on_land = format!("{key}=if(hypot(x - 500e3, y - 250e3) < 60e3, -1, {usual})");
        for set in [format!("{key}={usual} + 0 * x"), other_on_land, coarse.set(key, "")] {
            let Parameters { friction, friction_maps, .. } = build(&[ISLAND, &set]).parameters;
            assert!(map(&friction_maps).is_none(), "{set}");
            assert_eq!(friction, plain, "{set}");
        }
    }
}

#[test]
fn a_friction_that_is_negative_or_unsteady_or_another_quantity_is_refused() {
    for (key, usual, units, _) in COEFFICIENTS {
        let name = setting_of(key);
        assert_refused(&[&format!("{key}=-{usual}")], &[name, "zero or"]);
        assert_refused(&[&format!("{key}={usual} * (x / lx - 0.5)")], &[name, "zero or", "x = "]);
        assert_refused(&[&format!("{key}={usual} * t / year")], &[name, "cannot depend on t"]);

        let file = NetcdfFile::in_units(units).axis("time", "days", steps(0.0, 10.0, 3)).on_nodes();
        let unsteady = file.write(|at| usual * at[0] / 10.0);
        assert_refused(&[&unsteady.set(key, "")], &[name, "time", "mean = true"]);
        let mean = build(&[&unsteady.set(key, ", mean = true")]).parameters.friction;
        assert_eq!(mean, build(&[&format!("{key}={usual}")]).parameters.friction);

        let stress = NetcdfFile::in_units("Pa").on_nodes().write(|_| 0.1);
        assert_refused(&[&stress.set(key, "")], &[name, "is needed"]);
    }
}

#[test]
fn each_level_has_its_own_source_at_its_own_depth() {
    let sources = build(&["source.q=[0, '1e-15 * z * t / day * x / lx']"]).parameters.source;
    assert!(sources[0].is_none());
    let lower = values_at(sources[1].as_deref().unwrap(), 2.0 * DAY, 0..11).unwrap();
    assert_nodes(&lower, 1e-26, |i, _| 2.5e-12 * i / 20.0);

    let file = NetcdfFile::in_units("s-2").axis("depth", "m", vec![0.0, 2000.0]).on_nodes();
    let file = file.write(|at| 1e-15 * at[0]);
    let field = format!("{{ file = '{}', variable = 'v' }}", file.0.display());
    let sources = build(&[&format!("source.q=[{field}, {field}]")]).parameters.source;
    for (source, depth) in sources.iter().zip([250.0, 1250.0]) {
        let values = values_at(source.as_deref().unwrap(), 0.0, 0..11).unwrap();
        assert_nodes(&values, 1e-26, |_, _| 1e-15 * depth);
    }
    assert_refused(&["source.q=[1e-13]"], &["source.q", "2 level"]);
}

#[test]
fn a_relaxation_takes_one_field_for_all_or_one_for_each_and_refuses_what_has_no_effect() {
    let Parameters { restoring, sponge, .. } = build(&[
        "stratification.abyss=0.01",
        "relaxation.interface_rate=1e-9 * z * x / lx",
        "relaxation.interface_height=[0, 't / day * y / ly']",
        "relaxation.flow_rate=[0, 1e-6]",
        "relaxation.psi=-0.1 * y",
    ])
    .parameters;
    let [Some(upper), Some(lower)] = &restoring[..] else { panic!("both are restored") };
    assert_nodes(&upper.rate, 1e-20, |i, _| 5e-7 * i / 20.0);
    assert_nodes(&lower.rate, 1e-20, |i, _| 2e-6 * i / 20.0);
    assert!(upper.target.is_none());
    let heights = values_at(lower.target.as_deref().unwrap(), 3.0 * DAY, 0..11).unwrap();
    assert_nodes(&heights, 1e-12, |_, j| 0.3 * j);
    let [None, Some(deep)] = &sponge[..] else { panic!("only the lower level has a sponge") };
    let psi = values_at(deep.target.as_deref().unwrap(), 0.0, 0..11).unwrap();
    assert_nodes(&psi, 1e-9, |_, j| -5e3 * j);

    assert_refused(&["relaxation.psi=y"], &["relaxation.psi", "without relaxation.flow_rate"]);
    assert_refused(&["relaxation.interface_rate=[1e-6, 1e-6]"], &["1 interface"]);
    assert_refused(&["relaxation.flow_rate=1e-6 * (x / lx - 0.5)"], &["zero or positive", "x = "]);
    assert_refused(&["relaxation.flow_rate=1e-12 * t"], &["cannot depend on t"]);
    let one_level = ["stratification.thickness=[4000]", "stratification.reduced_gravity="];
    assert_refused(
        &[&one_level[..], &["relaxation.interface_rate=1e-6"]].concat(),
        &["no interface"],
    );
}
