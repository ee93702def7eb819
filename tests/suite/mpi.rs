//! The real program on several ranks, all on this host.

use crate::runs::{Background, ENDLESS, RUN, basin, distance, send};
use crate::support::{Finished, PROGRAM, Sandbox};
use ndarray::Axis;
use std::sync::{Mutex, MutexGuard};

const ON_THIS_HOST: &str = "--allow-run-as-root --oversubscribe --bind-to none \
    --mca btl self,vader --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1";

/// Makes the tests run one at a time, because a rank that waits for another keeps its processor
/// busy.
fn turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

/// Starts the basin's run. `prelude` is shell code for each rank, whose number is `$rank`.
fn launch(
    sandbox: &Sandbox,
    ranks: usize,
    prelude: &str,
    folder: &str,
    settings: &str,
) -> Background {
    let script =
        format!("rank=$OMPI_COMM_WORLD_RANK; echo $$ > pid$rank; {prelude}\nexec \"$0\" \"$@\"");
    let mut command = sandbox.command("mpirun", &format!("{ON_THIS_HOST} -np {ranks} sh -c"));
    command.args([&script, PROGRAM]);
    command.args(format!("{RUN} --output {folder} {settings}").split_whitespace());
    Background::start(command)
}

fn run(sandbox: &Sandbox, ranks: usize, folder: &str, settings: &str) -> Finished {
    launch(sandbox, ranks, "", folder, settings).wait()
}

fn signal_rank(sandbox: &Sandbox, rank: usize, signal: &str) {
    let process = String::from_utf8(sandbox.read(&format!("pid{rank}"))).unwrap();
    send(signal, process.trim().parse().unwrap());
}

#[track_caller]
fn assert_said_once(ended: Finished, words: &str) {
    assert_eq!(ended.text.matches(words).count(), 1, "{}", ended.text);
}

/// The basin at a tolerance of 1e-5, since ranks agree with one process only to the tolerance. Its
/// steps are short ones, whose lengths do not depend on the solver's residuals.
fn precise_basin() -> Sandbox {
    let sandbox = basin();
    let settings = String::from_utf8(sandbox.read("basin.toml")).unwrap();
    let precise = "[solver]\ntolerance = 1e-5\n\n[time]\nstep = \"short\"";
    sandbox.write("basin.toml", settings.replace("[time]", precise));
    sandbox
}

/// Checks that each level of the last record of `name` agrees between two runs to 1e-5.
#[track_caller]
fn assert_agree(sandbox: &Sandbox, file: &str, name: &str, runs: [&str; 2]) {
    let [found, expected] = runs.map(|run| sandbox.variable(&format!("{run}/{file}"), name));
    assert_eq!(found.shape(), expected.shape());
    let last = found.shape()[0] - 1;
    let [found, expected] = [found, expected].map(|all| all.index_axis_move(Axis(0), last));
    for (found, expected) in found.outer_iter().zip(expected.outer_iter()) {
        let error = distance(found, expected);
        assert!(error < 1e-5, "{name} in {file} of {runs:?}: {error}");
    }
}

#[test]
fn two_three_and_five_ranks_agree_with_one_and_keep_the_mass() {
    let (_turn, sandbox) = (turn(), precise_basin());
    let settings = "--set time.duration=10days --set basin.nx=72 --set basin.ny=96 --set friction.biharmonic=3e10";
    sandbox.run("1", settings).exits(0);
    for ranks in [2, 3, 5] {
        let folder = &ranks.to_string();
        assert_said_once(run(&sandbox, ranks, folder, settings).exits(0), "Largest mass errors");
        assert_eq!(sandbox.list(folder), sandbox.list("1"));
        for name in ["psi", "q", "u", "v", "eta"] {
            assert_agree(&sandbox, "fields.nc", name, [folder, "1"]);
        }
        assert_agree(&sandbox, "means.nc", "eddy_kinetic_energy", [folder, "1"]);
        assert_agree(&sandbox, "diagnostics.nc", "island_psi", [folder, "1"]);
        assert_agree(&sandbox, "diagnostics.nc", "kinetic_energy", [folder, "1"]);
        sandbox.qgyre(&format!("check {folder}")).exits(0).says("1e-12");
    }
}

#[test]
fn ranks_agree_with_one_on_eddy_statistics_probes_and_w() {
    let (_turn, sandbox) = (turn(), basin());
    let settings = "--set time.duration=10days --set output.eddy_statistics=true --set time.step=2h \
        --set solver.tolerance=1e-8 --set probes.line.lon=-58 --set probes.line.fields=v,w \
        --set tracers.dye.initial=y/ly";
    sandbox.run("1", settings).exits(0);
    run(&sandbox, 3, "3", settings).exits(0);
    for name in [
        "dye",
        "uv",
        "vq",
        "v_eta",
        "dqdt_mean_advection",
        "dqdt_eddy_advection",
        "dqdt_biharmonic",
        "eke",
        "mpe",
        "mke_to_eke",
        "epe_to_eke",
    ] {
        assert_agree(&sandbox, "means.nc", name, ["3", "1"]);
    }
    for name in ["v", "w"] {
        assert_agree(&sandbox, "probe_line.nc", name, ["3", "1"]);
    }
}

#[test]
fn ranks_agree_with_one_in_a_channel_of_odd_length() {
    let (_turn, sandbox) = (turn(), precise_basin());
    let settings = "--set time.duration=10days --set basin.periodic=true --set basin.nx=73 --set basin.ny=96 \
        --set friction.biharmonic=3e10";
    sandbox.run("1", settings).exits(0);
    run(&sandbox, 3, "3", settings).exits(0);
    assert_agree(&sandbox, "fields.nc", "psi", ["3", "1"]);
    assert_agree(&sandbox, "diagnostics.nc", "channel_transport", ["3", "1"]);
    sandbox.qgyre("check 3").exits(0).says("1e-12");
}

#[test]
fn killing_or_signalling_one_rank_and_resuming_loses_nothing() {
    let (_turn, sandbox) = (turn(), basin());
    let settings = "--resume --set time.duration=300days --set output.checkpoint_interval=15days";
    run(&sandbox, 3, "unbroken", settings).exits(0);
    for (records, rank, signal) in [(7, 1, "KILL"), (18, 0, "KILL"), (30, 2, "TERM")] {
        let job = launch(&sandbox, 3, "", "broken", settings);
        sandbox.await_records("broken", records);
        signal_rank(&sandbox, rank, signal);
        match signal {
            "KILL" => assert_ne!(job.wait().status, Some(0)),
            _ => assert_said_once(job.wait().exits(75), "Stopped by SIGTERM"),
        }
    }
    run(&sandbox, 3, "broken", settings).exits(0);
    sandbox.assert_same_bits("unbroken", "broken");
}

#[test]
fn a_checkpoint_resumes_on_any_number_of_ranks_or_alone() {
    let (_turn, sandbox) = (turn(), precise_basin());
    sandbox.run("alone", "--set time.duration=20days").exits(0);
    sandbox.run("mixed", "--set time.duration=4days").exits(0);
    run(&sandbox, 2, "mixed", "--resume --set time.duration=8days").exits(0);
    run(&sandbox, 3, "mixed", "--resume --set time.duration=16days").exits(0);
    sandbox.run("mixed", "--resume --set time.duration=20days").exits(0);
    assert_agree(&sandbox, "fields.nc", "psi", ["mixed", "alone"]);
    assert_agree(&sandbox, "means.nc", "psi", ["mixed", "alone"]);
    sandbox.qgyre("check mixed").exits(0);
}

#[test]
fn ranks_branch_onto_a_finer_grid_as_one_process_does() {
    let (_turn, sandbox) = (turn(), precise_basin());
    sandbox.run("parent", "").exits(0);
    let settings =
        "--set basin.ny=71 --set initial.from=parent/checkpoint.nc --set time.duration=1day";
    sandbox.run("alone", settings).exits(0);
    run(&sandbox, 3, "shared", settings).exits(0);
    assert_agree(&sandbox, "fields.nc", "psi", ["shared", "alone"]);
}

#[test]
fn sigusr1_to_the_launcher_stops_all_ranks_with_status_75() {
    let (_turn, sandbox) = (turn(), basin());
    let job = launch(&sandbox, 2, "", "run", ENDLESS);
    sandbox.await_records("run", 2);
    assert_said_once(job.signal("USR1").exits(75), "Stopped by SIGUSR1");
}

#[test]
fn an_error_on_any_rank_ends_all_with_one_message() {
    let (_turn, sandbox) = (turn(), basin());
    assert_said_once(run(&sandbox, 5, "run", "--set basin.ny=4").exits(2).says("ranks"), "error:");
    assert_said_once(run(&sandbox, 2, "run", "--thread").exits(2), "error:");
    // Only the last rank cannot find the configuration.
    let astray = launch(&sandbox, 3, "[ $rank = 2 ] && mkdir empty && cd empty", "run", "").wait();
    assert_said_once(astray.exits(2).says("basin.toml"), "error:");
    assert!(!sandbox.path("run").exists());

    let gale = "--set time.step=1hour --set wind.tau_x=300*(y>0.8*ly)";
    assert_said_once(run(&sandbox, 3, "blown", gale).exits(1).says("blown/blowup.nc"), "error:");
    // Only the root's disk fills. The cap leaves room for MPI's own shared memory.
    let often = "--set output.interval=1day";
    let full = launch(&sandbox, 2, "[ $rank = 0 ] && ulimit -f 20000", "full", often).wait();
    assert_said_once(full.exits(1).says("fields.nc: File too large"), "error:");
}
