//! The conventions of NetCDF files: what their axes mean, and how their numbers are stored.

pub(super) mod layout;
pub(super) mod packing;
