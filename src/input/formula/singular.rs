//! The times at which a function of time may be undefined.

use super::expr::{Expr, Node, Variable};
use super::functions::{COS, Operator, SIN};
use crate::input::text::duration::YEAR;

/// How far ahead a formula is searched.
const HORIZON: f64 = 1000.0 * YEAR;
const MOST_EVENTS: usize = 32;

/// Returns the times at which a function may peak, switch or be singular. Those are the first times
/// at which an argument, a base or a divisor passes through zero, or the two sides of a comparison
/// are equal.
pub(super) fn critical_times(function: &Expr) -> Vec<f64> {
    let mut times = Vec::new();
    visit(function, &mut |node| match node {
        Node::Call(function, _) if [SIN, COS].contains(function) => {}
        Node::Call(_, part) | Node::Binary(Operator::Power, part, _) => times.extend(zeros(part)),
        Node::Binary(Operator::Divide, _, divisor) => times.extend(zeros(divisor)),
        Node::Binary(operator, a, b) if operator.compares() => {
            times.extend(zeros(&Expr::binary(Operator::Subtract, a.clone(), b.clone())));
        }
        _ => {}
    });
    times.sort_by(f64::total_cmp);
    times.dedup();
    times.truncate(MOST_EVENTS);
    times
}

/// Calls `see` on every part that depends on time.
fn visit(formula: &Expr, see: &mut impl FnMut(&Node)) {
    if formula.uses(&[Variable::T]) {
        see(&formula.node);
        match &*formula.node {
            Node::Call(_, argument) => visit(argument, see),
            Node::Binary(_, left, right) => [left, right].into_iter().for_each(|e| visit(e, see)),
            _ => {}
        }
    }
}

/// Times from a second to `end`, each a fifth later than the last.
fn ladder(end: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(1.0), |time| Some(time * 1.2)).take_while(move |&time| time < end)
}

/// Returns the first few times at which a function changes sign, found by bisection.
fn zeros(function: &Expr) -> Vec<f64> {
    if function.constant().is_some() {
        return Vec::new();
    }
    let positive = |time: f64| function.at(time) > 0.0;
    let signs: Vec<(f64, bool)> = ladder(HORIZON).map(|time| (time, positive(time))).collect();
    let bisect = |pair: &[(f64, bool)]| {
        let (mut early, mut late) = (pair[0].0, pair[1].0);
        for _ in 0..54 {
            let middle = (early + late) / 2.0;
            *(if positive(middle) == pair[0].1 { &mut early } else { &mut late }) = middle;
        }
        if function.at(early) == 0.0 { early } else { late }
    };
    signs.windows(2).filter(|pair| pair[0].1 != pair[1].1).take(3).map(bisect).collect()
}
