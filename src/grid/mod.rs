//! Fields, coasts, the vertical operator and bands of rows.

pub(crate) mod bands;
mod basin;
mod coasts;
mod domain;
mod field;
pub(crate) mod lines;
mod prefetch;
mod ranks;
mod rows;
pub(crate) mod simd;
#[cfg(test)]
pub(crate) mod testing;
mod vertical;
#[cfg(feature = "mpi")]
mod world;

pub use basin::{Grid, GridError};
pub use coasts::Island;
pub(crate) use coasts::MAINLAND;
pub(crate) use domain::{Domain, HALO, ROWS_PER_RANK, STACK};
pub(crate) use field::{Field, GROUP, Layout, MARGIN};
pub(crate) use prefetch::Upcoming;
pub use ranks::Ranks;
pub(crate) use rows::{Band, Rows};
pub(crate) use vertical::Vertical;
