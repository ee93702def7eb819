//! Why a model cannot be built or stepped.

/// Why a model cannot be built or stepped. Every rank gets the same one.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The parameters or a state are invalid.
    #[error("{0}")]
    Invalid(String),
    /// A forcing, a custom term or a stored state could not be read.
    #[error("{0}")]
    Input(String),
    /// The system will not grant the memory.
    #[error("the model needs {:.1} GB of memory in this process, which the system refuses", .bytes / 1e9)]
    Memory {
        /// About how many bytes the model needs.
        bytes: f64,
    },
    /// The flow has become unstable, and has grown without bound.
    #[error(
        "the flow blew up on day {:.2}, on level {} at x = {:.0} km, y = {:.0} km (step {step:.0} s, CFL {cfl:.2})",
        .time / 86_400.0, .level + 1, .x / 1e3, .y / 1e3
    )]
    BlowUp {
        /// The model's time (s).
        time: f64,
        /// The level on which the potential vorticity is largest, counted from 0.
        level: usize,
        /// The eastward position of that largest value (m).
        x: f64,
        /// The northward position of that largest value (m).
        y: f64,
        /// The last step's Courant number.
        cfl: f64,
        /// The last step's length (s).
        step: f64,
    },
    /// An inversion did not reach the tolerance.
    #[error(
        "the inversion did not converge on day {:.2}: its residual stayed at {residual:.1e}, above the tolerance of {tolerance:e}",
        .time / 86_400.0
    )]
    NotConverged {
        /// The model's time (s).
        time: f64,
        /// The last relative residual.
        residual: f64,
        /// The relative residual that had to be reached.
        tolerance: f64,
    },
}

/// Returns an error on every rank if any rank has failed to read its input. Collective.
pub(super) fn agreed<T>(ranks: &crate::Ranks, outcome: Result<T, String>) -> Result<T, ModelError> {
    match ranks.first_message(outcome.as_ref().err().map(String::as_str)) {
        Some(message) => Err(ModelError::Input(message)),
        None => outcome.map_err(ModelError::Input),
    }
}
