//! Stratification as it is measured, and the reduced gravities that follow from it.
//!
//! `samples` reads a profile and settles what it holds, and `profile` integrates it between the
//! levels. `atlas` does both for every column of an atlas. Read `samples.rs` first.

mod atlas;
mod from_netcdf;
mod profile;
mod property;
mod raw;
mod samples;
mod screening;
pub(super) mod seawater;

pub(crate) use atlas::{Atlas, Sampling};
pub(crate) use profile::{Column, Curve, Profile};
pub(super) use property::Property;
pub(super) use raw::{Origin, Samples};
pub(crate) use samples::read_profile;
