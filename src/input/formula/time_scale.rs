//! How fast a function of time changes.
//!
//! Nothing here knows the run's duration, so extending a run leaves its steps as they were.

use super::expr::{Expr, Node, Variable};
use super::functions::{COS, Operator, SIN};
use crate::input::duration::YEAR;

/// How far ahead a formula is searched for pulses and switches.
const HORIZON: f64 = 1000.0 * YEAR;
const MOST_EVENTS: usize = 32;

/// The shortest of 1/ω for each oscillation, the time to cross half the function's range at its
/// steepest, and the time between its jumps (s).
pub(crate) fn time_scale(function: &Expr) -> f64 {
    if !function.uses(&[Variable::T]) {
        return f64::INFINITY;
    }
    let events = critical_times(function);
    let around = |event: f64| ladder(YEAR).flat_map(move |lag| [event - lag, event + lag]);
    let times = ladder(HORIZON).chain(events.iter().flat_map(|&event| around(event)));
    let (mut least, mut most, mut steepest) = (f64::INFINITY, f64::NEG_INFINITY, 0.0_f64);
    for time in times.filter(|&time| time >= 1.0) {
        let (value, slope) = (function.at(time), slope(function, time));
        if value.is_finite() && slope.is_finite() {
            (least, most, steepest) = (least.min(value), most.max(value), steepest.max(slope));
        }
    }
    let smooth = if most > least { (most - least) / 2.0 / steepest } else { f64::INFINITY };
    let jumps_at = |&time: &f64| {
        let change = (function.at(time + 0.5) - function.at(time - 0.5)).abs();
        change > 0.01 * (most - least) + steepest
    };
    let jumps: Vec<f64> = [0.0].into_iter().chain(events.into_iter().filter(jumps_at)).collect();
    let gaps = jumps.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 1.0);
    gaps.fold(smooth, f64::min).min(fastest_phase(function).recip()).max(1.0)
}

/// When the function may peak, switch or be singular: the first times at which an argument, a base
/// or a divisor passes zero, or the sides of a comparison meet.
pub(crate) fn critical_times(function: &Expr) -> Vec<f64> {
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

/// The largest angular frequency, which counts even where its amplitude is small.
fn fastest_phase(function: &Expr) -> f64 {
    let mut fastest = 0.0_f64;
    visit(function, &mut |node| {
        let phase = match node {
            Node::Call(function, phase) if [SIN, COS].contains(function) => phase.clone(),
            Node::Binary(Operator::Modulo, a, period) => {
                Expr::binary(Operator::Divide, a.clone(), period.clone())
            }
            _ => return,
        };
        let rates = ladder(10.0 * YEAR).map(|time| slope(&phase, time));
        fastest = rates.filter(|rate| rate.is_finite()).fold(fastest, f64::max);
    });
    fastest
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

/// The gentler of the slopes before and after, so that a jump does not count as one.
fn slope(function: &Expr, time: f64) -> f64 {
    let [before, now, after] = [-1.0, 0.0, 1.0].map(|lag| function.at(time + lag));
    (now - before).abs().min((after - now).abs())
}

/// The first few changes of sign, by bisection.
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
