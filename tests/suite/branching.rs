//! A new experiment can start from another run's state.

use crate::runs::{basin, distance};
use crate::support::Sandbox;
use ndarray::{Axis, s};

const BRIEFLY: &str = "--set time.duration=1hour";

#[test]
fn a_branch_on_the_same_grid_starts_from_the_chosen_state() {
    let sandbox = basin();
    sandbox.run("parent", "").exits(0);
    let parent = sandbox.variable("parent/fields.nc", "psi");
    for (record, from) in [
        (6, "parent/checkpoint.nc"),
        (6, "parent"),
        (3, "parent --set initial.record=3"),
        (2, "parent/fields.nc --set initial.record=2"),
        (5, "parent/fields.nc --set initial.record=-2"),
    ] {
        let settings =
            format!("{BRIEFLY} --overwrite --set friction.viscosity=500 --set initial.from={from}");
        sandbox.run("branch", &settings).exits(0).says(&format!("from day {}", record * 10));
        let start = sandbox.variable("branch/fields.nc", "psi");
        assert!(distance(start.index_axis(Axis(0), 0), parent.index_axis(Axis(0), record)) < 1e-13);
    }
}

/// ψ on the top level is A·sin(2πx/L)·sin(3πy/L) + 5000, so its vorticity is known.
const MODE: &str = r#"
    basin = { lx = 1e6, ly = 1e6, nx = 48, ny = 48, f0 = 1e-4, beta = 0 }
    stratification = { thickness = [500, 3000], reduced_gravity = [0.03] }
    time = { duration = "1 s" }
    output = { precision = "double", fields = ["psi", "zeta"] }
"#;

#[test]
fn a_branch_on_another_grid_has_smooth_vorticity_and_the_same_mass() {
    use std::f64::consts::PI;
    let sandbox = Sandbox::new();
    sandbox.write("mode.toml", MODE);
    let psi = r#"initial.psi=["1e4*sin(2*pi*x/lx)*sin(3*pi*y/ly)+5000",-700]"#;
    sandbox.qgyre(&format!("run mode.toml --output parent --set {psi}")).exits(0);
    for (nx, ny, from) in [(96, 96, "checkpoint"), (113, 71, "fields"), (32, 32, "fields")] {
        let size = format!("--set basin.nx={nx} --set basin.ny={ny}");
        let arguments = format!(
            "run mode.toml --output new --overwrite {size} --set initial.from=parent/{from}.nc"
        );
        sandbox.qgyre(&arguments).exits(0).says("q interpolated");

        let wave = |(j, i)| {
            let (x, y) = ((i + 1) as f64 / nx as f64, (j + 1) as f64 / ny as f64);
            -1e4 * 13.0 * PI * PI / 1e12 * (2.0 * PI * x).sin() * (3.0 * PI * y).sin()
        };
        let exact = ndarray::Array2::from_shape_fn((ny - 1, nx - 1), wave);
        let zeta = sandbox.variable("new/fields.nc", "zeta");
        // The vorticity of a bilinear ψ would be wrong by 70% or more on the finer grids.
        let error = distance(zeta.slice(s![0, 0, 1..ny, 1..nx]), &exact);
        assert!(error < 0.03, "{nx} x {ny}: {error}");
        assert!(
            distance(&sandbox.values("new/diagnostics.nc", "mean_psi"), &[5000.0, -700.0]) < 1e-12
        );
    }
}

#[test]
fn a_finer_branch_keeps_the_flow_round_islands() {
    let sandbox = basin();
    sandbox.run("parent", "--set output.precision=single").exits(0);
    let finer = "--set basin.nx=72 --set basin.ny=96 --set initial.from=parent/fields.nc";
    sandbox.run("branch", &format!("{BRIEFLY} {finer}")).exits(0);
    let [parent, branch] =
        ["parent", "branch"].map(|run| sandbox.variable(&format!("{run}/fields.nc"), "psi"));
    let error = distance(branch.slice(s![0, .., ..;2, ..;2]), parent.slice(s![-1, .., .., ..]));
    assert!(error < 0.1, "{error}");
}

#[test]
fn an_unsuitable_parent_is_refused_before_anything_is_written() {
    let sandbox = basin();
    sandbox.run("parent", BRIEFLY).exits(0);
    let before = sandbox.snapshot("parent");
    let two_levels = "--set stratification.thickness=[400,3000] \
        --set stratification.reduced_gravity=[0.02] --set mass.entrainment=[0]";
    for (from, settings, cause) in [
        ("absent.nc", "", "No such file"),
        ("basin.toml", "", "qgyre did not write it"),
        ("parent/diagnostics.nc", "", "no variable"),
        ("parent/fields.nc", "--set initial.record=2", "holds 2 records"),
        ("parent/checkpoint.nc", "--set initial.record=0", "remove initial.record"),
        ("parent/checkpoint.nc", "--set basin.lon=[-60,-40]", "its basin is"),
        ("parent/checkpoint.nc", two_levels, "it has 3 levels"),
    ] {
        let refusal = sandbox.run("new/branch", &format!("--set initial.from={from} {settings}"));
        refusal.exits(2).says("initial.from").says(cause);
        assert!(!sandbox.path("new").exists());
    }
    for from in ["parent/fields.nc", "parent"] {
        let refusal = sandbox.run("parent", &format!("--overwrite --set initial.from={from}"));
        refusal.exits(2).says("initial.from");
    }
    assert!(sandbox.snapshot("parent") == before);
}

#[test]
fn a_branch_that_keeps_the_time_goes_on_as_its_parent_does_under_a_changing_wind() {
    let sandbox = basin();
    sandbox.run("whole", "").exits(0);
    sandbox.run("parent", "--set time.duration=30days").exits(0);
    let from = "--set initial.from=parent --set initial.keep_time=true";
    sandbox.run("branch", &format!("{from} --set time.duration=10days")).exits(0);
    // A resumed branch has its clock from its own checkpoint.
    std::fs::rename(sandbox.path("parent"), sandbox.path("moved")).unwrap();
    sandbox.qgyre("run branch --resume --set time.duration=30days").exits(0);
    sandbox.qgyre("info branch").exits(0).says("finished on day 60").says("30 days of 30 days");
    sandbox.qgyre("check branch").exits(0);

    assert_eq!(sandbox.values("branch/fields.nc", "time"), [30.0, 40.0, 50.0, 60.0]);
    assert_eq!(sandbox.values("branch/means.nc", "time_bnds"), [30.0, 50.0, 50.0, 60.0]);
    let [whole, branch] =
        ["whole", "branch"].map(|run| sandbox.variable(&format!("{run}/fields.nc"), "psi"));
    let error = distance(branch.slice(s![-1, .., .., ..]), whole.slice(s![-1, .., .., ..]));
    assert!(error < 2e-3, "{error}");
    sandbox.run("alone", "--set initial.keep_time=true").exits(2).says("without initial.from");
}

#[test]
fn the_folder_of_a_branch_can_be_run_again_from_the_same_parent() {
    let sandbox = basin();
    sandbox.run("runs/parent", BRIEFLY).exits(0);
    sandbox.run("runs/branch", &format!("{BRIEFLY} --set initial.from=runs/parent")).exits(0);
    sandbox.qgyre("run runs/branch --output runs/again").exits(0);
    let psi = |run| sandbox.values(&format!("runs/{run}/fields.nc"), "psi");
    assert_eq!(psi("again"), psi("branch"));
}

#[test]
fn repeating_a_branch_warns_if_its_parent_now_gives_another_state() {
    const WARNING: &str = "gave another state (day 10.00, checksum";
    let sandbox = basin();
    sandbox.run("parent", "--set time.duration=10days").exits(0);
    let branch = format!("{BRIEFLY} --overwrite --set initial.from=parent");
    sandbox.run("branch", &branch).exits(0);
    let repeat = |more: &str| {
        sandbox.qgyre(&format!("run branch --output again --overwrite {more}")).exits(0).text
    };
    assert!(!repeat("").contains(WARNING));

    // First the parent is replaced by another flow on the same day, and then it is extended.
    let other = "--set friction.viscosity=700 --set time.duration";
    sandbox.run("parent", &format!("--overwrite {other}=10days")).exits(0);
    assert!(repeat("").contains(WARNING));
    sandbox.run("parent", &format!("--resume {other}=20days")).exits(0);
    assert!(repeat("").contains("than it gives now (day 20.00"));
    assert!(!repeat("--set initial.record=1").contains(WARNING));
    sandbox.run("branch", "--resume --set initial.from=parent --set time.duration=2hours").exits(0);
    sandbox.run("branch", &branch).exits(0).says(WARNING);
}

#[test]
fn a_branch_whose_first_mean_is_cut_short_is_told_how_to_keep_it_whole() {
    let sandbox = basin();
    sandbox.run("parent", "--set time.duration=10days").exits(0);
    let branch =
        "--set initial.from=parent --set initial.keep_time=true --set time.duration=25days";
    sandbox.run("split", branch).exits(0).says("set output.mean_start = \"10 days\"");
    let whole = sandbox.run("whole", &format!("{branch} --set output.mean_start=10days")).exits(0);
    assert!(!whole.text.contains("cut short"));
    assert_eq!(sandbox.values("whole/means.nc", "time_bnds"), [10.0, 35.0]);
}
