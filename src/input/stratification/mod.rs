//! Stratification as it is measured, and the reduced gravities that follow from it.
//!
//! `samples` reads a profile and settles what it holds, and `profile` integrates it between the
//! levels. Read `samples.rs` first.

mod from_netcdf;
mod profile;
mod property;
mod samples;
mod screening;
pub(super) mod seawater;

pub(crate) use profile::{Column, Curve, Profile};
pub(super) use property::Property;
pub(crate) use samples::read_profile;
pub(super) use samples::{Origin, Samples};
