//! `qgyre solve` and `qgyre paper`.

use crate::solver::{largest, noise};
use crate::support::Sandbox;
use ndarray::{Array, Array1, Array2, Array3, ArrayD, Axis, Dimension, arr0, arr1, s};
use qgyre::Grid;
use qgyre::elliptic::{Options, Problem, Solver};
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// A file's variables by name: dimensions, values and units.
#[derive(Clone, Default)]
struct Input(BTreeMap<&'static str, (&'static str, ArrayD<f64>, &'static str)>);

impl Input {
    /// 12 × 8 cells of 250 m, and 4 levels of 200 m.
    fn plain() -> Self {
        Self::default()
            .with("x", "x", Array1::linspace(0.0, 3000.0, 13))
            .with("y", "y", Array1::linspace(0.0, 2000.0, 9))
            .with("z", "z", Array1::linspace(100.0, 700.0, 4))
            .with("f", "z y x", f())
    }

    fn with<D: Dimension>(
        mut self,
        name: &'static str,
        dimensions: &'static str,
        values: Array<f64, D>,
    ) -> Self {
        self.0.insert(name, (dimensions, values.into_dyn(), ""));
        self
    }

    fn units(mut self, name: &'static str, units: &'static str) -> Self {
        self.0.get_mut(name).unwrap().2 = units;
        self
    }

    fn without(mut self, name: &str) -> Self {
        self.0.remove(name);
        self
    }

    /// Returns a folder that holds this file as `in.nc`.
    fn saved(&self) -> Sandbox {
        let sandbox = Sandbox::new();
        // Write the classic format. A NetCDF-4 file is locked while it is open, and a process that
        // another test starts would inherit that lock.
        let format = netcdf::Options::_64BIT_OFFSET;
        let mut file = netcdf::create_with(sandbox.path("in.nc"), format).unwrap();
        for (name, (dimensions, values, units)) in &self.0 {
            let dimensions: Vec<&str> = dimensions.split_whitespace().collect();
            for (dimension, &length) in dimensions.iter().zip(values.shape()) {
                if file.dimension(dimension).is_none() {
                    file.add_dimension(dimension, length).unwrap();
                }
            }
            let mut variable = file.add_variable::<f64>(name, &dimensions).unwrap();
            variable.put_attribute("units", *units).unwrap();
        }
        file.enddef().unwrap();
        for (mut variable, (_, values, _)) in file.variables_mut().zip(self.0.values()) {
            variable.put_values(&values.iter().copied().collect::<Vec<_>>(), ..).unwrap();
        }
        sandbox
    }

    #[track_caller]
    fn solved(&self, flags: &str) -> Array3<f64> {
        let sandbox = self.saved();
        sandbox.qgyre(&format!("solve in.nc out.nc --tolerance 1e-11 {flags}")).exits(0);
        sandbox.variable("out.nc", "u").into_dimensionality().unwrap()
    }
}

fn f() -> Array3<f64> {
    noise((4, 9, 13), 1) * 1e-5
}

#[track_caller]
fn assert_same(found: Array3<f64>, expected: &Array3<f64>) {
    let difference = largest(&(found - expected));
    assert!(difference < 1e-8, "{difference}");
}

#[test]
fn every_method_finds_the_amplitude_of_a_discrete_mode() {
    // The solution has two whole waves along x, and so no mean. A uniform F then only adds a
    // constant to it.
    let angles = [PI / 4.0, PI / 8.0, 2.0 * PI / 12.0];
    let mode = Array3::from_shape_fn((4, 9, 13), |(k, j, i)| {
        (angles[0] * (k as f64 + 0.5)).cos()
            * (angles[1] * j as f64).sin()
            * (angles[2] * i as f64).sin()
    });
    let stiffness = |axis: usize, step: f64| (2.0 * (angles[axis] / 2.0).sin() / step).powi(2);
    let eigenvalue = 0.5 * stiffness(0, 200.0) + 2.0 * (stiffness(1, 250.0) + stiffness(2, 250.0));
    let input = Input::plain().with("f", "z y x", &mode * -eigenvalue);
    let input =
        input.with("a", "", arr0(2.0)).with("g", "z", arr1(&[0.5; 4])).with("F", "", arr0(3.0));
    for flags in [
        "",
        "--pre-sweeps 2 --post-sweeps 0 --wall-sweeps 3 --strip-width 2 --full-multigrid --threads 1",
        "--method krylov",
        "--method direct",
        "--method full-coarsening --smoother rbsor --prolongation nearest",
        "--method five-point",
        "--method alternating",
    ] {
        assert_same(input.solved(flags), &(&mode + 3.0));
    }
}

#[test]
fn the_answer_holds_u_the_wall_and_the_residuals_of_the_same_problem_in_the_library() {
    let water = Array2::from_shape_fn((8, 12), |(j, i)| (j, i) != (5, 8) && (j > 2 || i > 3));
    let (a, g) = (noise((1, 9, 13), 2) + 2.0, noise((4, 1, 13), 3) + 2.0);
    let (thickness, target) = ([50.0, 100.0, 250.0, 400.0], [1.0, 0.5, -0.2, 0.0]);
    let grid = Grid::with_water(3000.0, 2000.0, water.view()).unwrap();
    let problem = Problem::new(grid.clone(), &thickness).with_a(a.clone()).with_g(g.clone());
    let expected = Solver::new(&problem, &Options::default())
        .unwrap()
        .solve(f().view(), &target, None)
        .unwrap();

    let mut gappy = f();
    gappy.slice_mut(s![.., ..4, ..5]).fill(f64::NAN);
    let sandbox = Input::plain()
        .with("f", "z y x", gappy)
        .with("a", "y x", a.remove_axis(Axis(0)))
        .with("g", "z x", g.remove_axis(Axis(1)))
        .with("thickness", "z", arr1(&thickness))
        .with("F", "z", arr1(&target))
        .with("water", "xc yc", water.t().mapv(f64::from))
        .saved();
    sandbox.qgyre("solve in.nc out.nc").exits(0).says("13 × 9 × 4 nodes");
    assert_eq!(sandbox.values("out.nc", "U"), expected.wall);
    assert_eq!(sandbox.values("out.nc", "residual"), expected.residuals);
    for (found, ((_, j, i), &u)) in
        sandbox.values("out.nc", "u").into_iter().zip(expected.u.indexed_iter())
    {
        assert!(
            if grid.area(j, i) > 0.0 { found == u } else { found > 1e36 },
            "{found} at {j}, {i}"
        );
    }
    sandbox.qgyre("solve in.nc out.nc --guess out.nc").exits(0).says("in 1 cycle,");
}

#[test]
fn a_source_in_u_and_z_is_added_to_the_right_hand_side() {
    let plain = Input::plain().with("F", "z", arr1(&[0.5, 0.0, 1.0, -1.0]));
    let u = plain.solved("");
    let s = Array3::from_shape_fn(u.dim(), |(k, j, i)| {
        -1e-7 + 1e-8 * (100.0 + 200.0 * k as f64) * u[[k, j, i]].sinh()
    });
    assert_same(plain.with("f", "z y x", f() - s).solved("--source -1e-7+1e-8*z*sinh(u)"), &u);
}

#[test]
fn a_bad_source_exits_2_and_says_why() {
    let sandbox = Input::plain().saved();
    for (flags, words) in [
        ("--source u*t", "only on u, z"),
        ("--source sinh(u", "--source: the formula ends"),
        ("--source log(u)", "the source is -inf at u = 0"),
        ("--source -1e-3*u", "ill-posed"),
        ("--source u --method direct", "only the multigrid method"),
    ] {
        sandbox.qgyre(&format!("solve in.nc out.nc {flags}")).exits(2).says(words);
    }
    assert_eq!(sandbox.list("."), ["in.nc"]);
}

#[test]
fn a_channel_has_one_cell_for_each_column_of_the_file() {
    let angles = [PI / 8.0, 2.0 * PI / 13.0];
    let mode = Array3::from_shape_fn((4, 9, 13), |(_, j, i)| {
        (angles[0] * j as f64).sin() * (angles[1] * i as f64).cos()
    });
    let eigenvalue: f64 =
        angles.iter().map(|angle| (2.0 * (angle / 2.0).sin() / 250.0).powi(2)).sum();
    let input = Input::plain().with("f", "z y x", &mode * -eigenvalue);
    for flags in ["", "--method krylov", "--post-sweeps 2", "--source 0*u"] {
        assert_same(input.solved(&format!("--periodic {flags}")), &mode);
    }
    let direct = input.saved().qgyre("solve in.nc out.nc --periodic --method direct");
    direct.exits(2).says("this is a periodic channel");

    let along_x = |period: f64| Array1::from_shape_fn(13, |i| (2.0 * PI * i as f64 / period).sin());
    for (period, words) in [(12.0, "leave it out"), (50.0, "jumps")] {
        let sandbox = Input::plain().with("f", "x", along_x(period)).saved();
        sandbox.qgyre("solve in.nc out.nc --periodic").exits(0).says(words);
    }
}

#[test]
fn given_wall_values_are_kept() {
    let u = Input::plain().with("wall", "z", arr1(&[1.0, 2.0, 4.0, 8.0])).solved("");
    assert_eq!(u.slice(s![.., 8, 5]), arr1(&[1.0, 2.0, 4.0, 8.0]));
}

#[test]
fn each_way_of_storing_a_problem_gives_the_same_answer() {
    let expected = Input::plain().solved("");
    let variants = [
        Input::plain().with("f", "x z y", f().permuted_axes([2, 0, 1])),
        Input::plain().with("f", "time z y x", f().insert_axis(Axis(0))),
        Input::plain().with("x", "x", Array1::linspace(-1.0, 2.0, 13)).units("x", "km"),
        Input::plain().with("z", "z", Array1::linspace(-100.0, -700.0, 4)),
        Input::plain().without("z").with("thickness", "z", arr1(&[200.0; 4])),
        Input::plain().with("y", "j", Array1::linspace(2000.0, 0.0, 9)).with("f", "z j x", f()),
    ];
    for variant in variants {
        assert_same(variant.solved(""), &expected);
    }
}

#[test]
fn a_bad_file_exits_2_names_its_fault_and_writes_nothing() {
    let spoilt = |value| {
        let mut values = Array3::ones((4, 9, 13));
        values[[2, 5, 7]] = value;
        values
    };
    let cases = [
        (Input::plain().without("f"), "no variable `f`"),
        (Input::plain().without("x"), "no variable `x`"),
        (
            Input::plain().with("a", "z y x", spoilt(-1.0)),
            "`a` must be positive and finite, but is -1 at [z, y, x] = [2, 5, 7]",
        ),
        (Input::plain().with("f", "z y x", spoilt(f64::NAN)), "`f` must be finite"),
        (Input::plain().with("z", "z", arr1(&[0.0, 1.0, 2.0, 6.0])), "or `thickness` given"),
        (
            Input::plain().with("x", "x", Array1::geomspace(1.0, 9.0, 13).unwrap()),
            "`x` evenly spaced",
        ),
        (Input::plain().units("y", "degrees_north"), "`y` in degrees"),
        (Input::plain().with("g", "faces", arr1(&[1.0; 5])), "`g` along `faces`"),
        (Input::plain().with("F", "x", Array1::zeros(13)), "`F` along x"),
        (
            Input::plain().with("F", "", arr0(0.0)).with("wall", "", arr0(0.0)),
            "both `F` and `wall`",
        ),
        (Input::plain().with("water", "y x", Array2::ones((9, 13))), "[8, 12] cells"),
        (Input::plain().with("water", "yc xc", Array2::zeros((8, 12))), "no usable water"),
    ];
    for (input, words) in cases {
        let sandbox = input.saved();
        sandbox.qgyre("solve in.nc out.nc").exits(2).says("in.nc").says(words);
        assert_eq!(sandbox.list("."), ["in.nc"]);
    }
}

#[test]
fn idle_flags_are_refused_and_no_other_file_is_lost() {
    let sandbox = Input::plain().saved();
    sandbox.qgyre("solve in.nc out.nc --method direct --pre-sweeps 1").exits(2).says("no effect");
    sandbox.qgyre("solve in.nc out.nc --smoother rbgs").exits(2).says("no effect");
    sandbox.qgyre("solve in.nc out.nc --tolerance -1e-3").exits(2).says("positive");
    sandbox.qgyre("solve in.nc out.nc --max-cycles 2").exits(1).says("no convergence");
    sandbox.qgyre("solve in.nc out.nc --tolerance 1e-20").exits(1).says("round-off");
    sandbox.qgyre("solve in.nc ./in.nc --overwrite").exits(2).says("is the input");
    assert_eq!(sandbox.list("."), ["in.nc"]);

    sandbox.write("notes.nc", "mine");
    sandbox.qgyre("solve notes.nc out.nc").exits(2).says("not a NetCDF file");
    sandbox.qgyre("solve in.nc notes.nc").exits(2).says("--overwrite");
    assert_eq!(sandbox.read("notes.nc"), b"mine");
    sandbox.qgyre("solve in.nc notes.nc --overwrite").exits(0);
}

#[test]
fn paper_prints_our_figures_beside_the_published_ones_and_draws_them() {
    let sandbox = Sandbox::new();
    let printed = sandbox.qgyre("paper --table 1 --plot rates.png").exits(0).says("(0.558)").text;
    let rows: Vec<_> = printed.lines().filter(|line| line.contains("RBGS")).collect();
    assert!(rows.len() == 8 && rows.iter().all(|row| !row.contains('*')), "{printed}");
    assert!(sandbox.read("rates.png").starts_with(b"\x89PNG"));
}

#[test]
fn a_run_with_the_direct_method_matches_one_with_multigrid() {
    for physics in ["", "--set stratification.free_surface=true", "--set mass.constraint=none"] {
        let sandbox = Sandbox::new();
        let [direct, multigrid] = ["direct", "multigrid"].map(|method| {
            let basin =
                "--set basin.nx=37 --set basin.ny=24 --set time.duration=20d --set time.step=2h";
            let solver = format!("--set solver.method={method} --set solver.tolerance=1e-11");
            let output = format!("--set output.precision=double --output {method} --quiet");
            sandbox.qgyre(&format!("run demo {basin} {solver} {physics} {output}")).exits(0);
            let psi = sandbox.variable(&format!("{method}/fields.nc"), "psi");
            psi.into_dimensionality::<ndarray::Ix4>().unwrap().index_axis_move(Axis(0), 1)
        });
        let difference = largest(&(&direct - multigrid)) / largest(&direct);
        assert!(difference < 1e-8, "{physics}: {difference}");
        assert_eq!(sandbox.values("direct/diagnostics.nc", "cycles").last(), Some(&1.0));
    }
}
