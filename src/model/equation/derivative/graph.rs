//! A record of the arithmetic that a formula does at one node.

use std::cell::RefCell;

/// A quantity that has a value at every node of one level. Where a level is given, it is counted
/// from 0 at the top, and the other quantities belong to whichever level is being evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variable {
    /// ψ on a level, less its value on the mainland.
    Psi(usize),
    /// ψ on the mainland on a level, which is the same at every node.
    Wall(usize),
    Zeta,
    Q,
    /// The sum of the terms of the form `Potential`.
    Potential,
    /// The sum of the terms of the form `Drag`.
    Drag,
    /// d(wq)/dt on a level, where w is the node's water area in cells.
    Tendency(usize),
    /// The part of that which moves mass, on the mainland too. Only its sum over the nodes is used.
    MassSource(usize),
    /// Something that is added to the equation on a level, by its name. Its value is zero, and only
    /// its change matters.
    Addition(&'static str, usize),
    /// One of the maps that the formulas read, by its place in the list of them.
    Map(usize),
    /// 1 on the wet nodes, and 0 on the rest.
    Wet,
    /// One of a coastal node's [coefficients](super::CoastalCoefficients), by its place among them.
    Coastal(usize),
}

/// The value of a variable, or its first-order change. In an adjoint, the change stands for the
/// gradient with respect to the variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Name {
    Value(Variable),
    Change(Variable),
}

/// A variable at a node or at one of its eight neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    pub name: Name,
    /// How many nodes to the north and to the east it lies.
    pub offset: [isize; 2],
}

impl Place {
    pub fn here(name: Name) -> Self {
        Self { name, offset: [0, 0] }
    }
}

/// A constant times the result of one of a graph's operations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Expression {
    pub factor: f64,
    /// The operation's place in the graph.
    pub operation: usize,
}

impl Expression {
    pub const ZERO: Self = Self::constant(0.0);

    /// Every graph begins with the operation [`Operation::One`].
    pub const fn constant(value: f64) -> Self {
        Self { factor: value, operation: 0 }
    }

    pub fn is_zero(self) -> bool {
        self.factor == 0.0
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { factor: self.factor * factor, ..self }
    }

    fn is_constant(self) -> bool {
        self.operation == 0 || self.is_zero()
    }
}

/// The functions, other than sums and products, that formulas and their derivatives need.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    /// −1, 0 or 1.
    Sign,
    SquareRoot,
    /// 1/x, but 0 at 0. A speed has no derivative at rest. The drag that it sets does, since that is
    /// quadratic in the flow, and this choice gives it its right value of zero.
    Reciprocal,
}

impl Function {
    #[inline(always)]
    pub fn of(self, x: f64) -> f64 {
        match self {
            _ if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
            Self::SquareRoot => x.sqrt(),
            Self::Reciprocal => x.recip(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operation {
    One,
    Read(Place),
    Add(Expression, Expression),
    /// The product of the results of two operations.
    Multiply(usize, usize),
    Apply(Function, Expression),
}

/// A list of operations, each of which uses only those before it. None is listed twice.
pub(crate) struct Graph {
    operations: RefCell<Vec<Operation>>,
}

impl Graph {
    pub fn new() -> Self {
        Self { operations: RefCell::new(vec![Operation::One]) }
    }

    pub fn operations(&self) -> Vec<Operation> {
        self.operations.borrow().clone()
    }

    fn record(&self, operation: Operation) -> Expression {
        let mut operations = self.operations.borrow_mut();
        let place = operations.iter().position(|known| *known == operation).unwrap_or_else(|| {
            operations.push(operation);
            operations.len() - 1
        });
        Expression { factor: 1.0, operation: place }
    }

    pub fn read(&self, place: Place) -> Expression {
        self.record(Operation::Read(place))
    }

    /// Like terms are not merged. The rounded weights of a Laplacian would then no longer add up to
    /// zero, and in single precision that would spoil the longest waves.
    pub fn add(&self, a: Expression, b: Expression) -> Expression {
        match (a.is_zero(), b.is_zero()) {
            (true, _) => b,
            (_, true) => a,
            _ => self.record(Operation::Add(a, b)),
        }
    }

    pub fn multiply(&self, a: Expression, b: Expression) -> Expression {
        match (a.is_constant(), b.is_constant()) {
            (true, _) => b.scaled(a.factor),
            (_, true) => a.scaled(b.factor),
            _ => {
                let product = self.record(Operation::Multiply(a.operation, b.operation));
                product.scaled(a.factor * b.factor)
            }
        }
    }

    pub fn apply(&self, function: Function, x: Expression) -> Expression {
        if x.is_constant() {
            return Expression::constant(function.of(x.factor));
        }
        self.record(Operation::Apply(function, x))
    }

    /// Turns a tangent into its adjoint.
    ///
    /// Each of the `results` adds an expression to a place, and is linear in the changes that it
    /// reads. What is returned reads the results' places instead, and adds to those of the changes.
    pub fn transpose(&self, results: &[(Place, Expression)]) -> Vec<(Place, Expression)> {
        let operations = self.operations();
        let reads_a_change = which_read_a_change(&operations);
        let mut gradients = vec![Expression::ZERO; operations.len()];
        let pass_on = |gradients: &mut [Expression], to: Expression, gradient: Expression| {
            let sum = &mut gradients[to.operation];
            *sum = self.add(*sum, gradient.scaled(to.factor));
        };
        for &(place, result) in results {
            pass_on(&mut gradients, result, self.read(place));
        }

        let mut transposed = Vec::new();
        for (n, &operation) in operations.iter().enumerate().rev() {
            let gradient = gradients[n];
            if gradient.is_zero() {
                continue;
            }
            match operation {
                Operation::Read(place) => transposed.push((place, gradient)),
                Operation::Add(a, b) => {
                    pass_on(&mut gradients, a, gradient);
                    pass_on(&mut gradients, b, gradient);
                }
                Operation::Multiply(a, b) => {
                    let [change, coefficient] = if reads_a_change[a] { [a, b] } else { [b, a] }
                        .map(|operation| Expression { factor: 1.0, operation });
                    pass_on(&mut gradients, change, self.multiply(gradient, coefficient));
                }
                Operation::One | Operation::Apply(..) => {
                    unreachable!("a tangent is linear in the changes")
                }
            }
        }
        transposed
    }
}

/// Returns, for each operation, whether its result depends on the change of any variable.
fn which_read_a_change(operations: &[Operation]) -> Vec<bool> {
    let mut found: Vec<bool> = Vec::new();
    for operation in operations {
        found.push(match *operation {
            Operation::Read(place) => matches!(place.name, Name::Change(_)),
            Operation::Add(a, b) => found[a.operation] || found[b.operation],
            Operation::Multiply(a, b) => found[a] || found[b],
            Operation::One | Operation::Apply(..) => false,
        });
    }
    found
}
