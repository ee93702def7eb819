//! The few nodes where the water is too fast for a long Adams-Bashforth step.
//!
//! A jet limits the step only because it carries short waves of q quickly past its nodes. So the
//! whole ocean first takes a long Adams-Bashforth step, and then the fast nodes take that step
//! again by the classical Runge-Kutta method, which is stable for four times as long.
//!
//! Read `runge_kutta.rs` first. `marks.rs` finds the fast nodes, `patches.rs` lays out compact
//! arrays for them and their surroundings, and `surroundings.rs` fills those arrays.

mod marks;
mod patches;
mod runge_kutta;
mod surroundings;

pub(super) use marks::{Marker, Marks, Survey};
pub(super) use runge_kutta::{FastWater, LongStep};
