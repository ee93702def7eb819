//! The elliptic solver from zero to a residual of 1e-8, on one thread.

use super::Say;
use crate::elliptic::{Error, Method, Options, Problem, Prolongation, Smoother, Solver, noise};
use crate::grid::Grid;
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

/// Unit spacing in all directions; a and g are 1, or vary smoothly by a factor of ten.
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

/// The nanoseconds per unknown to set up and to solve, and the cycles taken.
fn time(problem: &Problem, method: Method, unknowns: usize) -> Result<String, Error> {
    // Alternating would take hundreds of cycles; a few show its cost and its pace.
    let max_cycles = if method == Method::Alternating { 5 } else { 50 };
    let since = |start: Instant| start.elapsed().as_secs_f64() * 1e9 / unknowns as f64;
    let (f, target, start) = (noise(problem.shape()), vec![0.0; problem.shape().0], Instant::now());
    let mut solver = Solver::new(
        problem,
        &Options {
            method,
            max_cycles,
            full_multigrid: method == Method::Multigrid,
            wall_sweeps: if method == Method::Multigrid { 1 } else { 2 },
            ..Options::default()
        },
    )?;
    let (set_up, mut best, mut cycles) = (since(start), f64::INFINITY, 0);
    for _ in 0..if matches!(method, Method::Multigrid | Method::Direct) { 7 } else { 2 } {
        let start = Instant::now();
        cycles = match solver.solve(f.view(), &target, None) {
            Err(Error::NotConverged { residuals, .. }) => {
                let (time, last) = (since(start), residuals[residuals.len() - 1]);
                return Ok(format!(
                    "{set_up:8.0}{time:8.1}{:8}, still at {last:.0e}",
                    residuals.len()
                ));
            }
            solved => solved?.residuals.len(),
        };
        best = best.min(since(start));
    }
    Ok(format!("{set_up:8.0}{best:8.1}{cycles:8}"))
}

pub(super) fn report(say: Say) -> Result<(), RunError> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .map_err(|cause| RunError::Failed(cause.to_string()))?;
    say(&format!(
        "\n{:<40}{:>8}{:>8}{:>8}",
        "The solver, in ns per unknown", "set-up", "solve", "cycles"
    ));
    for (cells, levels, varies) in
        [(512, 3, false), (512, 3, true), (256, 32, false), (256, 32, true)]
    {
        let problem = problem(cells, levels, varies);
        for (name, method) in METHODS {
            let case = format!(
                "{cells}² × {levels}, {}, {name}",
                if varies { "variable" } else { "constant" }
            );
            match pool.install(|| time(&problem, method, cells * cells * levels)) {
                Ok(columns) => say(&format!("  {case:<38}{columns}")),
                Err(Error::Unsuitable(_)) => (),
                Err(error) => return Err(RunError::Failed(format!("{case}: {error}"))),
            }
        }
    }
    Ok(())
}
