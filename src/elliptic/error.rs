//! Why a problem cannot be solved.

/// Why a problem cannot be set up or solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An array does not fit the grid.
    #[error("`{variable}` has shape {found:?}, but the grid needs {expected:?}")]
    Shape {
        /// The array's name.
        variable: &'static str,
        /// The shape that it has.
        found: Vec<usize>,
        /// The shape that it should have.
        expected: Vec<usize>,
    },
    /// A value is not finite, or not positive.
    #[error(
        "`{variable}` must be {}, but is {value} at {} = {place:?}",
        if *.positive { "positive and finite" } else { "finite" },
        if .place.len() == 1 { "[z]" } else { "[z, y, x]" }
    )]
    Value {
        /// The array's name.
        variable: &'static str,
        /// The value's indices, from 0.
        place: Vec<usize>,
        /// The value.
        value: f64,
        /// Whether it had to be positive.
        positive: bool,
    },
    /// The method or its options do not suit the problem.
    #[error("{0}")]
    Unsuitable(String),
    /// The system would not grant the memory that the solver needs.
    #[error("the solver needs about {:.1} GB of memory, and cannot have it", .bytes / 1e9)]
    Memory {
        /// About how many bytes it needs.
        bytes: f64,
    },
    /// The source s(u) has no finite value at a u that the solution reached.
    #[error(
        "the source is {value} at u = {u:.3e}, on [z] = [{level}]; it must be finite at the first \
         guess and wherever the solution goes"
    )]
    Source {
        /// The level, from 0.
        level: usize,
        /// The solution's value.
        u: f64,
        /// The source's value.
        value: f64,
    },
    /// The source s(u) falls so steeply with u that no solution can be found.
    #[error(
        "the source makes the problem ill-posed: it falls too steeply with u (ds/du = {slope:.3e} at \
         u = {u:.3e}). Near or beyond the operator's gravest eigenvalue there may be no solution, or \
         many; weaken the source, or check its sign"
    )]
    IllPosed {
        /// The value of u at which the source was seen to fall most steeply.
        u: f64,
        /// ds/du there.
        slope: f64,
    },
    /// The residual did not reach the tolerance.
    #[error(
        "no convergence: the residual is {:.2e} after {} cycles, above the tolerance of {tolerance:e}",
        .residuals.last().unwrap_or(&f64::NAN),
        .residuals.len()
    )]
    NotConverged {
        /// The relative residual after each cycle.
        residuals: Vec<f64>,
        /// The relative residual that had to be reached.
        tolerance: f64,
    },
}
