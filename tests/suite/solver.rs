//! The elliptic solver's accuracy and speed of convergence, through the library.

use ndarray::{Array2, Array3, ArrayView2, Axis};
use qgyre::Grid;
use qgyre::elliptic::{Method, Options, Problem, Prolongation, Smoother, Solution, Solver, Wall};
use std::f64::consts::PI;

pub const FULL_COARSENING: Method =
    Method::FullCoarsening { smoother: Smoother::GaussSeidel, prolongation: Prolongation::Linear };

pub fn options(method: Method, tolerance: f64) -> Options {
    let mut options = Options::default();
    (options.method, options.tolerance, options.max_cycles) = (method, tolerance, 1000);
    options
}

pub fn noise(shape: (usize, usize, usize), seed: u64) -> Array3<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    Array3::from_shape_simple_fn(shape, || 2.0 * random.f64() - 1.0)
}

fn solve(problem: &Problem, options: &Options, f: &Array3<f64>, target: &[f64]) -> Solution {
    let solved =
        Solver::new(problem, options).and_then(|mut solver| solver.solve(f.view(), target, None));
    solved.unwrap_or_else(|error| panic!("{:?}: {error}", options.method))
}

pub fn largest(values: &Array3<f64>) -> f64 {
    assert!(values.iter().all(|value| value.is_finite()));
    values.fold(0.0, |largest, value| value.abs().max(largest))
}

/// Returns a level's area mean, by the trapezoidal rule.
fn mean(level: ArrayView2<f64>) -> f64 {
    let cells = level.windows((2, 2)).into_iter().map(|corners| corners.sum() / 4.0);
    cells.sum::<f64>() / ((level.nrows() - 1) * (level.ncols() - 1)) as f64
}

/// A known solution in a box of 2 × 1 × 1 with stretched levels, in which a, g and F all vary.
struct Manufactured {
    problem: Problem,
    f: Array3<f64>,
    target: Vec<f64>,
    exact: Array3<f64>,
}

type Point = [f64; 3];

impl Manufactured {
    fn wall(z: f64) -> f64 {
        1.0 + 0.5 * (PI * z).cos()
    }

    fn bulge(z: f64) -> f64 {
        1.0 + 0.7 * (2.0 * PI * z).cos()
    }

    fn u([x, y, z]: Point) -> f64 {
        // The second term has no mean.
        let shape =
            (PI * x / 2.0).sin() * (PI * y).sin() + 0.3 * (PI * x).sin() * (2.0 * PI * y).sin();
        Self::wall(z) + Self::bulge(z) * shape
    }

    fn a([x, y, z]: Point) -> f64 {
        (0.6 * x * y - 0.5 * z).exp()
    }

    fn g([x, y, z]: Point) -> f64 {
        2.0 + (2.0 * x + y).sin() + 1.5 * z * z
    }

    /// The differential operator, by differences far finer than any grid here.
    fn f(point: Point) -> f64 {
        const STEP: f64 = 1e-4;
        let flux = |axis: usize, side: f64| {
            let moved = |by: f64| {
                std::array::from_fn(|n| point[n] + if n == axis { side * by } else { 0.0 })
            };
            let coefficient = if axis == 2 { Self::g } else { Self::a };
            coefficient(moved(STEP / 2.0)) * (Self::u(moved(STEP)) - Self::u(point))
        };
        (0..3).map(|axis| flux(axis, 1.0) + flux(axis, -1.0)).sum::<f64>() / (STEP * STEP)
    }

    fn new(ny: usize, nz: usize, wall: Wall) -> Self {
        let (nx, depth) = (3 * ny / 2, |k: usize| (k as f64 / nz as f64).exp_m1() / 1f64.exp_m1());
        let thickness: Vec<f64> = (0..nz).map(|k| depth(k + 1) - depth(k)).collect();
        let z = |k: usize| depth(k).midpoint(depth(k + 1));
        let sample = |function: fn(Point) -> f64| {
            let at = |(k, j, i)| function([2.0 * i as f64 / nx as f64, j as f64 / ny as f64, z(k)]);
            Array3::from_shape_fn((nz, ny + 1, nx + 1), at)
        };
        let mean_shape = if wall == Wall::Given { 0.0 } else { 4.0 / (PI * PI) };
        let problem = Problem::new(Grid::rectangle(2.0, 1.0, nx, ny).unwrap(), &thickness);
        Self {
            problem: problem.with_a(sample(Self::a)).with_g(sample(Self::g)).with_wall(wall),
            f: sample(Self::f),
            target: (0..nz).map(|k| Self::wall(z(k)) + mean_shape * Self::bulge(z(k))).collect(),
            exact: sample(Self::u),
        }
    }

    fn solve(&self, options: &Options) -> Solution {
        solve(&self.problem, options, &self.f, &self.target)
    }
}

#[test]
fn a_manufactured_solution_is_approached_at_second_order_with_its_constraint_met() {
    for wall in [Wall::Constrained, Wall::Given] {
        let errors = [16, 32, 64].map(|cells| {
            let case = Manufactured::new(cells, cells / 2, wall);
            let solution = case.solve(&options(Method::Multigrid, 1e-10));
            for (k, level) in solution.u.axis_iter(Axis(0)).enumerate() {
                let met = if wall == Wall::Given { solution.wall[k] } else { mean(level) };
                assert!((met - case.target[k]).abs() < 1e-12, "{met} for {}", case.target[k]);
                assert_eq!(level[[0, 3]], solution.wall[k]);
            }
            let error = solution.u - case.exact;
            (error.pow2().mean().unwrap().sqrt(), largest(&error))
        });
        let orders = [errors[0].0 / errors[1].0, errors[1].0 / errors[2].0].map(f64::log2);
        assert!(orders.iter().all(|order| (1.9..2.1).contains(order)), "{wall:?}: {errors:?}");
        // The largest error is where the wall meets the thickest level, and it approaches second
        // order only slowly.
        assert!(errors[1].1 / errors[2].1 > 3.0, "{wall:?}: {errors:?}");
    }
}

#[test]
fn the_first_cycle_from_no_guess_reaches_the_discretisation_error() {
    for (cells, wall) in [(24, Wall::Constrained), (80, Wall::Constrained), (64, Wall::Given)] {
        let case = Manufactured::new(cells, cells / 2, wall);
        let converged = case.solve(&options(Method::Multigrid, 1e-9)).u;
        let pass = case.solve(&options(Method::Multigrid, f64::MAX));
        assert_eq!(pass.residuals.len(), 1);
        let (algebraic, discretisation) =
            (largest(&(pass.u - &converged)), largest(&(converged - case.exact)));
        assert!(
            algebraic < discretisation,
            "{cells}, {wall:?}: {algebraic} against {discretisation}"
        );
    }
}

/// Checks that each method gives the multigrid's answer, with the wall constrained and with it
/// given.
fn assert_methods_agree(problem: &Problem, methods: &[Method]) {
    let f = noise(problem.shape(), 1) * 30.0;
    let target: Vec<f64> = (0..problem.shape().0).map(|k| (1.3 * k as f64).cos()).collect();
    for wall in [Wall::Constrained, Wall::Given] {
        let problem = problem.clone().with_wall(wall);
        let expected = solve(&problem, &options(Method::Multigrid, 1e-11), &f, &target).u;
        for &method in
            methods.iter().filter(|&&method| (method, wall) != (Method::Alternating, Wall::Given))
        {
            let solution = solve(&problem, &options(method, 1e-11), &f, &target);
            let difference = largest(&(solution.u - &expected));
            assert!(difference < 1e-9, "{method:?}, {wall:?}: {difference}");
            assert!(method != Method::Direct || solution.residuals.len() == 1);
        }
    }
}

#[test]
fn all_methods_agree_on_a_separable_problem() {
    let profile = |seed| noise((8, 1, 1), seed) * 0.3 + 1.0;
    let problem = Problem::new(Grid::rectangle(1.5, 1.1, 24, 16).unwrap(), &[0.07; 8]);
    let over_relaxed = Method::FullCoarsening {
        smoother: Smoother::OverRelaxed,
        prolongation: Prolongation::Nearest,
    };
    assert_methods_agree(
        &problem.with_a(profile(2)).with_g(profile(3)),
        &[
            Method::Krylov,
            Method::Direct,
            FULL_COARSENING,
            over_relaxed,
            Method::FivePoint,
            Method::Alternating,
        ],
    );
}

#[test]
fn the_direct_method_is_exact_on_any_size_and_on_uneven_levels() {
    for (nx, ny, thickness) in
        [(2, 2, &[1.0][..]), (37, 12, &[0.1, 0.5, 0.2]), (5, 53, &[0.3, 0.1])]
    {
        let problem = Problem::new(
            Grid::rectangle(0.05 * nx as f64, 0.04 * ny as f64, nx, ny).unwrap(),
            thickness,
        );
        assert_methods_agree(&problem.with_a(Array3::from_elem((1, 1, 1), 2.5)), &[Method::Direct]);
    }
}

#[test]
fn the_iterative_methods_agree_when_a_and_g_vary_everywhere() {
    let problem = Problem::new(Grid::rectangle(1.5, 1.0, 24, 16).unwrap(), &[0.07; 8]);
    let [a, g] = [4, 5].map(|seed| noise(problem.shape(), seed) * 0.3 + 1.0);
    let methods = [Method::Krylov, FULL_COARSENING, Method::FivePoint, Method::Alternating];
    assert_methods_agree(&problem.with_a(a).with_g(g), &methods);
}

#[test]
fn the_methods_that_take_a_coast_agree_on_one() {
    let basin = |water: fn((usize, usize)) -> bool| {
        let grid =
            Grid::with_water(1.0, 1.0, Array2::from_shape_fn((21, 26), water).view()).unwrap();
        Problem::new(grid, &[0.1, 0.2, 0.4]).with_a(noise((3, 22, 27), 6) * 0.3 + 1.0)
    };
    assert_methods_agree(&basin(|(j, i)| j < 9 || i < 14), &[Method::Krylov, Method::Alternating]);
    assert_methods_agree(&basin(|(j, i)| j % 8 != 5 || i % 9 < 6), &[Method::Krylov]);
}

#[test]
fn cycle_counts_stay_flat_from_32_cubed_to_256_squared_by_64() {
    let cycles = [(32, 32), (64, 64), (128, 64), (256, 64)].map(|(n, nz)| {
        let problem =
            Problem::new(Grid::rectangle(1.0, 1.0, n, n).unwrap(), &vec![1.0 / nz as f64; nz]);
        let f = noise(problem.shape(), 7);
        let target: Vec<f64> =
            (0..nz).map(|k| 1e-3 * (2.0 * PI * (k as f64 + 0.5) / nz as f64).cos()).collect();
        let residuals = solve(&problem, &Options::default(), &f, &target).residuals;
        let cycles = residuals.len();
        let rate = (residuals[cycles - 1] / residuals[0]).powf(1.0 / (cycles - 1) as f64);
        assert!(cycles <= 6 && rate < 0.08, "{n}: {residuals:?}");
        println!("{n}² × {nz}: {cycles} cycles");
        cycles
    });
    assert!(cycles.iter().all(|&count| count.abs_diff(cycles[0]) <= 1), "{cycles:?}");
}

#[test]
fn krylov_needs_at_most_25_iterations_on_rough_coefficients() {
    let shape = (8, 129, 129);
    let jump = |inside: fn(usize, usize, usize) -> bool| {
        Array3::from_shape_fn(shape, |(k, j, i)| if inside(k, j, i) { 1e4 } else { 1.0 })
    };
    let cases = [
        ("a stiff block", jump(|_, j, i| (37..90).contains(&j) && (29..77).contains(&i))),
        ("a soft block", jump(|_, j, i| !((37..90).contains(&j) && (29..77).contains(&i)))),
        ("a disc", jump(|_, j, i| j.abs_diff(60).pow(2) + i.abs_diff(70).pow(2) < 900)),
        ("a chequerboard", jump(|_, j, i| (j / 19 + i / 19) % 2 == 0)),
        ("a fine chequerboard", jump(|_, j, i| (j / 9 + i / 11) % 2 == 0)),
        ("a chequerboard in depth too", jump(|k, j, i| (k / 3 + j / 32 + i / 32) % 2 == 0)),
        ("two random decades", noise(shape, 8).mapv(|power| 10f64.powf(power))),
    ];
    for (name, a) in cases {
        for wall in [Wall::Constrained, Wall::Given] {
            let problem = Problem::new(Grid::rectangle(1.0, 1.0, 128, 128).unwrap(), &[0.125; 8]);
            let (problem, f) = (problem.with_a(a.clone()).with_wall(wall), noise(shape, 9) + 0.5);
            let target = [0.01, 0.02, 0.0, -0.01, 0.0, 0.0, 0.03, 0.0];
            let iterations =
                solve(&problem, &options(Method::Krylov, 1e-8), &f, &target).residuals.len();
            assert!(iterations <= 25, "{name}, {wall:?}: {iterations}");
        }
    }
}

#[test]
fn one_solver_serves_many_right_hand_sides_and_gains_from_a_guess() {
    let case = Manufactured::new(16, 8, Wall::Constrained);
    let mut solver = Solver::new(&case.problem, &Options::default()).unwrap();
    let first = solver.solve(case.f.view(), &case.target, None).unwrap();
    solver.solve((noise(case.problem.shape(), 10) * 1e20).view(), &[5.0; 8], None).unwrap();
    let again = solver.solve(case.f.view(), &case.target, None).unwrap();
    assert!(largest(&(&again.u - &first.u)) < 1e-12);
    let guessed = solver.solve(case.f.view(), &case.target, Some(first.u.view())).unwrap();
    assert!(first.residuals.len() > 4 && guessed.residuals.len() == 1, "{:?}", guessed.residuals);
}

#[test]
fn the_direct_method_gives_the_same_bits_on_any_number_of_threads() {
    let problem = Problem::new(Grid::rectangle(1.0, 2.0, 45, 150).unwrap(), &[0.1, 0.3, 0.6]);
    let f = noise(problem.shape(), 11);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| solve(&problem, &options(Method::Direct, 1e-8), &f, &[1.0, 0.0, 2.0]).u)
    });
    assert_eq!(one, three);
}
