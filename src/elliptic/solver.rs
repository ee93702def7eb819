//! The public linear solver, which sets up the chosen method and cycles it to the tolerance.

use super::Nodal;
use super::iteration::defect::RightHandSide;
use super::iteration::inverter::Inverter;
use super::{Corrector, Defect, Iteration};
use super::{Error, Method, Options, Problem, Wall};
use crate::grid::{Domain, MAINLAND};
use ndarray::{Array3, ArrayView3};

/// A solved problem.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// u on the nodes, indexed `[level, j, i]`. Land holds its coast's value.
    pub u: Array3<f64>,
    /// U(z), the value on the mainland's wall.
    pub wall: Vec<f64>,
    /// The residual after each cycle: its root mean square, over that of f plus that of
    /// `(g·F_z)_z`.
    pub residuals: Vec<f64>,
}

/// A solver that is set up once for an operator, and then solves for any number of right-hand
/// sides.
pub struct Solver {
    problem: Problem,
    options: Options,
    inverter: Inverter,
    u: Nodal,
    source: Nodal,
}

impl Solver {
    /// Checks the problem, and builds what the method needs to solve it.
    ///
    /// # Errors
    ///
    /// Fails if a coefficient has the wrong shape or is not positive, if the options do not suit
    /// the problem, or if there is not enough memory.
    pub fn new(problem: &Problem, options: &Options) -> Result<Self, Error> {
        options.check()?;
        problem.check_memory(bytes_per_unknown(problem, options.method))?;
        let operator = problem.discretise()?;
        let [u, source] = [(); 2].map(|()| Nodal::zeros(&operator.domain, 0));
        let inverter = match super::methods::corrector(problem, &operator, options, Self::new)? {
            Some(corrector) => Inverter::with_corrector(operator, corrector),
            None => Inverter::new(operator, options.schedule()),
        };
        Ok(Self {
            // The operator holds the coefficients now, so this copy leaves them out.
            problem: Problem::new(problem.grid.clone(), &problem.thickness).with_wall(problem.wall),
            options: options.clone(),
            inverter,
            u,
            source,
        })
    }

    /// Returns the solution for the right-hand side `f`, which has the shape [`Problem::shape`]. It
    /// starts from `guess`, if there is one. `target` is F(z), or the wall's values if those are
    /// [given](Wall::Given).
    ///
    /// # Errors
    ///
    /// Fails if an array has the wrong shape or a value that is not finite, or if the residual does
    /// not reach the tolerance within the allowed cycles.
    pub fn solve(
        &mut self,
        f: ArrayView3<f64>,
        target: &[f64],
        guess: Option<ArrayView3<f64>>,
    ) -> Result<Solution, Error> {
        self.problem.check_inputs(f, target, guess)?;
        let domain = self.inverter.operator.domain.clone();
        self.source.set_source(&domain, f);
        // With f = 0 and the same target on every level, the answer is that constant. Starting from
        // it is better than any guess.
        let is_unforced =
            f.iter().all(|&value| value == 0.0) && target.iter().all(|&value| value == target[0]);
        let guess = guess.filter(|_| !is_unforced);
        self.start(&domain, target, guess);
        if guess.is_none() || self.options.full_multigrid {
            self.inverter.start_full();
        }
        let Options { tolerance, max_cycles, .. } = self.options;
        let residuals: Vec<f64> =
            self.iterate(target, tolerance, max_cycles).iter().map(Defect::relative).collect();
        if residuals.last().is_some_and(|&last| last <= tolerance) {
            let u = self.u.field.to_array();
            return Ok(Solution { u, wall: self.u.wall().to_vec(), residuals });
        }
        Err(Error::NotConverged { residuals, tolerance })
    }

    /// Returns the factor by which each cycle reduces the residual in the long run.
    ///
    /// It is measured as in Brandt et al. (2000): with f = F = 0 and a random start, as the
    /// geometric mean over cycles 11 to 25.
    pub fn convergence_factor(&mut self) -> f64 {
        let domain = self.inverter.operator.domain.clone();
        let zero = vec![0.0; domain.levels()];
        self.source = Nodal::zeros(&domain, 0);
        self.start(&domain, &zero, Some(noise(self.problem.shape()).view()));
        let defects = self.iterate(&zero, f64::NEG_INFINITY, 25);
        let norm = |cycle: usize| defects[cycle.min(defects.len()) - 1].norm;
        if norm(10) == 0.0 { 0.0 } else { (norm(25) / norm(10)).powf(1.0 / 15.0) }
    }

    /// Sets u to the guess, adjusted to meet the wall's condition. Without a guess, each level is
    /// set to its target.
    fn start(&mut self, domain: &Domain, target: &[f64], guess: Option<ArrayView3<f64>>) {
        let mut values = self.u.field.view_mut(domain.own.clone());
        let Some(guess) = guess else {
            values.outer_iter_mut().zip(target).for_each(|(mut level, &value)| level.fill(value));
            self.u.field.wrap();
            return self
                .u
                .coasts
                .chunks_mut(target.len())
                .for_each(|column| column.copy_from_slice(target));
        };
        values.assign(&guess);
        self.u.level_coasts(domain);
        if self.problem.wall == Wall::Given {
            self.u.coasts[MAINLAND..target.len()].copy_from_slice(target);
            return self.u.fill_coasts(domain);
        }
        let shifts: Vec<f64> =
            self.u.means(domain).iter().zip(target).map(|(mean, target)| target - mean).collect();
        self.u.shift(domain, &shifts);
    }

    /// Cycles to the tolerance, and returns the defect after each cycle.
    fn iterate(&mut self, target: &[f64], tolerance: f64, most_cycles: usize) -> Vec<Defect> {
        let Self { inverter, u, source, .. } = self;
        let (rhs, uses_krylov) =
            (RightHandSide { source, target }, self.options.method == Method::Krylov);
        let defect = inverter.measure(u, rhs);
        let iteration = Iteration { tolerance, most_cycles, uses_krylov, series: None };
        iteration.converge(inverter, u, rhs, defect).defects
    }
}

/// A solver whose wall is [given](Wall::Given) makes the corrections of [`Method::Alternating`].
impl Corrector for Solver {
    fn correct(&mut self, residual: ArrayView3<f64>, deficit: &[f64]) -> Array3<f64> {
        // If this solve fails, the values that are not numbers stop the outer iteration at once.
        let failed = |_| Array3::from_elem(residual.dim(), f64::NAN);
        self.solve(residual, &vec![0.0; deficit.len()], None)
            .map_or_else(failed, |solution| solution.u)
    }
}

/// Returns about the most memory that setting up and solving take, in bytes for each unknown.
fn bytes_per_unknown(problem: &Problem, method: Method) -> f64 {
    let for_coefficients = if problem.may_vary() { 170.0 } else { 0.0 };
    let for_method = match method {
        Method::Multigrid => 50.0,
        Method::Krylov | Method::Direct => 90.0,
        _ => 250.0,
    };
    for_method + for_coefficients
}

/// Returns random values between −1 and 1, which are the same on every call.
pub(crate) fn noise(shape: (usize, usize, usize)) -> Array3<f64> {
    let mut random = fastrand::Rng::with_seed(1);
    Array3::from_shape_simple_fn(shape, || 2.0 * random.f64() - 1.0)
}
