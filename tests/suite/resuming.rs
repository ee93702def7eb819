//! However a run is interrupted, resuming it gives the files of one that never was.

use crate::runs::{Background, DATA_FILES, ENDLESS, RUN, basin};
use crate::support::{Finished, PROGRAM};
use std::time::{Duration, Instant};

#[test]
fn a_run_killed_at_random_moments_resumes_to_the_same_bits() {
    let sandbox = basin();
    let settings = "--set time.duration=203days --set output.checkpoint_interval=7days";
    let began = Instant::now();
    sandbox.run("unbroken", settings).exits(0);
    let mut patience = began.elapsed() / 16;

    let mut random = fastrand::Rng::with_seed(3);
    let mut killed_at = Vec::new();
    loop {
        let threads = random.usize(1..=3);
        let arguments =
            format!("run basin.toml --output broken --resume --threads {threads} {settings}");
        let run = Background::start(sandbox.command(PROGRAM, &arguments));
        std::thread::sleep(patience.mul_f64(random.f64()));
        let ended = run.signal("KILL");
        if ended.status.is_some() {
            ended.exits(0);
            break;
        }
        killed_at.push(sandbox.records("broken/diagnostics.nc"));
        patience = patience.mul_f64(1.1) + Duration::from_micros(100);
    }
    assert!(killed_at.iter().any(|records| (1..52).contains(records)), "{killed_at:?}");
    sandbox.assert_same_bits("unbroken", "broken");
}

#[test]
fn results_are_the_same_bits_on_one_two_and_three_threads() {
    let sandbox = basin();
    // Large enough that the work is really shared.
    let settings = "--set basin.nx=150 --set basin.ny=170 --set friction.biharmonic=1e9 --set time.duration=3days";
    for threads in 1..=3 {
        let arguments = format!("run basin.toml --output {threads} --threads {threads} {settings}");
        sandbox.qgyre(&arguments).exits(0).says(&format!("on {threads} thread"));
    }
    sandbox.assert_same_bits("1", "2");
    sandbox.assert_same_bits("1", "3");
}

#[test]
fn the_wall_time_exits_75_and_adds_no_record() {
    let sandbox = basin();
    sandbox.run("unbroken", "").exits(0);
    // Each of these takes one step, so the start of the time scheme is interrupted too.
    for _ in 0..2 {
        sandbox.run("stopped", "--resume --wall-time 1e-6").exits(75).says("--wall-time");
        assert_eq!(sandbox.values("stopped/fields.nc", "time"), [0.0]);
    }
    sandbox.run("stopped", "--resume").exits(0);
    sandbox.assert_same_bits("unbroken", "stopped");
}

#[test]
fn signals_exit_75_with_a_checkpoint_and_change_no_result() {
    let sandbox = basin();
    let mut last_record = 0.0;
    for signal in ["INT", "TERM", "HUP", "USR1"] {
        let before = sandbox.records("stopped/diagnostics.nc");
        let run = sandbox.start("stopped", &format!("--resume {ENDLESS}"));
        sandbox.await_records("stopped", before + 2);
        run.signal(signal).exits(75).says(&format!("SIG{signal}")).says("--resume");
        last_record = sandbox.values("stopped/diagnostics.nc", "time").pop().unwrap();
        assert!(sandbox.values("stopped/checkpoint.nc", "time")[0] >= last_record);
    }
    sandbox
        .run(
            "unbroken",
            &format!("--set output.interval=10years --set time.duration={last_record}days"),
        )
        .exits(0);
    for name in ["time", "energy", "wind_work", "cycles", "step"] {
        let series = |run| sandbox.values(&format!("{run}/diagnostics.nc"), name);
        assert_eq!(series("stopped"), series("unbroken"), "{name}");
    }
}

#[test]
fn checkpoints_change_no_step() {
    let sandbox = basin();
    sandbox.run("rare", "").exits(0);
    sandbox.run("frequent", "--set output.checkpoint_interval=3.3days").exits(0);
    assert_eq!(
        sandbox.values("rare/fields.nc", "psi"),
        sandbox.values("frequent/fields.nc", "psi")
    );
}

#[test]
fn an_extended_run_and_its_unfinished_mean_are_those_of_a_longer_one() {
    let sandbox = basin();
    sandbox.run("long", "").exits(0);
    // Day 8 is a diagnostic time only, and day 30 a time for the fields only.
    for duration in ["8days", "30days", "60days"] {
        sandbox.run("extended", &format!("--resume --set time.duration={duration}")).exits(0);
    }
    sandbox.assert_same_bits("long", "extended");
}

#[test]
fn extending_from_between_records_leaves_an_even_time_axis() {
    let sandbox = basin();
    sandbox.run("run", "--set time.duration=13days").exits(0);
    assert_eq!(sandbox.values("run/fields.nc", "time"), [0.0, 10.0, 13.0]);
    sandbox.run("run", "--resume --set time.duration=27days").exits(0);
    assert_eq!(sandbox.values("run/fields.nc", "time"), [0.0, 10.0, 20.0, 27.0]);
    assert_eq!(sandbox.values("run/means.nc", "time_bnds"), [0.0, 25.0, 25.0, 27.0]);
}

#[test]
fn a_finished_run_says_so_and_is_left_alone_even_if_moved() {
    let sandbox = basin();
    sandbox.run("run", "--set time.duration=13days").exits(0);
    let before = sandbox.snapshot("run");
    std::fs::rename(sandbox.path("run"), sandbox.path("moved")).unwrap();
    sandbox.run("moved", "--resume --set time.duration=13days").exits(0).says("already finished");
    assert!(sandbox.snapshot("moved") == before);
}

#[test]
fn other_changes_are_listed_and_refused() {
    let sandbox = basin();
    sandbox.run("run", "").exits(0);
    let before = sandbox.snapshot("run");
    let refusal = sandbox.run("run", "--resume --set friction.viscosity=300 --set basin.nx=40");
    refusal.exits(2).says("friction.viscosity: was 600").says("basin.nx: was 36, is now 40");
    sandbox.run("run", "--resume --set time.duration=50days").exits(2).says("time.duration: was");
    assert!(sandbox.snapshot("run") == before);
}

#[test]
fn a_changed_input_file_is_refused() {
    let sandbox = basin();
    let text = String::from_utf8(sandbox.read("basin.toml")).unwrap();
    let profile = "n2 = { file = \"n2.csv\" }";
    sandbox.write("basin.toml", text.replace("reduced_gravity = [0.03, 0.015]", profile));
    sandbox.write("n2.csv", "depth,n2\n0,5e-5\n4000,1e-6\n");
    sandbox.run("run", "--set time.duration=4days").exits(0);
    sandbox.write("n2.csv", "depth,n2\n0,6e-5\n4000,1e-6\n");
    sandbox.run("run", "--resume").exits(2).says("the content of n2.csv has changed");
    sandbox.qgyre("run run --resume").exits(2).says("the content of n2.csv has changed");
    // A copy of the folder's visible files has no note of where the input was.
    std::fs::remove_file(sandbox.path("run/.qgyre.inputs")).unwrap();
    sandbox.qgyre("run run --resume").exits(2).says("n2.csv has changed since");
}

#[test]
fn a_full_disk_leaves_whole_records_and_a_run_that_resumes() {
    let sandbox = basin();
    let settings = "--resume --set output.checkpoint_interval=15days";
    sandbox.run("unbroken", settings).exits(0);
    let size = |name: &str| sandbox.read(&format!("unbroken/{name}")).len();
    let capped = |bytes: usize| -> Finished {
        let script =
            format!("ulimit -f {}; exec \"$0\" {RUN} --output full {settings}", bytes / 512);
        sandbox.command("sh", "-c").args([&script, PROGRAM]).output().unwrap().into()
    };

    capped(size("checkpoint.nc") / 2).exits(1).says("checkpoint.nc: File too large");
    assert!(!sandbox.path("full").exists());
    capped(size("fields.nc") * 4 / 5).exits(1).says("fields.nc: File too large").says("--resume");
    let [kept, all] =
        ["full", "unbroken"].map(|run| sandbox.values(&format!("{run}/fields.nc"), "ssh"));
    assert_eq!(kept, all[..all.len() / 7 * 5]);
    sandbox.qgyre("check full").exits(0);

    sandbox.run("full", settings).exits(0).says("resuming at 45");
    sandbox.assert_same_bits("unbroken", "full");
}

#[test]
fn a_damaged_or_foreign_checkpoint_is_refused_and_loses_nothing() {
    let sandbox = basin();
    sandbox.run("run", "--set time.duration=20days").exits(0);
    let good = sandbox.read("run/checkpoint.nc");
    let mut random = fastrand::Rng::with_seed(5);
    let mut flipped = |within: usize| {
        let mut bytes = good.clone();
        bytes[random.usize(..within)] ^= 1 << random.u8(..8);
        bytes
    };
    let mut bad: Vec<_> = [32, 2000, 2000, good.len(), good.len()].map(&mut flipped).into();
    bad.extend([Vec::new(), good[..good.len() / 2].to_vec(), sandbox.read("run/fields.nc")]);
    for bytes in bad {
        sandbox.write("run/checkpoint.nc", bytes);
        let before = sandbox.snapshot("run");
        sandbox.run("run", "--resume").exits(2).says("checkpoint.nc: it is damaged");
        assert!(sandbox.snapshot("run") == before);
    }
}

#[test]
fn output_that_a_checkpoint_does_not_match_is_refused_and_never_wiped() {
    let sandbox = basin();
    sandbox.run("run", "--set time.duration=20days").exits(0);
    let fields = sandbox.read("run/fields.nc");
    sandbox.write("run/fields.nc", &fields[..fields.len() - 1000]);
    sandbox.run("run", "--resume").exits(2).says("fields.nc: it is cut short");
    sandbox.qgyre("check run").exits(2).says("fields.nc: it is cut short");

    sandbox.run("other", "--set time.duration=30days --set friction.viscosity=900").exits(0);
    sandbox.write("run/fields.nc", sandbox.read("other/fields.nc"));
    sandbox.run("run", "--resume").exits(2).says("fields.nc: it is not from the same run");

    std::fs::remove_file(sandbox.path("run/checkpoint.nc")).unwrap();
    let before = sandbox.snapshot("run");
    sandbox.run("run", "--resume").exits(2).says("no checkpoint.nc");
    assert!(sandbox.snapshot("run") == before);
}

#[test]
fn a_second_run_in_the_same_folder_is_refused_while_the_first_can_be_read() {
    let sandbox = basin();
    let first = sandbox.start("run", ENDLESS);
    sandbox.await_records("run", 2);
    for flag in ["", "--resume", "--overwrite"] {
        sandbox.run("run", &format!("{ENDLESS} {flag}")).exits(2).says("another run");
    }
    sandbox.qgyre("check run").exits(0);
    first.signal("TERM").exits(75);
}

#[test]
fn a_change_of_settings_that_is_interrupted_applies_wholly_or_not_at_all() {
    const BRIEFLY: &str = "--set time.duration=13days --set output.fields=psi";
    let sandbox = basin();
    let change =
        "--resume --set output.mean_interval=5days --set output.fields=psi,tau_x,topography";
    for folder in ["unchanged", "changed", "early", "late"] {
        sandbox.run("run", BRIEFLY).exits(0);
        std::fs::rename(sandbox.path("run"), sandbox.path(folder)).unwrap();
    }
    sandbox.qgyre(&format!("run changed {change}")).exits(0);
    let same_as = |one: &str, other: &str| {
        assert_eq!(sandbox.list(one), sandbox.list(other));
        for name in DATA_FILES {
            let [one, other] = [one, other].map(|folder| format!("{folder}/{name}"));
            let changes = |file: &str| sandbox.attribute(file, "changed_settings");
            let variables =
                |file: &str| netcdf::open(sandbox.path(file)).unwrap().variables().count();
            assert_eq!(variables(&one), variables(&other), "{name}");
            assert!(name == "checkpoint.nc" || changes(&one) == changes(&other), "{name}");
        }
    };

    // A cap on the size of files stops the run as it writes the checkpoint, after the last mean.
    let blocks = sandbox.read("early/checkpoint.nc").len() * 7 / 10 / 512;
    let script = format!("ulimit -f {blocks}; exec \"$0\" run early {change}");
    let capped = sandbox.command("sh", "-c").args([&script, PROGRAM]).output().unwrap();
    Finished::from(capped).exits(1).says("checkpoint.nc: File too large");
    sandbox.write("early/checkpoint.nc.partial", "as a kill leaves it");
    sandbox.qgyre("run early --resume").exits(0).says("already finished");
    same_as("early", "unchanged");

    // Here the checkpoint has the change, and no other file has it yet.
    sandbox.write("late/checkpoint.nc", sandbox.read("changed/checkpoint.nc"));
    sandbox.write("late/means.nc.partial", "as a kill leaves it");
    sandbox.qgyre("run late --resume").exits(0);
    same_as("late", "changed");
}
