//! The paper's experiments, on its cube of 64³ cells.

use super::published::{Anisotropy, Experiment};
use crate::elliptic::{Error, Method, Options, Problem, Prolongation, Smoother, Solver, Wall};
use crate::grid::Grid;
use ndarray::{Array3, Axis};
use std::f64::consts::{PI, TAU};

const CELLS: usize = 64;

fn cube(anisotropy: Anisotropy) -> Problem {
    let side = CELLS as f64;
    let grid = Grid::rectangle(side, side, CELLS, CELLS).expect("the cube is a valid grid");
    let g = Array3::from_shape_fn((CELLS, 1, 1), |(k, _, _)| match anisotropy {
        Anisotropy::Uniform(c) => c,
        Anisotropy::Varying => 50.0 + 49.99 * (TAU * (k as f64 + 0.5) / side).sin(),
    });
    Problem::new(grid, &[1.0; CELLS]).with_g(g)
}

fn options(
    method: Method,
    (pre_sweeps, post_sweeps): (usize, usize),
    strip: (usize, usize),
) -> Options {
    let (wall_sweeps, strip_width) = strip;
    Options { method, pre_sweeps, post_sweeps, wall_sweeps, strip_width, ..Options::default() }
}

/// The convergence factor of a row's experiment.
pub(super) fn factor(row: &Experiment, wall: Wall) -> Result<f64, Error> {
    let options = options(row.method, row.sweeps, row.strip);
    Ok(Solver::new(&cube(row.anisotropy).with_wall(wall), &options)?.convergence_factor())
}

/// The residual after each of at most `cycles` cycles, whether or not they converge.
fn residuals(
    problem: &Problem,
    options: Options,
    cycles: usize,
    f: &Array3<f64>,
    target: &[f64],
) -> Result<Vec<f64>, Error> {
    let options = Options { max_cycles: cycles, tolerance: 1e-12, ..options };
    match Solver::new(problem, &options)?.solve(f.view(), target, None) {
        Ok(solution) => Ok(solution.residuals),
        Err(Error::NotConverged { residuals, .. }) => Ok(residuals),
        Err(other) => Err(other),
    }
}

/// Algorithm 1's rate for the highest vertical mode.
pub(super) struct AlternatingRate {
    pub measured: f64,
    /// 1 − ⟨u^B⟩, with u^B from the direct method.
    pub four_walls: f64,
    /// Equation (29).
    pub two_walls: f64,
}

pub(super) fn alternating_rate(c: f64) -> Result<AlternatingRate, Error> {
    let (problem, side) = (cube(Anisotropy::Uniform(c)), CELLS as f64);
    let wavenumber = PI * (side - 1.0) / side;
    let mode: Vec<f64> = (0..CELLS).map(|k| (wavenumber * (k as f64 + 0.5)).cos()).collect();
    let zero = Array3::zeros(problem.shape());
    let with = |method| Options { method, ..Options::default() };
    // With f = 0 and F equal to the mode, the error of the wall's value is that mode too.
    let history = residuals(&problem, with(Method::Alternating), 6, &zero, &mode)?;

    let mut direct = Solver::new(&problem.with_wall(Wall::Given), &with(Method::Direct))?;
    let response = direct.solve(zero.view(), &mode, None)?.u.index_axis_move(Axis(0), CELLS / 2)
        / mode[CELLS / 2];
    let cell_means = response.windows((2, 2)).into_iter().map(|corners| corners.sum() / 4.0);

    let (alpha, half) = (2.0 * (c.sqrt() * (wavenumber / 2.0).sin()).asinh(), side / 2.0);
    let interior = (alpha * (half - 0.5)).sinh() / ((alpha * half).cosh() * (alpha / 2.0).sinh());
    Ok(AlternatingRate {
        measured: (history[history.len() - 1] / history[0]).powf(1.0 / (history.len() - 1) as f64),
        four_walls: 1.0 - cell_means.sum::<f64>() / (side * side),
        two_walls: 1.0 - (1.0 + interior) / side,
    })
}

pub(crate) const HISTORY_CAPTION: &str =
    "The constrained problem on 64³ cells, C = 0.2, random f and F";

/// Returns each method's name and residuals, on a problem where full coarsening fails.
pub(crate) fn histories() -> Result<Vec<(String, Vec<f64>)>, Error> {
    let problem = cube(Anisotropy::Uniform(0.2));
    let mut random = fastrand::Rng::with_seed(2000);
    let f = Array3::from_shape_simple_fn(problem.shape(), || random.f64() - 0.5);
    let target: Vec<f64> = (0..CELLS).map(|_| random.f64() - 0.5).collect();
    let full = Method::FullCoarsening {
        smoother: Smoother::OverRelaxed,
        prolongation: Prolongation::Linear,
    };
    let methods = [
        ("full coarsening, RBSOR V(2,0)", full, (2, 0), (2, 1)),
        ("the same with a wider strip", full, (2, 0), (3, 3)),
        ("Algorithm 1", Method::Alternating, (1, 1), (2, 1)),
        ("five-point semicoarsening V(1,1)", Method::FivePoint, (1, 1), (2, 1)),
        ("qgyre's multigrid V(1,1)", Method::Multigrid, (1, 1), (2, 1)),
    ];
    let history = |(name, method, sweeps, strip): (&str, _, _, _)| {
        Ok((name.into(), residuals(&problem, options(method, sweeps, strip), 25, &f, &target)?))
    };
    methods.into_iter().map(history).collect()
}
