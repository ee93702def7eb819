//! Moving one level between two grids on the same basin.

use ndarray::{Array2, ArrayView2, Zip, s};
use std::collections::VecDeque;
use std::ops::Range;

/// The old nodes along one axis that make up a new node, with their weights.
///
/// The weights fall linearly over one cell of the coarser grid: linear interpolation when refining,
/// and an average when coarsening, where mere sampling would alias small eddies into large ones.
fn weights(new_node: usize, new_cells: usize, old_cells: usize) -> Vec<(usize, f64)> {
    let ratio = old_cells as f64 / new_cells as f64;
    let (centre, reach) = (new_node as f64 * ratio, ratio.max(1.0));
    let near = (centre - reach).ceil() as usize..=((centre + reach) as usize).min(old_cells);
    let tent = near.map(|node| (node, (1.0 - (node as f64 - centre).abs() / reach).max(0.0)));
    let total: f64 = tent.clone().map(|(_, weight)| weight).sum();
    tent.map(|(node, weight)| (node, weight / total)).collect()
}

/// Some rows of `old` on a grid of `nx` by `ny` cells.
pub(super) fn interpolate(
    old: ArrayView2<f64>,
    (nx, ny): (usize, usize),
    rows: Range<usize>,
) -> Array2<f64> {
    let across: Vec<_> = (0..=nx).map(|i| weights(i, nx, old.ncols() - 1)).collect();
    let along: Vec<_> = rows.map(|j| weights(j, ny, old.nrows() - 1)).collect();
    Array2::from_shape_fn((along.len(), across.len()), |(j, i)| {
        let row = |j| across[i].iter().map(|&(i, weight)| weight * old[[j, i]]).sum::<f64>();
        along[j].iter().map(|&(j, weight)| weight * row(j)).sum()
    })
}

/// Gives each node that touches no water the value on its coast.
pub(super) fn fill_land(psi: &mut Array2<f64>, area: ArrayView2<f64>) {
    let mut known = area.mapv(|area| area > 0.0);
    let is_coast = |node: &(usize, usize)| known[*node];
    let mut pending: VecDeque<_> =
        ndarray::indices(area.dim()).into_iter().filter(is_coast).collect();
    while let Some((j, i)) = pending.pop_front() {
        for next in [(j.wrapping_sub(1), i), (j + 1, i), (j, i.wrapping_sub(1)), (j, i + 1)] {
            if known.get(next) == Some(&false) {
                (known[next], psi[next]) = (true, psi[[j, i]]);
                pending.push_back(next);
            }
        }
    }
}

/// ∇²ψ at wet nodes. It is zero on coasts, whose vorticity is part of their circulation.
pub(super) fn vorticity(
    psi: ArrayView2<f64>,
    area: ArrayView2<f64>,
    dx: f64,
    dy: f64,
) -> Array2<f64> {
    let mut zeta = Array2::zeros(psi.dim());
    let inner = s![1..psi.nrows() - 1, 1..psi.ncols() - 1];
    Zip::from(zeta.slice_mut(inner)).and(psi.windows((3, 3))).and(area.slice(inner)).for_each(
        |zeta, psi, &area| {
            if area > 0.9 * dx * dy {
                let twice = 2.0 * psi[[1, 1]];
                *zeta = (psi[[1, 0]] + psi[[1, 2]] - twice) / (dx * dx)
                    + (psi[[0, 1]] + psi[[2, 1]] - twice) / (dy * dy);
            }
        },
    );
    zeta
}
