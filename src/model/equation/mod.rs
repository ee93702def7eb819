//! What a term of the equation is, and what it is written with. The terms are in [`super::terms`].

mod coefficient;
mod forced;
mod node;
mod rates;
mod term;

pub(crate) use coefficient::{Coefficient, not_negative};
pub(crate) use forced::{Forced, Use};
pub(crate) use node::{CoastNode, Node, Row, WetNodes};
pub(crate) use rates::Rates;
pub(crate) use term::Account;
pub(crate) use term::{EquationTerm, Force, Form};
