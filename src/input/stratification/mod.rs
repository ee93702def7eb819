//! Stratification as it is measured, and the reduced gravities that follow from it.

mod profile;
mod property;
mod samples;
pub(super) mod seawater;

pub(crate) use profile::{Column, Curve, Profile};
pub(super) use property::Property;
pub(super) use samples::Samples;
pub(crate) use samples::read_profile;
