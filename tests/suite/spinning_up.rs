//! A long study: resuming from a folder, changing what is written, and recovering from a blow-up.

use crate::runs::{DATA_FILES, basin, distance};
use crate::support::{Finished, PROGRAM, Sandbox};
use ndarray::Axis;

/// A basin so small that years take no time.
const POND: &str = r#"
    basin = { lx = 4e5, ly = 4e5, nx = 10, ny = 10, f0 = 1e-4, beta = 2e-11 }
    stratification = { thickness = [500, 2500], reduced_gravity = [0.05] }
    wind.tau_x = "-0.1 * cos(pi * y / ly)"
    friction = { viscosity = 2000, bottom_drag = 1e-6 }
    time.duration = "20 days"
    output = { interval = "10 days", diagnostics_interval = "2 days" }
"#;

fn pond() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("basin.toml", POND);
    sandbox
}

/// Runs the command that a message gives on the line after `words`, as a shell would.
#[track_caller]
fn follow_advice(sandbox: &Sandbox, message: &str, words: &str) -> Finished {
    let advice = message.lines().skip_while(|line| !line.contains(words)).nth(1).expect(message);
    let script = format!("qgyre() {{ \"$0\" \"$@\"; }}; {advice}");
    sandbox.command("sh", "-c").args([&script, PROGRAM]).output().unwrap().into()
}

#[test]
fn a_folder_resumes_from_anywhere_with_its_own_settings_and_input() {
    let sandbox = Sandbox::new();
    let text = POND.replace("reduced_gravity = [0.05]", "n2 = { file = \"../data/n2.csv\" }");
    sandbox.write("a/b/configs/basin.toml", text);
    sandbox.write("a/b/data/n2.csv", "depth,n2\n0,5e-5\n3000,1e-6\n");
    let run = "run a/b/configs/basin.toml --set friction.viscosity=3000";
    sandbox.qgyre(&format!("{run} --output unbroken")).exits(0);
    sandbox.qgyre(&format!("{run} --output c/run --wall-time 1e-6")).exits(75);
    let mut resume = sandbox.command(PROGRAM, "run run --resume");
    Finished::from(resume.current_dir(sandbox.path("c")).output().unwrap()).exits(0);
    sandbox.assert_same_bits_in(&DATA_FILES[..3], "unbroken", "c/run");

    let extend = "run c/run --resume --set time.duration=30days";
    std::fs::rename(sandbox.path("a/b/data"), sandbox.path("moved")).unwrap();
    sandbox.qgyre(extend).exits(2).says("--set stratification.n2.file=PATH");
    sandbox.write("other.csv", "depth,n2\n0,6e-5\n3000,1e-6\n");
    sandbox
        .qgyre(&format!("{extend} --set stratification.n2.file=other.csv"))
        .exits(2)
        .says("differs");
    sandbox.qgyre(&format!("{extend} --set stratification.n2.file=moved/n2.csv")).exits(0);
    sandbox.qgyre("run c/run --resume").exits(0).says("already finished");
}

#[test]
fn the_folder_of_an_example_resumes_with_the_data_that_the_program_carries() {
    let sandbox = Sandbox::new();
    let small = "--set basin.nx=24 --set basin.ny=24 --set time.duration=1day --wall-time 1e-6";
    sandbox.qgyre(&format!("run north_atlantic --output north_atlantic {small}")).exits(75);
    sandbox.qgyre("run north_atlantic --resume").exits(0).says("24 x 24");
    assert_eq!(sandbox.list("."), ["north_atlantic"]);
}

#[test]
fn means_that_are_switched_on_after_a_spin_up_are_those_of_a_run_that_planned_them() {
    let sandbox = pond();
    let means = "--set time.duration=40days --set output.mean_interval=10days";
    sandbox.run("planned", &format!("{means} --set output.mean_start=20days")).exits(0);
    sandbox.run("run", "").exits(0);
    sandbox.qgyre(&format!("run run --resume {means}")).exits(0);
    assert_eq!(sandbox.values("run/means.nc", "time_bnds"), [20.0, 30.0, 30.0, 40.0]);
    for file in ["means.nc", "fields.nc"] {
        let psi = |run| sandbox.values(&format!("{run}/{file}"), "psi");
        assert_eq!(psi("run"), psi("planned"));
    }
    let change = "day 20: output.mean_interval was (not set), is now \"10 days\"\n";
    for file in DATA_FILES {
        assert_eq!(sandbox.attribute(&format!("run/{file}"), "changed_settings"), change);
    }
    sandbox.qgyre("info run").exits(0).says(change);
}

#[test]
fn a_schedule_that_changes_keeps_every_record_and_the_unfinished_mean() {
    let sandbox = pond();
    sandbox.run("run", "--set output.mean_interval=8days --set time.duration=13days").exits(0);
    let early = ["fields", "means"].map(|file| sandbox.values(&format!("run/{file}.nc"), "psi"));
    let resume = |settings: &str| sandbox.qgyre(&format!("run run --resume {settings}")).exits(0);
    resume(
        "--set output.interval=4days --set output.mean_interval=5days --set time.duration=22days",
    );
    resume("--set output.mean_interval= --set output.start=27days --set time.duration=32days");
    resume(
        "--set output.mean_interval=2days --set output.mean_start=33days --set time.duration=35days",
    );

    let times = [0, 10, 13, 16, 20, 22, 27, 31, 35].map(f64::from);
    assert_eq!(sandbox.values("run/fields.nc", "time"), times);
    let bounds = [0, 8, 8, 13, 13, 15, 15, 20, 20, 22, 33, 35].map(f64::from);
    assert_eq!(sandbox.values("run/means.nc", "time_bnds"), bounds);
    for (file, early) in ["fields", "means"].into_iter().zip(early) {
        assert_eq!(sandbox.values(&format!("run/{file}.nc"), "psi")[..early.len()], early);
    }
    sandbox.qgyre("check run").exits(0);
}

#[test]
fn fields_precision_and_axes_can_change_and_the_earlier_records_stay_whole() {
    let sandbox = basin();
    let first =
        "--set time.duration=10days --set output.precision=single --set output.fields=q,eta";
    sandbox.run("run", first).exits(0);
    sandbox.run("all", "--set time.duration=20days").exits(0);
    let early = ["psi", "eta"].map(|name| sandbox.values("run/fields.nc", name));
    let second = "--set time.duration=20days --set output.precision=double --set output.fields=q,u \
        --set output.axes=lonlat --set title=Renamed";
    sandbox.qgyre(&format!("run run --resume {second}")).exits(0);

    for (name, early) in ["psi", "eta"].into_iter().zip(early) {
        assert_eq!(sandbox.values("run/fields.nc", name)[..early.len()], early);
    }
    let record = |run: &str, name, n| {
        sandbox.variable(&format!("{run}/fields.nc"), name).index_axis_move(Axis(0), n)
    };
    assert_eq!(record("run", "u", 2), record("all", "u", 2));
    assert!(
        record("run", "u", 1).iter().chain(&record("run", "eta", 2)).all(|&value| value > 9e36)
    );
    assert_eq!(sandbox.attribute("run/fields.nc", "title"), "Renamed");
    assert!(netcdf::open(sandbox.path("run/fields.nc")).unwrap().dimension("lon").is_some());
    sandbox.qgyre("check run").exits(0);
    sandbox.qgyre("plot run").exits(0);
}

#[test]
fn the_step_the_tolerance_and_a_shorter_duration_are_taken_but_no_time_that_has_passed() {
    let sandbox = pond();
    sandbox.run("run", "--set output.precision=double").exits(0);
    sandbox.qgyre("run run --resume --set time.duration=10years --wall-time 1e-6").exits(75);
    let before = sandbox.snapshot("run");
    for (settings, cause) in [
        ("time.duration=15days", "already reached day 20"),
        ("output.start=5days", "already reached day 20"),
        ("output.mean_start=5days --set output.mean_interval=5days", "already reached day 20"),
        ("output.precision=single", "would round"),
    ] {
        sandbox.qgyre(&format!("run run --resume --set {settings}")).exits(2).says(cause);
    }
    assert!(sandbox.snapshot("run") == before);

    let settings = "--set time.duration=30days --set time.step=1hour --set solver.tolerance=1e-9";
    sandbox.qgyre(&format!("run run --resume {settings}")).exits(0);
    let last = |name| sandbox.values("run/diagnostics.nc", name).pop().unwrap();
    assert!(last("time") == 30.0 && last("step") == 3600.0 && last("residual") <= 1e-9);
    assert_eq!(sandbox.attribute("run/fields.nc", "changed_settings").lines().count(), 3);
}

#[test]
fn a_change_of_physics_is_refused_with_a_command_that_branches() {
    let sandbox = pond();
    sandbox.run("run", "--set initial.psi=[0]").exits(0);
    let parent = sandbox.variable("run/fields.nc", "psi");
    let change = "--resume --set wind.tau_x=0.1*cos(pi*y/ly)";
    for (command, branch) in [("basin.toml --output run", "run_branch"), ("run", "run_branch2")] {
        let refusal = sandbox.qgyre(&format!("run {command} {change}")).exits(2);
        follow_advice(&sandbox, &refusal.text, "To branch").exits(0);
        let fields = format!("{branch}/fields.nc");
        let psi = sandbox.variable(&fields, "psi");
        assert!(distance(psi.index_axis(Axis(0), 0), parent.index_axis(Axis(0), 2)) < 1e-6);
        assert!(sandbox.attribute(&fields, "configuration").contains("\"0.1*cos(pi*y/ly)\""));
    }
}

#[test]
fn records_and_means_follow_the_calendar_from_their_starts() {
    let sandbox = pond();
    let months = "--set time.duration=4months --set output.interval=1month --set output.start=1month \
        --set output.mean_interval=1month --set output.mean_start=2months";
    sandbox.run("months", months).exits(0);
    assert_eq!(sandbox.values("months/fields.nc", "time"), [31.0, 59.0, 90.0, 120.0]);
    assert_eq!(sandbox.values("months/means.nc", "time_bnds"), [59.0, 90.0, 90.0, 120.0]);
    for (start, times) in
        [("3days", &[3.0, 13.0, 20.0][..]), ("0", &[0.0, 10.0, 20.0]), ("1year", &[20.0])]
    {
        sandbox.run(start, &format!("--set output.start={start}")).exits(0);
        assert_eq!(sandbox.values(&format!("{start}/fields.nc"), "time"), times);
        sandbox.qgyre(&format!("check {start}")).exits(0);
    }
}

#[test]
fn a_blow_up_keeps_a_state_from_shortly_before_and_its_command_finishes_the_run() {
    let sandbox = pond();
    let storm = "--set wind.tau_x=(0.1+30*(t>200*day))*cos(pi*y/ly) --set time.step=6hours \
        --set output.mean_interval=30days";
    let failure = sandbox.run("run", &format!("{storm} --set time.duration=220days")).exits(1);
    let [failed, saved] =
        ["run/blowup.nc", "run/checkpoint.nc"].map(|file| sandbox.values(file, "time")[0]);
    assert!(failed > 200.0 && (failed - 10.0..failed - 4.0).contains(&saved), "{saved}, {failed}");
    let failure = failure.says(&format!("a good state from day {saved}."));
    sandbox.qgyre("info run").exits(0).says("blown up on day 20");

    // The run repeated its last steps after the blow-up. The state that it saved must be the one
    // that it really had at that time.
    sandbox.run("calm", &format!("{storm} --set time.duration={saved}days")).exits(0);
    for name in ["psi", "psi_integral"] {
        let values = |run| sandbox.values(&format!("{run}/checkpoint.nc"), name);
        assert_eq!(values("run"), values("calm"));
    }
    follow_advice(&sandbox, &failure.text, "go on from there").exits(0);
    sandbox.qgyre("check run").exits(0).says("finished on day 220");
    assert_eq!(sandbox.values("run/diagnostics.nc", "time").len(), 111);
}

#[test]
fn info_tells_a_run_that_is_spinning_up_from_one_in_equilibrium() {
    let sandbox = pond();
    sandbox
        .run("run", "--set time.duration=4days --set output.diagnostics_interval=6hours")
        .exits(0);
    sandbox.qgyre("info run").exits(0).says("finished").says("still rising").says("variability");
    let longer = "--set time.duration=10years --set output.diagnostics_interval=1month --set output.interval=1year";
    sandbox.qgyre(&format!("run run --resume {longer}")).exits(0);
    assert_eq!(sandbox.qgyre("info run").exits(0).text.matches("steady").count(), 2);
}
