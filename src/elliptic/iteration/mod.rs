//! Improving an approximate solution until it meets a tolerance: measure its defect, find a
//! correction with a cycle, and add it. Read `convergence.rs` first.

pub(crate) mod changes;
pub(crate) mod convergence;
pub(crate) mod correction;
pub(crate) mod defect;
pub(crate) mod inverter;
mod jumps;
pub(crate) mod krylov;
pub(crate) mod packing;
pub(crate) mod single_defect;
