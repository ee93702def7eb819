//! Choosing a part of a file, and one sea of a mask.

use super::netcdf_file::NetcdfFile;
use super::*;

#[test]
fn select_takes_an_index_and_at_the_nearest_coordinate() {
    let file = NetcdfFile::in_units("Pa").axis("expver", "1", vec![1.0, 5.0]);
    let file =
        file.axis("Z", "km", vec![0.0, -0.125, -0.5]).on_nodes().write(|at| at[0] / 10.0 + at[1]);
    let choices = [
        ("select = { expver = 1, Z = -1 }", 0.0),
        ("select = { expver = 0 }, at = { depth = 100 }", -0.025),
        ("at = { expver = 4, z = -400 }", 0.0),
        ("at = { expver = 5, Z = 0 }", 0.5),
    ];
    for (options, value) in choices {
        assert_nodes(&wind(&build(&[&file.with(options)]), 0.0), 1e-15, |_, _| value);
        let config = parse(BASE, &[&file.with(options)]).unwrap();
        assert_eq!(config.changes_from(&config.resolved()), Ok(Vec::new()));
    }
    let select = advised(&refusal(&[&file.with("at = { depth = 0 }")]), "select");
    assert_nodes(
        &wind(&build(&[&file.with(&format!("at = {{ depth = 0 }}, {select}"))]), 0.0),
        0.0,
        |_, _| 0.1,
    );
    for (options, cause) in [
        ("select = { expver = 2 }", "indices 0 to 1"),
        ("select = { member = 0 }", "no dimension member"),
        ("select = { Z = 0 }, at = { depth = 0 }", "twice"),
        ("at = { depth = 4000 }", "nearest Z is 500"),
        ("select = { expver = 0, Z = 0 }, mean = true", "no effect"),
        ("select = 1", "a table such as"),
    ] {
        assert_refused(&[&file.with(options)], &[cause]);
    }
}

#[test]
fn a_record_is_chosen_by_its_date_and_a_mean_weighs_each_by_its_time() {
    let timed = |days| NetcdfFile::in_units("Pa").axis("time", "days since 2000-01-01", days);
    let file = timed(vec![0.0, 1.0, 2.0, 10.0, 18.0]).on_nodes().write(|at| at[0] / 100.0);
    assert_nodes(&wind(&build(&[&file.with("at = { time = 2000-01-10 }")]), 1e7), 0.0, |_, _| 0.1);
    let mean = (0.01 + 0.02 * 4.5 + 0.1 * 8.0 + 0.18 * 8.0) / 22.5;
    assert_nodes(&wind(&build(&[&file.with("mean = true")]), 1e7), 1e-15, |_, _| mean);

    let spans = vec![0.0, 1.0, 1.0, 4.0];
    let file = timed(vec![1.0, 4.0]).with("bounds", "spans").beside(
        "spans",
        &["time", "ends"],
        spans,
        vec![],
    );
    let file = file
        .on_nodes()
        .write(|at| if at[0] == 1.0 && at[2] == 0.0 { f64::NAN } else { at[0] / 10.0 });
    let mean = |i: f64, _| if i == 0.0 { 0.4 } else { 0.325 };
    assert_nodes(&wind(&build(&[&file.with("mean = true")]), 0.0), 1e-15, mean);
}

#[test]
fn a_sea_that_is_filled_is_warned_of_and_can_be_kept_instead() {
    let bases: [(&[&str], _); 2] = [(&[], "x"), (&ON_GLOBE, "lon")];
    for (basin, coordinate) in bases {
        let with = |inside: &str| {
            let water = ["basin.water=abs(x / lx - 0.3) > 0.1", inside];
            parse(BASE, &[basin, &water].concat()).and_then(|config| config.build())
        };
        let warning = warnings_on(&with("basin.inside=").unwrap(), "basin.water");
        assert_says(
            &warning,
            &[
                "filled 40 cell",
                &format!("120 round {coordinate}"),
                &format!("40 round {coordinate}"),
            ],
        );
        let setup = with(&advised(&warning, "basin.inside")).unwrap();
        assert!(setup.parameters.grid.water().indexed_iter().all(|((_, i), &wet)| wet == (i < 4)));
        assert_eq!(warnings_on(&setup, "basin.water"), "");
    }
    let strait = [&ON_GLOBE[..], &["basin.water=abs(lon + 18) > 4"]].concat();
    let west = build(&[&strait[..], &["basin.inside=[335, 30]"]].concat());
    assert!(west.parameters.grid.water()[[0, 0]]);
    assert_refused(
        &[&strait[..], &["basin.inside=[-17, 30]"]].concat(),
        &["basin.inside", "on land", "[-13.0, 31.0]"],
    );
    assert_refused(
        &[&strait[..], &["basin.inside=[30, -25]"]].concat(),
        &["outside", "[lon, lat]"],
    );
    assert_refused(&["basin.inside=[1e5, 1e5]"], &["no effect"]);
}
