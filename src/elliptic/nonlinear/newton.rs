//! Newton's method. On one column it serves as the relaxation, and on the coarsest grid as the
//! solver.

use super::network::{Network, SourceFunction, Values};
use crate::elliptic::elimination::Elimination;
use crate::grid::MAINLAND;
use ndarray::{Array1, Array2, Axis};

const MOST_ITERATIONS: usize = 50;
/// How often a step may be halved: enough to come back from an exponential's overflow.
const MOST_HALVINGS: usize = 40;
/// A step that is this small relative to the values is lost in round-off.
const NEGLIGIBLE: f64 = 1e-13;

/// Runs damped Newton iterations on the values of `u` from index `first` on, until the `misfit` of
/// their equations has fallen by the factor `reduction`. `step` solves the linearised equations for
/// a given misfit.
fn iterate(
    u: &mut Values,
    first: usize,
    reduction: f64,
    misfit: impl Fn(&Values) -> Vec<f64>,
    step: impl Fn(&Values, &[f64]) -> Vec<f64>,
) {
    let size = |values: &[f64]| values.iter().map(|value| value.abs()).sum::<f64>();
    let mut current = misfit(u);
    let (unknowns, goal) = (first..first + current.len(), reduction * size(&current));
    for _ in 0..MOST_ITERATIONS {
        let (start, mut step) = (flat(u)[unknowns.clone()].to_vec(), step(u, &current));
        let mut halvings = 0;
        current = loop {
            let values = &mut flat(u)[unknowns.clone()];
            if halvings == MOST_HALVINGS || size(&step) <= NEGLIGIBLE * size(&start) && halvings > 0
            {
                return values.copy_from_slice(&start);
            }
            (0..step.len()).for_each(|n| values[n] = start[n] + step[n]);
            let trial = misfit(u);
            if size(&trial) < size(&current) {
                break trial;
            }
            step.iter_mut().for_each(|change| *change /= 2.0);
            halvings += 1;
        };
        if size(&current) <= goal {
            return;
        }
    }
}

fn flat(field: &mut Values) -> &mut [f64] {
    field.as_slice_mut().expect("fields are allocated in row order")
}

/// Solves one column's equations, with its neighbours held.
pub(super) fn relax(
    network: &Network,
    source: SourceFunction,
    u: &mut Values,
    f: &Values,
    column: usize,
) {
    let levels = network.levels();
    let misfit = |u: &Values| {
        (0..levels).map(|k| network.equation(u, source, column, k) - f[[column, k]]).collect()
    };
    // Thomas's algorithm.
    let step = |u: &Values, misfit: &[f64]| {
        let (mut change, mut ratios) = (misfit.to_vec(), vec![0.0; levels]);
        for k in 0..levels {
            let ([above, below], upper) = (network.vertical(column, k), k.saturating_sub(1));
            let pivot = network.diagonal(u, source, column, k) - above * ratios[upper];
            change[k] = (change[k] + above * change[upper]) / pivot;
            ratios[k] = below / pivot;
        }
        (1..levels).rev().for_each(|k| change[k - 1] += ratios[k - 1] * change[k]);
        change
    };
    iterate(u, column * levels, 0.05, misfit, step);
}

/// Solves all of a small grid's equations, the wall's condition among them.
pub(super) fn solve(network: &Network, source: SourceFunction, u: &mut Values, f: &Values) {
    // Each misfit is divided by its equation's linear diagonal, so that all have the units of u.
    let scales = Values::from_shape_fn(u.dim(), |(column, k)| match column {
        MAINLAND => 1.0,
        _ => network.diagonal(u, &|_, _| 0.0, column, k),
    });
    let misfit = |u: &Values| ((network.apply(u, source) - f) / &scales).into_iter().collect();
    let step = |u: &Values, misfit: &[f64]| {
        let misfit =
            Values::from_shape_fn(u.dim(), |(n, k)| misfit[n * u.ncols() + k] * scales[[n, k]]);
        linear_step(network, source, u, &misfit).unwrap_or_else(|| vec![0.0; u.len()])
    };
    iterate(u, 0, 1e-3, misfit, step);
}

/// Returns Newton's step for the whole grid, by Thomas's algorithm with a block for each level.
/// Returns `None` if a block is singular.
fn linear_step(
    network: &Network,
    source: SourceFunction,
    u: &Values,
    misfit: &Values,
) -> Option<Vec<f64>> {
    let (count, levels) = u.dim();
    let coupling = |k: usize, side: usize| {
        Array1::from_shape_fn(
            count,
            |n| if n == MAINLAND { 0.0 } else { network.vertical(n, k)[side] },
        )
    };
    let (mut changes, mut ratios) = (misfit.clone(), Vec::<Array2<f64>>::new());
    for k in 0..levels {
        let mut pivot = level_block(network, source, u, k);
        if k > 0 {
            let above = coupling(k, 0);
            let from_above = &above * &changes.column(k - 1);
            changes.column_mut(k).scaled_add(1.0, &from_above);
            pivot -= &(&ratios[k - 1] * &above.insert_axis(Axis(1)));
        }
        let pivot = Elimination::of(pivot)?;
        pivot.solve(changes.column_mut(k).insert_axis(Axis(1)));
        if k + 1 < levels {
            ratios.push(Array2::from_diag(&coupling(k, 1)));
            pivot.solve(ratios[k].view_mut());
        }
    }
    for k in (1..levels).rev() {
        let from_below = ratios[k - 1].dot(&changes.column(k));
        changes.column_mut(k - 1).scaled_add(1.0, &from_below);
    }
    Some(changes.into_iter().collect())
}

/// Returns minus the Jacobian of one level's equations with respect to that level's unknowns.
fn level_block(network: &Network, source: SourceFunction, u: &Values, k: usize) -> Array2<f64> {
    let mut block = Array2::zeros((network.len(), network.len()));
    for (column, weight) in network.condition_weights().into_iter().enumerate() {
        block[[MAINLAND, column]] = -weight;
        if column != MAINLAND {
            block[[column, column]] = network.diagonal(u, source, column, k);
            network.links[column]
                .iter()
                .for_each(|link| block[[column, link.to]] = -link.conductance[k]);
        }
    }
    block
}
