//! What the files hold, and what `check` makes of them.

use crate::runs::{basin, distance};
use crate::support::Sandbox;
use ndarray::{ArrayD, Axis, s};

/// Changes one value of a finished run's file.
fn tamper(sandbox: &Sandbox, file: &str, name: &str, index: &[usize], change: impl Fn(f64) -> f64) {
    let mut file = netcdf::append(sandbox.path(file)).unwrap();
    let mut variable = file.variable_mut(name).unwrap();
    let value = variable.get_value(index).unwrap();
    variable.put_value(change(value), index).unwrap();
}

#[test]
fn records_run_from_the_initial_state_to_the_final_one() {
    let sandbox = basin();
    sandbox
        .run("run", "--set time.duration=27days")
        .exits(0)
        .says("conserved")
        .says("ncview run/fields.nc");
    assert_eq!(
        sandbox.list("run"),
        ["checkpoint.nc", "diagnostics.nc", "fields.nc", "mass.png", "means.nc", "summary.png"]
    );
    assert_eq!(sandbox.values("run/fields.nc", "time"), [0.0, 10.0, 20.0, 27.0]);
    assert_eq!(
        sandbox.values("run/diagnostics.nc", "time"),
        [0.0, 4.0, 8.0, 12.0, 16.0, 20.0, 24.0, 27.0]
    );
    assert_eq!(sandbox.values("run/means.nc", "time"), [12.5, 26.0]);
    assert_eq!(sandbox.values("run/fields.nc", "z"), [200.0, 850.0, 2400.0]);
    assert_eq!(sandbox.values("run/fields.nc", "z_interface"), [400.0, 1300.0]);
    let (lon, lat) =
        (sandbox.values("run/fields.nc", "lon"), sandbox.values("run/fields.nc", "lat"));
    assert_eq!([lon[0], lon[36], lat[0], lat[48]], [-60.0, -48.0, 30.0, 40.0]);
}

#[test]
fn the_stored_configuration_makes_the_same_run_again() {
    let sandbox = basin();
    sandbox
        .run("first", "--set time.duration=5days --set title=\"a\\\"b\\u001b[2J\"")
        .exits(0)
        .says("a\"b\\u{1b}[2J");
    let file = netcdf::open(sandbox.path("first/fields.nc")).unwrap();
    let stored = String::try_from(file.attribute("configuration").unwrap().value().unwrap());
    sandbox.write("basin.toml", stored.unwrap());
    sandbox.run("second", "").exits(0);
    sandbox.assert_same_bits("first", "second");
}

#[test]
fn land_is_missing_and_transports_are_in_sverdrups_from_the_wall() {
    let sandbox = basin();
    sandbox.run("run", "").exits(0);
    let field = |name| sandbox.variable("run/fields.nc", name);
    let last = |name| {
        let all = sandbox.variable("run/diagnostics.nc", name);
        all.index_axis(Axis(0), all.shape()[0] - 1).to_owned()
    };
    let (area, psi, transport, wall) =
        (field("area"), field("psi"), field("transport"), last("wall_psi"));
    let thickness = [400.0, 900.0, 2200.0];
    let sverdrups =
        |k: usize, j: usize, i: usize| thickness[k] * (psi[[6, k, j, i]] - wall[k]) / 1e6;
    assert!(area.iter().any(|&area| area == 0.0));
    for (node, &area) in area.indexed_iter() {
        let (j, i) = (node[0], node[1]);
        assert_eq!(psi[[6, 1, j, i]] > 1e36, area == 0.0);
        let expected = (0..3).map(|k| sverdrups(k, j, i)).sum::<f64>();
        assert!(area == 0.0 || (transport[[6, j, i]] - expected).abs() < 1e-9);
    }
    // The long island is the southernmost, and node [24, 12] is on its west coast.
    assert!((sandbox.values("run/diagnostics.nc", "island_lat")[0] - 35.0).abs() < 1e-9);
    let expected = [0, 1, 2].map(|k| sverdrups(k, 24, 12));
    assert!(distance(last("island_transport").slice(s![0, ..]), &expected) < 1e-12);
}

#[test]
fn the_energy_budget_accounts_for_the_change_in_energy() {
    let sandbox = basin();
    let friction = "--set friction.viscosity=200 --set friction.biharmonic=5e11";
    sandbox.run("run", &format!("--set time.duration=200days {friction}")).exits(0);
    let series = |name| sandbox.variable("run/diagnostics.nc", name);
    let wind = series("wind_work");
    let losses = ["bottom_drag_loss", "viscous_loss", "biharmonic_loss"].map(series);
    let mut unexplained = series("energy") - &wind - series("entrainment_work");
    for loss in &losses {
        // Each is large enough that leaving it out would show.
        assert!(loss[50] > 0.02 * wind[50], "{} of {}", loss[50], wind[50]);
        unexplained += loss;
    }
    for n in 1..=50 {
        assert!(unexplained[n].abs() < 0.01 * wind[n], "record {n}: {}", unexplained[n] / wind[n]);
    }
}

#[test]
fn means_and_eddy_energy_are_those_of_the_snapshots_at_every_step() {
    let sandbox = basin();
    let every_step = "--set time.step=1hour --set output.interval=1hour \
        --set output.mean_interval=1day --set time.duration=2days";
    sandbox.run("run", every_step).exits(0);
    let second_day = |name| {
        sandbox.variable("run/fields.nc", name).slice_axis(Axis(0), (24..49).into()).to_owned()
    };
    let trapezoidal = |values: ArrayD<f64>| {
        let ends = &values.index_axis(Axis(0), 0) + &values.index_axis(Axis(0), 24);
        (values.sum_axis(Axis(0)) - ends / 2.0) / 24.0
    };
    let mean = |name| sandbox.variable("run/means.nc", name).index_axis_move(Axis(0), 1);
    for name in ["psi", "q", "transport", "u", "v", "zeta", "eta", "ssh"] {
        let error = distance(&mean(name), &trapezoidal(second_day(name)));
        assert!(error < 1e-6, "{name}: {error}");
    }
    let variance = |name| trapezoidal((second_day(name) - mean(name)).pow2());
    let error = distance(&mean("eddy_kinetic_energy"), &((variance("u") + variance("v")) / 2.0));
    assert!(error < 1e-6, "{error}");
}

#[test]
fn check_passes_in_either_precision_and_fails_without_the_constraint() {
    let sandbox = basin();
    for (precision, entrainment) in
        [("double", ""), ("single", ""), ("double", "--set mass.entrainment=[0,0]")]
    {
        let settings = format!("--overwrite --set output.precision={precision} {entrainment}");
        sandbox.run("run", &settings).exits(0);
        sandbox.qgyre("check run").exits(0).says(&format!("{precision} precision"));
    }
    let settings =
        "--set mass.constraint=none --set mass.entrainment=[0,0] --set output.precision=single";
    sandbox.run("leaky", settings).exits(0).says("warning: mass is not conserved");
    sandbox.qgyre("check leaky").exits(1).says("FAILED").says("mass is not conserved");
}

#[test]
fn check_notices_each_kind_of_fault() {
    let sandbox = basin();
    sandbox.run("run", "").exits(0);
    let node = [3, 1, 20, 5];
    type Fault<'a> = (&'a str, &'a str, &'a [usize], fn(f64) -> f64, &'a str);
    let faults: [Fault; 5] = [
        ("fields.nc", "psi", &node, |psi| psi + 0.01, "mass is not conserved on level 2"),
        ("fields.nc", "psi", &node, |_| f64::NAN, "mass is not conserved on level 2"),
        (
            "fields.nc",
            "entrained_volume",
            &[3, 2],
            |volume| volume * 1.0001,
            "volume is not conserved on level 3",
        ),
        (
            "diagnostics.nc",
            "mean_psi",
            &[7, 0],
            |mean| mean + 1e-4,
            "mass is not conserved on level 1",
        ),
        ("diagnostics.nc", "solver_mass_error", &[7, 0], |_| 1000.0, "before the final shift"),
    ];
    for (file, name, index, change, message) in faults {
        let (file, good) = (format!("run/{file}"), sandbox.read(&format!("run/{file}")));
        tamper(&sandbox, &file, name, index, change);
        sandbox.qgyre("check run").exits(1).says(message);
        sandbox.write(&file, good);
    }
    sandbox.qgyre("check run").exits(0);
    sandbox.qgyre("check absent").exits(2).says("absent");
    sandbox.qgyre("check .").exits(2).says("diagnostics.nc");
}

#[test]
fn the_mass_table_has_a_row_for_each_run_time_and_level() {
    let sandbox = basin();
    let leak = "--set mass.constraint=none --set mass.entrainment=[0,0]";
    sandbox.run("=tight", "--set time.duration=8days").exits(0);
    sandbox.run("leaky", &format!("--set time.duration=4days {leak}")).exits(0);
    let piped = sandbox.command(crate::support::PROGRAM, "check =tight leaky --csv -").output();
    let piped = piped.unwrap().stdout;
    sandbox
        .qgyre("check =tight leaky --csv mass.csv")
        .exits(1)
        .says("The run in =tight finished on day 8")
        .says("in leaky, mass is not conserved");
    assert!(piped == sandbox.read("mass.csv"));

    let text = String::from_utf8(piped).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    let column = |name| {
        let place = rows[0].iter().position(|&heading| heading == name).unwrap();
        rows[1..].iter().map(move |row| row[place])
    };
    let numbers = |name| column(name).map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>();
    assert_eq!(numbers("day")[6..12], [8.0, 8.0, 8.0, 0.0, 0.0, 0.0]);
    assert_eq!(numbers("level")[..4], [1.0, 2.0, 3.0, 1.0]);
    assert_eq!(column("run").next(), Some("\"./=tight\""));
    for name in ["mass_error", "volume_anomaly"] {
        let stored =
            ["=tight", "leaky"].map(|run| sandbox.values(&format!("{run}/diagnostics.nc"), name));
        assert_eq!(numbers(name), stored.concat());
    }
    let errors = numbers("mass_error");
    assert!(errors[..9].iter().all(|&error| error < 1e-12) && errors[12] > 1e-3, "{errors:?}");

    sandbox.qgyre("check leaky --csv leaky/fields.nc").exits(2).says("would replace");
}

#[test]
fn wind_and_topography_are_stored_as_given_on_axes_named_lon_and_lat() {
    let sandbox = basin();
    let output = "--set output.fields=tau_x,tau_y,topography --set output.axes=lonlat";
    sandbox.run("run", &format!("--set time.duration=10days {output}")).exits(0);
    let field = |name| sandbox.variable("run/fields.nc", name);
    // At y = ly/6 and x = lx/6, and then a quarter of the way through the wind's cycle.
    let expected = [-0.15, -0.225, 0.05 / 6.0, 50.0 * 3f64.sqrt()];
    let (tau_x, tau_y, bottom) = (field("tau_x"), field("tau_y"), field("topography"));
    let found = [tau_x[[0, 8, 6]], tau_x[[1, 8, 6]], tau_y[[1, 8, 6]], bottom[[8, 6]]];
    assert!(found.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-12), "{found:?}");
    assert!(bottom[[48, 36]] > 1e36);

    let file = netcdf::open(sandbox.path("run/fields.nc")).unwrap();
    let psi = file.variable("psi").unwrap();
    let dimensions: Vec<String> = psi.dimensions().iter().map(|axis| axis.name()).collect();
    assert_eq!(dimensions, ["time", "z", "lat", "lon"]);
    sandbox.qgyre("check run").exits(0);
    sandbox.qgyre("plot run --field topography").exits(0);
    sandbox.run("branch", "--set time.duration=1day --set initial.from=run/fields.nc").exits(0);
    sandbox.qgyre("run demo --set output.axes=lonlat").exits(2).says("needs basin.lon");
}

#[test]
fn an_example_skips_its_blank_first_record_and_no_other() {
    let sandbox = Sandbox::new();
    for (settings, days) in [
        ("time.duration=20d", &[10.0, 20.0][..]),
        ("time.duration=2d", &[0.0, 2.0]),
        ("time.duration=12d --set output.interval=6d", &[0.0, 6.0, 12.0]),
    ] {
        let small = "--set basin.nx=8 --set basin.ny=8 --output run --overwrite";
        sandbox.qgyre(&format!("run stommel {small} --set {settings}")).exits(0);
        assert_eq!(sandbox.values("run/fields.nc", "time"), days);
    }
}

#[test]
fn a_run_that_stops_before_its_first_record_can_be_checked_and_drawn() {
    let sandbox = basin();
    sandbox.run("run", "--set output.start=50days --wall-time 1e-6").exits(75);
    assert_eq!(sandbox.records("run/fields.nc"), 0);
    sandbox.qgyre("check run").exits(0).says("holds no psi yet").says("stopped on day");
    sandbox.qgyre("plot run").exits(0).says("psi_level1.png");
    sandbox.qgyre("plot run --field q").exits(2).says("no records yet");
}

#[test]
fn levels_and_the_spans_of_diagnostics_have_bounds() {
    let sandbox = basin();
    sandbox.run("run", "--set time.duration=6days").exits(0);
    sandbox.run("run", "--resume --set time.duration=10days").exits(0);
    let depths = [0.0, 400.0, 400.0, 1300.0, 1300.0, 3500.0];
    assert_eq!(sandbox.values("run/fields.nc", "z_bnds"), depths);
    let days = [0.0, 0.0, 0.0, 4.0, 4.0, 8.0, 8.0, 10.0];
    assert_eq!(sandbox.values("run/diagnostics.nc", "time_bnds"), days);
    let file = netcdf::open(sandbox.path("run/diagnostics.nc")).unwrap();
    for (name, method) in [("cycles", "time: mean"), ("energy", "time: point")] {
        let found = file.variable(name).unwrap().attribute_value("cell_methods").unwrap();
        assert_eq!(found.unwrap(), method.into());
    }
}

#[test]
fn a_file_that_is_cut_short_and_a_picture_named_as_a_folder_get_plain_errors() {
    let sandbox = basin();
    sandbox.run("run", "--set time.duration=4days").exits(0);
    sandbox.qgyre("plot run --output x.pdf").exits(2).says("names a folder, not a picture");
    assert!(!sandbox.path("x.pdf").exists());
    sandbox.write("run/diagnostics.nc", &sandbox.read("run/diagnostics.nc")[..3000]);
    sandbox.qgyre("check run").exits(2).says("diagnostics.nc: it is cut short or damaged");
}
