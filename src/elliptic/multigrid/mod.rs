//! The semicoarsened, constrained V-cycle of Brandt, Israeli, Yavneh and Siegel (2000).
//!
//! The cycle solves for a small correction, so single precision is ample. Grids are coarsened in x
//! and y only, each vertical column is relaxed as a whole, and every coast is an unknown on every
//! grid.
//!
//! [`setup`] builds the grids, [`cycles`] decides the order in which they are swept, and
//! [`kernels`] has the vector loops. Read `v_cycle` in `cycles/mod.rs` first.
//!
//! A *link* is the coefficient that couples two neighbouring nodes, or a node and a coast. The
//! *deficit* is the amount by which the correction's mean on a level falls short of its target. The
//! *strip* is the nodes beside a coast, which get extra relaxation.

mod cycles;
mod kernels;
mod schedule;
mod setup;

pub(crate) use cycles::{GridTimes, Multigrid, timed};
pub(crate) use kernels::Packing;
pub(crate) use schedule::{Distribution, Schedule, Smoothing};
