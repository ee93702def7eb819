//! Splits a formula into functions of time, each multiplying a fixed pattern.

use super::expr::{Expr, Node, Variable};
use super::functions::Operator::{self, Add, Divide, Multiply, Power, Subtract, When};
use super::functions::{COS, Function, SIN};

/// Each pattern costs memory and a pass over the grid in every step. With more patterns than this, it
/// is as cheap to evaluate the whole formula at every step.
const MOST_PRODUCTS: usize = 16;
/// Stops a product of sums from growing without bound when it is multiplied out.
const MOST_NODES: usize = 100_000;

/// A function of t times a function of x and y.
#[derive(Clone, Debug)]
pub(crate) struct Product {
    pub weight: Expr,
    pub pattern: Expr,
}

/// Returns a few products whose sum is the formula, or `None` if it cannot be written so.
pub(crate) fn separate(formula: &Expr) -> Option<Vec<Product>> {
    if !formula.uses(&[Variable::T]) {
        return Some(vec![Product { weight: 1.0.into(), pattern: formula.clone() }]);
    }
    if !formula.uses(&[Variable::X, Variable::Y]) {
        return Some(vec![Product { weight: formula.clone(), pattern: 1.0.into() }]);
    }
    gather(match &*formula.node {
        Node::Binary(operator, left, right) => binary(*operator, left, right)?,
        Node::Call(function, phase) if [SIN, COS].contains(function) => wave(*function, phase)?,
        _ => return None,
    })
}

fn binary(operator: Operator, left: &Expr, right: &Expr) -> Option<Vec<Product>> {
    let (a, b) = (separate(left)?, separate(right)?);
    let whole_power = right.constant().is_some_and(|power| power.fract() == 0.0);
    let each = |change: &dyn Fn(&Product) -> Product| b.iter().map(change).collect::<Vec<_>>();
    Some(match (operator, a.as_slice(), b.as_slice()) {
        (Add, ..) => [a, b].concat(),
        (Subtract, ..) => {
            [a, each(&|p| Product { pattern: p.pattern.clone().negated(), ..p.clone() })].concat()
        }
        (Multiply, ..) | (Divide, _, [_]) => pairs(operator, &a, &b),
        (Power, [base], _) if whole_power => {
            let raise = |factor: &Expr| Expr::binary(Power, factor.clone(), right.clone());
            vec![Product { weight: raise(&base.weight), pattern: raise(&base.pattern) }]
        }
        (Power, ..) if right.constant() == Some(2.0) => pairs(Multiply, &a, &a),
        (When, ..) => {
            let when = |factor: &Expr| Expr::binary(When, left.clone(), factor.clone());
            match (left.uses(&[Variable::T]), left.uses(&[Variable::X, Variable::Y])) {
                (true, true) => return None,
                (true, false) => each(&|p| Product { weight: when(&p.weight), ..p.clone() }),
                (false, _) => each(&|p| Product { pattern: when(&p.pattern), ..p.clone() }),
            }
        }
        _ => return None,
    })
}

/// Multiplies or divides each of `left` by each of `right`.
fn pairs(operator: Operator, left: &[Product], right: &[Product]) -> Vec<Product> {
    let combine = |a: &Product, b: &Product| Product {
        weight: Expr::binary(operator, a.weight.clone(), b.weight.clone()),
        pattern: Expr::binary(operator, a.pattern.clone(), b.pattern.clone()),
    };
    left.iter().flat_map(|a| right.iter().map(move |b| combine(a, b))).collect()
}

/// Splits a travelling wave into two standing ones, by the formulas for the sine and cosine of a
/// sum.
fn wave(function: Function, phase: &Expr) -> Option<Vec<Product>> {
    let (mut in_time, mut in_space) = (Expr::from(0.0), Expr::from(0.0));
    for Product { weight, pattern } in separate(phase)? {
        let sum = match (weight.constant(), pattern.constant()) {
            (Some(_), _) => &mut in_space,
            (_, Some(_)) => &mut in_time,
            _ => return None,
        };
        *sum = Expr::binary(Add, sum.clone(), Expr::binary(Multiply, weight, pattern));
    }
    let [sin_t, cos_t] = [SIN, COS].map(|part| Expr::call(part, in_time.clone()));
    let [sin_s, cos_s] = [SIN, COS].map(|part| Expr::call(part, in_space.clone()));
    let (with_cos, with_sin) =
        if function == SIN { (sin_s, cos_s) } else { (cos_s, sin_s.negated()) };
    Some(vec![
        Product { weight: cos_t, pattern: with_cos },
        Product { weight: sin_t, pattern: with_sin },
    ])
}

/// Joins the products that share a weight or a pattern.
fn gather(products: Vec<Product>) -> Option<Vec<Product>> {
    let mut gathered: Vec<Product> = Vec::new();
    for new in products {
        if new.weight.size.max(new.pattern.size) > MOST_NODES {
            return None;
        } else if let Some(old) = gathered.iter_mut().find(|old| old.weight == new.weight) {
            old.pattern = Expr::binary(Add, old.pattern.clone(), new.pattern);
        } else if let Some(old) = gathered.iter_mut().find(|old| old.pattern == new.pattern) {
            old.weight = Expr::binary(Add, old.weight.clone(), new.weight);
        } else if gathered.len() < MOST_PRODUCTS {
            gathered.push(new);
        } else {
            return None;
        }
    }
    Some(gathered)
}
