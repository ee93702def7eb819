//! Formulas: reading them, evaluating them on a grid, and how they depend on time.

mod expr;
mod functions;
mod map;
mod parse;
mod separate;
mod time_scale;

pub(super) use expr::{Expr, Variable};
pub(super) use functions::Operator;
pub(super) use parse::parse;
pub(super) use separate::{Product, separate};
pub(super) use time_scale::{critical_times, time_scale};
