//! Advancing the model in time. Read `step.rs` first: it chooses the step's length, advances q
//! by `adams_bashforth`, and inverts q for ψ.

pub(crate) mod adams_bashforth;
pub(crate) mod ensemble;
pub(crate) mod error_control;
mod fast_water;
mod first_guess;
pub(crate) mod limits;
pub(crate) mod mid_step;
pub(crate) mod passive;
pub(crate) mod step;
pub(crate) mod step_length;
