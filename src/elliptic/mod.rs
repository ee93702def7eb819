//! Solvers for `∇·(a∇u) + (g·u_z)_z = f` in a basin whose wall value U(z) is fixed by the area mean
//! ⟨u⟩ = F(z), or given.
//!
//! ```
//! use ndarray::Array3;
//! use qgyre::Grid;
//! use qgyre::elliptic::{Options, Problem, Solver};
//!
//! let grid = Grid::rectangle(2.0, 1.0, 64, 32)?;
//! let a = Array3::from_shape_fn((1, 1, 65), |(_, _, i)| 1.0 + i as f64 / 64.0);
//! let problem = Problem::new(grid, &[0.1, 0.3, 0.6]).with_a(a);
//! let mut solver = Solver::new(&problem, &Options::default())?;
//!
//! let f = Array3::from_shape_fn(problem.shape(), |(k, j, _)| (k + j) as f64);
//! let solution = solver.solve(f.view(), &[1.0, 0.0, -1.0], None)?;
//! println!("U(z) = {:?} after {} cycles", solution.wall, solution.residuals.len());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod direct;
mod elimination;
mod error;
mod iteration;
mod methods;
mod multigrid;
mod nonlinear;
mod operator;
mod options;
pub(crate) mod papers;
mod problem;
mod reference;
mod solver;
#[cfg(test)]
mod tests;
mod wall;

pub use error::Error;
pub use nonlinear::NonlinearSolver;
pub use options::{Method, Options, Prolongation, Smoother};
pub use problem::Problem;
pub use solver::{Solution, Solver};
pub use wall::Wall;

pub(crate) use direct::Direct;
pub(crate) use iteration::changes::{Changes, guessed_change};
pub(crate) use iteration::convergence::{Iteration, Outcome, Reductions};
pub(crate) use iteration::defect::{Defect, DefectRows, RightHandSide, Totals};
pub(crate) use iteration::inverter::{Corrector, Inverter};
pub(crate) use iteration::single_defect::RoundedLine;
pub(crate) use multigrid::{Distribution, GridTimes, Schedule, timed};
pub(crate) use operator::Operator;
pub(crate) use operator::nodal::Nodal;
pub(crate) use solver::noise;
