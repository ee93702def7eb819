//! Doing many things at once: vector instructions, prefetching, bands of rows and ranks.

pub(crate) mod bands;
mod memory;
mod pages;
mod pool;
mod prefetch;
mod ranks;
pub(crate) mod real;
mod rows;
pub(crate) mod simd;
mod split;
#[cfg(test)]
pub(crate) mod testing;
pub(crate) mod unaliased;
pub(crate) mod wavefront;
#[cfg(feature = "mpi")]
mod world;

pub(crate) use memory::{can_allocate, large_vec};
pub(crate) use pages::reusing_pages;
pub(crate) use pool::Pool;
pub(crate) use prefetch::{CACHE_LINE, Prefetch};
pub use ranks::Ranks;
pub(crate) use rows::{Band, Rows};
