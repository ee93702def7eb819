//! Runs that an earlier version wrote stay usable.

use crate::runs::{DATA_FILES, distance};
use crate::support::{Sandbox, data};

/// The files and variables that a run of any format has.
const VARIABLES: [(&str, &str); 4] = [
    ("fields.nc", "psi"),
    ("means.nc", "psi"),
    ("diagnostics.nc", "wind_work"),
    ("diagnostics.nc", "island_transport"),
];

#[test]
fn a_run_in_format_1_can_be_checked_drawn_branched_from_and_extended() {
    assert_usable("format_1", &[]);
}

#[test]
fn a_run_in_format_2_can_be_checked_drawn_branched_from_and_extended() {
    let more = [
        ("diagnostics.nc", "quadratic_drag_loss"),
        ("diagnostics.nc", "momentum_drag"),
        ("fields.nc", "dye"),
        ("particles.nc", "y"),
    ];
    assert_usable("format_2", &more);
}

/// Extending the run stored in `folder` must give the variables of one that is made anew.
fn assert_usable(folder: &str, more: &[(&str, &str)]) {
    let sandbox = Sandbox::new();
    let stored = |name: &str| std::fs::read(data(folder).join(name)).unwrap();
    sandbox.write("basin.toml", stored("basin.toml"));
    for name in DATA_FILES.into_iter().chain(more.iter().map(|(file, _)| *file)) {
        sandbox.write(&format!("old/{name}"), stored(name));
    }
    sandbox.qgyre("check old").exits(0);
    sandbox.qgyre("plot old").exits(0);
    sandbox.run("branch", "--set initial.from=old/checkpoint.nc").exits(0).says("from day 5");

    sandbox.run("old", "--resume --set time.duration=10days").exits(0).says("resuming at 5 days");
    sandbox.run("new", "--set time.duration=10days --set solver.tolerance=1e-5").exits(0);
    for (file, name) in VARIABLES.iter().chain(more) {
        let [old, new] = ["old", "new"].map(|run| sandbox.variable(&format!("{run}/{file}"), name));
        assert_eq!(old.shape(), new.shape());
        // A later solver may stop at another answer within the tolerance.
        let error = distance(&old, &new);
        assert!(error < 1e-4, "{name} in {file}: {error}");
    }
}

/// A study whose configuration and input are in `configs`, with a run that format 1 stopped.
fn stopped_study() -> Sandbox {
    let sandbox = Sandbox::new();
    let stored = |name: &str| std::fs::read(data("format_1_stopped").join(name)).unwrap();
    for name in ["basin.toml", "n2.csv"] {
        sandbox.write(&format!("study/configs/{name}"), stored(name));
    }
    for name in DATA_FILES {
        sandbox.write(&format!("study/output/old/{name}"), stored(name));
    }
    sandbox.write("unbroken.nc", stored("unbroken.nc"));
    sandbox
}

#[test]
fn a_run_that_format_1_stopped_half_way_resumes_from_its_folder_and_checks_and_plots() {
    let (sandbox, run) = (stopped_study(), "study/output/old");
    let early = sandbox.values("study/output/old/fields.nc", "psi");
    sandbox.qgyre(&format!("info {run}")).exits(0).says("stopped on day 21");
    sandbox.qgyre(&format!("run {run} --resume")).exits(0).says("resuming at 21");
    sandbox.qgyre(&format!("check {run}")).exits(0).says("finished");
    sandbox.qgyre(&format!("plot {run}")).exits(0);

    let psi = sandbox.values("study/output/old/fields.nc", "psi");
    let unbroken = sandbox.values("unbroken.nc", "psi");
    assert_eq!((psi.len(), &psi[..early.len()]), (unbroken.len(), &early[..]));
    // A later version may choose other steps.
    assert!(distance(&psi, &unbroken) < 2e-3, "{}", distance(&psi, &unbroken));
    let bounds = sandbox.values("study/output/old/means.nc", "time_bnds");
    assert_eq!(bounds, [0.0, 15.0, 15.0, 30.0, 30.0, 40.0]);
}

#[test]
fn another_file_of_the_same_name_is_not_taken_for_a_runs_lost_input() {
    let sandbox = stopped_study();
    std::fs::create_dir_all(sandbox.path("far/away")).unwrap();
    std::fs::rename(sandbox.path("study/configs/n2.csv"), sandbox.path("far/away/n2.csv")).unwrap();
    sandbox.write("n2.csv", "another table");
    let resume = "run study/output/old --resume";
    sandbox.qgyre(resume).exits(2).says("--set stratification.n2.file=PATH");
    sandbox.qgyre(&format!("{resume} --set stratification.n2.file=far/away/n2.csv")).exits(0);
}

#[test]
fn a_run_in_format_1_takes_changed_settings_and_keeps_its_records() {
    let (sandbox, fields) = (stopped_study(), "study/output/old/fields.nc");
    let early = sandbox.values(fields, "zeta");
    let resume = "run study/configs/basin.toml --output study/output/old --resume";
    sandbox.qgyre(&format!("{resume} --set output.interval=5days")).exits(0);
    assert_eq!(sandbox.values(fields, "time"), [0.0, 10.0, 20.0, 25.0, 30.0, 35.0, 40.0]);
    assert_eq!(sandbox.values(fields, "zeta")[..early.len()], early);
    let changes = sandbox.attribute(fields, "changed_settings");
    assert!(changes.contains("output.interval") && !changes.contains("tolerance"), "{changes}");
    let residuals = sandbox.values("study/output/old/diagnostics.nc", "residual");
    assert!(residuals.iter().all(|&residual| residual <= 1e-6), "it keeps its own tolerance");
    sandbox.qgyre("check study/output/old").exits(0);
}
