//! Packing the interpolation's weights for the kernels.

use super::interpolation::Interpolation;
use super::tables::{Kind, TableBuilder, coast_terms};
use crate::elliptic::multigrid::kernels::{ByHalfRow, LANES, ODD, Packing, Run, Table, Transfer};
use crate::parallel::simd::Lanes;
use std::ops::Range;

/// Packs the weights between two grids. Each grid is described by its packing and the rows that
/// this rank holds.
pub(super) fn transfer(
    interpolation: &Interpolation,
    (fine, fine_rows): (Packing, Range<usize>),
    (coarse, coarse_rows): (Packing, Range<usize>),
) -> Transfer {
    let planes = interpolation.corners.planes;
    let (interpolated, parent_weights) = parent_weights(interpolation, fine, fine_rows.clone());
    let (gathered, child_weights) = child_weights(interpolation, fine, coarse_rows);
    Transfer {
        halving: interpolation.halving,
        fine,
        coarse,
        interpolated,
        parent_weights,
        coast_weights: coast_terms(&interpolation.coasts, fine, fine_rows, planes),
        gathered,
        child_weights,
    }
}

/// Returns whether a block's entry has the weights of open water. A weight for which
/// `is_idle(n, lane)` is true has no effect, and is not compared.
fn is_open(entry: &[Lanes], open: &[f32], is_idle: impl Fn(usize, usize) -> bool) -> bool {
    let is_usual =
        |n: usize| (0..LANES).all(|lane| entry[n].0[lane] == open[n] || is_idle(n, lane));
    entry.len() == open.len() && (0..open.len()).all(is_usual)
}

fn parent_weights(
    Interpolation { halving, corners, .. }: &Interpolation,
    fine: Packing,
    rows: Range<usize>,
) -> (ByHalfRow<Run>, Table) {
    let mut builder = TableBuilder::new(corners.planes, (rows.len() + 1) * fine.groups * 9 / 2);
    let (mut entries, mut kinds) = (Vec::new(), vec![Kind::Dry; fine.groups]);
    let runs = ByHalfRow::repeating(
        rows,
        |j| corners.earlier(j),
        |j, half, runs| {
            let parents = halving.parents(j, half);
            let open = &[1.0 / parents.len() as f32; 4][..parents.len()];
            entries.clear();
            entries.resize(fine.groups * corners.planes * parents.len(), Lanes::default());
            for (group, entry) in entries.chunks_mut(corners.planes * parents.len()).enumerate() {
                let mut has_wet_node = false;
                for (lane, i) in fine.columns_of(half, group).enumerate() {
                    has_wet_node |= corners.is_wet((j, i));
                    for (plane, weights) in corners.get((j, i)).iter().enumerate() {
                        for (n, &corner) in parents.iter().enumerate() {
                            entry[plane * parents.len() + n].0[lane] = weights[corner];
                        }
                    }
                }
                // A dry parent holds zero, so any weight will do.
                let is_parent_dry = |n: usize, lane: usize| {
                    let i = 2 * (group * LANES + lane) + half;
                    let row = ((j >> halving.y) + parents[n] / 2) << halving.y;
                    let column = ((i >> halving.x) + parents[n] % 2) << halving.x;
                    if column < fine.columns {
                        !corners.is_wet((row, column))
                    } else {
                        !fine.is_periodic
                    }
                };
                kinds[group] = Kind::of(has_wet_node, is_open(entry, open, is_parent_dry));
            }
            builder.add_runs(&kinds, &entries, parents.len(), runs);
        },
    );
    (runs, builder.finish())
}

fn child_weights(
    Interpolation { halving, corners, .. }: &Interpolation,
    fine: Packing,
    coarse_rows: Range<usize>,
) -> (ByHalfRow<Run>, Table) {
    let (children, open) = (halving.children(), halving.open_child_weights());
    let mut builder = TableBuilder::new(corners.planes, coarse_rows.len() * fine.groups * 9);
    let mut entries = vec![Lanes::default(); fine.groups * corners.planes * children.len()];
    let mut kinds = vec![Kind::Dry; fine.groups];
    let under = coarse_rows.start << halving.y..(coarse_rows.end << halving.y).min(corners.rows);
    let runs = ByHalfRow::repeating(
        under,
        |j| corners.earlier(j),
        |j, half, runs| {
            if half & halving.x == ODD || j & halving.y == 1 {
                return;
            }
            entries.fill(Lanes::default());
            for (group, entry) in entries.chunks_mut(corners.planes * children.len()).enumerate() {
                let columns = fine.columns_of(half, group).enumerate();
                let wet = columns.filter(|&(_, i)| corners.is_wet((j, i)));
                for (lane, i) in wet.clone() {
                    let [west, east] = corners.beside(i);
                    for (n, &(y, x)) in children.iter().enumerate() {
                        let column = [west, i, east][x];
                        // Across a short cell, the neighbour is a coarse node itself.
                        if x != 1 && column % 2 == 0 {
                            continue;
                        }
                        let corner = 2 * usize::from(y == 0) + usize::from(x == 0);
                        for (plane, weights) in corners.get((j + y - 1, column)).iter().enumerate()
                        {
                            entry[plane * children.len() + n].0[lane] = weights[corner];
                        }
                    }
                }
                // A wet coarse node gives weight 1 to the fine node under it, so a zero there marks
                // a node that is not wet, whose result is never used.
                let is_dry = |_, lane: usize| entry[0].0[lane] == 0.0;
                kinds[group] = Kind::of(wet.count() > 0, is_open(entry, open, is_dry));
            }
            builder.add_runs(&kinds, &entries, children.len(), runs);
        },
    );
    (runs, builder.finish())
}
