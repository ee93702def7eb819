//! The coasts' own equations on one grid: each is the sum of its nodes'.

use super::blocks::{Block, ByRow, Shore, Table};
use super::column::Column;
use super::mesh::Mesh;
use crate::grid::Vertical;
use crate::parallel::simd::{Lanes, vectorised};
use fearless_simd::{Level, prelude::*};
use std::ops::Range;

/// The blocks whose values count towards a coast, with their coefficients.
pub(super) struct CoastSum {
    terms: ByRow<(usize, Shore)>,
    rows: Vec<usize>,
    planes: usize,
}

impl CoastSum {
    /// Covers the coasts from `first` on.
    pub fn new(
        rows: Range<usize>,
        blocks: impl Fn(usize) -> Vec<Block>,
        table: &Table,
        planes: usize,
        first: usize,
    ) -> Self {
        let terms = ByRow::new(rows.clone(), |j| {
            let shores = |block: Block| {
                table.shores(&block).iter().map(move |&shore| (block.column as usize, shore))
            };
            blocks(j)
                .into_iter()
                .flat_map(shores)
                .filter(|(_, shore)| shore.coast as usize >= first)
                .collect()
        });
        Self { rows: rows.filter(|&j| !terms.row(j).is_empty()).collect(), terms, planes }
    }

    /// The rows that have terms.
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        self.rows.iter().copied()
    }

    pub fn reads(&self, j: usize, column: usize) -> bool {
        self.terms.row(j).iter().any(|term| term.0 == column)
    }

    /// Adds row `j`'s terms to `sums`, which has `nz` values for each coast.
    pub fn add_row(
        &self,
        level: Level,
        table: &Table,
        (j, row): (usize, &[Lanes]),
        nz: usize,
        sums: &mut [f64],
    ) {
        let step = usize::from(self.planes > 1);
        vectorised!(level, simd => for &(column, shore) in self.terms.row(j) {
            let sums = &mut sums[shore.coast as usize * nz..][..nz];
            for (k, (sum, value)) in sums.iter_mut().zip(&row[column * nz..]).enumerate() {
                let weight = table.shore_values[shore.entry as usize + k * step].load(simd);
                *sum += f64::from((weight * value.load(simd)).reduce_sum());
            }
        });
    }
}

struct CoastEquation {
    diagonal: Vec<f64>,
    /// Other coasts, with a coefficient for each level.
    links: Vec<(usize, Vec<f64>)>,
    column: Column,
    /// Its share of the basin's area on each level.
    share: Vec<f64>,
}

pub(super) struct CoastEquations {
    equations: Vec<CoastEquation>,
    pub total_area: f64,
}

impl CoastEquations {
    pub fn new(mesh: &Mesh, vertical: &Vertical, total_area: f64) -> Self {
        let mut diagonals: Vec<f64> =
            mesh.coasts.iter().map(|coast| coast.links.values().sum()).collect();
        for planes in mesh.nodes.wet_nodes().filter_map(|node| mesh.nodes.stored(node)) {
            for (plane, stencil) in planes.iter().enumerate() {
                stencil
                    .shores
                    .0
                    .iter()
                    .for_each(|(coast, link)| diagonals[coast * mesh.planes + plane] += link);
            }
        }
        let equation = |coast: usize| {
            let at = |k: usize| coast * mesh.planes + mesh.plane(k);
            let by_level = |value: &dyn Fn(usize) -> f64| {
                (0..vertical.levels()).map(|k| value(at(k))).collect()
            };
            let others: std::collections::BTreeSet<usize> = (0..mesh.planes)
                .flat_map(|plane| mesh.coasts[at(plane)].links.keys().copied())
                .collect();
            let link = |other| {
                (other, by_level(&|n| mesh.coasts[n].links.get(&other).copied().unwrap_or(0.0)))
            };
            CoastEquation {
                diagonal: by_level(&|n| diagonals[n]),
                links: others.into_iter().map(link).collect(),
                column: Column::new(vertical, |k| diagonals[at(k)], |k| mesh.coasts[at(k)].g),
                share: by_level(&|n| mesh.coasts[n].area / total_area),
            }
        };
        Self { equations: (0..mesh.coast_count()).map(equation).collect(), total_area }
    }

    pub fn count(&self) -> usize {
        self.equations.len()
    }

    /// A coast's share of the basin's area on each level.
    pub fn share(&self, coast: usize) -> &[f64] {
        &self.equations[coast].share
    }

    /// Turns one coast's right-hand side plus the pull of the wet nodes into its residual.
    pub fn finish_residual(&self, coast: usize, correction: &[f32], values: &mut [f64]) {
        let (equation, nz) = (&self.equations[coast], values.len());
        let own = &correction[coast * nz..][..nz];
        for (k, value) in values.iter_mut().enumerate() {
            let pull =
                |(other, link): &(usize, Vec<f64>)| link[k] * f64::from(correction[other * nz + k]);
            *value += equation.links.iter().map(pull).sum::<f64>()
                + equation.column.stretching(k, own)
                - equation.diagonal[k] * f64::from(own[k]);
        }
    }

    /// Turns one coast's residual into the change that removes it.
    pub fn solve(&self, coast: usize, values: &mut [f64]) {
        self.equations[coast].column.solve(values);
    }
}
