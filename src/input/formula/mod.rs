//! Formulas, such as `"-0.1 * cos(pi * y / ly)"`: reading them, evaluating them on a grid, and
//! finding the longest time step that follows one that changes with time.
//!
//! Read `expr.rs` first, which holds a formula as a tree, and then `parse.rs`, which makes the tree.

mod enclosure;
mod expr;
mod forcing;
mod functions;
mod map;
mod noise;
mod pace;
mod parse;
mod scope;
mod separate;
mod singular;

pub(crate) use expr::{Expr, Variable};
pub(crate) use forcing::FormulaForcing;
pub(crate) use functions::Operator;
pub(crate) use parse::{is_reserved, parse};
pub(crate) use scope::{Extent, Scope};
#[cfg(test)]
pub(crate) use separate::separate;
