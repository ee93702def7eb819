//! The model's derivatives: the tangent-linear model and its exact adjoint.
//!
//! A [`Trajectory`] is a run from one ψ that keeps what its derivatives need. Its
//! [`tangent`](Trajectory::tangent) tells how ψ would change if a [`Control`] were changed a little.
//! Its [`adjoint`](Trajectory::adjoint) gives the gradient of any weighted sum of ψ with respect to
//! every element of the controls, for the cost of a few runs.
//!
//! ```
//! use qgyre::linear::Control;
//! use qgyre::ndarray::Array4;
//! use qgyre::{Grid, Layers, Model, Parameters};
//!
//! let grid = Grid::rectangle(1e6, 1e6, 16, 16)?;
//! let mut parameters = Parameters::new(grid, Layers::new(&[4000.0], &[]), 1e-4);
//! (parameters.beta, parameters.friction.bottom_drag) = (2e-11, 2e-6);
//! let mut path = Model::new(parameters)?.linearise(&[30.0 * 86_400.0])?;
//!
//! // Which wind would most raise ψ in the middle of the basin, above its value on the wall?
//! let mut weights = Array4::zeros(path.psi().dim());
//! (weights[[0, 0, 8, 8]], weights[[0, 0, 0, 0]]) = (1.0, -1.0);
//! let gradient = path.adjoint(weights.view(), &[Control::TauX], &|| false)?.remove(0);
//! assert!(gradient[[0, 0, 9, 10]] > 0.0, "an eastward wind to the north of it does");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Read `trajectory.rs` first, and then `tangent.rs` and `adjoint.rs`, which mirror each other. They
// take the derivative of the tendency from `equation.rs`. That has `record.rs` record the terms' own
// formulas, and `program.rs` and `planes.rs` evaluate them.

mod adjoint;
mod controls;
mod equation;
mod frozen;
mod history;
mod inversions;
mod lines;
mod planes;
mod program;
mod record;
mod tangent;
#[cfg(test)]
mod tests;
mod trajectory;

pub use controls::Control;
#[doc(hidden)]
pub use frozen::FrozenFlow;
pub use trajectory::{Span, Trajectory};

use crate::model::ModelError;

/// Why a trajectory or one of its derivatives cannot be had.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum LinearError {
    /// An argument makes no sense, or the model could not be built or stepped.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// The derivative grew beyond the range of floating-point numbers.
    #[error(
        "the derivative overflowed on day {:.2}. In a chaotic flow it grows exponentially with the \
         span, and tells nothing useful long before it overflows, so use a shorter span",
        .time / 86_400.0
    )]
    Overflow {
        /// The model time that the derivative had reached (s).
        time: f64,
    },
    /// The flow became too fast for plain Adams-Bashforth steps of the fixed length.
    #[error(
        "a step of {step:.0} s is too long for a linearised run, whose plain Adams-Bashforth steps \
         were safe only up to {safe:.0} s on day {:.2}. Shorten time.step, or leave it automatic",
        .time / 86_400.0
    )]
    StepTooLong {
        /// The fixed step (s).
        step: f64,
        /// The longest step that was then safe (s).
        safe: f64,
        /// The model time (s).
        time: f64,
    },
    /// The caller asked for the work to stop.
    #[error("the work was stopped before it was done")]
    Stopped,
}

impl LinearError {
    fn may_come_of_a_long_step(&self) -> bool {
        matches!(self, Self::StepTooLong { .. } | Self::Model(ModelError::BlowUp { .. }))
    }
}

/// A function that is asked before every step whether to give up.
type ShouldStop<'a> = &'a (dyn Fn() -> bool + Sync);

fn stop_if_asked(should_stop: ShouldStop) -> Result<(), LinearError> {
    if should_stop() { Err(LinearError::Stopped) } else { Ok(()) }
}
