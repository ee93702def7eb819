//! Topology, coasts, fields with their halos, pointwise stencils, and the vertical operator.

pub(crate) mod ahead;
mod basin;
mod coastal;
mod coasts;
mod domain;
mod field;
mod halos;
mod precision;
pub(crate) mod stencils;
#[cfg(test)]
pub(crate) mod testing;
mod topology;
mod tridiagonal;
pub(crate) mod vectors;
mod vertical;

pub use basin::{Grid, GridError};
pub(crate) use coastal::{CoastalNode, Coastline};
pub use coasts::Island;
pub(crate) use coasts::MAINLAND;
pub(crate) use domain::{Domain, HALO, ROWS_PER_RANK};
pub(crate) use field::{Field, GROUP, Layout, MARGIN};
pub(crate) use precision::{AnyField, Levels, Map, Precision};
pub(crate) use topology::Topology;
pub(crate) use vertical::Vertical;
