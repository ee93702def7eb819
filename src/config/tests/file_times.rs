use super::netcdf_file::{NetcdfFile, Written, steps};
use super::*;
use crate::config::{DAY, YEAR};

/// A uniform stress that equals the file's own time.
fn clock(name: &'static str, units: &str, times: Vec<f64>) -> Written {
    NetcdfFile::in_units("Pa").axis(name, units, times).on_nodes().write(|at| at[0])
}

#[track_caller]
fn assert_wind(setup: &Setup, day: f64, expected: f64) {
    assert_nodes(&wind(setup, day * DAY), 1e-9, |_, _| expected);
}

#[test]
fn a_record_is_interpolated_from_its_start_or_a_chosen_date() {
    let file = clock("time", "hours since 1900-01-01 00:00:00.0", steps(876_576.0, 6.0, 400));
    let setup = build(&[&file.as_wind()]);
    assert_wind(&setup, 0.0, 876_576.0);
    assert_wind(&setup, 1.1, 876_576.0 + 26.4);
    let forcing = setup.parameters.tau_x.unwrap();
    assert_eq!((forcing.terms(1.1 * DAY).len(), forcing.time_scale()), (2, 6.0 * 3600.0));
    // The record starts on 2000-01-01, and that February has 29 days.
    assert_wind(
        &build(&[&file.set("wind.tau_x", ", start = 2000-03-01")]),
        0.0,
        876_576.0 + 60.0 * 24.0,
    );
}

#[test]
fn years_counted_from_one_are_the_models_own() {
    let file = clock("time", "days since 0001-01-01", vec![-5.0, 3.0, 20.0]);
    assert_wind(&build(&[&file.as_wind()]), 7.0, 7.0);
}

#[test]
fn a_record_that_does_not_cover_the_run_is_refused() {
    let short = clock("time", "days since 2000-01-01", steps(0.0, 1.0, 10));
    assert_refused(
        &[&short.as_wind()],
        &["wind.tau_x", "does not cover the run", "9 days", "10 days"],
    );
    let late = clock("time", "days since 0001-01-01", vec![2.0, 20.0]);
    assert_refused(&[&late.as_wind()], &["does not cover the run", "2 days in"]);
    let one_real_year = clock("time", "days since 2015-01-01", steps(0.0, 1.0, 365));
    assert_refused(&[&one_real_year.as_wind(), "time.duration=2 years"], &["repeat = true"]);
    let unknown = clock("time", "fortnights since 2000-01-01", vec![0.0, 1.0]);
    assert_refused(&[&unknown.as_wind()], &["unknown units"]);
}

#[test]
fn a_climatology_repeats_each_year_however_its_months_are_written() {
    let month = 365.0 / 12.0;
    let axes = [
        ("month", "1", steps(1.0, 1.0, 12), "noleap"),
        ("time", "months since 1955-01-01", steps(0.5, 1.0, 12), "360_day"),
        ("time", "days since 0001-01-01", steps(15.0, 30.0, 12), "360_day"),
        ("time", "hours since 1990-01-01", steps(365.0, 730.0, 12), "noleap"),
        ("time", "hours since 1991-01-01", steps(365.0, 730.0, 12), "standard"),
    ];
    for (name, units, times, calendar) in axes {
        let file =
            NetcdfFile::in_units("Pa").axis(name, units, times.clone()).with("calendar", calendar);
        let file = file
            .on_nodes()
            .write(|at| times.iter().position(|&time| time == at[0]).unwrap() as f64);
        let setup = build(&[&file.as_wind(), "time.duration=30 years"]);
        for year in [0.0, 1.0, 29.0] {
            // New Year is halfway from December to January.
            assert_wind(&setup, 365.0 * year, 5.5);
            assert_wind(&setup, 365.0 * year + 3.75 * month, 3.25);
        }
    }
}

#[test]
fn any_year_repeats_on_request_but_nothing_longer() {
    let year = clock("time", "days since 2015-01-01", steps(0.0, 5.0, 74));
    let setup = build(&[&year.set("wind.tau_x", ", repeat = true"), "time.duration=3 years"]);
    assert_wind(&setup, 2.0 * YEAR / DAY + 12.0, 12.0);
    let long = clock("time", "days since 2015-01-01", steps(0.0, 100.0, 8));
    assert_refused(&[&long.set("wind.tau_x", ", repeat = true")], &["too long to repeat"]);
}

#[test]
fn a_blank_record_is_found_before_the_run_if_the_run_needs_it() {
    let file = NetcdfFile::in_units("Pa").axis("time", "days", steps(0.0, 5.0, 6)).on_nodes();
    let file = file.write(|at| if at[0] == 20.0 { f64::NAN } else { 0.1 });
    assert_wind(&build(&[&file.as_wind(), "time.duration=15 days"]), 15.0, 0.1);
    assert_refused(&[&file.as_wind(), "time.duration=16 days"], &["gap", "record 4"]);
}
