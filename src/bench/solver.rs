//! Times the elliptic solver from no first guess to a residual of 1e-8, with the default options on
//! one thread.

use super::Say;
use crate::elliptic::{Error, Method, Options, Problem, Prolongation, Smoother, Solver, noise};
use crate::grid::Grid;
use crate::parallel::Pool;
use crate::simulation::RunError;
use ndarray::Array3;
use std::f64::consts::TAU;
use std::time::Instant;

const METHODS: [(&str, Method); 5] = [
    ("multigrid", Method::Multigrid),
    ("krylov", Method::Krylov),
    ("direct", Method::Direct),
    (
        "full coarsening",
        Method::FullCoarsening {
            smoother: Smoother::OverRelaxed,
            prolongation: Prolongation::Linear,
        },
    ),
    ("alternating", Method::Alternating),
];

/// Returns a problem with unit spacing in all directions. Its coefficients a and g are 1, or if it
/// `varies` they change smoothly by a factor of ten.
fn problem(cells: usize, levels: usize, varies: bool) -> Problem {
    let grid =
        Grid::rectangle(cells as f64, cells as f64, cells, cells).expect("the size is valid");
    let problem = Problem::new(grid, &vec![1.0; levels]);
    let coefficient = |phase: f64| {
        Array3::from_shape_fn(problem.shape(), |(k, j, i)| {
            let [x, y, z] =
                [i as f64 / cells as f64, j as f64 / cells as f64, k as f64 / levels as f64];
            10_f64.powf(0.5 * (TAU * x + phase).sin() * (TAU * y).cos() * (TAU * z).cos())
        })
    };
    if varies { problem.clone().with_a(coefficient(0.0)).with_g(coefficient(1.0)) } else { problem }
}

/// The result of one solve from no first guess: the nanoseconds per unknown to set up and to solve,
/// and the residual after each cycle.
struct Timing {
    set_up: f64,
    solve: f64,
    residuals: Vec<f64>,
}

fn time(problem: &Problem, options: &Options, f: &Array3<f64>) -> Result<Timing, Error> {
    let (levels, rows, columns) = problem.shape();
    let unknowns = (levels * (rows - 1) * (columns - 1)) as f64;
    let since = |start: Instant| start.elapsed().as_secs_f64() * 1e9 / unknowns;
    let start = Instant::now();
    let mut solver = Solver::new(problem, options)?;
    let set_up = since(start);
    let residuals = match solver.solve(f.view(), &vec![0.0; levels], None) {
        Err(Error::NotConverged { residuals, .. }) => residuals,
        solved => solved?.residuals,
    };
    Ok(Timing { set_up, solve: since(start) - set_up, residuals })
}

/// Sets up and solves several times, and returns the table's columns for the fastest.
fn best_of_several(problem: &Problem, method: Method) -> Result<String, Error> {
    // The alternating method would take hundreds of cycles. A few show its cost and its rate of
    // convergence.
    let max_cycles = if method == Method::Alternating { 5 } else { 50 };
    let (options, f) =
        (Options { method, max_cycles, ..Options::default() }, noise(problem.shape()));
    let mut best = time(problem, &options, &f)?;
    for _ in 1..if matches!(method, Method::Multigrid | Method::Direct) { 7 } else { 1 } {
        let next = time(problem, &options, &f)?;
        if next.set_up + next.solve < best.set_up + best.solve {
            best = next;
        }
    }
    let Timing { set_up, solve, residuals } = best;
    let unfinished = residuals.last().filter(|&&last| last > options.tolerance);
    let remark = unfinished.map(|last| format!(", still at {last:.0e}")).unwrap_or_default();
    Ok(format!("{set_up:8.0}{solve:8.0}{:8.0}{:8}{remark}", set_up + solve, residuals.len()))
}

pub(super) fn report(say: Say) -> Result<(), RunError> {
    let pool = Pool::new(1).map_err(RunError::Failed)?;
    say(&format!(
        "\n{:<40}{:>8}{:>8}{:>8}{:>8}",
        "The solver, in ns per unknown", "set-up", "solve", "both", "cycles"
    ));
    for (cells, levels, varies) in
        [(512, 3, false), (512, 3, true), (256, 32, false), (256, 32, true)]
    {
        let problem = problem(super::shrunk(cells), levels, varies);
        for (name, method) in METHODS {
            let case = format!(
                "{cells}² × {levels}, {}, {name}",
                if varies { "variable" } else { "constant" }
            );
            match pool.install(|| best_of_several(&problem, method)) {
                Ok(columns) => say(&format!("  {case:<38}{columns}")),
                Err(Error::Unsuitable(_)) => (),
                Err(error) => return Err(RunError::Failed(format!("{case}: {error}"))),
            }
        }
    }
    Ok(())
}
