//! Input files and faulty input, through the real program.

use crate::support::{Sandbox, data};
use ndarray::Axis;

const CONFIG: &str = r#"
[basin]
lon = [-30, 10]
lat = [20, 40]
nx = 23
ny = 17
water = "hypot(lon + 10, lat - 30) > 3"

[stratification]
thickness = [1000]

[wind]
tau_x = "1e-3 * (1 + t / (10 * day)) * (2 * (lat - 30) + lon * (lat - 20) / 25)"

[friction]
bottom_drag = 5e-6

[time]
duration = "15 days"
step = "1 hour"

[output]
precision = "double"
"#;

#[test]
fn each_way_of_storing_a_wind_gives_the_same_run_as_its_formula() {
    let sandbox = Sandbox::new();
    sandbox.write("case/gyre.toml", CONFIG);
    sandbox.qgyre("run case/gyre.toml --output formula").exits(0);
    let expected = sandbox.variable("formula/fields.nc", "psi");
    for name in ["wind_netcdf4.nc", "wind_packed.nc"] {
        sandbox.write(&format!("case/{name}"), std::fs::read(data(name)).unwrap());
        let wind = format!("wind.tau_x={{file='{name}',variable='taux'}}");
        let run =
            sandbox.qgyre(&format!("run case/gyre.toml --output {name} --threads 2 --set {wind}"));
        assert!(!run.exits(0).text.contains("HDF5"), "the library's own complaints leak out");
        let error = sandbox.variable(&format!("{name}/fields.nc"), "psi") - &expected;
        assert!(error.pow2().sum() < 1e-18 * expected.pow2().sum(), "{name}");
        let resumed = sandbox.qgyre(&format!("run {name} --resume --set time.duration=16days"));
        assert!(!resumed.exits(0).text.contains("HDF5"), "they leak out on a second thread");
    }
}

#[test]
fn faulty_input_exits_2_names_the_key_and_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("gyre.toml", CONFIG);
    let faults = [
        ("friction.viscosity", "nan"),
        ("stratification.thickness", "[-1000]"),
        ("stratification.reduced_gravity", "[0.02]"),
        ("wind.tau_y", "log(x)"),
        ("wind.tau_y", "{file='absent.nc'}"),
        ("basin.nx", "2000000000"),
    ];
    for (key, value) in faults {
        sandbox.qgyre(&format!("run gyre.toml --set {key}={value}")).exits(2).says(key);
        assert_eq!(sandbox.list("."), ["gyre.toml"]);
    }
}

#[test]
fn a_tilde_in_any_path_is_the_home_folder() {
    let sandbox = Sandbox::new();
    let at_home = |arguments: &str| {
        let mut command = sandbox.command(crate::support::PROGRAM, arguments);
        let output = command.env("HOME", sandbox.path("home")).output().unwrap();
        crate::support::Finished::from(output).exits(0)
    };
    sandbox.write("home/n2.csv", "0 1e-5\n4000 1e-5\n");
    let run = "run stommel --set basin.nx=8 --set basin.ny=8 --set time.duration=1d";
    at_home(&format!("{run} --set output.directory=~/a --set stratification.n2.file=~/n2.csv"));
    at_home(&format!("{run} --output=~/b --set initial.from=~/a/checkpoint.nc"));
    at_home("check ~/b");
    assert_eq!(sandbox.list("."), ["home"]);
    assert_eq!(sandbox.list("home"), ["a", "b", "n2.csv"]);
}

#[test]
fn a_run_that_began_under_the_first_edition_keeps_its_coast_and_fields_through_every_resume() {
    let sandbox = Sandbox::new();
    let stored = |name: &str| std::fs::read(data("edition_1").join(name)).unwrap();
    for name in ["basin.toml", "atlas.nc", "cast.csv", "continued.nc"] {
        sandbox.write(name, stored(name));
    }
    for name in ["checkpoint.nc", "fields.nc", "diagnostics.nc"] {
        sandbox.write(&format!("old/{name}"), stored(name));
    }
    sandbox.qgyre("run basin.toml --output old --resume --set time.duration=3days").exits(0);
    sandbox.qgyre("run old --resume --set time.duration=4days").exits(0);
    sandbox.qgyre("run basin.toml --output old --resume --set time.duration=6days").exits(0);
    let last = |file: &str| {
        let psi = sandbox.variable(file, "psi").mapv(|psi| if psi < 1e30 { psi } else { 0.0 });
        psi.index_axis(Axis(0), psi.shape()[0] - 1).to_owned()
    };
    let expected = last("continued.nc");
    let error = |file| ((last(file) - &expected).pow2().sum() / expected.pow2().sum()).sqrt();
    assert!(error("old/fields.nc") < 1e-4, "{}", error("old/fields.nc"));

    sandbox.qgyre("run basin.toml --output new --set time.duration=6days").exits(0);
    assert!(error("new/fields.nc") > 1.0);
    assert_ne!(sandbox.values("new/fields.nc", "area"), sandbox.values("old/fields.nc", "area"));
    let switch = "run old --resume --set time.duration=7days --set input.edition=2";
    sandbox.qgyre(switch).exits(2).says("input.edition");
    sandbox.qgyre("run old --output again --quiet").exits(0).says("--set input.edition=3");
}

#[test]
fn a_storm_in_a_quiet_ocean_leaves_the_energy_that_short_fixed_steps_give() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "storm.toml",
        r#"basin = { lx = 1e6, ly = 1e6, nx = 16, ny = 16, f0 = 1e-4, beta = 0 }
           stratification = { thickness = [500, 3500], reduced_gravity = [0.02] }
           wind.tau_x = "-0.1 * cos(2 * pi * y / ly) * (abs(t - 22.5 * day) < day)"
           time.duration = "25 days""#,
    );
    let energy = |run: &str, options: &str| {
        sandbox.qgyre(&format!("run storm.toml --output {run} {options}")).exits(0);
        *sandbox.values(&format!("{run}/diagnostics.nc"), "energy").last().unwrap()
    };
    let (automatic, fixed) = (energy("automatic", ""), energy("fixed", "--set time.step=20min"));
    assert!(fixed > 0.0 && (automatic / fixed - 1.0).abs() < 0.02, "{automatic} and {fixed}");
}

#[test]
fn an_early_switch_leaves_a_runs_later_steps_as_long_as_without_it() {
    let sandbox = Sandbox::new();
    let last_step = |run: &str, switch: &str| {
        let wind = format!("--set wind.tau_x=0.01*y/ly*{switch} --set time.duration=100days");
        let small = "--set basin.nx=12 --set basin.ny=12";
        sandbox.qgyre(&format!("run munk --output {run} {small} {wind}")).exits(0);
        *sandbox.values(&format!("{run}/diagnostics.nc"), "step").last().unwrap()
    };
    let steady = last_step("steady", "1");
    assert_eq!(last_step("switched", "(t>hour)"), steady);
    assert_eq!(last_step("ramped", "tanh(t/hour)"), steady);
}

#[test]
fn info_gives_the_range_of_each_field_and_quiet_keeps_a_change_to_the_basin() {
    let sandbox = Sandbox::new();
    sandbox.write("gyre.toml", CONFIG);
    sandbox.write("wind.nc", std::fs::read(data("wind_packed.nc")).unwrap());
    let wind = "--set wind.tau_x={file='wind.nc',variable='taux',transform='clip(value,0,0.01)'}";
    sandbox.qgyre(&format!("info gyre.toml {wind}")).exits(0).says("wind.tau_x: 0 to 0.01 N/m²");
    let strait = "--set basin.water=abs(lon+20)>2 --set time.duration=1hour";
    sandbox.qgyre(&format!("run gyre.toml --quiet {strait}")).exits(0).says("basin.inside = [");
}
