//! Tracers and particles as a user meets them: settings, tables, files, resuming and pictures.

use crate::support::{Finished, Sandbox};
use ndarray::{Axis, s};
use tiny_skia::Pixmap;

const FLOW: &str = r#"
[basin]
lx = 800e3
ly = 800e3
nx = 32
ny = 32
f0 = 1e-4
beta = 2e-11
water = "hypot(x - 500e3, y - 300e3) > 70e3"
[stratification]
thickness = [300, 1500]
reduced_gravity = [0.03]
[wind]
tau_x = "-0.3 * cos(2 * pi * y / ly)"
[friction]
viscosity = 1500
[time]
duration = "40 days"
[output]
interval = "10 days"
precision = "double"
"#;

const PASSENGERS: &str = r#"
[tracers.dye]
initial = ["y > ly / 2", "x > lx / 2"]
diffusivity = 100
[tracers.age]
source = "1 / year"
units = "years"
[particles]
lattice = [8, 10]
interval = "2 days"
"#;

fn prepared() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("flow.toml", FLOW);
    sandbox.write("laden.toml", format!("{FLOW}{PASSENGERS}"));
    sandbox
}

fn run(sandbox: &Sandbox, arguments: &str) -> Finished {
    sandbox.qgyre(&format!("run laden.toml {arguments}"))
}

#[test]
fn the_files_hold_each_tracer_with_its_total_and_the_particles_as_trajectories() {
    let sandbox = prepared();
    run(&sandbox, "--output run").exits(0).says("of its 80 points are on land");
    let age = sandbox.variable("run/fields.nc", "age");
    assert_eq!(age.shape(), [5, 2, 33, 33]);
    assert!((age[[4, 1, 3, 3]] - 40.0 / 365.0).abs() < 1e-14);
    assert!(age[[4, 1, 12, 20]] > 1e30, "land is missing");

    let (dye, area) =
        (sandbox.variable("run/fields.nc", "dye"), sandbox.variable("run/fields.nc", "area"));
    let total = 300.0 * (&dye.slice(s![4, 0, .., ..]) * &area).sum();
    let totals = sandbox.variable("run/diagnostics.nc", "dye_total");
    assert!(totals.slice(s![.., 0]).iter().all(|stored| (stored / total - 1.0).abs() < 1e-12));

    assert_eq!(sandbox.attribute("run/particles.nc", "featureType"), "trajectory");
    let [x, y] = ["x", "y"].map(|name| sandbox.variable("run/particles.nc", name));
    assert_eq!(x.shape(), [21, sandbox.values("run/particles.nc", "particle").len()]);
    assert!((x[[0, 1]] - 150e3).hypot(y[[0, 1]] - 40e3) < 1e-3);
    assert!((x[[20, 1]] - 150e3).abs() > 10e3, "it has drifted");
}

#[test]
fn a_resumed_run_has_the_bytes_of_an_unbroken_one_on_any_number_of_threads() {
    let sandbox = prepared();
    let quick = "--set tracers.age.source=(1+sin(t/day+x/1e5))/year --set basin.periodic=true";
    run(&sandbox, &format!("{quick} --output whole --threads 2")).exits(0);
    run(&sandbox, &format!("{quick} --output parts --threads 1 --set time.duration=10days"))
        .exits(0);
    sandbox.qgyre("run parts --resume --set time.duration=40days").exits(0);
    for file in ["fields.nc", "diagnostics.nc", "particles.nc", "checkpoint.nc"] {
        assert!(
            sandbox.read(&format!("whole/{file}")) == sandbox.read(&format!("parts/{file}")),
            "{file}"
        );
    }
    let longer = "run parts --resume --set time.duration=50days";
    sandbox.qgyre(&format!("{longer} --set tracers.salt.initial=35")).exits(2).says("To branch");
    sandbox.qgyre(&format!("{longer} --set particles.lattice=[9,9]")).exits(2).says("To branch");
    sandbox.qgyre(&format!("{longer} --set particles.interval=5days")).exits(0);
    assert_eq!(sandbox.values("parts/particles.nc", "time")[19..], [38.0, 40.0, 45.0, 50.0]);
}

#[test]
fn a_branch_releases_them_into_a_spun_up_flow_and_hands_tracers_on_to_a_finer_grid() {
    let sandbox = prepared();
    sandbox.qgyre("run flow.toml --output spin_up").exits(0);
    run(&sandbox, "--output release --set initial.from=spin_up --set initial.keep_time=true")
        .exits(0)
        .says("tracers.age starts from zero");
    assert_eq!(sandbox.values("release/particles.nc", "time")[..2], [40.0, 42.0]);
    let released = sandbox.variable("release/fields.nc", "dye");
    assert_eq!([released[[0, 0, 16, 5]], released[[0, 0, 17, 5]]], [0.0, 1.0]);

    let onward = "--set time.duration=1day --overwrite --output next --set initial.from=release";
    run(&sandbox, onward).exits(0).says("tracers.dye is released anew");
    for from in ["", "/fields.nc"] {
        let finer = "--set tracers.dye.initial= --set basin.nx=64 --set basin.ny=64";
        run(&sandbox, &format!("{onward}{from} {finer}")).exits(0).says("tracers.dye goes on");
        let fine = sandbox.variable("next/fields.nc", "dye");
        let shared_nodes = fine.slice(s![0, .., ..;2, ..;2]);
        let pairs = shared_nodes.iter().zip(released.index_axis(Axis(0), 4));
        assert!(pairs.filter(|(a, b)| a.max(**b) < 1e30).all(|(a, b)| (a - b).abs() < 1e-14));
        assert!(fine.iter().all(|&dye| (-1e-14..=1.0 + 1e-14).contains(&dye) || dye > 1e30));
        assert!(
            (sandbox.variable("next/fields.nc", "age")[[0, 0, 9, 9]] - 40.0 / 365.0).abs() < 1e-12
        );
    }
}

#[test]
fn a_tracer_can_start_from_a_field_in_a_file() {
    let sandbox = prepared();
    run(&sandbox, "--output first --set time.duration=1day").exits(0);
    let area = r#"--set tracers.dye.initial={file="first/fields.nc",variable="area"}"#;
    run(&sandbox, &format!("--output second --set time.duration=1day {area}"))
        .exits(0)
        .says("as it stands");
    assert!((sandbox.variable("second/fields.nc", "dye")[[0, 1, 5, 5]] / 625e6 - 1.0).abs() < 1e-9);
}

const FROM_TABLE: &str = "--set particles.lattice= --set particles.file=floats.csv \
    --set time.duration=1hour --output run --overwrite";
const ON_THE_GLOBE: &str = "--set basin.lx= --set basin.ly= --set basin.f0= --set basin.beta= \
    --set basin.lon=[-50,-40] --set basin.lat=[30,40]";

#[test]
fn tables_as_people_save_them_give_the_same_particles() {
    let sandbox = prepared();
    for table in [
        "x,y,level\n100500,200000,1\n700000,650250,2\n",
        "\u{feff}Floats, x and y\r\n\r\nname;Level;Y (km);X (km)\r\nA;1;200;100,5\r\nB 2;2;650,25;700\r\n;;;\r\nMean;1,5;425,125;400,25\r\nEnd\r\n",
        "# x_km y_km layer\n100.5  200 1\n# moved\n7e2 650.25 2.0",
        "id,x,x_flag,y,level\n#1,100500,1,200000,1\n# 2,5,1,5,1\n#3,700000,1,650250,2\n",
        "x\ty\tlevel\nkm\tm\t\n100.5\t200,000\t1\n700\t650,250\t2\n",
    ] {
        sandbox.write("floats.csv", table);
        run(&sandbox, FROM_TABLE).exits(0);
        let [x, y] = ["x", "y"].map(|name| sandbox.values("run/particles.nc", name));
        let gaps = [x[0] - 100.5e3, x[1] - 700e3, y[0] - 200e3, y[1] - 650.25e3];
        assert!(gaps.iter().all(|gap| gap.abs() < 1e-3), "{table}: {gaps:?}");
        assert_eq!(sandbox.values("run/particles.nc", "level"), [1.0, 2.0]);
    }
    for table in [
        "lat,lon\n38.5,-47.25",
        "Longitude;Latitude\n312,75;38,5",
        "lon (°W),lat\n47.25,38.5",
        "lon,lat\n47.25°W,38.5 N",
    ] {
        sandbox.write("floats.csv", table);
        run(&sandbox, &format!("{FROM_TABLE} {ON_THE_GLOBE}")).exits(0);
        let [lon, lat] = ["lon", "lat"].map(|name| sandbox.values("run/particles.nc", name)[0]);
        assert!((lon + 47.25).hypot(lat - 38.5) < 1e-8, "{table}: {lon}, {lat}");
    }
    sandbox.write("floats.csv", "lon,lat\n-47,38");
    sandbox
        .qgyre("run run --resume --set time.duration=2hours")
        .exits(2)
        .says("floats.csv has changed");
}

#[test]
fn a_doubtful_table_is_refused_with_its_cause() {
    let sandbox = prepared();
    for (table, words) in [
        ("1e5,2e5\n", "no header"),
        ("x,y\n", "no rows"),
        ("x,y\n100,200\n700,650\n", "as in x (km)"),
        ("x,y\n1e5,2e5\n5e5,3e5\n", "land, on line(s) 3"),
        ("x,y\n1e5,9e5\n", "line 2 that is outside the basin"),
        ("x,y\n1e5,\n", "line 2, where a number belongs"),
        ("x,y\n1e5,2e5\n#REF!,4e5\n", "\"#REF!\" on line 3"),
        ("x,y\n#DIV/0!,#DIV/0!\n1e5,2e5\n", "line 2, where a number belongs"),
        ("x,y\n1e5,2e5\nNaN,NaN\n", "line 3, where a number belongs"),
        ("x,y\n1e5,2e5\ntbd,tbd\n1e5,2e5\n", "line 3, where a number belongs"),
        ("x,y\n100 km,200 km\n", "line 2, where a number belongs"),
        ("x,y\n100000,5,200000,5\n", "more numbers than columns"),
        ("x,y,level\n1e5,2e5,0\n", "from 1 at the top to 2"),
        ("x,y,depth\n1e5,2e5,900\n", "add a column level"),
        ("x (furlongs),y\n1e3,2e5\n", "unknown units"),
        ("x (km),y\n100,200\n", "only one of x and y"),
        ("x_start,x_end,y\n1e5,1e5,2e5\n", "two columns for x"),
        ("lon,lat\n-47,38\n", "need basin.lon"),
    ] {
        sandbox.write("floats.csv", table);
        run(&sandbox, FROM_TABLE).exits(2).says("particles.file: floats.csv").says(words);
    }
    sandbox.write("floats.csv", "x,y,level\n1e5,2e5,1\n");
    run(&sandbox, &format!("{FROM_TABLE} --set particles.level=2")).exits(2).says("no effect");
}

#[test]
fn wrong_settings_are_refused_by_key_and_sections_can_be_taken_out() {
    let sandbox = prepared();
    for (setting, words) in [
        ("tracers.psi.initial=1", "already has a psi"),
        ("tracers.14C.initial=1", "\"14C\" is not"),
        ("tracers.salt.diffusivity=5", "tracers.salt: would be zero"),
        ("tracers.dye.initial=[1,2,3]", "tracers.dye.initial: has 3 FIELDs"),
        ("tracers.dye.diffusivity=-1", "tracers.dye.diffusivity"),
        ("tracers.dye.difusivity=1", "did you mean tracers.dye.diffusivity"),
        ("tracers.dye.decay_rate=x-1e5", "tracers.dye.decay_rate: must not be negative"),
        ("tracers.dye.decay_time=0", "tracers.dye.decay_time"),
        ("tracers.die=", "no [tracers.die]"),
        ("particles.lattice=5", "two numbers"),
        ("particles.lattice=", "needs a lattice"),
        ("particles.lattice=[1e5,1e5]", "past the limit"),
        ("particles.level=3", "the last is 2"),
        ("particles.file=floats.csv", "give only one"),
    ] {
        sandbox.qgyre(&format!("info laden.toml --set {setting}")).exits(2).says(words);
    }
    sandbox.write("unnamed.toml", format!("{FLOW}[tracers]\ninitial = 1"));
    sandbox.qgyre("info unnamed.toml").exits(2).says("[tracers.NAME]");
    run(&sandbox, "--output run --set particles= --set tracers.age= --set time.duration=1day")
        .exits(0);
    assert_eq!(sandbox.attribute("run/fields.nc", "tracers"), "dye");
    assert!(!sandbox.path("run/particles.nc").exists());
}

/// The mean place of a picture's strongly red pixels and of its blue ones, from the top left.
fn red_and_blue(sandbox: &Sandbox, name: &str) -> [[f64; 2]; 2] {
    let picture = Pixmap::decode_png(&sandbox.read(name)).unwrap();
    let width = picture.width() as usize;
    [1, -1].map(|sign| {
        let is_chosen = |pixel: &tiny_skia::PremultipliedColorU8| {
            sign * (i32::from(pixel.red()) - i32::from(pixel.blue())) > 50
        };
        let chosen = picture.pixels().iter().enumerate().filter(|(_, pixel)| is_chosen(pixel));
        let places: Vec<_> = chosen.map(|(n, _)| [n % width, n / width]).collect();
        [0, 1].map(|axis| {
            places.iter().map(|place| place[axis] as f64).sum::<f64>() / places.len() as f64
        })
    })
}

#[test]
fn plot_draws_and_animates_both_and_overwriting_removes_their_pictures() {
    let sandbox = prepared();
    run(&sandbox, "--output run").exits(0);
    sandbox.qgyre("plot run").exits(0).says("age_level1.png").says("particles_level1.png");
    let [from_north, from_south] = red_and_blue(&sandbox, "run/particles_level1.png");
    assert!(from_north[1] + 200.0 < from_south[1], "{from_north:?} {from_south:?}");
    sandbox.qgyre("plot run --field dye --level 2 --record 0").exits(0);
    let [to_the_east, _] = red_and_blue(&sandbox, "run/dye_level2_record0.png");
    let [to_the_north, _] = red_and_blue(&sandbox, "run/dye_level1.png");
    assert!(to_the_east[0] > to_the_north[0] + 50.0 && to_the_east[1] > to_the_north[1] + 100.0);

    sandbox
        .qgyre("plot run --field particles --from 10days")
        .exits(0)
        .says("particles_level1_days10-40.png");
    sandbox.qgyre("plot run --field dye --section zonal").exits(0).says("dye_zonal.png");
    for field in ["dye", "particles"] {
        sandbox.qgyre(&format!("plot run --field {field} --animate --frames 3")).exits(0);
        assert!(sandbox.read(&format!("run/{field}_level1.gif")).starts_with(b"GIF89a"));
    }
    sandbox.qgyre("plot run --field die").exits(2).says("age, dye");
    sandbox.qgyre("plot run --field area").exits(2).says("neither a field nor");
    sandbox.qgyre("plot run --field particles --level 2").exits(2).says("no particles on level 2");
    sandbox.qgyre("plot run --field particles --limit 1").exits(2).says("without --section");

    sandbox.write("run/mine_level1.png", "a user's own");
    sandbox.qgyre("run flow.toml --output run --overwrite --set time.duration=1day").exits(0);
    let left = sandbox.list("run");
    assert!(
        left.iter().all(|name| !name.contains("dye") && !name.contains("particles")),
        "{left:?}"
    );
    assert!(left.contains(&"mine_level1.png".to_owned()));
    sandbox.qgyre("plot run --field particles").exits(2).says("no [particles]");
}
