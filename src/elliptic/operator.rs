//! The discrete operator on the finest grid, in double precision.
//!
//! Equations are divided by a cell's area, so at a wet node `A u` is `∇·(a∇u) + (g u_z)_z` itself.

use super::{Nodal, Wall};
use crate::grid::lines::{Doubles, Octet, Spot, padded};
use crate::grid::{Domain, Field, MAINLAND, Vertical};
use fearless_simd::prelude::*;
use std::sync::Arc;

/// Coefficients that vary from node to node, on the faces east of, north of and below each node.
pub(crate) struct Faces {
    pub east: Field,
    pub north: Field,
    pub below: Field,
}

/// A node's row and column.
pub(crate) type Node = (usize, usize);

pub(crate) struct Operator {
    pub domain: Arc<Domain>,
    pub vertical: Vertical,
    pub wall: Wall,
    /// The coefficients of the neighbours in x and in y, before any `faces`.
    pub spacing: [f64; 2],
    pub faces: Option<Faces>,
    /// The largest of the eastward faces, or 1 without them.
    pub largest_a: f64,
    /// About the largest coefficient of a node in its own equation.
    pub largest_diagonal: f64,
    /// Each edge that leaves an island from one of this rank's nodes.
    island_edges: Vec<(usize, Node, Node)>,
    /// For each coast and level, the sum of w·g over the coast's nodes, below that level.
    coast_g: Vec<f64>,
}

impl Operator {
    /// `a` multiplies the whole horizontal part.
    pub fn new(
        domain: Arc<Domain>,
        a: f64,
        vertical: Vertical,
        faces: Option<Faces>,
        wall: Wall,
    ) -> Self {
        let (grid, nz) = (&domain.grid, domain.levels());
        let mut island_edges = Vec::new();
        let mut coast_g = vec![0.0; grid.coast_count() * nz];
        for j in 0..=grid.ny() {
            for (i, coast) in domain.shore(j) {
                for k in 0..nz {
                    let g = faces.as_ref().map_or(1.0, |faces| faces.below.at(k, j, i));
                    coast_g[coast * nz + k] += grid.weight(j, i) * g;
                }
                if coast != MAINLAND && domain.own.contains(&j) {
                    let neighbours = grid.neighbours(j, i).into_iter().flatten();
                    let beyond = neighbours.filter(|&(j, i)| grid.coast(j, i) != Some(coast));
                    island_edges.extend(beyond.map(|to| (coast, (j, i), to)));
                }
            }
        }
        let spacing = [grid.dx(), grid.dy()].map(|h| a / (h * h));
        let largest = |face: fn(&Faces) -> &Field| {
            faces
                .as_ref()
                .map_or(1.0, |faces| face(faces).values().iter().copied().fold(0.0, f64::max))
        };
        let coupling = (0..nz).map(|k| vertical.above(k) + vertical.below(k)).fold(0.0, f64::max);
        let largest_a = largest(|faces| &faces.east);
        let largest_diagonal =
            2.0 * (spacing[0] + spacing[1]) * largest_a + coupling * largest(|faces| &faces.below);
        Self {
            largest_a,
            largest_diagonal,
            domain,
            vertical,
            wall,
            spacing,
            faces,
            island_edges,
            coast_g,
        }
    }

    /// The coefficient of the edge between two neighbouring nodes.
    pub fn link(&self, k: usize, from: Node, to: Node) -> f64 {
        let (j, i) = from.min(to);
        let along_y = from.0 != to.0;
        let face =
            |faces: &Faces| if along_y { faces.north.at(k, j, i) } else { faces.east.at(k, j, i) };
        self.spacing[usize::from(along_y)] * self.faces.as_ref().map_or(1.0, face)
    }

    /// The coupling between level `k` and the next, at one node.
    pub fn coupling_below(&self, k: usize, (j, i): Node) -> f64 {
        self.vertical.coupling[k + 1]
            * self.faces.as_ref().map_or(1.0, |faces| faces.below.at(k, j, i))
    }

    /// The sum of w·g over a coast's nodes, below level `k`.
    pub fn coast_g(&self, coast: usize, k: usize) -> f64 {
        self.coast_g[coast * self.domain.levels() + k]
    }

    /// This rank's share of the horizontal flux into each island, indexed like [`Nodal::coasts`].
    pub fn island_fluxes(&self, u: &Nodal) -> Vec<f64> {
        let nz = self.domain.levels();
        let mut fluxes = vec![0.0; u.coasts.len()];
        for &(island, from, to) in &self.island_edges {
            for k in 0..nz {
                let rise = u.field.at(k, to.0, to.1) - u.coasts[island * nz + k];
                fluxes[island * nz + k] += self.link(k, from, to) * rise;
            }
        }
        fluxes
    }

    /// Completes `A u` on the islands, given their whole horizontal fluxes.
    pub fn add_island_stretching(&self, u: &Nodal, fluxes: &mut [f64]) {
        let nz = self.domain.levels();
        for (island, column) in u.coasts.chunks(nz).enumerate().skip(1) {
            for k in 0..nz {
                let upper = if k > 0 { column[k - 1] } else { 0.0 };
                let lower = column.get(k + 1).copied().unwrap_or(0.0);
                let above = self.vertical.above(k) * self.coast_g(island, k.saturating_sub(1));
                let below = self.vertical.below(k) * self.coast_g(island, k);
                fluxes[island * nz + k] +=
                    above * (upper - column[k]) + below * (lower - column[k]);
            }
        }
    }

    /// What `A u` needs on level `k` of the middle of three rows.
    #[inline(always)]
    pub fn line<'a, const FACES: bool>(
        &'a self,
        k: usize,
        j: usize,
        rows: [&'a [f64]; 3],
    ) -> Line<'a, FACES> {
        let layout = self.domain.layout;
        let at = |line: &'a [f64]| padded(line, layout.octets());
        let [south, row, north] = rows;
        // Beyond the ends the neighbour is the level itself, and any coupling is a leak to zero.
        let (upper, lower) = (k.saturating_sub(1), (k + 1).min(layout.levels - 1));
        let (above, below) = (self.vertical.above(k), self.vertical.below(k));
        let leak = if upper == k { above } else { 0.0 } + if lower == k { below } else { 0.0 };
        let neighbours = [
            at(layout.line(south, k)),
            at(layout.line(north, k)),
            at(layout.line(row, upper)),
            at(layout.line(row, lower)),
        ];
        let here = at(layout.line(row, k));
        let faces = match &self.faces {
            Some(faces) if FACES => [
                at(faces.east.line(k, j)),
                at(faces.north.line(k, j - 1)),
                at(faces.north.line(k, j)),
                at(faces.below.line(upper, j)),
                at(faces.below.line(k, j)),
            ],
            _ => [here; 5],
        };
        Line {
            here,
            neighbours,
            faces,
            spacing: self.spacing,
            above,
            below,
            leak,
            row_octets: layout.width() / 8,
        }
    }
}

/// One line of nodes with its neighbours.
pub(crate) struct Line<'a, const FACES: bool> {
    pub here: &'a [Octet],
    /// South, north, above and below.
    neighbours: [&'a [Octet]; 4],
    /// East, and then the same four.
    faces: [&'a [Octet]; 5],
    spacing: [f64; 2],
    above: f64,
    below: f64,
    leak: f64,
    row_octets: usize,
}

impl<const FACES: bool> Line<'_, FACES> {
    /// Asks for what the next row will need.
    #[inline(always)]
    pub fn fetch<S: Simd>(&self, spot: Spot<S>, source: &[Octet]) {
        spot.fetch(self.neighbours[1], self.row_octets);
        spot.fetch(source, self.row_octets);
    }

    /// `A u − source` at a spot. Taking differences first keeps a large constant harmless.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, spot: Spot<S>, source: Doubles<S>) -> Doubles<S> {
        let (here, west, east) = (spot.here(self.here), spot.west(self.here), spot.east(self.here));
        let (south, north) = (spot.here(self.neighbours[0]), spot.here(self.neighbours[1]));
        let (upper, lower) =
            (spot.here(self.neighbours[2]) - here, spot.here(self.neighbours[3]) - here);
        let [along, across, upper, lower] = if FACES {
            let [beside, to_south, to_north, above, below] = self.faces;
            for faces in [beside, to_north, below] {
                spot.fetch(faces, self.row_octets);
            }
            [
                (west - here) * spot.west(beside) + (east - here) * spot.here(beside),
                (south - here) * spot.here(to_south) + (north - here) * spot.here(to_north),
                upper * spot.here(above),
                lower * spot.here(below),
            ]
        } else {
            [here.mul_add(-2.0, west + east), here.mul_add(-2.0, south + north), upper, lower]
        };
        let first = upper.mul_add(self.above, here.mul_sub(-self.leak, source));
        along.mul_add(self.spacing[0], first) + across.mul_add(self.spacing[1], lower * self.below)
    }
}
