//! The forms in which a grid's equations are kept, and the loops that apply them.
//!
//! Every loop takes sixteen nodes at a time on every processor, and one level at a time for any
//! number of levels, so there is one path through each.

mod coast_terms;
mod coasts;
mod column;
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
pub(super) use direct::{DirectSolver, Factors, Unknown};
pub(super) use equations::Equations;
pub(crate) use packing::Packing;
pub(super) use packing::{EVEN, LANES, ODD};
pub(super) use relaxation::Relaxation;
pub(super) use runs::{ByHalfRow, Run, Table};
pub(super) use skyline::{Entry, Skyline};
pub(super) use stencils::{FIVE_POINT, NINE_POINT, OpenWater, Region, Stencils};
pub(super) use sums::sums;
pub(super) use transfer::{Halving, Transfer};
