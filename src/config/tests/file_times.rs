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
    let unknown = clock("time", "heartbeats since 2000-01-01", vec![0.0, 1.0]);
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
fn a_record_cycles_through_its_whole_years_on_request() {
    let year = clock("time", "days since 2015-01-01", steps(0.0, 5.0, 74));
    let setup = build(&[&year.with("repeat = true"), "time.duration=3 years"]);
    assert_wind(&setup, 2.0 * YEAR / DAY + 12.0, 12.0);

    let long = clock("time", "days since 2013-01-01", steps(0.0, 5.0, 180));
    let error = refusal(&[&long.as_wind(), "time.duration=10 years"]);
    let setup = build(&[&long.with(&advised(&error, "repeat")), "time.duration=10 years"]);
    assert_wind(&setup, 8.0 * 365.0 + 412.0, 412.0);
    assert_wind(&setup, 727.5, 725.0 / 2.0);
    assert_wind(&build(&[&long.with("repeat = true, start = 2014-01-11")]), 730.0, 375.0);
}

#[test]
fn the_advice_for_a_record_that_falls_short_can_be_followed() {
    let late = clock("time", "hours since 1990-01-01 00:30", steps(372.0, 24.0, 40));
    for start in ["start = 1990-01-16", "start = 2001-01-01"] {
        let error = refusal(&[&late.with(start)]);
        assert_says(&error, &["1990-01-16 12:30:00"]);
        assert_wind(&build(&[&late.with(&advised(&error, "start"))]), 1.0, 396.0);
    }
    // A month is no year, so it is not advised to repeat.
    let error = refusal(&[&late.as_wind(), "time.duration=1 year"]);
    assert!(!error.contains("repeat = true"), "{error}");
    let shorter = advised(&error, "time.duration");
    assert_wind(&build(&[&late.as_wind(), &shorter]), 39.0, 372.0 + 39.0 * 24.0);
    assert_says(
        &warnings_on(&build(&[&late.with("repeat = true")]), "wind.tau_x"),
        &["covers only 40 days"],
    );
}

const MONTH_STARTS: [f64; 13] =
    [0., 31., 59., 90., 120., 151., 181., 212., 243., 273., 304., 334., 365.];

/// Each month's number, stamped at these days.
fn months(stamps: &[f64], finish: impl Fn(NetcdfFile) -> NetcdfFile) -> Written {
    let file = NetcdfFile::in_units("Pa").axis("time", "days since 2001-01-01", stamps.to_vec());
    let number = |at: &[f64]| stamps.iter().position(|&stamp| stamp == at[0]).unwrap() as f64;
    finish(file.with("calendar", "noleap")).on_nodes().write(number)
}

#[test]
fn a_monthly_mean_acts_at_the_middle_of_its_month_wherever_it_is_stamped() {
    let bounded = |attribute, years: f64| {
        let ends =
            MONTH_STARTS.windows(2).flat_map(move |month| [month[0], month[1] + 365.0 * years]);
        move |file: NetcdfFile| {
            file.with(attribute, "spans").beside(
                "spans",
                &["time", "ends"],
                ends.clone().collect(),
                vec![],
            )
        }
    };
    let unlinked = |file: NetcdfFile| {
        let ends = MONTH_STARTS.windows(2).flatten().copied().collect();
        file.beside("time_bnds", &["time", "ends"], ends, vec![])
    };
    let last_days: Vec<f64> = MONTH_STARTS[1..].iter().map(|day| day - 1.0).collect();
    let on_last_days = NetcdfFile::in_units("Pa")
        .with("cell_methods", "time: mean")
        .axis("time", "days since 2001-01-01", last_days.clone())
        .on_nodes()
        .write(|at| last_days.partition_point(|&day| day < at[0]) as f64);
    let files = [
        on_last_days,
        months(&MONTH_STARTS[1..], unlinked),
        months(&MONTH_STARTS[..12], bounded("bounds", 0.0)),
        months(&MONTH_STARTS[1..], bounded("bounds", 0.0)),
        months(&MONTH_STARTS[..12], bounded("climatology", 29.0)),
        months(&MONTH_STARTS[..12], |file| file.with("avg_period", "0000-01-00 00:00:00")),
    ];
    for file in &files {
        assert_wind(&build(&[&file.as_wind()]), 196.5, 6.0);
        // The first month holds from its start.
        assert_wind(&build(&[&file.with("repeat = false, start = 2001-01-01")]), 3.0, 0.0);
    }
    assert_wind(&build(&[&files[2].as_wind(), "input.edition=1"]), 181.0, 6.0);
}

#[test]
fn times_that_are_plainly_dates_are_read_as_dates_and_others_need_units() {
    let file = |units, times: [f64; 2]| {
        let file = NetcdfFile::in_units("Pa").axis("date", units, times.to_vec()).on_nodes();
        file.write(|at| if at[0] == times[0] { 0.0 } else { 365.0 })
    };
    let year = [("", [20_010_102.0, 20_020_102.0], 30.0), ("", [200_101.0, 200_201.0], 31.0)];
    let decimal = [("years", [2001.0, 2002.0], 31.0), ("decimal year", [2001.0, 2002.0], 31.0)];
    for (units, times, days) in year.into_iter().chain(decimal) {
        assert_wind(&build(&[&file(units, times).with("start = '2001-02-01'")]), 0.0, days);
    }
    assert_refused(&[&file("", [0.0, 24.0]).as_wind()], &["no units", "ncatted"]);
}

#[test]
fn a_time_zone_counts_in_the_file_and_in_start() {
    let file = clock("time", "hours since 2000-01-01 00:00:00 -6:00", steps(0.0, 6.0, 60));
    for start in ["2000-01-02T00:00:00Z", "2000-01-02T02:00:00+02:00", "'2000-01-01 18:00 -6'"] {
        assert_wind(&build(&[&file.with(&format!("start = {start}"))]), 0.0, 18.0);
    }
    assert_wind(
        &build(&[&file.with("start = 2000-01-02T00:00:00+02:00"), "input.edition=1"]),
        0.0,
        24.0,
    );
}

#[test]
fn other_programs_ways_of_writing_times_are_read() {
    let axis = |name, units, times| NetcdfFile::in_units("Pa").axis(name, units, times);
    let climatologies = [
        axis("T", "months since 1960-01-01", steps(0.5, 1.0, 12))
            .with("calendar", "360")
            .with("modulo", 12.0),
        axis("sms_time", "days", steps(15.0, 30.0, 12)).with("cycle_length", 360.0),
        axis("sms_time", "day since 0001-01-01", steps(15.0, 30.0, 12)).with("cycle_length", 360.0),
        axis("time", "days since 1-1-1", steps(10.0, 20.0, 12)).with("month_lengths", vec![20; 12]),
        axis("time", "days since 1980-1-1", steps(15.0, 30.0, 12))
            .with("calendar_type", "THIRTY_DAY_MONTHS"),
    ];
    for file in climatologies {
        let setup = build(&[&file.on_nodes().write(|at| at[0]).as_wind(), "time.duration=2 years"]);
        let [january, april] = [0.5, 15.5].map(|month| wind(&setup, month * YEAR / 12.0)[[0, 0]]);
        assert!((april / january - 7.0).abs() < 1e-4, "{january} and {april}");
    }
    let absolute =
        clock("time", "day as %Y%m%d.%f", vec![200_227.5, 200_228.5, 200_301.5, 200_331.5]);
    assert_wind(
        &build(&[&absolute.with("start = '0020-02-29 12:00'")]),
        0.0,
        (200_228.5 + 200_301.5) / 2.0,
    );
    for origin in ["days since -4713-01-01 12:00", "days since -4712-01-01 12:00"] {
        let julian_days = clock("time", origin, steps(2_451_540.0, 10.0, 3));
        assert_wind(&build(&[&julian_days.with("start = '2000-01-01 12:00'")]), 0.0, 2_451_545.0);
    }
    let milliseconds = clock("time", "milliseconds since 2000-01-01", steps(0.0, 864e6, 3));
    assert_wind(&build(&[&milliseconds.as_wind()]), 5.0, 432e6);
    let daily = axis("time", "hours", steps(0.0, 6.0, 4)).with("cycle_length", 24.0);
    assert_wind(&build(&[&daily.on_nodes().write(|at| at[0]).as_wind()]), 7.5, 12.0);
}

#[test]
fn only_the_steps_near_a_files_close_records_are_short() {
    let file = clock("time", "days", vec![0.0, 100.0, 100.25, 100.5, 200.0]);
    let forcing = build(&[&file.as_wind()]).parameters.tau_x.unwrap();
    for (day, step) in [(0.0, 10.0), (95.0, 5.0), (99.99, 0.025), (100.3, 0.025), (101.0, 9.95)] {
        assert!((forcing.longest_step(day * DAY) / DAY - step).abs() < 1e-9, "day {day}");
    }
}

#[test]
fn a_blank_record_is_found_before_the_run_if_the_run_needs_it() {
    let file = NetcdfFile::in_units("Pa").axis("time", "days", steps(0.0, 5.0, 6)).on_nodes();
    let file = file.write(|at| if at[0] == 20.0 { f64::NAN } else { 0.1 });
    assert_wind(&build(&[&file.as_wind(), "time.duration=15 days"]), 15.0, 0.1);
    assert_refused(&[&file.as_wind(), "time.duration=16 days"], &["gap", "record 4"]);
}
