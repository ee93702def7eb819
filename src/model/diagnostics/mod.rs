//! What can be learnt from the flow without changing it: derived fields, totals over the basin,
//! time means, eddy statistics and a channel's momentum budget. Read `totals.rs` first.

pub(crate) mod derived;
pub(crate) mod eddies;
pub(crate) mod means;
pub(crate) mod momentum;
mod operators;
pub(crate) mod totals;
mod vertical_velocity;
mod within_step;
