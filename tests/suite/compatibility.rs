//! Runs that an earlier version wrote stay usable.

use crate::runs::{DATA_FILES, distance};
use crate::support::{Sandbox, data};

#[test]
fn a_run_in_format_1_can_be_checked_drawn_branched_from_and_extended() {
    let sandbox = Sandbox::new();
    let stored = |name: &str| std::fs::read(data("format_1").join(name)).unwrap();
    sandbox.write("basin.toml", stored("basin.toml"));
    DATA_FILES.iter().for_each(|name| sandbox.write(&format!("old/{name}"), stored(name)));
    sandbox.qgyre("check old").exits(0);
    sandbox.qgyre("plot old").exits(0);
    sandbox.run("branch", "--set initial.from=old/checkpoint.nc").exits(0).says("from day 5");

    sandbox.run("old", "--resume --set time.duration=10days").exits(0).says("resuming at 5 days");
    sandbox.run("new", "--set time.duration=10days").exits(0);
    for (file, name) in [
        ("fields.nc", "psi"),
        ("means.nc", "psi"),
        ("diagnostics.nc", "wind_work"),
        ("diagnostics.nc", "island_transport"),
    ] {
        let [old, new] = ["old", "new"].map(|run| sandbox.variable(&format!("{run}/{file}"), name));
        assert_eq!(old.shape(), new.shape());
        // A later solver may stop at another answer within the tolerance.
        let error = distance(&old, &new);
        assert!(error < 1e-4, "{name} in {file}: {error}");
    }
}
