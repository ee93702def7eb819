//! What defines an experiment and never changes while it runs: the parameters, the stratification,
//! the forcing and the basin's geometry. Read `parameters.rs` first.

pub(crate) mod carried;
pub(crate) mod custom_term;
pub(crate) mod forcing;
pub(crate) mod friction;
pub(crate) mod geometry;
pub(crate) mod layers;
pub(crate) mod northing;
pub(crate) mod parameters;
pub(crate) mod relaxation;
pub(crate) mod validation;
