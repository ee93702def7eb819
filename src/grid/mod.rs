//! The horizontal grid and its coasts, the storage of fields, and the finite differences.
//!
//! Read `basin.rs` first: its [`Grid`] says which cells are water and which coast each node belongs
//! to. `domain.rs` indexes one rank's rows of that grid for fast loops, and `field.rs` lays values
//! out in memory. `stencils.rs` has the differences in open water, `coastal.rs` those on a coast,
//! and `vertical.rs` the stretching operator. `vectors.rs` runs a stencil along a line with SIMD
//! instructions.

pub(crate) mod ahead;
mod basin;
mod coastal;
mod coasts;
mod domain;
mod field;
mod halos;
pub(crate) mod operators;
mod precision;
pub(crate) mod stencils;
#[cfg(test)]
pub(crate) mod testing;
mod topology;
mod tridiagonal;
mod variation;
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
pub(crate) use variation::Variation;
pub(crate) use vertical::Vertical;
