//! The forms in which a grid's equations are kept, and the loops that apply them.
//!
//! Every loop takes sixteen nodes at a time whatever the instruction set, and one level at a time
//! whatever the number of levels, so each has a single version.
//!
//! Read `packing.rs` first: it lays a row out in *blocks* of sixteen nodes of one colour. `runs.rs`
//! joins consecutive blocks into *runs*, and `section.rs` takes a run on all its levels, which is
//! the unit of every loop's work.

mod coast_terms;
mod coasts;
mod column;
mod columns;
mod direct;
mod equations;
mod packing;
mod relaxation;
mod residual;
mod runs;
mod section;
mod skyline;
mod stencils;
mod sums;
mod transfer;

pub(super) use coast_terms::{CoastTerm, CoastTerms};
pub(super) use coasts::{CoastEquation, CoastEquations};
pub(super) use column::Column;
pub(super) use columns::Columns;
pub(super) use direct::{DirectSolver, Factors, Mainland, Unknown};
pub(super) use equations::Equations;
pub(crate) use packing::Packing;
pub(super) use packing::{EVEN, LANES, ODD};
pub(super) use relaxation::Relaxation;
pub(super) use runs::{ByHalfRow, Run, Table};
pub(super) use skyline::{Entry, Skyline};
pub(super) use stencils::{FIVE_POINT, NINE_POINT, OpenWater, Region, Stencils};
pub(super) use sums::sums;
pub(super) use transfer::{Halving, Transfer};
