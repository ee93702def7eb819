//! The elliptic problem with a source s(u).

use crate::solver::{largest, noise, options};
use ndarray::{Array2, Array3, Axis};
use qgyre::Grid;
use qgyre::elliptic::{Error, Method, NonlinearSolver, Options, Problem, Solution, Solver, Wall};
use std::f64::consts::PI;

fn unit_square(n: usize) -> Grid {
    Grid::rectangle(1.0, 1.0, n, n).unwrap()
}

fn solve(
    problem: &Problem,
    f: &Array3<f64>,
    source: impl Fn(f64) -> f64,
    target: &[f64],
) -> Result<Solution, Error> {
    let solver = NonlinearSolver::new(problem, &Options::default())?;
    solver.solve(f.view(), |u, _| source(u), target, None)
}

/// Solves for u = cos πz · (1 + 3·sin πx · sin πy) with a = 1 + x and s = sinh u. Gives the largest
/// error, the cycles, and the cycles of the linear problem with the same answer.
fn manufactured(n: usize, levels: usize) -> (f64, usize, usize) {
    let a = Array3::from_shape_fn((1, 1, n + 1), |(_, _, i)| 1.0 + i as f64 / n as f64);
    let problem = Problem::new(unit_square(n), &vec![1.0 / levels as f64; levels]).with_a(a);
    let profile = |k: usize| (PI * (k as f64 + 0.5) / levels as f64).cos();
    let field = |value: &dyn Fn(f64, f64) -> f64| {
        Array3::from_shape_fn(problem.shape(), |(k, j, i)| {
            profile(k) * value(i as f64 / n as f64, j as f64 / n as f64)
        })
    };
    let dome = |x: f64, y: f64| 3.0 * (PI * x).sin() * (PI * y).sin();
    let exact = field(&|x, y| 1.0 + dome(x, y));
    let linear_part = field(&|x, y| {
        3.0 * PI * (PI * x).cos() * (PI * y).sin()
            - PI * PI * (2.0 * (1.0 + x) * dome(x, y) + 1.0 + dome(x, y))
    });
    let means: Vec<f64> = (0..levels).map(|k| profile(k) * (1.0 + 12.0 / (PI * PI))).collect();

    let answer =
        solve(&problem, &(&linear_part - exact.mapv(f64::sinh)), f64::sinh, &means).unwrap();
    let mut linear = Solver::new(&problem, &Options::default()).unwrap();
    let linear_cycles = [
        linear.solve(linear_part.view(), &means, None).unwrap().residuals.len(),
        solve(&problem, &linear_part, |_| 0.0, &means).unwrap().residuals.len(),
    ];
    (largest(&(answer.u - exact)), answer.residuals.len(), linear_cycles[0].min(linear_cycles[1]))
}

#[test]
fn a_sinh_source_is_solved_at_second_order_in_about_the_linear_problems_cycles() {
    let [coarse, fine] = [(16, 4), (32, 8)].map(|(n, levels)| manufactured(n, levels));
    let order = (coarse.0 / fine.0).log2();
    assert!((1.85..2.15).contains(&order), "{order}");
    for (_, cycles, linear_cycles) in [coarse, fine] {
        assert!(2 * cycles <= 3 * linear_cycles, "{cycles} against {linear_cycles}");
    }
}

/// Fofonoff's ∇²ψ + y − 0.3 = c·ψ in the unit square with ⟨ψ⟩ = 0, as a series of sines in y.
fn fofonoff(c: f64, n: usize) -> Array3<f64> {
    // Each term's wavenumber and decay rate, and its share of the functions 1 and y − 0.3.
    let terms = (1..2000).map(|m| {
        let (wavenumber, sign) = (PI * f64::from(m), f64::from(1 - 2 * (m % 2)));
        let of_one = 2.0 * (1.0 - sign) / wavenumber;
        (
            wavenumber,
            (wavenumber * wavenumber + c).sqrt(),
            of_one,
            -2.0 * sign / wavenumber - 0.3 * of_one,
        )
    });
    let (mut forced_mean, mut wall_mean) = (0.0, 1.0);
    for (_, decay, of_one, of_forcing) in terms.clone() {
        let mean = of_one / 2.0 * (1.0 - 2.0 * (decay / 2.0).tanh() / decay) / (decay * decay);
        forced_mean += of_forcing * mean;
        wall_mean -= c * of_one * mean;
    }
    let wall = -forced_mean / wall_mean;
    let factors = |part: &dyn Fn(f64, (f64, f64, f64, f64)) -> f64| {
        let rows = (0..=n).flat_map(|i| terms.clone().map(move |term| (i as f64 / n as f64, term)));
        Array2::from_shape_vec((n + 1, 1999), rows.map(|(at, term)| part(at, term)).collect())
            .unwrap()
    };
    let along_y = factors(&|y, (wavenumber, decay, of_one, of_forcing)| {
        (of_forcing - c * wall * of_one) * (wavenumber * y).sin() / (decay * decay)
    });
    let along_x = factors(&|x, (_, decay, ..)| {
        1.0 - ((-decay * x).exp() + (-decay * (1.0 - x)).exp()) / (1.0 + (-decay).exp())
    });
    Array3::from_shape_fn((1, n + 1, n + 1), |(_, j, i)| wall + along_y.row(j).dot(&along_x.row(i)))
}

#[test]
fn fofonoffs_gyres_converge_on_their_series_at_second_order() {
    let c = 100.0;
    let [coarse, fine] = [64, 128].map(|n| {
        let problem = Problem::new(unit_square(n), &[1.0]);
        let f = Array3::from_shape_fn(problem.shape(), |(_, j, _)| 0.3 - j as f64 / n as f64);
        let exact = fofonoff(c, n);
        largest(&(solve(&problem, &f, |psi| c * psi, &[0.0]).unwrap().u - &exact)) / largest(&exact)
    });
    assert!(fine < 2e-3 && (3.7..4.3).contains(&(coarse / fine)), "{coarse} {fine}");
}

#[test]
fn on_random_coasts_the_answer_solves_the_linear_problem_with_its_own_source() {
    for seed in 0..4 {
        let water =
            noise((1, 19 + seed, 27), seed as u64).index_axis_move(Axis(0), 0).mapv(|v| v < 0.9);
        let grid = Grid::with_water(2.0, 1.0, water.view()).unwrap();
        assert!(!grid.islands().is_empty());
        let wall = [Wall::Constrained, Wall::Given][seed % 2];
        let problem = Problem::new(grid, &[0.1, 0.3, 0.6]).with_wall(wall);
        let shape = problem.shape();
        let problem = problem.with_a(noise(shape, 5) + 2.0).with_g(noise(shape, 6) + 2.0);
        let (f, target) = (noise(shape, 7) * 1e3, [1.0, 0.0, -0.5]);
        let source = |u: f64, level: usize| 20.0 * level as f64 * u.powi(3);

        let solver = NonlinearSolver::new(&problem, &options(Method::Multigrid, 1e-11)).unwrap();
        let u = solver.solve(f.view(), source, &target, None).unwrap().u;
        let again = solver.solve(f.view(), source, &target, Some(u.view())).unwrap();
        assert_eq!(again.residuals.len(), 1);

        let whole = Array3::from_shape_fn(shape, |at| f[at] + source(u[at], at.0));
        let mut linear = Solver::new(&problem, &options(Method::Krylov, 1e-11)).unwrap();
        let difference = largest(&(linear.solve(whole.view(), &target, None).unwrap().u - &u));
        assert!(difference < 1e-8, "{difference}");
    }
}

#[test]
fn a_first_step_that_would_overflow_the_source_is_shortened() {
    let problem = Problem::new(unit_square(24), &[1.0]).with_wall(Wall::Given);
    let answer = solve(&problem, &Array3::from_elem(problem.shape(), -1e7), f64::sinh, &[0.0]);
    assert!((answer.unwrap().u[[0, 12, 12]] - 1e7f64.asinh()).abs() < 1e-6);
}

#[test]
fn bratus_problem_is_solved_short_of_its_fold_and_refused_beyond_it() {
    // The fold is at λ = 6.808. At λ = 6 the lower solution peaks at 0.797.
    let problem = Problem::new(unit_square(32), &[1.0]).with_wall(Wall::Given);
    let bratu =
        |rate: f64| solve(&problem, &Array3::zeros(problem.shape()), |u| -rate * u.exp(), &[0.0]);
    assert!((bratu(6.0).unwrap().u[[0, 16, 16]] - 0.797).abs() < 1e-3);
    assert!(matches!(bratu(7.0), Err(Error::IllPosed { .. })));
}

#[test]
fn a_source_at_resonance_or_far_beyond_it_is_ill_posed() {
    let problem = Problem::new(unit_square(16), &[1.0]).with_wall(Wall::Given);
    let gravest = 2.0 * (32.0 * (PI / 32.0).sin()).powi(2);
    for rate in [gravest, 300.0, 1e6] {
        let error =
            solve(&problem, &Array3::ones(problem.shape()), |u| -rate * u, &[0.0]).unwrap_err();
        assert!(
            matches!(error, Error::IllPosed { slope, .. } if (slope / rate + 1.0).abs() < 1e-3),
            "{error}"
        );
    }
}
