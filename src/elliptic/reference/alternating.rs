//! Algorithm 1: solve with the wall's value held fixed, shift each level to its mean, and repeat.

use crate::elliptic::{Method, Options, Problem, Wall};

/// The error that one inner solve leaves passes to the next, and changes the outer iteration's rate
/// of convergence by about this much.
const INNER_TOLERANCE: f64 = 1e-5;

/// Returns the problem that each of the algorithm's cycles solves, and the options to solve it with.
/// The shift that follows is the one that ends every method's cycle.
pub(in crate::elliptic) fn alternating(problem: &Problem, options: &Options) -> (Problem, Options) {
    let inner = Options {
        method: Method::Krylov,
        tolerance: INNER_TOLERANCE,
        max_cycles: Options::default().max_cycles,
        ..options.clone()
    };
    (problem.clone().with_wall(Wall::Given), inner)
}
