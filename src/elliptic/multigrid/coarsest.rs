//! The direct solve on the coarsest grid.

use super::blocks::locate;
use super::level::Level;
use super::mesh::{Mesh, neighbour};
use super::skyline::Skyline;
use crate::elliptic::Wall;
use crate::elliptic::operator::Node;
use crate::grid::{Grid, MAINLAND, Vertical};
use ndarray::Array2;
use std::collections::HashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Unknown {
    Wet(Node),
    Coast(usize),
}

type Entries = Vec<(usize, usize, f64)>;

enum Factors {
    /// Where all levels share their coefficients, each vertical mode is a system of its own.
    ByMode {
        to_modes: Array2<f64>,
        from_modes: Array2<f64>,
        systems: Vec<Skyline>,
    },
    Coupled(Skyline),
}

pub(super) struct Coarsest {
    /// From south to north, which keeps the factors narrow; the mainland is last.
    unknowns: Vec<Unknown>,
    factors: Factors,
}

impl Coarsest {
    pub fn new(mesh: &Mesh, grid: &Grid, vertical: &Vertical, wall: Wall) -> Self {
        let islands = (1..mesh.coast_count()).map(Unknown::Coast);
        let mut unknowns: Vec<_> =
            mesh.nodes.wet_nodes().map(Unknown::Wet).chain(islands).collect();
        let northing = |unknown: &Unknown| match *unknown {
            Unknown::Wet((j, _)) => j as f64 * mesh.spacing[1],
            Unknown::Coast(coast) => grid.islands()[coast - 1].y,
        };
        unknowns.sort_by(|a, b| northing(a).total_cmp(&northing(b)));
        unknowns.push(Unknown::Coast(MAINLAND));
        let (count, nz) = (unknowns.len(), vertical.levels());
        let planes: Vec<_> =
            (0..mesh.planes).map(|plane| horizontal(mesh, plane, &unknowns, grid, wall)).collect();
        let factors = if let [(entries, g)] = planes.as_slice() {
            let modes = vertical.modes();
            let factorise = |eigenvalue: &f64| {
                let stretching = g.iter().enumerate().map(|(n, g)| (n, n, eigenvalue * g));
                Skyline::factorise(
                    count,
                    &entries.iter().copied().chain(stretching).collect::<Entries>(),
                )
            };
            let systems = modes.eigenvalues.iter().map(factorise).collect();
            Factors::ByMode { to_modes: modes.to_modes, from_modes: modes.from_modes, systems }
        } else {
            let mut all = Entries::new();
            for (k, (entries, g)) in planes.iter().enumerate() {
                all.extend(
                    entries
                        .iter()
                        .map(|&(row, column, value)| (row * nz + k, column * nz + k, value)),
                );
                for (n, g) in g.iter().enumerate().filter(|_| k + 1 < nz) {
                    let (upper, down, up) =
                        (n * nz + k, vertical.below(k) * g, vertical.above(k + 1) * g);
                    all.extend([(upper, upper, down), (upper, upper + 1, -down)]);
                    all.extend([(upper + 1, upper + 1, up), (upper + 1, upper, -up)]);
                }
            }
            Factors::Coupled(Skyline::factorise(count * nz, &all))
        };
        Self { unknowns, factors }
    }

    pub fn solve(&self, level: &mut Level) {
        let nz = level.deficit.len();
        let mut values =
            Array2::from_shape_fn((self.unknowns.len(), nz), |(n, k)| match self.unknowns[n] {
                Unknown::Wet((j, i)) => {
                    f64::from(level.rhs.row(j)[locate(i).0 * nz + k].0[locate(i).1])
                }
                Unknown::Coast(MAINLAND) => {
                    if level.is_constrained {
                        level.deficit[k]
                    } else {
                        0.0
                    }
                }
                Unknown::Coast(coast) => level.coast_rhs[coast * nz + k],
            });
        match &self.factors {
            Factors::ByMode { to_modes, from_modes, systems } => {
                let mut modes = product(to_modes, &values.t().to_owned());
                for (mut mode, system) in modes.rows_mut().into_iter().zip(systems) {
                    system.solve(mode.as_slice_mut().expect("a new array's rows are contiguous"));
                }
                values = product(from_modes, &modes).reversed_axes();
            }
            Factors::Coupled(system) => {
                system.solve(values.as_slice_mut().expect("a new array is contiguous"))
            }
        }
        for ((n, k), &value) in values.indexed_iter() {
            match self.unknowns[n] {
                Unknown::Wet((j, i)) => {
                    level.correction.row_mut(j)[locate(i).0 * nz + k].0[locate(i).1] = value as f32
                }
                Unknown::Coast(coast) => level.coast_correction[coast * nz + k] = value as f32,
            }
        }
        level.deficit.fill(0.0);
    }
}

/// Unlike a tuned matrix product, this rounds alike on every processor.
fn product(left: &Array2<f64>, right: &Array2<f64>) -> Array2<f64> {
    let (mut product, right) =
        (Array2::zeros((left.nrows(), right.ncols())), right.as_standard_layout());
    for ((row, inner), &factor) in left.indexed_iter() {
        product.row_mut(row).scaled_add(factor, &right.row(inner));
    }
    product
}

/// One plane's equations without their vertical part, and the g of each but the mainland's.
fn horizontal(
    mesh: &Mesh,
    plane: usize,
    unknowns: &[Unknown],
    grid: &Grid,
    wall: Wall,
) -> (Entries, Vec<f64>) {
    let index: HashMap<Unknown, usize> = unknowns.iter().copied().zip(0..).collect();
    let mainland = unknowns.len() - 1;
    let (mut entries, mut areas, mut gs) = (Entries::new(), Vec::new(), Vec::new());
    let mut link = |from: usize, to: usize, value: f64| {
        if from != mainland {
            entries.extend([(from, from, value), (from, to, -value)]);
        }
    };
    for (n, &unknown) in unknowns.iter().enumerate() {
        let (area, g) = match unknown {
            Unknown::Wet(node) => {
                let stencil = mesh.stencil(node, plane).expect("the unknown is a wet node");
                for (side, &value) in
                    stencil.links.iter().enumerate().filter(|(_, value)| **value != 0.0)
                {
                    link(n, index[&Unknown::Wet(neighbour(node, side))], value);
                }
                for &(coast, value) in &stencil.shores.0 {
                    link(n, index[&Unknown::Coast(coast)], value);
                    link(index[&Unknown::Coast(coast)], n, value);
                }
                (stencil.area, stencil.g)
            }
            Unknown::Coast(coast) => {
                let stencil = &mesh.coasts[coast * mesh.planes + plane];
                stencil
                    .links
                    .iter()
                    .for_each(|(&other, &value)| link(n, index[&Unknown::Coast(other)], value));
                (stencil.area, stencil.g)
            }
        };
        areas.push(area / grid.total_weight());
        gs.push(g);
    }
    match wall {
        Wall::Constrained => {
            entries.extend(areas.iter().enumerate().map(|(n, &area)| (mainland, n, area)))
        }
        Wall::Given => entries.push((mainland, mainland, 1.0)),
    }
    gs.pop();
    (entries, gs)
}
