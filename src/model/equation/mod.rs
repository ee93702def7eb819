//! What a term of the equation is, and what it is written with. The terms are in [`super::terms`].

mod coefficient;
mod forced;
mod node;
mod rates;
mod term;

pub(super) use coefficient::{Coefficient, not_negative};
pub(super) use forced::{Forced, Use};
pub(super) use node::{CoastNode, Node, Row, WetNodes};
pub(super) use rates::Rates;
pub(crate) use term::Account;
pub(super) use term::{EquationTerm, Force, Form};
