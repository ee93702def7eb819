//! Sets up the methods other than the multigrid, or says why one does not suit a problem.

use super::reference;
use super::{Corrector, Direct, Error, Method, Operator, Options, Problem, Wall};
use crate::grid::Vertical;
use ndarray::Array3;

/// Returns the method that takes the multigrid's place, or `None` if the options ask for the
/// multigrid. Fails if the method does not suit the problem.
///
/// The alternating method runs a whole solver within each of its cycles, and `inner_solver` builds
/// that.
pub(super) fn corrector<Inner: Corrector + 'static>(
    problem: &Problem,
    operator: &Operator,
    options: &Options,
    inner_solver: fn(&Problem, &Options) -> Result<Inner, Error>,
) -> Result<Option<Box<dyn Corrector>>, Error> {
    let name = match options.method {
        Method::Multigrid | Method::Krylov => return Ok(None),
        Method::Direct => "the direct method",
        Method::FullCoarsening { .. } => "full coarsening",
        Method::FivePoint => "five-point semicoarsening",
        Method::Alternating => "the alternating method",
    };
    let unsuited = |why: String| {
        Error::Unsuitable(format!(
            "{name} does not suit this problem: {why}; use the multigrid method"
        ))
    };
    let grid = &problem.grid;
    Ok(Some(match options.method {
        _ if grid.is_periodic() => {
            return Err(unsuited("it needs a closed basin, and this is a periodic channel".into()));
        }
        Method::Alternating if problem.wall == Wall::Given => {
            return Err(unsuited("it looks for the wall's value, which is given".into()));
        }
        Method::Alternating if !grid.islands().is_empty() => {
            return Err(unsuited("it needs a basin without islands".into()));
        }
        Method::Alternating => {
            let (problem, options) = reference::alternating(problem, options);
            Box::new(inner_solver(&problem, &options)?)
        }
        _ if !grid.is_rectangle() => {
            return Err(unsuited("it needs a rectangle with no land in it".into()));
        }
        Method::FullCoarsening { smoother, prolongation } => Box::new(
            reference::full_coarsening(operator, options, smoother, prolongation)
                .map_err(unsuited)?,
        ),
        Method::FivePoint => Box::new(reference::five_point(operator, options).map_err(unsuited)?),
        _ => Box::new(direct(problem, operator).map_err(unsuited)?),
    }))
}

fn direct(problem: &Problem, operator: &Operator) -> Result<Direct, String> {
    depends_on_z_alone("a", &problem.a)?;
    depends_on_z_alone("g", &problem.g)?;
    let levels = 0..problem.thickness.len();
    let a: Vec<f64> = levels.clone().map(|k| problem.a[[k % problem.a.dim().0, 0, 0]]).collect();
    let coupling = [0.0].into_iter().chain(levels.map(|k| operator.coupling_below(k, (1, 1))));
    let vertical = Vertical::uniform(problem.thickness.clone(), coupling.collect());
    Ok(Direct::with_a_by_level(&problem.grid, &a, &vertical, problem.wall))
}

fn depends_on_z_alone(name: &str, values: &Array3<f64>) -> Result<(), String> {
    let differing = values.indexed_iter().find(|&((k, _, _), &value)| value != values[[k, 0, 0]]);
    differing.map_or(Ok(()), |((k, j, i), _)| {
        Err(format!(
            "it needs a and g to depend on z alone, and `{name}` differs between \
             [z, y, x] = [{k}, 0, 0] and [{k}, {j}, {i}]"
        ))
    })
}
