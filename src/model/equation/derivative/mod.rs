//! Differentiating a term's formula, so that no term needs a derivative written by hand.
//!
//! A formula is written for any [`Node`](super::Node). Read `node.rs` first: it has a node whose
//! numbers are symbols, so that evaluating a formula on it records the formula's arithmetic in a
//! [`Graph`]. Each symbol carries its first-order change with it, which gives the tangent.
//! [`Graph::transpose`] turns that into the adjoint. The folder `linear` evaluates both.

mod dual;
mod graph;
mod node;

pub(crate) use dual::Dual;
pub(crate) use graph::{Expression, Function, Graph, Name, Operation, Place, Variable};
pub(crate) use node::{CoastalCoefficients, TracedNode};
