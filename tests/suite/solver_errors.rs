//! What the elliptic solver refuses, and how it says so.

use crate::solver::{FULL_COARSENING, noise, options};
use ndarray::{Array2, Array3};
use qgyre::Grid;
use qgyre::elliptic::{Error, Method, Options, Problem, Solver, Wall};

const SHAPE: (usize, usize, usize) = (2, 9, 13);

fn problem() -> Problem {
    Problem::new(Grid::rectangle(3.0, 2.0, 12, 8).unwrap(), &[0.5, 0.5])
}

fn ones_but(place: [usize; 3], value: f64) -> Array3<f64> {
    let mut values = Array3::ones(SHAPE);
    values[place] = value;
    values
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T, Error>, words: &[&str]) {
    let message = outcome.err().expect("it was accepted").to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} are not all in: {message}");
}

#[test]
fn a_bad_coefficient_is_named_with_its_place() {
    let set_up = |problem: Problem| Solver::new(&problem, &Options::default());
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_refused(set_up(problem().with_a(ones_but([1, 4, 7], bad))), &["`a`", "[1, 4, 7]"]);
        assert_refused(set_up(problem().with_g(ones_but([0, 8, 2], bad))), &["`g`", "[0, 8, 2]"]);
        let grid = Grid::rectangle(1.0, 1.0, 4, 4).unwrap();
        assert_refused(set_up(Problem::new(grid, &[1.0, bad])), &["`thickness`", "[1]"]);
    }
    assert_refused(
        set_up(problem().with_g(Array3::ones((2, 8, 12)))),
        &["`g`", "[2, 8, 12]", "[2, 9, 13]"],
    );
}

#[test]
fn a_bad_right_hand_side_target_or_guess_is_named_with_its_place() {
    let mut solver = Solver::new(&problem(), &Options::default()).unwrap();
    let (good, bad) = (Array3::ones(SHAPE), ones_but([1, 2, 3], f64::NAN));
    assert_refused(solver.solve(bad.view(), &[0.0; 2], None), &["`f`", "[1, 2, 3]"]);
    assert_refused(solver.solve(good.t(), &[0.0; 2], None), &["`f`", "[13, 9, 2]"]);
    assert_refused(
        solver.solve(good.view(), &[0.0; 2], Some(bad.view())),
        &["`guess`", "[1, 2, 3]"],
    );
    assert_refused(solver.solve(good.view(), &[0.0; 3], None), &["`F`", "[3]"]);
    assert_refused(solver.solve(good.view(), &[0.0, f64::INFINITY], None), &["`F`", "[1]"]);
    assert!(solver.solve(good.view(), &[0.0; 2], None).is_ok());
}

#[test]
fn failing_to_converge_is_an_error_that_keeps_the_history() {
    let mut hurried = Options::default();
    hurried.max_cycles = 2;
    let outcome =
        Solver::new(&problem(), &hurried).unwrap().solve(noise(SHAPE, 1).view(), &[0.0; 2], None);
    assert!(matches!(&outcome, Err(Error::NotConverged { residuals, .. }) if residuals.len() == 2));
    assert_refused(outcome, &["2 cycles", "1e-8"]);
}

#[test]
fn a_method_that_does_not_suit_the_problem_says_why() {
    let set_up = |problem: Problem, method| Solver::new(&problem, &options(method, 1e-8));
    let water = Array2::from_shape_fn((8, 12), |cell| cell != (4, 5));
    let island = || Problem::new(Grid::with_water(3.0, 2.0, water.view()).unwrap(), &[0.5, 0.5]);
    for method in [Method::Direct, FULL_COARSENING, Method::FivePoint] {
        assert_refused(set_up(island(), method), &["rectangle"]);
    }
    assert_refused(set_up(island(), Method::Alternating), &["islands"]);
    for method in [Method::Direct, FULL_COARSENING, Method::FivePoint, Method::Alternating] {
        let channel = Problem::new(Grid::channel(1.0, 1.0, 8, 8).unwrap(), &[0.5, 0.5]);
        assert_refused(set_up(channel, method), &["channel", "use the multigrid"]);
    }
    assert_refused(set_up(problem().with_wall(Wall::Given), Method::Alternating), &["given"]);
    assert_refused(
        set_up(problem().with_g(ones_but([1, 3, 5], 2.0)), Method::Direct),
        &["`g`", "[1, 3, 5]"],
    );
    let cube = |cells, thickness: &[f64]| {
        Problem::new(Grid::rectangle(1.0, 1.0, cells, cells).unwrap(), thickness)
    };
    assert_refused(set_up(cube(8, &[1.0, 2.0]), FULL_COARSENING), &["even levels"]);
    assert_refused(
        set_up(cube(64, &[1.0; 3]), FULL_COARSENING),
        &["halves x, y and z", "3 levels"],
    );
    assert_refused(set_up(cube(102, &[1.0; 2]), Method::FivePoint), &["halves x and y", "51 × 51"]);
}

#[test]
fn an_option_that_would_have_no_effect_is_refused() {
    let set_up = |method, change: fn(&mut Options)| {
        let mut options = options(method, 1e-8);
        change(&mut options);
        Solver::new(&problem(), &options)
    };
    assert_refused(set_up(Method::Direct, |options| options.pre_sweeps = 3), &["direct", "sweeps"]);
    for method in [Method::Direct, FULL_COARSENING, Method::FivePoint] {
        assert_refused(
            set_up(method, |options| options.full_multigrid = true),
            &["full-multigrid"],
        );
    }
    let idle_strip = |options: &mut Options| (options.wall_sweeps, options.strip_width) = (0, 3);
    assert_refused(set_up(Method::Multigrid, idle_strip), &["strip"]);
}
