//! Topology, coasts, fields with their halos, and the vertical operator.

mod basin;
mod coasts;
mod domain;
mod field;
pub(crate) mod lines;
#[cfg(test)]
pub(crate) mod testing;
mod topology;
mod vertical;

pub use basin::{Grid, GridError};
pub use coasts::Island;
pub(crate) use coasts::MAINLAND;
pub(crate) use domain::{Domain, HALO, ROWS_PER_RANK, STACK};
pub(crate) use field::{Field, GROUP, Layout, MARGIN};
pub(crate) use topology::Topology;
pub(crate) use vertical::Vertical;
