//! Formulas: reading them, evaluating them on a grid, and how they depend on time.

mod enclosure;
mod expr;
mod forcing;
mod functions;
mod map;
mod pace;
mod parse;
mod separate;
mod singular;

pub(crate) use expr::{Expr, Variable};
pub(crate) use forcing::FormulaForcing;
pub(crate) use functions::Operator;
pub(crate) use parse::parse;
#[cfg(test)]
pub(crate) use separate::separate;
