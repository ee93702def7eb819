//! The conventions of NetCDF files: what their axes mean, and how their numbers are stored.

pub(super) mod attributes;
mod choice;
mod dataset;
mod filters;
pub(super) mod layout;
pub(super) mod packing;
pub(super) mod ragged;
mod slices;
mod unread_grids;

pub(super) use choice::Chosen;
pub(crate) use dataset::{Dataset, Progress};
pub(super) use slices::{Places, Slices};
pub(super) use unread_grids::{refuse_flat_grid, refuse_unread_grid};
