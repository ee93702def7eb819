//! Algorithm 1: solve with the wall held, shift each level to its mean, and repeat.

use crate::elliptic::{Corrector, Error, Method, Options, Problem, Solver, Wall};
use ndarray::{Array3, ArrayView3};

/// What one solve leaves undone passes to the next, and moves the outer rate by about this much.
const INNER_TOLERANCE: f64 = 1e-5;

/// The first step. The second is the shift that ends every method's cycle.
pub(in crate::elliptic) struct Alternating(Solver);

impl Alternating {
    pub fn new(problem: &Problem, options: &Options) -> Result<Self, Error> {
        let inner = Options {
            method: Method::Krylov,
            tolerance: INNER_TOLERANCE,
            max_cycles: Options::default().max_cycles,
            ..options.clone()
        };
        Solver::new(&problem.clone().with_wall(Wall::Given), &inner).map(Self)
    }
}

impl Corrector for Alternating {
    fn correct(&mut self, residual: ArrayView3<f64>, deficit: &[f64]) -> Array3<f64> {
        // If the inner solve fails, so does the outer, at once.
        let failed = |_| Array3::from_elem(residual.dim(), f64::NAN);
        self.0
            .solve(residual, &vec![0.0; deficit.len()], None)
            .map_or_else(failed, |solution| solution.u)
    }
}
