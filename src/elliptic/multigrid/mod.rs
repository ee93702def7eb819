//! The semicoarsened, constrained V-cycle of Brandt, Israeli, Yavneh and Siegel (2000).
//!
//! It solves for a correction, so single precision is ample. Grids are coarsened in x and y only,
//! whole columns are relaxed at once, and every coast is an unknown on every grid.
//!
//! [`cycles`] sweeps the grids that [`setup`] builds, with the loops in [`kernels`].

mod cycles;
mod kernels;
mod schedule;
mod setup;

pub(crate) use cycles::{GridTimes, Multigrid, timed};
pub(crate) use kernels::Packing;
pub(crate) use schedule::{Distribution, Schedule, Smoothing};
