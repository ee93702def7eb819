//! The commands as a newcomer meets them.

use crate::runs::{RUN, basin};
use crate::support::{Finished, PROGRAM, Sandbox};

#[test]
fn new_lists_the_examples_and_never_overwrites_a_copy() {
    let sandbox = Sandbox::new();
    sandbox.qgyre("new").exits(0).says("demo").says("stommel");
    sandbox.qgyre("new stomel").exits(2).says("did you mean stommel");
    assert!(sandbox.list(".").is_empty());

    sandbox.qgyre("new demo").exits(0);
    assert_eq!(sandbox.read("demo.toml"), include_bytes!("../../configs/demo.toml"));
    sandbox.write("demo.toml", "edited");
    sandbox.qgyre("new demo").exits(2).says("demo.toml already exists");
    assert_eq!(sandbox.read("demo.toml"), b"edited");
}

#[test]
fn info_gives_scales_and_sizes_that_the_run_bears_out_and_writes_nothing() {
    let sandbox = basin();
    // √(g'·H1·H2/(H1 + H2))/f0 = 40 km, and r/β = 10 km, on cells of 20 km.
    let two_levels = "--set stratification.thickness=[1000,4000] --set basin.f0=1e-4 \
        --set stratification.reduced_gravity=[0.02] --set basin.beta=2e-11 --set friction.bottom_drag=2e-7";
    let info = sandbox.qgyre(&format!("info demo {two_levels}")).exits(0);
    info.says("40.0 km (2.0 cells)").says("Stommel: 10.0 km (0.5 cells)");

    let info = sandbox.qgyre("info basin.toml").exits(0).says("2 islands");
    assert_eq!(sandbox.list("."), ["basin.toml"]);
    sandbox.run("run", "").exits(0);
    for name in ["fields.nc", "means.nc", "checkpoint.nc"] {
        let mut words = info.text.split_whitespace().skip_while(|word| *word != name).skip(1);
        let (number, unit): (f64, _) = (words.next().unwrap().parse().unwrap(), words.next());
        let promised = number * if unit == Some("MB") { 1e6 } else { 1e3 };
        let written = sandbox.read(&format!("run/{name}")).len() as f64;
        assert!((promised / written - 1.0).abs() < 0.06, "{name}: {promised} against {written}");
    }
}

#[test]
fn info_and_run_warn_of_output_that_will_not_fit() {
    let sandbox = Sandbox::new();
    let huge = "demo --set basin.nx=700 --set basin.ny=700 --set output.interval=1hour \
        --set time.duration=1000years --set output.precision=double";
    sandbox.qgyre(&format!("info {huge}")).exits(0).says("warning: the output will not fit");
    sandbox.qgyre(&format!("run {huge} --wall-time 1e-6")).exits(75).says("will not fit");
    assert!(!sandbox.qgyre("info demo --set time.duration=1day").exits(0).text.contains("warning"));
}

#[test]
fn bad_input_exits_2_and_writes_nothing() {
    let sandbox = basin();
    for (arguments, cause) in [
        ("--set friction.viscocity=1", "viscosity"),
        ("--set wind.tau_x=1/(x-x)", "wind.tau_x"),
        ("--set basin.nx=2000000000", "basin.nx"),
        ("--set output.directory=elsewhere", "--output"),
        ("--wall-time soon", "--wall-time"),
        ("--resume --overwrite", "--overwrite"),
    ] {
        sandbox.run("new/run", arguments).exits(2).says(cause);
    }
    assert_eq!(sandbox.list("."), ["basin.toml"]);
}

#[test]
fn a_folder_that_cannot_be_written_is_named() {
    basin().run("basin.toml/run", "").exits(1).says("cannot write to the folder basin.toml/run");
}

#[test]
fn only_overwrite_replaces_a_run_and_it_removes_only_what_qgyre_wrote() {
    let sandbox = basin();
    sandbox.run("run", "--set time.duration=1day").exits(0);
    sandbox.qgyre("plot run").exits(0);
    sandbox.write("run/notes.png", "mine");
    let before = sandbox.snapshot("run");
    sandbox.run("run", "").exits(2).says("--overwrite").says("--resume");
    sandbox.run("run", "--overwrite --set initial.from=absent.nc").exits(2);
    assert!(sandbox.snapshot("run") == before);

    sandbox.write("run/checkpoint.nc", "damaged");
    sandbox.qgyre("run stommel --output run --overwrite --set time.duration=1day").exits(0);
    let expected =
        ["checkpoint.nc", "diagnostics.nc", "fields.nc", "mass.png", "notes.png", "summary.png"];
    assert_eq!(sandbox.list("run"), expected);

    sandbox.write("theirs/fields.nc", "another program's");
    sandbox.run("theirs", "--overwrite").exits(2).says("qgyre did not write");
    assert_eq!(sandbox.snapshot("theirs"), [("fields.nc".into(), "another program's".into())]);
}

#[test]
fn a_blow_up_says_what_to_change_and_keeps_both_the_checkpoint_and_the_failing_state() {
    let sandbox = basin();
    let gale = "--set time.step=1hour --set output.checkpoint_interval=5days \
        --set wind.tau_x=300*(t>6*day)*cos(pi*y/ly)";
    let run = sandbox.run("run", gale).exits(1);
    let run = run.says("level").says("Shorten time.step").says("run/blowup.nc");
    let [failed, saved] =
        ["run/blowup.nc", "run/checkpoint.nc"].map(|file| sandbox.values(file, "time")[0]);
    assert!(saved == 5.0 && failed > 6.0, "{saved}, {failed}");
    run.says(&format!("on day {failed:.2}"));
    sandbox.run("calm", "--set initial.from=run/checkpoint.nc --set time.duration=1day").exits(0);
}

#[test]
fn a_log_gets_plain_lines_and_quiet_gets_none() {
    let sandbox = basin();
    let log = sandbox.run("loud", "").exits(0).says("100% day 60.00").says("years/day").says("CFL");
    assert!(!log.text.contains(['\r', '\x1b']));
    assert_eq!(sandbox.run("quiet", "--quiet").exits(0).text, "");
}

#[test]
fn a_closed_pipe_does_not_end_a_run() {
    let sandbox = basin();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut run = sandbox.command(PROGRAM, RUN);
    let ended: Finished =
        run.stdout(writer.try_clone().unwrap()).stderr(writer).output().unwrap().into();
    ended.exits(0);
}

#[test]
fn bench_refuses_options_that_do_not_apply() {
    let sandbox = Sandbox::new();
    sandbox.qgyre("bench --only ranks").exits(2).says("mpirun");
    sandbox.qgyre("bench --only solver --from run/checkpoint.nc").exits(2).says("no effect");
}
