//! `summary.png` and `qgyre plot`, judged by their pixels.

use crate::support::Sandbox;
use tiny_skia::Pixmap;

/// A basin twice as wide as it is tall. Its south-east quarter is land, and it starts with a high
/// in the north-west and a low in the south-west.
const CONFIG: &str = r#"
title = "A \u001b[31mtitle\nwith <b>$odd$</b> {text} 海"
[basin]
lx = 2000e3
ly = 1000e3
nx = 48
ny = 32
f0 = 1e-4
beta = 0
water = "1 - (x > lx/2) * (y < ly/2)"
[stratification]
thickness = [500, 1500]
reduced_gravity = [0.02]
[initial]
psi = ["1e3 * (x < lx/2) * sin(2*pi*x/lx)^3 * sin(-2*pi*y/ly)^3", 0]
[time]
duration = "4 days"
[output]
directory = "run"
interval = "1 day"
"#;

fn finished_run(flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("basin.toml", CONFIG);
    sandbox.qgyre(&format!("run basin.toml --quiet {flags}")).exits(0);
    sandbox
}

struct Picture {
    width: usize,
    pixels: Vec<[i32; 3]>,
}

impl Picture {
    fn open(sandbox: &Sandbox, name: &str) -> Self {
        let pixmap = Pixmap::decode_png(&sandbox.read(name)).unwrap();
        let pixels = pixmap
            .pixels()
            .iter()
            .map(|pixel| [pixel.red(), pixel.green(), pixel.blue()].map(i32::from));
        Self { width: pixmap.width() as usize, pixels: pixels.collect() }
    }

    /// The left, top, right and bottom of the runs of at least 40 such pixels: no text or colour
    /// bar is as wide.
    fn patch(&self, is_inside: fn(&[i32; 3]) -> bool) -> [f64; 4] {
        let runs = self.pixels.windows(40).enumerate().filter(|(_, run)| run.iter().all(is_inside));
        let boxes = runs.map(|(n, _)| {
            [n % self.width, n / self.width, n % self.width + 40, n / self.width + 1]
        });
        let all =
            boxes.reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]);
        all.expect("there is no such patch").map(|edge| edge as f64)
    }
}

#[test]
fn a_map_has_the_true_shape_with_north_up_land_grey_and_highs_red() {
    let sandbox = finished_run("");
    sandbox.qgyre("plot run --field psi --record 0").exits(0).says("psi_level1_record0.png");
    let map = Picture::open(&sandbox, "run/psi_level1_record0.png");
    let [left, top, right, bottom] = map.patch(|pixel| *pixel == [153; 3]);
    assert!(((right - left) / (bottom - top) - 2.0).abs() < 0.02, "{left} {top} {right} {bottom}");
    let high = map.patch(|[red, _, blue]| red - blue > 60);
    let low = map.patch(|[red, _, blue]| blue - red > 60);
    assert!(high[2] < left && high[3] < top && low[2] < left && low[1] > top, "{high:?} {low:?}");
}

#[test]
fn fields_that_follow_from_psi_look_the_same_stored_or_not() {
    let stored = finished_run(r#"--set output.fields=["psi","transport","zeta","u","v"]"#);
    let derived = finished_run(r#"--set output.fields=["psi"]"#);
    for (flags, name) in [
        ("transport --limit 0.6", "transport"),
        ("zeta --limit 1e-7", "zeta_level1"),
        ("u --limit 5e-3", "u_level1"),
        ("v --limit 5e-3", "v_level1"),
    ] {
        let [stored, derived] = [&stored, &derived].map(|sandbox| {
            sandbox.qgyre(&format!("plot run --record 0 --field {flags}")).exits(0);
            Picture::open(sandbox, &format!("run/{name}_record0.png")).pixels
        });
        let far = |a: &[i32; 3], b: &[i32; 3]| a.iter().zip(b).any(|(a, b)| (a - b).abs() > 8);
        let coloured = stored.iter().filter(|[red, _, blue]| (red - blue).abs() > 20).count();
        // They may differ in the cells along a coast.
        let differing = stored.iter().zip(&derived).filter(|(a, b)| far(a, b)).count();
        assert!(
            coloured > 100_000 && differing < coloured / 10,
            "{name}: {differing} of {coloured}"
        );
    }
}

#[test]
fn an_animation_has_a_frame_for_each_record_or_as_many_as_allowed() {
    let sandbox = finished_run("");
    for (flags, expected) in [("", 5), ("--frames 3", 3)] {
        sandbox.qgyre(&format!("plot run --field q --level 2 --animate --fps 20 {flags}")).exits(0);
        let bytes = sandbox.read("run/q_level2.gif");
        let frames: Vec<_> =
            gif::Decoder::new(&bytes[..]).unwrap().into_iter().map(Result::unwrap).collect();
        assert_eq!(frames.len(), expected);
        assert!(frames[0].delay == 5 && frames[0].buffer != frames[1].buffer);
    }
}

#[test]
fn the_summary_of_a_run_is_the_one_that_plot_draws_from_its_files() {
    let sandbox = finished_run("--set output.mean_interval=2d");
    sandbox.qgyre("plot run --output talk").exits(0);
    sandbox.qgyre("plot run --output talk --field eddy_kinetic_energy").exits(0);
    let expected = [
        "budget",
        "eddy_kinetic_energy_level1_mean",
        "psi_level1",
        "summary",
        "transport",
        "zeta_level1",
    ];
    assert_eq!(sandbox.list("talk"), expected.map(|stem| format!("{stem}.png")));
    assert!(sandbox.read("talk/summary.png") == sandbox.read("run/summary.png"));
}

#[test]
fn an_ocean_at_rest_is_white_in_basins_of_any_shape() {
    for shape in ["--set basin.ly=2e3", "--set basin.lx=1e3", "--set basin.nx=4 --set basin.ny=4"] {
        let sandbox = finished_run(&format!("--set initial.psi=0 --set basin.water=1 {shape}"));
        sandbox.qgyre("plot run").exits(0);
        let map = Picture::open(&sandbox, "run/transport.png");
        let is_coloured = |[red, _, blue]: &[i32; 3]| (red - blue).abs() > 5;
        assert!(!map.pixels.windows(40).any(|run| run.iter().all(is_coloured)), "{shape}");
    }
}

#[test]
fn what_cannot_be_drawn_exits_2_and_says_what_can() {
    let sandbox = finished_run("");
    let before = sandbox.list("run");
    sandbox
        .qgyre("plot run --field ssh")
        .exits(2)
        .says("it can show transport, psi, zeta, q, u, v");
    sandbox.qgyre("plot run --field psi --level 3").exits(2).says("its last is 2");
    sandbox.qgyre("plot run --field psi --record 5").exits(2).says("from 0 to 4");
    sandbox.qgyre("plot run --field psi --mean").exits(2).says("mean_interval");
    sandbox.qgyre("plot run --field transport --level 1").exits(2).says("no effect");
    sandbox.qgyre("plot run --field psi --fps 5").exits(2).says("--animate");
    sandbox.qgyre("plot elsewhere").exits(2).says("elsewhere");
    let fields = sandbox.read("run/fields.nc");
    sandbox.write("run/fields.nc", &fields[..fields.len() - 1000]);
    sandbox.qgyre("plot run").exits(2).says("cut short");
    assert_eq!(sandbox.list("run"), before);
}
