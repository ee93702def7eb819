//! The elliptic problem with a source that depends on the solution.
//!
//! This solver is separate from the linear multigrid, and favours generality over speed.
//! [`network`] holds one grid's equations, [`cycle`] is the V-cycle, and [`newton`] relaxes and
//! solves by Newton's method.

mod cycle;
mod network;
mod newton;
mod transfer;

use crate::elliptic::{Error, Method, Options, Problem, Solution};
use crate::grid::MAINLAND;
use cycle::Cycle;
use ndarray::{Array3, ArrayView3};
use network::{Network, SourceFunction, Values, slope};

/// About the most memory that the grids and a cycle take.
const BYTES_PER_UNKNOWN: f64 = 600.0;
/// The cycles are taken to have failed when this many have not halved the residual.
const STALLED_CYCLES: usize = 10;
/// A residual that stalls below this has met round-off.
const ROUND_OFF: f64 = 1e-6;

/// Solves `∇·(a∇u) + (g·u_z)_z = f + s(u)` by the full approximation scheme, on any coast.
///
/// A source that rises with u gives one solution. One that falls steeply may give none, or many.
///
/// ```
/// use ndarray::Array3;
/// use qgyre::Grid;
/// use qgyre::elliptic::{NonlinearSolver, Options, Problem};
///
/// // A steady free flow with q = ∇²ψ + βy = 400·sinh ψ, and no change in mass.
/// let problem = Problem::new(Grid::rectangle(1.0, 1.0, 32, 32)?, &[1.0]);
/// let f = Array3::from_shape_fn(problem.shape(), |(_, j, _)| -1000.0 * (j as f64 / 32.0 - 0.5));
/// let solver = NonlinearSolver::new(&problem, &Options::default())?;
/// let flow = solver.solve(f.view(), |psi, _level| 400.0 * psi.sinh(), &[0.0], None)?;
/// assert!(flow.u[[0, 24, 16]] > 0.0, "the northern gyre is an anticyclone");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct NonlinearSolver {
    problem: Problem,
    options: Options,
    cycle: Cycle,
}

impl NonlinearSolver {
    /// Checks the problem and builds its grids.
    ///
    /// # Errors
    ///
    /// Fails as [`Solver::new`](crate::elliptic::Solver::new) does, and also if the method is not
    /// [`Method::Multigrid`].
    pub fn new(problem: &Problem, options: &Options) -> Result<Self, Error> {
        options.check()?;
        if options.method != Method::Multigrid {
            return Err(Error::Unsuitable("only the multigrid method takes a source s(u)".into()));
        }
        problem.check_memory(BYTES_PER_UNKNOWN)?;
        let cycle = Cycle::new(&problem.discretise()?, options);
        Ok(Self { problem: problem.clone(), options: options.clone(), cycle })
    }

    /// Returns the solution as [`Solver::solve`](crate::elliptic::Solver::solve) does, with
    /// `source(u, level)` added to `f`. Without a guess it starts from u = `target`, by full
    /// multigrid.
    ///
    /// # Errors
    ///
    /// Fails as the linear solver does, and also if the source is not finite at a value that u
    /// takes, or falls so steeply with u that the problem is ill-posed.
    pub fn solve(
        &self,
        f: ArrayView3<f64>,
        source: impl Fn(f64, usize) -> f64,
        target: &[f64],
        guess: Option<ArrayView3<f64>>,
    ) -> Result<Solution, Error> {
        self.problem.check_inputs(f, target, guess)?;
        let network = &self.cycle.networks[0];
        let mut right_side = self.sums(f);
        right_side.row_mut(MAINLAND).assign(&ndarray::aview1(target));
        let at_rest = Values::from_shape_fn(right_side.dim(), |(_, k)| target[k]);
        let mut u = guess.map_or_else(|| at_rest.clone(), |guess| self.means(guess));
        meet_condition(network, &mut u, target);
        let is_full = guess.is_none() || self.options.full_multigrid;
        let residuals = self.converge(&source, &mut u, &right_side, &at_rest, is_full)?;
        check_resolved(network, &source, &u)?;
        Ok(Solution {
            u: Array3::from_shape_fn(f.dim(), |(k, j, i)| u[[network.columns[[j, i]], k]]),
            wall: u.row(MAINLAND).to_vec(),
            residuals,
        })
    }

    /// Cycles to the tolerance, and returns the relative residual after each cycle.
    fn converge(
        &self,
        source: SourceFunction,
        u: &mut Values,
        f: &Values,
        at_rest: &Values,
        starts_full: bool,
    ) -> Result<Vec<f64>, Error> {
        let (network, Options { tolerance, max_cycles, .. }) =
            (&self.cycle.networks[0], &self.options);
        let residual = |u: &Values| size(network, &(f - network.apply(u, source)));
        let source_size = |u: &Values| {
            let sums =
                Values::from_shape_fn(u.dim(), |(n, k)| network.area[n] * source(u[[n, k]], k));
            size(network, &sums)
        };
        check_source(source, u)?;
        let forcing = size(network, f) + size(network, &network.apply(at_rest, &|_, _| 0.0));
        let (source_at_rest, first_residual) = (source_size(at_rest), residual(u));
        let mut steepest = SteepestFall::default();
        let mut residuals: Vec<f64> = Vec::new();
        loop {
            steepest.update(source, u);
            self.cycle.improve(0, source, u, f, starts_full && residuals.is_empty());
            meet_condition(network, u, &f.row(MAINLAND).to_vec());
            // Use the smaller of the source's two sizes, so that neither a poor first guess nor a
            // diverging u can loosen the tolerance.
            let scale = forcing + source_at_rest.min(source_size(u));
            let scale = if scale > 0.0 { scale } else { first_residual.max(f64::MIN_POSITIVE) };
            let latest = residual(u) / scale;
            residuals.push(latest);
            if latest <= *tolerance {
                return Ok(residuals);
            }
            let earlier = residuals.len().checked_sub(STALLED_CYCLES + 1).map(|n| residuals[n]);
            let has_failed =
                !latest.is_finite() || earlier.is_some_and(|earlier| latest > earlier / 2.0);
            if has_failed && (latest > ROUND_OFF || latest.is_nan()) {
                steepest.fail_if_falling()?;
                check_source(source, u)?;
            }
            if !latest.is_finite() || residuals.len() == *max_cycles {
                return Err(Error::NotConverged { residuals, tolerance: *tolerance });
            }
        }
    }

    /// Returns the integral of a field over each column's area.
    fn sums(&self, values: ArrayView3<f64>) -> Values {
        let network = &self.cycle.networks[0];
        let mut sums = Values::zeros((network.len(), network.levels()));
        for ((j, i), &column) in network.columns.indexed_iter() {
            // Nodes that touch no water may hold anything.
            let weight = self.problem.grid.weight(j, i);
            if weight > 0.0 {
                sums.row_mut(column).scaled_add(weight, &values.slice(ndarray::s![.., j, i]));
            }
        }
        sums
    }

    fn means(&self, values: ArrayView3<f64>) -> Values {
        let area = &self.cycle.networks[0].area;
        self.sums(values) / ndarray::aview1(area).insert_axis(ndarray::Axis(1))
    }
}

/// Meets the wall's condition by adding a constant to each level. Unlike moving the wall alone,
/// this adds no small-scale error.
fn meet_condition(network: &Network, u: &mut Values, target: &[f64]) {
    for (k, value) in network.condition(u).into_iter().enumerate() {
        u.column_mut(k).mapv_inplace(|u| u + (target[k] - value));
    }
}

/// Returns the root mean square of the equations' values per unit area, leaving out the wall's
/// condition.
fn size(network: &Network, sums: &Values) -> f64 {
    let equations = sums.indexed_iter().filter(|&((column, _), _)| column != MAINLAND);
    let squares: f64 = equations.map(|((column, _), sum)| sum * sum / network.area[column]).sum();
    (squares / (network.area.iter().sum::<f64>() * network.levels() as f64)).sqrt()
}

fn check_source(source: SourceFunction, u: &Values) -> Result<(), Error> {
    let values = u.indexed_iter().filter(|&((column, _), u)| column != MAINLAND && u.is_finite());
    match values.map(|((_, k), &u)| (k, u, source(u, k))).find(|(_, _, s)| !s.is_finite()) {
        Some((level, u, value)) => Err(Error::Source { level, u, value }),
        None => Ok(()),
    }
}

/// Fails if the source falls with u so steeply that it outweighs the operator's diagonal. The
/// cycles can then converge, but to an artefact of the grid that does not solve the differential
/// equation.
fn check_resolved(network: &Network, source: SourceFunction, u: &Values) -> Result<(), Error> {
    let mut equations = u.indexed_iter().filter(|&((column, _), _)| column != MAINLAND);
    match equations.find(|&((column, k), _)| network.diagonal(u, source, column, k) <= 0.0) {
        Some(((_, k), &u)) => Err(Error::IllPosed { u, slope: slope(source, u, k) }),
        None => Ok(()),
    }
}

/// The most negative slope of the source that has been seen, and the u at which it was seen.
#[derive(Default)]
struct SteepestFall {
    u: f64,
    slope: f64,
}

impl SteepestFall {
    fn update(&mut self, source: SourceFunction, values: &Values) {
        for ((_, k), &u) in values.indexed_iter() {
            let slope = slope(source, u, k);
            if slope < self.slope {
                *self = Self { u, slope };
            }
        }
    }

    /// Explains why the cycles stalled: returns an error if the source has been seen to fall with
    /// u.
    fn fail_if_falling(&self) -> Result<(), Error> {
        let Self { u, slope } = *self;
        if slope < 0.0 { Err(Error::IllPosed { u, slope }) } else { Ok(()) }
    }
}
