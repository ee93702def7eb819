//! Probes, the vertical velocity and the vertical modes, as the files have them.

use crate::runs::basin;
use ndarray::{Axis, s};

const MOORING: &str = "--set probes.mooring.lon=-58 --set probes.mooring.lat=35 \
    --set probes.mooring.fields=u,q,w,ssh,tau_x,dye --set probes.mooring.levels=[2,3] \
    --set probes.mooring.interval=2days --set tracers.dye.initial=x/lx";
/// It crosses the long island.
const LINE: &str = "--set probes.line.lon=[-59,-52] --set probes.line.lat=34 \
    --set probes.line.fields=v,zeta --set probes.line.interval=5days";
const FILES: [&str; 4] = ["checkpoint.nc", "fields.nc", "probe_mooring.nc", "probe_line.nc"];

#[test]
fn a_probe_holds_the_snapshots_values_on_its_own_nodes_and_is_drawn() {
    let sandbox = basin();
    let stored = "--set output.fields=u,v,q,zeta,w,ssh,tau_x --set time.duration=20days";
    sandbox.run("run", &format!("{MOORING} {LINE} {stored}")).exits(0);
    let of = |file: &str, name| sandbox.variable(&format!("run/{file}.nc"), name);
    assert_eq!(of("probe_mooring", "time").len(), 11);
    assert_eq!(sandbox.values("run/probe_mooring.nc", "level_number"), [2.0, 3.0]);

    // The mooring is at column 6 and row 24, and day 20 is the snapshots' record 2.
    for (name, levels) in [("u", 1..3), ("q", 1..3), ("dye", 1..3), ("w", 1..2)] {
        let (probe, whole) = (of("probe_mooring", name), of("fields", name));
        assert_eq!(probe.slice(s![10, .., 0, 0]), whole.slice(s![2, levels, 24, 6]), "{name}");
    }
    for name in ["ssh", "tau_x"] {
        assert_eq!(of("probe_mooring", name)[[10, 0, 0]], of("fields", name)[[2, 24, 6]]);
    }
    for name in ["v", "zeta"] {
        let (probe, whole) = (of("probe_line", name), of("fields", name));
        assert_eq!(probe.slice(s![4, .., 0, ..]), whole.slice(s![2, .., 19, 3..=24]), "{name}");
        assert!(probe.iter().any(|&value| value > 1e36), "the island is missing");
    }

    sandbox.qgyre("plot run --probe mooring").exits(0).says("probe_mooring.png");
    sandbox.qgyre("plot run --probe line --level 2").exits(0).says("probe_line-level2.png");
    sandbox.qgyre("plot run --field w").exits(0).says("w_level1.png");
    sandbox.qgyre("plot run --probe buoy").exits(2).says("it has line, mooring");
    sandbox.qgyre("plot run --probe mooring --level 1").exits(2).says("only on the levels [2, 3]");
    sandbox.run("run", "--overwrite --set time.duration=1day").exits(0);
    assert!(sandbox.list("run").iter().all(|name| !name.starts_with("probe")));
}

#[test]
fn a_probe_changes_no_step_and_is_interpolated_between_steps() {
    let sandbox = basin();
    let line = "--set probes.line.lat=34 --set probes.line.fields=v,transport,tau_x --set probes.line.interval=5h";
    let run = |folder: &str, hours: f64, probe: &str| {
        let steps = format!(
            "--set time.step={hours}h --set time.duration=10days --set solver.tolerance=1e-9"
        );
        sandbox.run(folder, &format!("--set basin.periodic=true {steps} {probe}")).exits(0);
    };
    // Steps of an hour land on every record, and steps of 48 minutes on one in four.
    run("landing", 1.0, line);
    run("between", 0.8, line);
    run("without", 0.8, "");
    assert_eq!(
        sandbox.values("between/fields.nc", "psi"),
        sandbox.values("without/fields.nc", "psi")
    );
    for name in ["time", "v", "transport", "tau_x"] {
        let [found, exact] =
            ["between", "landing"].map(|run| sandbox.values(&format!("{run}/probe_line.nc"), name));
        let pairs = || found.iter().zip(&exact).filter(|(_, exact)| **exact < 1e36);
        let error = pairs().map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        let size = pairs().map(|(_, b)| b.abs()).fold(0.0, f64::max);
        // The value at the nearest step would be wrong by about a thousandth.
        assert!(found.len() == exact.len() && error < 2e-5 * size, "{name}: {error} of {size}");
    }
}

#[test]
fn probes_resume_exactly_and_may_be_added_but_not_moved() {
    let sandbox = basin();
    let run = |folder, days: u32, more: &str| {
        sandbox.run(folder, &format!("{MOORING} {LINE} --set time.duration={days}days {more}"))
    };
    run("long", 20, "").exits(0);
    run("extended", 8, "").exits(0);
    run("extended", 20, "--resume").exits(0);
    sandbox.assert_same_bits_in(&FILES, "long", "extended");

    let added = "--resume --set probes.box.x=[1e5,2e5] --set probes.box.interval=3days";
    run("long", 27, added).exits(0);
    assert_eq!(sandbox.values("long/probe_box.nc", "time"), [21.0, 24.0, 27.0]);
    sandbox.qgyre("plot long --probe box").exits(0);
    run("long", 30, "--resume --set probes.line.lat=36").exits(2).says("probes.line cannot move");
    run("long", 30, "--resume --set probes.line=").exits(0);
    run("long", 35, "--resume --set probes.line.lat=36").exits(2).says("probes.line cannot move");
    assert_eq!(sandbox.values("long/probe_line.nc", "time").last(), Some(&27.0));
}

#[test]
fn a_probe_that_could_mislead_is_refused() {
    let sandbox = basin();
    for (settings, words) in [
        ("x=500", "is in metres"),
        ("x=5e6", "outside the basin"),
        ("y=[4e5,1e5]", "from the lower value to the higher"),
        ("x=[1e3,2e3]", "holds no node"),
        ("levels=[4]", "there is no level 4"),
        ("fields=zetta", "did you mean \"zeta\""),
        ("fields=eta levels=3", "level 3 has none below it"),
        ("fields=ssh levels=1", "has no effect"),
        ("x=1e5 lon=-55", "give only one"),
        ("lon=-55.3 lat=35", "wholly on land"),
    ] {
        let each = settings.split(' ').map(|setting| format!("--set probes.p.{setting} "));
        sandbox.run("run", &each.collect::<String>()).exits(2).says(words);
    }
    // Tracers could be named w before that was a field.
    let tracer = "--set tracers.w.initial=1 --set time.duration=1day";
    sandbox
        .run("run", &format!("{tracer} --set output.fields=w"))
        .exits(2)
        .says("rename the tracer");
    sandbox.run("run", tracer).exits(0);
}

#[test]
fn two_layers_have_the_textbook_modes_and_the_gyre_strength_is_the_largest_transport() {
    let sandbox = basin();
    let layers = "--set stratification.thickness=[1000,4000] --set mass.entrainment=[0] \
        --set stratification.reduced_gravity=[0.02] --set time.duration=20days";
    sandbox.run("run", layers).exits(0);
    let modes = sandbox.values("run/fields.nc", "vertical_mode");
    for (found, exact) in modes.iter().zip([1.0, 1.0, 2.0, -0.5]) {
        assert!((found - exact).abs() < 1e-12, "{modes:?}");
    }
    let radii = sandbox.values("run/fields.nc", "deformation_radius");
    let exact = (0.02_f64 * 800.0).sqrt() / sandbox.values("run/fields.nc", "f0")[0];
    assert!(radii[0] > 1e36 && (radii[1] / exact - 1.0).abs() < 1e-12, "{radii:?}");

    let transport = sandbox.variable("run/fields.nc", "transport").index_axis_move(Axis(0), 2);
    let largest =
        transport.iter().map(|value| value.abs()).filter(|&size| size < 1e36).fold(0.0, f64::max);
    assert_eq!(sandbox.values("run/diagnostics.nc", "gyre_strength")[5], largest);
}
