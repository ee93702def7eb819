//! The physics and the step.

mod forcing;
mod layers;
mod parameters;

pub use forcing::{Forcing, Term};
pub use layers::Layers;
pub use parameters::{Advection, Constraint, Friction, Inversion, Parameters, TimeStep};
