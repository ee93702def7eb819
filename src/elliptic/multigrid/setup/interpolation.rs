//! Interpolation weights taken from the operator, so that coasts and jumps are respected.
//!
//! ```text
//! C---e---C    C  is a coarse node, and is copied.
//! e   m   e    e  solves its own equation, with its stencil summed across the coarse edge.
//! C---e---C    m  solves its own equation, given the other eight.
//! ```
//!
//! A node that is linked to land also takes a share of that coast's value. In open water, all this
//! reduces to bilinear interpolation. If the coefficients differ between levels, each node's
//! equations are solved as a column, so that strongly coupled levels get similar weights.

use super::mesh::{Mesh, side::*};
use super::node_map::{CoastMap, NodeMap};
use crate::elliptic::multigrid::kernels::{Column, Halving};
use crate::elliptic::operator::NodeIndex;
use crate::grid::{MAINLAND, Vertical};

/// The weights with which a fine node is interpolated from the corners of its coarse cell:
/// south-west, south-east, north-west and north-east. A node on the side of a cell belongs to the
/// cell to its east or north.
pub(super) type Corners = [f32; 4];

pub(super) struct Interpolation {
    pub halving: Halving,
    pub corners: NodeMap<Corners>,
    pub coasts: CoastMap,
}

/// Finds the weights, by solving the equations of one fine node at a time.
struct Builder<'a> {
    mesh: &'a Mesh,
    built: Interpolation,
    column: Column,
    /// The coefficient of each corner in the node's equation, on each plane. `totals` holds the
    /// coefficient of the node itself.
    ties: Vec<[f64; 4]>,
    totals: Vec<f64>,
    /// The coefficient of each coast in the node's equation, on each plane.
    coast_ties: Vec<(usize, Vec<f64>)>,
    weights: Vec<Corners>,
}

impl Interpolation {
    pub fn new(mesh: &Mesh, vertical: &Vertical, halving: Halving) -> Self {
        let ((rows, columns), planes) = (mesh.nodes.shape(), mesh.planes());
        let uncoupled = Vertical::uniform(vec![1.0], vec![0.0; 2]);
        let mut builder = Builder {
            mesh,
            built: Self {
                halving,
                corners: NodeMap::new((rows, columns), planes),
                coasts: CoastMap::new(rows, planes),
            },
            column: Column::new(if planes == 1 { &uncoupled } else { vertical }),
            ties: vec![[0.0; 4]; planes],
            totals: vec![0.0; planes],
            coast_ties: Vec::new(),
            weights: vec![[0.0; 4]; planes],
        };
        // The nodes in the middles of cells need the weights of the rows on both sides, so each odd
        // row is done after the row to its north.
        for j in (0..rows).step_by(1 << halving.y) {
            builder.add_row(j);
            if halving.y == 1 && j > 0 {
                builder.add_row(j - 1);
            }
        }
        if halving.y == 1 && rows % 2 == 0 {
            builder.add_row(rows - 1);
        }
        builder.built
    }
}

impl Builder<'_> {
    fn add_row(&mut self, j: usize) {
        let (nodes, halving) = (&self.mesh.nodes, self.built.halving);
        // A row's weights depend on the links of the rows up to two away.
        if nodes.repeats(j + 2, 4) {
            self.built.corners.repeat(j);
            return self.built.coasts.repeat(j);
        }
        let copied = vec![[1.0, 0.0, 0.0, 0.0]; nodes.planes];
        for between_columns in 0..=halving.x {
            let columns = (between_columns..nodes.columns).step_by(1 << halving.x);
            for node in columns.map(|i| (j, i)).filter(|&node| nodes.is_wet(node)) {
                match (between_columns, j & halving.y) {
                    (0, 0) => {
                        self.built.corners.set(node, &copied);
                        continue;
                    }
                    (_, 0) => self.tie_edge::<true>(node),
                    (0, _) => self.tie_edge::<false>(node),
                    _ => self.tie_middle(node),
                }
                self.solve(node);
            }
        }
    }

    /// Sets up the equation of a node on the side of a coarse cell. It involves the wet ends of
    /// that side, and the coasts that the node is linked to.
    #[inline]
    fn tie_edge<const ALONG_X: bool>(&mut self, node: NodeIndex) {
        let (mesh, stencil) = (self.mesh, self.mesh.stencil(node));
        let ends = match ALONG_X {
            true => [(0, [WEST, SOUTH_WEST, NORTH_WEST]), (1, [EAST, SOUTH_EAST, NORTH_EAST])],
            false => [(0, [SOUTH, SOUTH_WEST, SOUTH_EAST]), (2, [NORTH, NORTH_WEST, NORTH_EAST])],
        };
        let neighbours = mesh.neighbours(node);
        let is_wet = ends.map(|(_, sides)| mesh.nodes.is_wet(neighbours[sides[0]]));
        let mut needs_coasts = false;
        for (plane, (ties, total)) in self.ties.iter_mut().zip(&mut self.totals).enumerate() {
            let links = stencil.links(plane);
            (*ties, *total) = ([0.0; 4], 0.0);
            for ((corner, [ahead, left, right]), is_wet) in ends.into_iter().zip(is_wet) {
                let sum = f64::from(links[ahead] + (links[left] + links[right]));
                ties[corner] = if is_wet && sum > 0.0 { sum } else { 0.0 };
                *total += ties[corner];
            }
            needs_coasts |= stencil.own[plane].to_coasts != 0.0 || *total == 0.0;
        }
        if needs_coasts {
            self.tie_edge_to_coasts(node);
        }
    }

    fn tie_edge_to_coasts(&mut self, node: NodeIndex) {
        for (coast, links) in self.mesh.coast_links.at(node) {
            let ties: Vec<f64> = links.iter().map(|link| link.max(0.0)).collect();
            self.totals.iter_mut().zip(&ties).for_each(|(total, tie)| *total += tie);
            self.coast_ties.push((coast, ties));
        }
        // A node whose equation would be empty takes the value of a coast.
        let nearest = self.coast_ties.first().map_or(MAINLAND, |&(coast, _)| coast);
        let stencil = self.mesh.stencil(node);
        let mut ties = vec![0.0; self.totals.len()];
        for (plane, total) in self.totals.iter_mut().enumerate().filter(|(_, total)| **total == 0.0)
        {
            *total = stencil.diagonal(plane);
            ties[plane] = *total;
        }
        self.coast_ties.push((nearest, ties));
    }

    /// Sets up the equation of a node in the middle of a coarse cell, by substituting the
    /// interpolation of its eight neighbours.
    #[inline]
    fn tie_middle(&mut self, node: NodeIndex) {
        let (stencil, neighbours) = (self.mesh.stencil(node), self.mesh.neighbours(node));
        let edge = |side: usize| self.built.corners.get(neighbours[side]);
        let (west, east, south, north) = (edge(WEST), edge(EAST), edge(SOUTH), edge(NORTH));
        let mut needs_coasts = false;
        for (plane, (ties, total)) in self.ties.iter_mut().zip(&mut self.totals).enumerate() {
            let links = stencil.links(plane);
            let (west, east, south, north) = (west[plane], east[plane], south[plane], north[plane]);
            *ties = [
                links[SOUTH_WEST] + links[WEST] * west[0] + links[SOUTH] * south[0],
                links[SOUTH_EAST] + links[EAST] * east[0] + links[SOUTH] * south[1],
                links[NORTH_WEST] + links[WEST] * west[2] + links[NORTH] * north[0],
                links[NORTH_EAST] + links[EAST] * east[2] + links[NORTH] * north[1],
            ]
            .map(f64::from);
            *total = stencil.diagonal(plane);
            // If the corners' coefficients do not add up to the diagonal, the rest belongs to
            // coasts.
            let left = *total - ((ties[0] + ties[1]) + (ties[2] + ties[3]));
            needs_coasts |= left.abs() > 1e-6 * total.abs();
        }
        if !needs_coasts {
            return;
        }
        let own = self.mesh.coast_links.at(node).map(|(coast, links)| (coast, links.to_vec()));
        self.coast_ties.extend(own);
        for side in [WEST, EAST, SOUTH, NORTH] {
            for (coast, weights) in self.built.coasts.at(neighbours[side]) {
                let tie = |(plane, weight)| f64::from(stencil.links(plane)[side]) * weight;
                self.coast_ties.push((coast, weights.iter().enumerate().map(tie).collect()));
            }
        }
    }

    /// Solves the node's equation for its weights, which sum to one.
    #[inline]
    fn solve(&mut self, node: NodeIndex) {
        let own = self.mesh.nodes.get(node);
        self.column.factorise(|plane| (self.totals[plane], own[plane].g.into()));
        self.column.solve_several(&mut self.ties);
        for (weights, solved) in self.weights.iter_mut().zip(&self.ties) {
            *weights = solved.map(|weight| weight as f32);
        }
        self.built.corners.set(node, &self.weights);
        while let Some((coast, mut ties)) = self.coast_ties.pop() {
            self.column.solve(&mut ties);
            self.built.coasts.add(node, coast, |plane| ties[plane]);
        }
    }
}
