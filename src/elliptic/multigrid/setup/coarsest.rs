//! Factorising the coarsest grid's equations.

use super::couplings::Couplings;
use super::mesh::Mesh;
use crate::elliptic::Wall;
use crate::elliptic::multigrid::kernels::{
    DirectSolver, Entry, Factors, Mainland, Packing, Skyline, Unknown,
};
use crate::grid::{Grid, MAINLAND, Vertical};
use std::collections::HashMap;

/// One plane's equations without their vertical part.
struct Horizontal {
    entries: Vec<Entry>,
    /// The g of each unknown except the mainland, whose equation is replaced by the wall's
    /// condition.
    g: Vec<f64>,
    /// Each unknown's share of the basin's area.
    areas: Vec<f64>,
}

pub(super) fn factorise(
    (mesh, couplings): (&Mesh, Option<&Couplings>),
    grid: &Grid,
    vertical: &Vertical,
    wall: Wall,
) -> DirectSolver {
    let depth: f64 = vertical.thickness.iter().sum();
    let mainland = match (wall, couplings) {
        (Wall::Given, _) => Mainland::Given,
        (Wall::Constrained, None) => Mainland::Means,
        _ if vertical.has_rigid_ends() => Mainland::OwnEquationAndDepthMean(
            vertical.thickness.iter().map(|h| h / depth).collect(),
        ),
        _ => Mainland::OwnEquation,
    };
    // Ordering the unknowns from south to north keeps the factors narrow. The mainland comes last.
    let islands = (1..mesh.coast_count()).map(Unknown::Coast);
    let mut unknowns: Vec<_> = mesh.nodes.wet_nodes().map(Unknown::Wet).chain(islands).collect();
    let northing = |unknown: &Unknown| match *unknown {
        Unknown::Wet((j, _)) => j as f64 * mesh.spacing[1],
        Unknown::Coast(coast) => grid.islands()[coast - 1].y,
    };
    unknowns.sort_by(|a, b| northing(a).total_cmp(&northing(b)));
    unknowns.push(Unknown::Coast(MAINLAND));
    let index = unknowns.iter().copied().zip(0..).collect();
    let plane = |plane| horizontal(mesh, plane, (&unknowns, &index), grid, &mainland);
    let planes: Vec<_> = (0..mesh.planes()).map(plane).collect();
    let factors = match (planes.as_slice(), couplings) {
        ([shared], None) => by_mode(shared, vertical),
        ([shared], Some(couplings)) => {
            by_column(shared, vertical, &mainland, |n, k| couplings.at(unknowns[n], k))
        }
        _ => coupled(&planes, vertical),
    };
    let packing = Packing::new(mesh.nodes.columns, vertical.levels(), mesh.is_periodic);
    DirectSolver { packing, unknowns, factors, mainland }
}

fn by_mode(Horizontal { entries, g, .. }: &Horizontal, vertical: &Vertical) -> Factors {
    let modes = vertical.modes();
    let factorise = |eigenvalue: &f64| {
        let stretching = g.iter().enumerate().map(|(n, g)| (n, n, eigenvalue * g));
        let all: Vec<Entry> = entries.iter().copied().chain(stretching).collect();
        Skyline::factorise(g.len() + 1, &all)
    };
    let systems = modes.eigenvalues.iter().map(factorise).collect();
    Factors::ByMode { to_modes: modes.to_modes, from_modes: modes.from_modes, systems }
}

fn coupled(planes: &[Horizontal], vertical: &Vertical) -> Factors {
    let (nz, mut all) = (planes.len(), Vec::new());
    for (k, Horizontal { entries, g, .. }) in planes.iter().enumerate() {
        all.extend(
            entries.iter().map(|&(row, column, value)| (row * nz + k, column * nz + k, value)),
        );
        for (n, g) in g.iter().enumerate().filter(|_| k + 1 < nz) {
            let (upper, down, up) = (n * nz + k, vertical.below(k) * g, vertical.above(k + 1) * g);
            all.extend([(upper, upper, down), (upper, upper + 1, -down)]);
            all.extend([(upper + 1, upper + 1, up), (upper + 1, upper, -up)]);
        }
    }
    Factors::Coupled(Skyline::factorise((planes[0].g.len() + 1) * nz, &all))
}

/// Factorises levels that share their horizontal part, where `g(n, k)` multiplies coupling `k` in
/// the column of unknown `n`.
fn by_column(
    Horizontal { entries, areas, .. }: &Horizontal,
    vertical: &Vertical,
    mainland: &Mainland,
    g: impl Fn(usize, usize) -> f64,
) -> Factors {
    let (nz, mut all) = (vertical.levels(), Vec::new());
    let columns = areas.len() - usize::from(*mainland == Mainland::Given);
    for k in 0..nz {
        all.extend(
            entries.iter().map(|&(row, column, value)| (row * nz + k, column * nz + k, value)),
        );
        for n in 0..columns {
            let (row, up, down) =
                (n * nz + k, vertical.above(k) * g(n, k), vertical.below(k) * g(n, k + 1));
            all.push((row, row, up + down));
            all.extend((k > 0).then(|| (row, row - 1, -up)));
            all.extend((k + 1 < nz).then(|| (row, row + 1, -down)));
        }
    }
    let size = areas.len() * nz;
    if let Mainland::OwnEquationAndDepthMean(shares) = mainland {
        all.retain(|&(row, ..)| row != size - 1);
        all.extend((0..size).map(|n| (size - 1, n, areas[n / nz] * shares[n % nz])));
    }
    Factors::Coupled(Skyline::factorise(size, &all))
}

fn horizontal(
    mesh: &Mesh,
    plane: usize,
    (unknowns, index): (&[Unknown], &HashMap<Unknown, usize>),
    grid: &Grid,
    wall: &Mainland,
) -> Horizontal {
    let has_own_equation = !matches!(wall, Mainland::Given | Mainland::Means);
    let mainland = unknowns.len() - 1;
    let (mut entries, mut areas, mut gs) = (Vec::new(), Vec::new(), Vec::new());
    let mut link = |from: usize, to: usize, value: f64| {
        if from != mainland || has_own_equation {
            entries.extend([(from, from, value), (from, to, -value)]);
        }
    };
    for (n, &unknown) in unknowns.iter().enumerate() {
        let (area, g) = match unknown {
            Unknown::Wet(node) => {
                let stencil = mesh.stencil(node);
                for (other, value) in mesh.neighbours(node).into_iter().zip(stencil.links(plane)) {
                    if mesh.nodes.is_wet(other) {
                        link(n, index[&Unknown::Wet(other)], value.into());
                    }
                }
                for (coast, values) in mesh.coast_links.at(node) {
                    link(n, index[&Unknown::Coast(coast)], values[plane]);
                    link(index[&Unknown::Coast(coast)], n, values[plane]);
                }
                (stencil.own[plane].area.into(), stencil.own[plane].g.into())
            }
            Unknown::Coast(coast) => {
                let own = &mesh.coasts[coast * mesh.planes() + plane];
                for (&other, &value) in &own.to_coasts {
                    link(n, index[&Unknown::Coast(other)], value);
                }
                (own.area, own.g)
            }
        };
        areas.push(area / grid.total_weight());
        gs.push(g);
    }
    match wall {
        Mainland::Means => {
            entries.extend(areas.iter().enumerate().map(|(n, &area)| (mainland, n, area)))
        }
        Mainland::Given => entries.push((mainland, mainland, 1.0)),
        _ => (),
    }
    gs.pop();
    Horizontal { entries, g: gs, areas }
}
