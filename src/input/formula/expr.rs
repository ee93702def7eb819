//! A formula as a tree.

use super::functions::{Function, Operator};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Variable {
    X,
    Y,
    Z,
    T,
    Lx,
    Ly,
    Lon,
    Lat,
    /// A file's value, in a transform.
    Value,
    /// The solution of an elliptic problem, in its source.
    U,
}

impl Variable {
    pub(super) const ALL: [Self; 10] = {
        use Variable::*;
        [X, Y, Z, T, Lx, Ly, Lon, Lat, Value, U]
    };

    pub fn name(self) -> &'static str {
        ["x", "y", "z", "t", "lx", "ly", "lon", "lat", "value", "u"][self as usize]
    }
}

/// An expression, with its constant parts already worked out. Cloning is cheap.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expr {
    /// One bit for each variable that it uses.
    variables: u16,
    /// The number of nodes in the tree.
    pub(super) size: usize,
    /// The number of nodes on its longest branch.
    pub(super) height: usize,
    pub(super) node: Arc<Node>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Node {
    Number(f64),
    Variable(Variable),
    Call(Function, Expr),
    Binary(Operator, Expr, Expr),
}

impl From<f64> for Expr {
    fn from(number: f64) -> Self {
        Self { variables: 0, size: 1, height: 1, node: Arc::new(Node::Number(number)) }
    }
}

impl From<Variable> for Expr {
    fn from(variable: Variable) -> Self {
        let node = Arc::new(Node::Variable(variable));
        Self { variables: 1 << variable as u16, size: 1, height: 1, node }
    }
}

impl Expr {
    pub(super) fn call(function: Function, argument: Self) -> Self {
        if let Some(number) = argument.constant() {
            return (function.apply)(number).into();
        }
        Self {
            variables: argument.variables,
            size: argument.size.saturating_add(1),
            height: argument.height + 1,
            node: Arc::new(Node::Call(function, argument)),
        }
    }

    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        match (left.constant(), operator, right.constant()) {
            (Some(a), _, Some(b)) => operator.apply(a, b).into(),
            (Some(1.0), Operator::Multiply, _) => right,
            (_, Operator::Multiply | Operator::Divide, Some(1.0)) => left,
            _ => Self {
                variables: left.variables | right.variables,
                size: left.size.saturating_add(right.size).saturating_add(1),
                height: left.height.max(right.height) + 1,
                node: Arc::new(Node::Binary(operator, left, right)),
            },
        }
    }

    pub(super) fn negated(self) -> Self {
        Self::binary(Operator::Multiply, (-1.0).into(), self)
    }

    /// Its value, if it depends on no variable.
    pub fn constant(&self) -> Option<f64> {
        if let Node::Number(number) = *self.node { Some(number) } else { None }
    }

    /// Whether it depends on any of these variables.
    pub fn uses(&self, variables: &[Variable]) -> bool {
        variables.iter().any(|&variable| self.variables & 1 << variable as u16 != 0)
    }

    /// The same formula with each variable replaced.
    pub fn substitute(&self, replace: &impl Fn(Variable) -> Self) -> Self {
        match &*self.node {
            Node::Number(_) => self.clone(),
            Node::Variable(variable) => replace(*variable),
            Node::Call(function, argument) => Self::call(*function, argument.substitute(replace)),
            Node::Binary(operator, left, right) => {
                Self::binary(*operator, left.substitute(replace), right.substitute(replace))
            }
        }
    }

    /// The formula at one time.
    pub fn at_time(&self, time: f64) -> Self {
        self.substitute(&|v| if v == Variable::T { time.into() } else { v.into() })
    }

    /// The value of a formula of one variable.
    pub fn at(&self, value: f64) -> f64 {
        match &*self.node {
            Node::Number(number) => *number,
            Node::Variable(_) => value,
            Node::Call(function, argument) => (function.apply)(argument.at(value)),
            Node::Binary(operator, left, right) => operator.apply(left.at(value), right.at(value)),
        }
    }
}
