//! The discrete operator on the finest grid, in double precision.
//!
//! Equations are divided by a cell's area, so at a wet node `A u` is `∇·(a∇u) + (g u_z)_z` itself.

pub(crate) mod nodal;
pub(crate) mod stencil;

use super::{Nodal, Wall};
use crate::grid::{Domain, Field, MAINLAND, Vertical};
use std::sync::Arc;

/// Coefficients that vary from node to node, on the faces east of, north of and below each node.
pub(crate) struct Faces {
    pub east: Field,
    pub north: Field,
    pub below: Field,
}

impl Faces {
    /// Returns whether the coefficient on every horizontal face differs from that on the next face
    /// along the same axis by less than this share.
    pub fn change_by_less_than(&self, share: f64) -> bool {
        let is_smooth = |values: &[f64], stride: usize| {
            // Faces on land and in the margins are zero, and are skipped. A count is vectorised by
            // the compiler, whereas a search that stops early is not.
            let is_jump =
                |&(a, b): &(&f64, &f64)| (*a > 0.0) & (*b > 0.0) & ((a - b).abs() > share * a);
            values.iter().zip(&values[stride..]).filter(is_jump).count() == 0
        };
        is_smooth(self.east.values(), 1)
            && is_smooth(self.north.values(), self.north.layout.width())
    }
}

/// A node's row and column.
pub(crate) type NodeIndex = (usize, usize);

/// An edge from a node of an island to a node of the water or of another coast.
#[derive(Clone, Copy)]
struct IslandEdge {
    island: usize,
    to: NodeIndex,
    /// The western or southern end of the edge, at which its coefficient is stored.
    first: NodeIndex,
    along_y: bool,
}

/// The operator `A` of the elliptic problem.
pub(crate) struct Operator {
    pub domain: Arc<Domain>,
    pub vertical: Vertical,
    pub wall: Wall,
    /// The coefficients of the neighbours in x and in y: a/dx² and a/dy². If there are `faces`,
    /// those multiply them.
    pub spacing: [f64; 2],
    pub faces: Option<Faces>,
    /// The largest coefficient on an eastern face, or 1 if there are no `faces`.
    pub largest_a: f64,
    /// About the largest coefficient of a node in its own equation.
    pub largest_diagonal: f64,
    /// Each edge that leaves an island from one of this rank's nodes.
    island_edges: Vec<IslandEdge>,
    /// For each coast and level, the sum over the coast's nodes of their area times the g below
    /// that level.
    coast_g: Vec<f64>,
    /// A line of zeros, which stands for u above the top level and below the bottom one.
    pub(super) zeros: Vec<f64>,
}

impl Operator {
    /// Builds the operator. `a` multiplies all of its horizontal part. If the `vertical` couplings
    /// vary, there must be no `faces`.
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
            for (i, coast) in domain.coastal_nodes(j) {
                for k in 0..nz {
                    let g = match &faces {
                        Some(faces) => faces.below.at(k, j, i),
                        None => vertical.factor_at(k + 1, (j, i)),
                    };
                    coast_g[coast * nz + k] += grid.weight(j, i) * g;
                }
                if coast != MAINLAND && domain.own.contains(&j) {
                    for (side, to) in grid.neighbours(j, i).into_iter().enumerate() {
                        if let Some(to) = to.filter(|&(j, i)| grid.coast(j, i) != Some(coast)) {
                            // The sides are west, east, south and north.
                            let (first, along_y) =
                                (if side % 2 == 0 { to } else { (j, i) }, side >= 2);
                            island_edges.push(IslandEdge { island: coast, to, first, along_y });
                        }
                    }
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
        let coupling = coupling * vertical.variation.as_ref().map_or(1.0, |map| map.extremes()[1]);
        let largest_a = largest(|faces| &faces.east);
        let largest_diagonal =
            2.0 * (spacing[0] + spacing[1]) * largest_a + coupling * largest(|faces| &faces.below);
        Self {
            largest_a,
            largest_diagonal,
            zeros: vec![0.0; domain.layout.stride],
            domain,
            vertical,
            wall,
            spacing,
            faces,
            island_edges,
            coast_g,
        }
    }

    /// Returns the coefficient of the edge between two neighbouring nodes. The edge must not cross
    /// a channel's seam.
    pub fn link(&self, k: usize, from: NodeIndex, to: NodeIndex) -> f64 {
        self.link_from(k, from.min(to), from.0 != to.0)
    }

    /// Returns the coefficient of the edge that runs east or north from a node.
    fn link_from(&self, k: usize, (j, i): NodeIndex, along_y: bool) -> f64 {
        let face =
            |faces: &Faces| if along_y { faces.north.at(k, j, i) } else { faces.east.at(k, j, i) };
        self.spacing[usize::from(along_y)] * self.faces.as_ref().map_or(1.0, face)
    }

    /// Returns the coupling between levels `k` and `k + 1` at one node.
    pub fn coupling_below(&self, k: usize, (j, i): NodeIndex) -> f64 {
        self.vertical.coupling[k + 1]
            * self.vertical.factor_at(k + 1, (j, i))
            * self.faces.as_ref().map_or(1.0, |faces| faces.below.at(k, j, i))
    }

    /// Returns the sum over a coast's nodes of their area times the g below level `k`.
    pub fn coast_g(&self, coast: usize, k: usize) -> f64 {
        self.coast_g[coast * self.domain.levels() + k]
    }

    /// Returns the same for the g above level `k`, which at the surface is 1.
    pub fn coast_g_above(&self, coast: usize, k: usize) -> f64 {
        if k == 0 { self.domain.coast_weights[coast] } else { self.coast_g(coast, k - 1) }
    }

    /// Returns each level's [mass](Vertical::mass), which is what a constrained wall holds fixed.
    /// Collective.
    pub fn mass(&self, u: &Nodal) -> Vec<f64> {
        let (domain, means) = (&self.domain, u.means(&self.domain));
        let Some(variation) = &self.vertical.variation else { return means };
        let on_row = |k: usize, j: usize| {
            let rise = |i| self.vertical.rises(k, |k| u.field.at(k, j, i))[1];
            let jump = |i| variation.at(k + 1, (j, i)) * rise(i);
            domain.wet_runs(j).flatten().map(jump).sum::<f64>()
        };
        let on_level = |k: usize| domain.own.clone().map(|j| on_row(k, j)).sum();
        let mut jumps: Vec<f64> = (0..domain.levels()).map(on_level).collect();
        domain.ranks.sum(&mut jumps);
        self.mass_from_sums(means, &jumps, &u.coasts)
    }

    /// Returns each level's mass, given the area `means` of u and its values on the `coasts`. Where
    /// the couplings vary, it also needs the sums over all the wet nodes of the `jumps` that
    /// [`Vertical::mass`] takes the means of.
    pub fn mass_from_sums(&self, means: Vec<f64>, jumps: &[f64], coasts: &[f64]) -> Vec<f64> {
        if self.vertical.variation.is_none() {
            return means;
        }
        let mean_jump = |k: usize| {
            let on_coast = |(coast, column): (usize, &[f64])| {
                self.coast_g(coast, k) * self.vertical.rises(k, |k| column[k])[1]
            };
            let on_coasts: f64 = coasts.chunks(means.len()).enumerate().map(on_coast).sum();
            (jumps[k] + on_coasts) / self.domain.grid.total_weight()
        };
        self.vertical.mass(&means, &(0..means.len()).map(mean_jump).collect::<Vec<_>>())
    }

    /// Returns this rank's share of the horizontal flux into each island, indexed like
    /// [`Nodal::coasts`].
    pub fn island_fluxes(&self, u: &Nodal) -> Vec<f64> {
        let nz = self.domain.levels();
        let mut fluxes = vec![0.0; u.coasts.len()];
        for &IslandEdge { island, to, first, along_y } in &self.island_edges {
            for k in 0..nz {
                let rise = u.field.at(k, to.0, to.1) - u.coasts[island * nz + k];
                fluxes[island * nz + k] += self.link_from(k, first, along_y) * rise;
            }
        }
        fluxes
    }

    /// Adds the vertical part of `A u` on each island to its horizontal flux, which must already be
    /// summed over the ranks.
    pub fn add_island_stretching(&self, u: &Nodal, fluxes: &mut [f64]) {
        let nz = self.domain.levels();
        for (island, column) in u.coasts.chunks(nz).enumerate().skip(1) {
            for k in 0..nz {
                let upper = if k > 0 { column[k - 1] } else { 0.0 };
                let lower = column.get(k + 1).copied().unwrap_or(0.0);
                let above = self.vertical.above(k) * self.coast_g_above(island, k);
                let below = self.vertical.below(k) * self.coast_g(island, k);
                fluxes[island * nz + k] +=
                    above * (upper - column[k]) + below * (lower - column[k]);
            }
        }
    }
}
