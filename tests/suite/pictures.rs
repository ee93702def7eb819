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

/// What `qgyre plot` draws with these arguments, which must be called `stem`.png.
fn drawn(sandbox: &Sandbox, arguments: &str, stem: &str) -> Picture {
    sandbox.qgyre(&format!("plot {arguments} --output out")).exits(0).says(&format!("/{stem}.png"));
    Picture::open(sandbox, &format!("out/{stem}.png"))
}

fn is_coloured([red, _, blue]: &[i32; 3]) -> bool {
    (red - blue).abs() > 20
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

    fn count(&self, is_counted: fn(&[i32; 3]) -> bool) -> usize {
        self.pixels.iter().filter(|pixel| is_counted(pixel)).count()
    }

    /// How many pixels below the captions differ plainly from another picture's.
    fn differences(&self, other: &Self) -> usize {
        let pairs = self.pixels.iter().zip(&other.pixels).skip(100 * self.width);
        pairs.filter(|(a, b)| a.iter().zip(*b).any(|(a, b)| (a - b).abs() > 8)).count()
    }

    /// Returns the left, top, right and bottom of the region whose pixels satisfy `is_inside`. Only
    /// horizontal runs of at least 40 such pixels count, which leaves out text and colour bars.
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
    // This flow runs along the coasts, so that their slip matters.
    let along_coasts =
        "--set initial.psi=0 --set wind.tau_x=-0.3*cos(pi*y/ly) --set friction.viscosity=2e3";
    let every_field = "--set output.fields=transport,zeta,u,v,eta,ssh";
    for walls in ["no_slip", "{slip_length=3e4}", r#"{slip_length="1e5*x/lx"}"#] {
        let flags = format!("{along_coasts} --set friction.walls={walls}");
        let runs = [every_field, ""].map(|fields| finished_run(&format!("{flags} {fields}")));
        for field in ["zeta", "u"] {
            let [stored, derived] = runs.each_ref().map(|sandbox| {
                drawn(sandbox, &format!("run --field {field}"), &format!("{field}_level1"))
            });
            assert_eq!(stored.differences(&derived), 0, "{field} with walls = {walls}");
        }
    }
    let (stored, derived) = (finished_run(every_field), finished_run(""));
    for (flags, name) in [
        ("transport --limit 0.6", "transport"),
        ("zeta --limit 1e-7", "zeta_level1"),
        ("u --limit 5e-3", "u_level1"),
        ("v --limit 5e-3", "v_level1"),
        ("eta --limit 5", "eta_level1"),
        ("ssh --limit 0.01", "ssh"),
    ] {
        let [stored, derived] = [&stored, &derived].map(|sandbox| {
            drawn(sandbox, &format!("run --record 0 --field {flags}"), &format!("{name}_record0"))
        });
        let (coloured, differing) = (stored.count(is_coloured), stored.differences(&derived));
        assert!(coloured > 100_000 && differing == 0, "{name}: {differing} of {coloured}");
    }
}

#[test]
fn an_animation_needs_no_field_and_keeps_a_decaying_flow_visible_on_maps_and_sections() {
    // The flow decays by a factor of about 30.
    let one_level = "--set stratification.thickness=[500] --set stratification.reduced_gravity= \
        --set initial.psi=1e3*(x<lx/2)*sin(2*pi*x/lx)^3*sin(2*pi*y/ly)^3";
    let sandbox = finished_run(&format!("{one_level} --set friction.bottom_drag=1e-5"));
    let share_left = |flags: &str, name: &str| {
        sandbox.qgyre(&format!("plot run --animate {flags}")).exits(0).says(name);
        let mut options = gif::DecodeOptions::new();
        options.set_color_output(gif::ColorOutput::RGBA);
        let bytes = sandbox.read(&format!("run/{name}"));
        let is_strong = |pixel: &&[u8]| pixel[0].abs_diff(pixel[2]) > 50;
        let frames = options.read_info(&bytes[..]).unwrap().into_iter().map(Result::unwrap);
        let strong: Vec<usize> =
            frames.map(|frame| frame.buffer.chunks(4).filter(is_strong).count()).collect();
        strong[4] as f64 / strong[0] as f64
    };
    assert!(share_left("", "zeta_level1.gif") > 0.7);
    assert!(share_left("--section x=250e3", "u_column6.gif") > 0.7);
    assert!(share_left("--field psi --limit 1e3", "psi_level1.gif") < 0.3);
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
        "mass",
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
        .qgyre("plot run --field tau_x")
        .exits(2)
        .says("it can show transport, psi, zeta, q, ssh, eta, u, v");
    sandbox.qgyre("plot run --time 9days").exits(2).says("cover days 0 to 4");
    sandbox.qgyre("plot run --from 2").exits(2).says("no unit is in seconds");
    sandbox.qgyre("plot run --from 3d --to 1d").exits(2).says("before --to");
    sandbox.qgyre("plot run --from 1.5d --to 2.5d").exits(2).says("needs two snapshots");
    sandbox.qgyre("plot run --field u --section x=500").exits(2).says("in metres");
    sandbox.qgyre("plot run --field u --section lat=30").exits(2).says("no longitudes");
    sandbox.qgyre("plot run run --field u --animate").exits(2).says("one run at a time");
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

#[test]
fn psi_is_white_at_the_walls_value_and_has_contours() {
    let one_high =
        "--set basin.water=1 --set initial.psi=[\"-300+1e3*exp(-((x-lx/2)^2+(y-ly/2)^2)/4e10)\",0]";
    let sandbox = finished_run(one_high);
    assert!(sandbox.values("run/diagnostics.nc", "wall_psi")[0] < -20.0);
    let map = drawn(&sandbox, "run --field psi --record 0", "psi_level1_record0");
    assert_eq!(map.count(|[red, _, blue]| blue - red > 8), 0);
    // From the centre eastward the colour fades steadily, but for a dark line at each 100 m²/s.
    let [left, top, right, bottom] = map.patch(|[red, _, blue]| red - blue > 60);
    let centre = ((top + bottom) / 2.0) as usize * map.width + ((left + right) / 2.0) as usize;
    let reds: Vec<i32> = map.pixels[centre..][..400].iter().map(|pixel| pixel[0]).collect();
    let is_line = |near: &[i32]| near[2] < near[1].min(near[0] - 10) && near[2] <= near[3];
    assert_eq!(reds.windows(4).filter(|near| is_line(near)).count(), 9);
}

#[test]
fn round_off_is_not_magnified() {
    // The two levels' transports cancel.
    let mode = |size| format!("\"{size}*sin(pi*x/lx)*sin(2*pi*y/ly)\"");
    let flow = format!("--set initial.psi=[{},{}]", mode(3e3), mode(-1e3));
    let sandbox = finished_run(&format!("--set basin.water=1 --set output.fields=psi {flow}"));
    let map = drawn(&sandbox, "run --field transport --record 0", "transport_record0");
    // The few coloured pixels belong to the colour bar.
    assert!(map.count(is_coloured) < 15_000, "{}", map.count(is_coloured));
}

#[test]
fn a_mean_over_chosen_times_is_the_same_from_snapshots_and_from_stored_means() {
    let waves = "--set basin.beta=2e-11 --set output.interval=6hours --set time.duration=16days \
        --set time.step=1hour";
    let snapshots = finished_run(waves);
    let (short, long) = ("--set output.mean_interval=4days", "--set output.mean_interval=12days");
    let [short, long] = [short, long].map(|means| finished_run(&format!("{waves} {means}")));
    for (field, limit) in [("psi", 500.0), ("eddy_kinetic_energy", 5e-8)] {
        let flags = format!("run --field {field} --limit {limit}");
        let expected = drawn(
            &long,
            &format!("{flags} --mean --record 0"),
            &format!("{field}_level1_mean_record0"),
        );
        let stem = format!("{field}_level1_mean_days0-12");
        for sandbox in [&snapshots, &short] {
            let mean = drawn(sandbox, &format!("{flags} --from 0 --to 12days"), &stem);
            let (coloured, differing) = (mean.count(is_coloured), mean.differences(&expected));
            assert!(coloured > 100_000 && differing < coloured / 10, "{differing} of {coloured}");
        }
        let stem = format!("{field}_level1_mean_days8-16");
        let later = drawn(&short, &format!("{flags} --from 8days"), &stem);
        assert!(later.differences(&expected) > 100_000);
    }
    drawn(&snapshots, "run --field psi --time 2.3days", "psi_level1_record9");
}

#[test]
fn compared_runs_share_one_scale() {
    let sandbox = finished_run("");
    let weak = CONFIG.replace("1e3 *", "1e1 *").replace("\"run\"", "\"weak\"");
    sandbox.write("weak.toml", weak);
    sandbox.qgyre("run weak.toml --quiet").exits(0);
    let both = drawn(&sandbox, "weak run --field psi", "comparison_psi_level1");
    let [left, ..] = both.patch(|[red, _, blue]| red - blue > 60);
    assert!(left > both.width as f64 / 2.0, "the weak run is coloured at {left}");
    assert!(drawn(&sandbox, "weak run", "comparison").pixels.len() > both.pixels.len());
}

#[test]
fn a_region_fills_the_map_and_a_difference_has_the_sign_of_the_first_run() {
    let sandbox = finished_run("");
    let is_red: fn(&[i32; 3]) -> bool = |[red, _, blue]| red - blue > 40;
    let is_blue: fn(&[i32; 3]) -> bool = |[red, _, blue]| blue - red > 40;
    let whole = drawn(&sandbox, "run --field psi", "psi_level1");
    // The north-western quarter holds the high alone, and has the shape of the whole basin.
    let north_west = "--field psi --region x=0:1e6,y=500e3:1000e3";
    let zoomed = drawn(&sandbox, &format!("run {north_west}"), "psi_level1_zoom");
    let growth = zoomed.count(is_red) as f64 / whole.count(is_red) as f64;
    assert!((3.7..4.2).contains(&growth), "{growth}");

    // A run of twice the strength, on a finer grid.
    let finer = CONFIG.replace("1e3 *", "2e3 *").replace("nx = 48", "nx = 72");
    sandbox.write("strong.toml", finer.replace("\"run\"", "\"strong\""));
    sandbox.qgyre("run strong.toml --quiet").exits(0);
    let name = "difference_psi_level1_zoom";
    let more = drawn(&sandbox, &format!("strong run --difference {north_west}"), name);
    let less = drawn(&sandbox, &format!("run strong --difference {north_west}"), name);
    for count in [more.count(is_red), less.count(is_blue)] {
        assert!(count.abs_diff(zoomed.count(is_red)) < count / 4, "{count}");
    }
    assert!(more.count(is_blue) < 10_000 && less.count(is_red) < 10_000);

    sandbox.qgyre("plot run --difference").exits(2).says("exactly two runs");
    sandbox.qgyre("plot run --region x=0:15").exits(2).says("fewer than two cells");
    sandbox.qgyre("plot run --region y=0:2e6").exits(2).says("outside its basin");
    sandbox.qgyre("plot run --region 0,1e6").exits(2).says("such as x=0:1500e3");
}

#[test]
fn a_section_has_the_surface_on_top_and_many_levels_get_one_unasked() {
    let levels = "--set stratification.thickness=[400,400,400,400,400] \
        --set stratification.reduced_gravity=[0.01,0.01,0.01,0.01] --set basin.water=1";
    let wave = |size| format!("\"{size}*sin(pi*x/lx)*sin(pi*y/ly)^2\"");
    let flow = format!("--set initial.psi=[{},0,0,0,{}]", wave(1e3), wave(-1e3));
    let sandbox = finished_run(&format!("{levels} {flow}"));
    sandbox.qgyre("plot run").exits(0).says("u_column24.png");
    let section = drawn(&sandbox, "run --field psi --section y=500e3", "psi_row16");
    let high = section.patch(|[red, _, blue]| red - blue > 60);
    let low = section.patch(|[red, _, blue]| blue - red > 60);
    assert!(high[3] < low[1], "{high:?} {low:?}");
}

#[test]
fn check_and_plot_say_that_a_run_blew_up_and_its_last_state_is_drawn() {
    let sandbox = Sandbox::new();
    sandbox.write("basin.toml", CONFIG.replace("1e3 *", "3e5 *"));
    sandbox.qgyre("run basin.toml --set time.step=2days --set time.duration=1year").exits(1);
    sandbox.qgyre("check run").exits(0).says("The run in run blew up on day");
    sandbox.qgyre("plot run").exits(0).says("blew up on day").says("blowup.png");
    let is_warning = |pixel: &&[i32; 3]| **pixel == [190, 20, 30];
    for name in ["run/summary.png", "run/mass.png"] {
        let page = Picture::open(&sandbox, name);
        assert!(page.pixels[..120 * page.width].iter().filter(is_warning).count() > 100, "{name}");
    }
    let map = drawn(&sandbox, "run/blowup.nc --field q --level 2", "blowup_q_level2");
    assert!(map.count(is_coloured) > 15_000);
}
