//! Batch systems, launchers and terminals, as a single process meets them.

use crate::runs::{Background, ENDLESS, RUN, basin, send};
use crate::support::{Finished, PROGRAM, Sandbox};
use std::time::Duration;

fn run_with(sandbox: &Sandbox, variables: &[(&str, &str)], arguments: &str) -> Finished {
    let arguments = format!("{RUN} --overwrite --set time.duration=1hour {arguments}");
    sandbox.command(PROGRAM, &arguments).envs(variables.iter().copied()).output().unwrap().into()
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_several_ranks_and_each_says_why() {
    let sandbox = basin();
    for variables in [
        [("OMPI_COMM_WORLD_SIZE", "2"), ("OMPI_COMM_WORLD_RANK", "0")],
        [("PMI_SIZE", "2"), ("PMI_RANK", "1")],
    ] {
        run_with(&sandbox, &variables, "").exits(2).says("built without MPI").says("--no-mpi");
    }
    assert_eq!(sandbox.list("."), ["basin.toml"]);
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_slurm_task_runs_alone_with_a_warning() {
    let task = [("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", "2")];
    run_with(&basin(), &task, "").exits(0).says("runs alone");
}

#[test]
fn a_batch_script_and_an_interactive_slurm_shell_run_one_process_in_silence() {
    let shell = [("SLURM_STEP_NUM_TASKS", "4"), ("PMI_SIZE", "4"), ("SLURM_PTY_PORT", "1")];
    for variables in [&shell[..], &[("SLURM_NTASKS", "2")]] {
        assert_eq!(run_with(&basin(), variables, "--quiet").exits(0).text, "");
    }
}

#[test]
fn a_member_of_a_task_farm_runs_alone_and_reports_its_own_errors() {
    let (sandbox, member) = (basin(), [("PMI_SIZE", "4"), ("PMI_RANK", "3")]);
    assert_eq!(run_with(&sandbox, &member, "--no-mpi --quiet").exits(0).text, "");
    run_with(&sandbox, &member, "--no-mpi --set basin.nx=0").exits(2).says("basin.nx");
    run_with(&sandbox, &member, "--no-mpi --thread").exits(2).says("--thread");
}

#[test]
fn a_run_under_nohup_outlives_its_terminal() {
    let sandbox = basin();
    let script = format!("trap '' HUP; exec \"$0\" {RUN} --output run {ENDLESS}");
    let mut command = sandbox.command("sh", "-c");
    command.args([&script, PROGRAM]);
    let run = Background::start(command);
    sandbox.await_records("run", 2);
    send("HUP", run.id());
    sandbox.await_records("run", sandbox.records("run/diagnostics.nc") + 3);
    run.signal("TERM").exits(75).says("SIGTERM");
}

#[test]
fn a_second_ctrl_c_ends_a_run_that_is_stuck_in_its_set_up() {
    let sandbox = Sandbox::new();
    assert!(sandbox.command("mkfifo", "basin.toml").status().unwrap().success());
    let run = sandbox.start("run", "");
    // Opening the pipe blocks until the run opens it too, and by then the run has begun to catch
    // signals.
    let _pipe = std::fs::File::create(sandbox.path("basin.toml")).unwrap();
    send("INT", run.id());
    std::thread::sleep(Duration::from_secs(1));
    assert_eq!(run.signal("INT").status, None);
}

#[cfg(target_os = "linux")]
#[test]
fn a_grid_beyond_the_address_space_limit_is_refused() {
    let sandbox = Sandbox::new();
    let script = "ulimit -v 2000000; exec \"$0\" run demo --set basin.nx=6000 --set basin.ny=6000";
    let ended: Finished =
        sandbox.command("sh", "-c").args([script, PROGRAM]).output().unwrap().into();
    ended.exits(2).says("GB of memory").says("allow 1.");
}
