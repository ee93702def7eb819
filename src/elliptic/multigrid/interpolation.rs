//! Interpolation weights taken from the operator, so that coasts and jumps are respected.
//!
//! ```text
//! C---e---C    C  is a coarse node, and is copied.
//! e   m   e    e  solves its own equation, with its stencil summed across the coarse edge.
//! C---e---C    m  solves its own equation, given the other eight.
//! ```
//!
//! A link to land brings in that coast's value. In open water all this is bilinear.

use super::column::Column;
use super::mesh::{Mesh, Shores, Sparse, Stencil, neighbour};
use crate::elliptic::operator::Node;
use crate::grid::{MAINLAND, Vertical};

/// Which directions the next grid halves: 1 for yes and 0 for no.
#[derive(Clone, Copy, Debug)]
pub(super) struct Halving {
    pub x: usize,
    pub y: usize,
}

impl Halving {
    /// Both, unless the cells are more oblong than `most`.
    pub fn squaring([dx, dy]: [f64; 2], most: f64) -> Self {
        Self { x: usize::from(dx < most * dy), y: usize::from(dy < most * dx) }
    }

    /// The coarse node at one corner of the coarse cell that holds a fine node.
    pub fn corner(self, (j, i): Node, corner: usize) -> Node {
        ((j >> self.y) + corner / 2, (i >> self.x) + corner % 2)
    }

    /// The fine node under a coarse one.
    pub fn under(self, (j, i): Node) -> Node {
        (j << self.y, i << self.x)
    }

    /// 0 on a coarse node, 1 or 2 between two of them in x or y, and 3 amid four.
    fn parity(self, (j, i): Node) -> usize {
        2 * (j & self.y) + (i & self.x)
    }
}

/// A fine node's shares of its coarse cell's corners, from the south-west, and of the coasts.
#[derive(Clone, Debug, Default)]
pub(super) struct Weights {
    pub corners: [f64; 4],
    pub shores: Shores,
}

impl Weights {
    fn sum(&self) -> f64 {
        self.corners.iter().sum::<f64>() + self.shores.sum()
    }
}

pub(super) struct Interpolation {
    pub halving: Halving,
    pub nodes: Sparse<Weights>,
    bilinear: [Weights; 4],
}

impl Interpolation {
    pub fn new(mesh: &Mesh, vertical: &Vertical, halving: Halving) -> Self {
        let bilinear =
            [[1.0, 0.0, 0.0, 0.0], [0.5, 0.5, 0.0, 0.0], [0.5, 0.0, 0.5, 0.0], [0.25; 4]];
        let mut this = Self {
            halving,
            nodes: Sparse::new(mesh.nodes.shape(), mesh.planes),
            bilinear: bilinear.map(|corners| Weights { corners, shores: Shores::default() }),
        };
        for middles in [false, true] {
            for node in mesh.nodes.wet_nodes() {
                let parity = this.halving.parity(node);
                if (parity == 3) != middles {
                    continue;
                }
                let amid_open = |side| side == 4 || this.nodes.is_open(neighbour(node, side));
                if parity == 0 || mesh.nodes.is_open(node) && (!middles || (0..9).all(amid_open)) {
                    this.nodes.set_open(node);
                    continue;
                }
                let stencils: Vec<_> =
                    (0..mesh.planes).filter_map(|plane| mesh.stencil(node, plane)).collect();
                let pull = |(plane, stencil): (usize, &&Stencil)| match middles {
                    true => this.pull_on_middle(node, plane, stencil),
                    false => pull_on_edge(mesh, node, parity, stencil),
                };
                let mut weights: Vec<Weights> = stencils.iter().enumerate().map(pull).collect();
                balance(&mut weights, &stencils, vertical);
                this.nodes.store(node, weights);
            }
        }
        this
    }

    /// `None` on dry nodes.
    pub fn weights(&self, node: Node, plane: usize) -> Option<&Weights> {
        match self.nodes.is_open(node) {
            true => Some(self.bilinear(node)),
            false => Some(&self.nodes.stored(node)?[plane]),
        }
    }

    pub fn bilinear(&self, node: Node) -> &Weights {
        &self.bilinear[self.halving.parity(node)]
    }

    /// The share of `coarse` in `fine`, which has the given weights.
    pub fn share(&self, weights: &Weights, fine: Node, coarse: Node) -> f64 {
        let origin = self.halving.corner(fine, 0);
        match (coarse.0.wrapping_sub(origin.0), coarse.1.wrapping_sub(origin.1)) {
            (north @ 0..=1, east @ 0..=1) => weights.corners[2 * north + east],
            _ => 0.0,
        }
    }

    fn pull_on_middle(&self, node: Node, plane: usize, stencil: &Stencil) -> Weights {
        let mut pull = Weights { corners: [0.0; 4], shores: stencil.shores.clone() };
        for (side, &link) in stencil.links.iter().enumerate().filter(|(_, link)| **link != 0.0) {
            let other = neighbour(node, side);
            let Some(weights) = self.weights(other, plane) else { continue };
            for (corner, sum) in pull.corners.iter_mut().enumerate() {
                *sum += link * self.share(weights, other, self.halving.corner(node, corner));
            }
            pull.shores.add_scaled(link, &weights.shores);
        }
        pull
    }
}

/// How strongly a node on a coarse edge is tied to each end, and to each coast.
fn pull_on_edge(mesh: &Mesh, node: Node, parity: usize, stencil: &Stencil) -> Weights {
    let ends = if parity == 1 { [[3, 0, 6], [5, 2, 8]] } else { [[1, 0, 2], [7, 6, 8]] };
    let mut pull = Weights::default();
    for (sides, corner) in ends.into_iter().zip([0, parity]) {
        if mesh.nodes.is_wet(neighbour(node, sides[0])) {
            pull.corners[corner] =
                sides.map(|side| stencil.links[side]).iter().sum::<f64>().max(0.0);
        }
    }
    pull.shores.0.extend(stencil.shores.0.iter().filter(|(_, link)| *link > 0.0));
    if pull.sum() == 0.0 {
        pull.shores.add(
            stencil.shores.0.first().map_or(MAINLAND, |&(coast, _)| coast),
            stencil.diagonal(),
        );
    }
    pull
}

/// Turns pulls into weights that sum to one. Where the levels differ they are solved as a column,
/// so that strongly coupled levels get like weights.
fn balance(pulls: &mut [Weights], stencils: &[&Stencil], vertical: &Vertical) {
    if let [pull] = pulls {
        let total = pull.sum();
        let shores = pull.shores.0.iter_mut().map(|(_, value)| value);
        return pull.corners.iter_mut().chain(shores).for_each(|value| *value /= total);
    }
    let column = Column::new(vertical, |k| pulls[k].sum(), |k| stencils[k].g);
    let solved = |mut values: Vec<f64>| {
        column.solve(&mut values);
        values
    };
    for corner in 0..4 {
        let values = solved(pulls.iter().map(|pull| pull.corners[corner]).collect());
        pulls.iter_mut().zip(values).for_each(|(pull, value)| pull.corners[corner] = value);
    }
    let mut coasts = Shores::default();
    pulls.iter().for_each(|pull| coasts.add_scaled(1.0, &pull.shores));
    let by_coast: Vec<_> = coasts
        .0
        .iter()
        .map(|&(coast, _)| {
            (coast, solved(pulls.iter().map(|pull| pull.shores.get(coast)).collect()))
        })
        .collect();
    for (k, pull) in pulls.iter_mut().enumerate() {
        pull.shores.0 = by_coast.iter().map(|(coast, values)| (*coast, values[k])).collect();
    }
}
