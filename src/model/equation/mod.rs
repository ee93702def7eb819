//! The equation for potential vorticity: what a term is, and how the terms are evaluated.
//!
//! Read `tendency.rs` first, which turns a state into its rate of change, term by term. `term.rs`
//! says what a term must provide, and `node.rs` what its formula can ask for. The terms themselves
//! are in [`super::terms`], and [`pass`] evaluates them quickly.

mod coefficient;
pub(crate) mod derivative;
mod forced;
mod node;
pub(crate) mod pass;
mod rates;
pub(crate) mod tendency;
mod term;

pub(crate) use coefficient::{Coefficient, not_negative};
pub(crate) use forced::{Forced, Use};
pub(crate) use node::{CoastNode, Node, Position, Row, WetNodes};
pub(crate) use rates::Rates;
pub(crate) use term::Account;
pub(crate) use term::{EquationTerm, Force, Form};
