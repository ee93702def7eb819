//! A channel's files can be resumed, branched from, checked and drawn as a closed basin's can.

use crate::runs::{basin, distance};
use crate::support::Sandbox;
use ndarray::s;

const PERIODIC: &str = "--set basin.periodic=true --set basin.nx=37 --set wind.tau_y=0 \
    --set basin.water=(abs(x/lx-0.5)<0.45)+(abs(y/ly-0.5)>0.2)";

#[test]
fn a_channel_with_an_island_on_its_seam_resumes_to_the_same_bits_and_keeps_its_mass() {
    let sandbox = basin();
    sandbox.run("whole", PERIODIC).exits(0);
    sandbox.run("parts", &format!("{PERIODIC} --set time.duration=20days")).exits(0);
    sandbox.qgyre("run parts --resume --set time.duration=60days").exits(0);
    sandbox.assert_same_bits("whole", "parts");
    for file in ["fields.nc", "means.nc", "checkpoint.nc"] {
        let x = sandbox.values(&format!("whole/{file}"), "x");
        assert_eq!((x.len(), x[0]), (37, 0.0));
    }
    sandbox.qgyre("check whole").exits(0).says("double precision");
    sandbox.qgyre("plot whole").exits(0);
    sandbox.qgyre("plot whole --field u --mean --section zonal").exits(0);
}

/// A current that is sheared right up to the walls, with a wave in it.
const CURRENT: &str = r#"
    basin = { lx = 2e6, ly = 1e6, nx = 64, ny = 32, f0 = -1e-4, beta = 0, periodic = true }
    stratification = { thickness = [1000, 3000], reduced_gravity = [0.02] }
    initial.psi = ["-0.1 * y - 1e-7 * y^2 + 1e4 * sin(2 * pi * x / lx + 1) * sin(pi * y / ly)", "-0.02 * y"]
    time.duration = "1 s"
    output.precision = "double"
"#;

#[test]
fn a_branch_of_a_channel_keeps_its_current_on_a_finer_grid_and_a_coarser() {
    let sandbox = Sandbox::new();
    sandbox.write("current.toml", CURRENT);
    sandbox.qgyre("run current.toml --output parent").exits(0);
    for (nx, ny) in [(64, 32), (128, 64), (97, 45), (32, 16), (23, 13)] {
        let run = format!("run current.toml --overwrite --set basin.nx={nx} --set basin.ny={ny}");
        sandbox.qgyre(&format!("{run} --output exact")).exits(0);
        let from = "--set initial.psi= --set initial.from=parent";
        sandbox.qgyre(&format!("{run} --output branch {from}")).exits(0);
        let [exact, branch] =
            ["exact", "branch"].map(|run| sandbox.variable(&format!("{run}/fields.nc"), "psi"));
        for level in 0..2 {
            let part = s![0, level, .., ..];
            let error = distance(branch.slice(part), exact.slice(part));
            assert!(error < 0.01, "level {level} of {nx} x {ny}: {error}");
        }
    }
}

#[test]
fn a_branch_of_a_channel_keeps_its_transport_past_a_ragged_coast() {
    let sandbox = basin();
    let ragged = "--set basin.periodic=true --set wind.tau_y=0 --set wind.tau_x=0.1*sin(pi*y/ly) \
        --set basin.water=y/ly<0.7+0.2*sin(4*pi*x/lx) --set friction.walls=no_slip";
    sandbox.run("parent", &format!("{ragged} --set time.duration=20days")).exits(0);
    let transport = |run: &str, record: isize| {
        let all = sandbox.variable(&format!("{run}/diagnostics.nc"), "channel_transport");
        all.slice(s![record, ..]).sum()
    };
    for (nx, ny) in [(61, 70), (20, 30)] {
        let grid = format!("--set basin.nx={nx} --set basin.ny={ny}");
        let from = "--overwrite --set initial.from=parent --set time.duration=1hour";
        sandbox.run("branch", &format!("{ragged} {grid} {from}")).exits(0);
        let (kept, parents) = (transport("branch", 0), transport("parent", -1));
        assert!(parents > 1.0 && (kept / parents - 1.0).abs() < 1e-3, "{kept} for {parents}");
    }
}
