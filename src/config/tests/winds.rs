//! The drag law.

use super::netcdf_file::{NetcdfFile, steps};
use super::*;
use crate::config::DAY;

/// The density of air times the usual drag coefficient.
const DRAG: f64 = 1.22 * 1.3e-3;

fn northward(setup: &Setup, time: f64) -> Array2<f64> {
    values_at(setup.parameters.tau_y.as_deref().unwrap(), time, 0..11).unwrap()
}

#[test]
fn the_stress_is_the_wind_times_its_speed() {
    let setup = build(&["wind.u=-3 * y / 50e3", "wind.v=4 * y / 50e3"]);
    assert_nodes(&wind(&setup, 0.0), 1e-14, |_, j| -15.0 * j * j * DRAG);
    assert_nodes(&northward(&setup, 0.0), 1e-14, |_, j| 20.0 * j * j * DRAG);
    let setup = build(&["wind.u=5 * t / day", "wind.speed=8", "wind.drag_coefficient=2e-3"]);
    assert_nodes(&wind(&setup, 2.0 * DAY), 1e-15, |_, _| 1.22 * 2e-3 * 80.0);
    assert_nodes(&northward(&setup, DAY), 0.0, |_, _| 0.0);
}

#[test]
fn a_wind_in_records_gives_each_records_stress_and_mixes_with_a_formula() {
    let file = NetcdfFile::in_units("knots").axis("time", "days", steps(0.0, 10.0, 3)).on_nodes();
    let u = file.write(|at| at[0] * 3600.0 / 1852.0);
    let u = u.set("wind.u", "");
    let setup = build(&[&u]);
    assert_nodes(&wind(&setup, 15.0 * DAY), 1e-13, |_, _| 250.0 * DRAG);
    assert_eq!(setup.parameters.tau_x.unwrap().longest_step(0.0), DAY);
    let setup = build(&[&u, "wind.v=t / day * 4 / 3"]);
    for day in [3.0, 15.0, 6.0] {
        assert_nodes(&wind(&setup, day * DAY), 1e-13, |_, _| day * day * 5.0 / 3.0 * DRAG);
    }
}

#[test]
fn a_wind_that_is_given_as_a_stress_is_sent_to_its_own_keys() {
    for units in ["m/s", "M/S", "m s**-1", "knots", "cm/s"] {
        let file = NetcdfFile::in_units(units).on_nodes().write(|_| 7.0);
        let error = refusal(&[&file.as_wind()]);
        assert_says(&error, &["is a speed", "wind.u"]);
        assert!(!error.contains("units ="), "{error}");
        for lie in ["units = 'N/m²'", "transform = '-value'"] {
            assert_says(&warnings_on(&build(&[&file.with(lie)]), "wind.tau_x"), &["wind.u"]);
        }
    }
    let file = NetcdfFile::in_units("m/s").on_nodes().write(|_| -7.0);
    for set in
        [file.set("wind.u", ""), file.with("transform = '1.22 * 1.3e-3 * abs(value) * value'")]
    {
        let setup = build(&[&set]);
        assert_nodes(&wind(&setup, 0.0), 1e-15, |_, _| -49.0 * DRAG);
        assert_eq!(warnings_on(&setup, "wind.tau_x") + &warnings_on(&setup, "wind.u"), "");
    }
    let stress = NetcdfFile::in_units("Pa").on_nodes().write(|_| 0.1);
    assert_refused(&[&stress.set("wind.u", "")], &["belongs in wind.tau_x"]);
}

#[test]
fn keys_of_the_wind_that_would_have_no_effect_are_refused() {
    assert_refused(&["wind.u=5", "wind.tau_y=0.1"], &["wind.tau_y", "not both"]);
    assert_refused(&["wind.speed=5"], &["wind.speed", "no effect"]);
    assert_refused(&["wind.tau_x=0.1", "wind.drag_coefficient=1e-3"], &["no effect"]);
    assert_refused(&["wind.u=5", "wind.speed=-5"], &["wind.speed", "negative"]);
}

#[test]
fn the_mean_of_a_wind_gives_the_mean_of_its_stresses() {
    let file = || NetcdfFile::in_units("m/s").axis("time", "days", steps(0.0, 1.0, 3)).on_nodes();
    let u = file().write(|at| [3.0, -6.0, 9.0][at[0] as usize]);
    // The last record has no northward wind anywhere, so it is left out.
    let v = file().write(|at| [4.0, 8.0, f64::NAN][at[0] as usize]);
    let [u, v] = [u.set("wind.u", ", mean = true"), v.set("wind.v", ", mean = true")];
    let setup = build(&[&u, &v]);
    assert_nodes(&wind(&setup, 0.0), 1e-15, |_, _| (5.0 * 3.0 - 10.0 * 6.0) / 2.0 * DRAG);
    assert_nodes(&northward(&setup, DAY), 1e-15, |_, _| (5.0 * 4.0 + 10.0 * 8.0) / 2.0 * DRAG);
    assert_nodes(&wind(&build(&[&u]), 0.0), 1e-15, |_, _| (9.0 - 36.0 + 81.0) / 3.0 * DRAG);
    assert_nodes(&wind(&build(&[&u, "input.edition=2"]), 0.0), 1e-15, |_, _| 4.0 * DRAG);
    assert_says(&warnings_on(&build(&[&u, "wind.v=t / day"]), "wind"), &["that of a mean wind"]);
}

#[test]
fn swapped_components_draw_a_warning_however_they_are_named() {
    for (attribute, text) in [
        ("standard_name", "y_wind"),
        ("standard_name", "northward_wind"),
        ("long_name", "10 metre V wind component"),
        ("long_name", "Y-component of the wind"),
        ("qgyre_name", "vwnd"),
        ("qgyre_name", "V10M"),
    ] {
        let file = NetcdfFile::in_units("m/s").with(attribute, text).on_nodes().write(|_| 7.0);
        let setup = build(&[&file.set("wind.u", ""), &file.set("wind.v", "")]);
        assert_says(&warnings_on(&setup, "wind.u"), &["a northward component"]);
        assert_eq!(warnings_on(&setup, "wind.v"), "", "{text}");
    }
}
