//! Sweeps of settings, and tables of several runs.

use crate::support::{PROGRAM, Sandbox};
use std::collections::BTreeMap;
use std::process::Stdio;

const FILES: [&str; 3] = ["fields.nc", "diagnostics.nc", "checkpoint.nc"];
const SWEEP: &str = "--sweep constants.tau0=0.05,0.1 --sweep friction.bottom_drag=2e-6,4e-6";
const MEMBERS: [&str; 4] = [
    "tau0=0.05_bottom_drag=2e-6",
    "tau0=0.05_bottom_drag=4e-6",
    "tau0=0.1_bottom_drag=2e-6",
    "tau0=0.1_bottom_drag=4e-6",
];

/// A linear gyre that settles within days.
fn gyre() -> Sandbox {
    let sandbox = Sandbox::new();
    let settings = r#"
        constants.tau0 = 0.1
        basin = { lx = 1000e3, ly = 1000e3, nx = 16, ny = 16, f0 = 1e-4, beta = 2e-11 }
        stratification.thickness = [1000]
        wind.tau_x = "-tau0 * cos(pi * y / ly)"
        friction.bottom_drag = 2e-6
        dynamics.advection = "none"
        time.duration = "120 days"
    "#;
    sandbox.write("gyre.toml", settings);
    sandbox
}

/// The rows of the CSV that `info` prints. No cell in these tests holds a comma.
fn table(sandbox: &Sandbox, runs: &str) -> Vec<BTreeMap<String, String>> {
    let text = sandbox.qgyre(&format!("info {runs} --csv -")).exits(0).text;
    let cells = |line: &str| line.split(',').map(|cell| cell.trim_matches('"').into()).collect();
    let lines: Vec<Vec<String>> = text.lines().map(cells).collect();
    lines[1..]
        .iter()
        .map(|row| lines[0].iter().cloned().zip(row.iter().cloned()).collect())
        .collect()
}

#[track_caller]
fn assert_same_files(sandbox: &Sandbox, one: &str, other: &str) {
    for file in FILES {
        let [one, other] = [one, other].map(|run| sandbox.read(&format!("{run}/{file}")));
        assert!(one == other, "{file} differs");
    }
}

#[test]
fn a_member_has_the_bytes_of_the_run_made_alone_and_the_table_obeys_linear_theory() {
    let sandbox = gyre();
    sandbox.qgyre(&format!("run gyre.toml --output study --threads 2 {SWEEP}")).exits(0);
    assert_eq!(sandbox.list("study"), [&["qgyre_sweep.toml"], &MEMBERS[..]].concat());
    let alone = "--set constants.tau0=0.05 --set friction.bottom_drag=4e-6";
    sandbox.qgyre(&format!("run gyre.toml --output alone {alone}")).exits(0);
    assert_same_files(&sandbox, "alone", &format!("study/{}", MEMBERS[1]));
    assert_eq!(sandbox.list("alone"), sandbox.list(&format!("study/{}", MEMBERS[1])));

    let rows = table(&sandbox, "study");
    let number = |row: usize, column: &str| rows[row][column].parse::<f64>().unwrap();
    assert_eq!([number(1, "constants.tau0"), number(1, "friction.bottom_drag")], [0.05, 4e-6]);
    assert!(rows.iter().all(|row| row["state"] == "finished" && row["verdict"] == "steady"));
    // Twice the wind drives twice the flow, and in a steady state the drag takes all the wind's power.
    assert!((number(2, "kinetic_energy") / number(0, "kinetic_energy") - 4.0).abs() < 1e-3);
    let loss = 2.0 * 4e-6 * number(3, "kinetic_energy");
    assert!((number(3, "wind_power") / loss - 1.0).abs() < 1e-3);
    // Stommel's gyre carries less than Sverdrup's 15.7 Sv, and twice as much under twice the wind.
    assert!((5.0..15.7).contains(&number(2, "gyre_strength")));
    assert!((number(2, "gyre_strength") / number(0, "gyre_strength") - 2.0).abs() < 1e-3);
    sandbox.qgyre("plot study").exits(0).says("study/comparison.png").says("study/sweep.png");
    sandbox.qgyre("check study").exits(0).says(MEMBERS[0]).says(MEMBERS[3]);
}

#[test]
fn a_killed_sweep_resumes_from_its_folder_alone_and_can_be_extended() {
    let sandbox = gyre();
    sandbox.qgyre("new north_atlantic").exits(0);
    let small = "--set basin.nx=24 --set basin.ny=16 --sweep friction.viscosity=1e4,2e4,3e4";
    let run = |source: &str, output: &str, days: u32| {
        format!("run {source} --output {output} --threads 1 --set time.duration={days}d {small}")
    };
    sandbox.qgyre(&run("north_atlantic.toml", "whole", 90)).exits(0);

    let mut command = sandbox.command(PROGRAM, &run("north_atlantic.toml", "killed", 60));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while !sandbox.path("killed/viscosity=1e4/fields.nc").exists() {
        assert!(child.try_wait().unwrap().is_none(), "the sweep ended before it wrote anything");
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    sandbox.write("north_atlantic.toml", "edited since");
    assert_eq!(table(&sandbox, "killed").len(), 3);

    // The extension is stopped before any member has taken it up, and must not be forgotten.
    sandbox.qgyre("run killed --resume --set time.duration=90d --wall-time 1e-6").exits(75);
    sandbox.qgyre("run killed --resume").exits(0);
    for member in ["viscosity=1e4", "viscosity=3e4"] {
        assert_same_files(&sandbox, &format!("whole/{member}"), &format!("killed/{member}"));
    }
    sandbox.qgyre("run killed --resume").exits(0).says("already finished");
}

#[test]
fn the_other_members_finish_if_one_blows_up_and_that_one_can_be_mended() {
    let sandbox = gyre();
    let sweep = "--sweep time.step=20d,auto --set time.duration=3years --set output.interval=1year \
        --set output.diagnostics_interval=1year";
    let ended = sandbox.qgyre(&format!("run gyre.toml --output study --threads 1 {sweep}"));
    ended.exits(1).says("1 of 2 runs failed").says("qgyre run study/step=20d --resume");
    let states =
        || table(&sandbox, "study").iter().map(|row| row["state"].clone()).collect::<Vec<_>>();
    assert_eq!(states(), ["blown up", "finished"]);
    sandbox.qgyre("run study/step=20d --resume --set time.step=auto").exits(0);
    sandbox.qgyre("run study --resume").exits(0);
    assert_eq!(states(), ["finished", "finished"]);
}

#[test]
fn a_sweep_with_any_bad_member_writes_nothing() {
    let sandbox = gyre();
    for (sweep, cause) in [
        ("friction.viscosity=100,-1", "in the run viscosity=-1"),
        ("wind.tau_x=0.1,1/x", "not finite"),
        ("initial.from=nowhere", "initial.from"),
        ("constants.tua0=1,2", "no formula uses it"),
        ("friction.viscosity=100,1e2", "the same settings"),
        ("friction.viscosity=100,,300", "a value is missing"),
        ("basin.nx=8,16 --set basin.nx=12", "given twice"),
        ("output.directory=a,b", "cannot be swept"),
    ] {
        sandbox.qgyre(&format!("run gyre.toml --sweep {sweep}")).exits(2).says(cause);
        assert_eq!(sandbox.list("."), ["gyre.toml"], "{sweep}");
    }
}

#[test]
fn a_sweeps_folder_is_added_to_or_replaced_only_on_request() {
    let sandbox = gyre();
    let run = |options: &str| {
        sandbox.qgyre(&format!("run gyre.toml --output study --set time.duration=1d {options}"))
    };
    run("--sweep basin.nx=8").exits(0);
    run("--sweep basin.nx=8,12").exits(2).says("already holds a sweep");
    run("--overwrite").exits(2).says("holds a sweep");
    run("--sweep basin.nx=12 --resume").exits(0);
    assert_eq!(table(&sandbox, "study").len(), 2);
    run("--sweep basin.nx=10 --set initial.from=study/nx=8 --overwrite")
        .exits(2)
        .says("overwritten");
    sandbox.write("study/nx=8/notes.txt", "mine");
    run("--sweep basin.nx=10 --overwrite").exits(0);
    assert_eq!(sandbox.list("study"), ["nx=10", "nx=8", "qgyre_sweep.toml"]);
    assert_eq!(sandbox.list("study/nx=8"), ["notes.txt"]);
}

#[test]
fn info_gives_the_scales_of_a_wind_driven_gyre() {
    let sandbox = gyre();
    // Sverdrup's transport is π τ lx / (ρ β ly).
    let set = "--set basin.nx=200 --set basin.ny=200 --set basin.rho0=1000";
    let ended = sandbox.qgyre(&format!("info gyre.toml {set} --set friction.viscosity=500"));
    let ended = ended.exits(0).says("Sverdrup transport: 15.7 Sv").says("Reynolds number: 31.4");
    ended.says("inertial boundary layer: 28.0 km");
    // A northward stress that grows by 0.1 N/m² across the basin drives 0.1 / (ρ β).
    let northward = "--set constants.tau0=0 --set wind.tau_y=0.1*x/lx";
    sandbox.qgyre(&format!("info gyre.toml {set} {northward}")).exits(0).says("transport: 5.0 Sv");
    // Dijkstra and Katsman's own definition gives this example a Reynolds number of 40.
    sandbox.qgyre("info pitchfork --set basin.ny=512").exits(0).says("Reynolds number: 40.0");
}
