//! The next coarser operator: `PᵀKP` horizontally, and `Pᵀw` for the weights.

use super::interpolation::{Interpolation, Weights};
use super::mesh::{CENTRE, CoastStencil, Mesh, Sparse, Stencil, neighbour};
use crate::elliptic::operator::Node;

pub(super) fn coarsen(fine: &Mesh, interpolation: &Interpolation) -> Mesh {
    let (halving, planes) = (interpolation.halving, fine.planes);
    let (rows, columns) = fine.nodes.shape();
    // An odd number of cells is padded with land.
    let halved = |nodes: usize, shift: usize| (nodes - 1).div_ceil(1 << shift) + 1;
    let shape = (halved(rows, halving.y), halved(columns, halving.x));
    let mut nodes = Sparse::new(shape, planes);
    for node in (0..shape.0).flat_map(|j| (0..shape.1).map(move |i| (j, i))) {
        let (j, i) = halving.under(node);
        if !fine.nodes.is_wet((j, i)) {
            continue;
        }
        let is_plain = |side| {
            let near = neighbour((j, i), side);
            fine.nodes.is_open(near)
                && (0..9).all(|side| interpolation.nodes.is_open(neighbour(near, side)))
        };
        if (0..9).all(is_plain) {
            nodes.set_open(node);
        } else {
            nodes.store(
                node,
                (0..planes).map(|plane| {
                    let lower = (plane + 1).min(planes - 1);
                    let weights =
                        [plane, lower].map(|plane| move |node| interpolation.weights(node, plane));
                    project(interpolation, node, |node| fine.stencil(node, plane), weights)
                }),
            );
        }
    }
    let bilinear = |node| Some(interpolation.bilinear(node));
    Mesh {
        planes,
        nodes,
        open: project(interpolation, (2, 2), |_| Some(&fine.open), [bilinear; 2]),
        coasts: project_coasts(fine, interpolation),
        spacing: [
            fine.spacing[0] * (1 << halving.x) as f64,
            fine.spacing[1] * (1 << halving.y) as f64,
        ],
        has_diagonals: true,
        is_uniform: false,
    }
}

/// One coarse node's equation. `weights` gives those of its level and of the level below.
fn project<'a>(
    interpolation: &Interpolation,
    node: Node,
    stencil: impl Fn(Node) -> Option<&'a Stencil>,
    [weights, weights_below]: [impl Fn(Node) -> Option<&'a Weights>; 2],
) -> Stencil {
    let mut coarse = Stencil::default();
    for child in (0..9).map(|side| neighbour(interpolation.halving.under(node), side)) {
        let (Some(fine), Some(own), Some(below)) =
            (stencil(child), weights(child), weights_below(child))
        else {
            continue;
        };
        let share = interpolation.share(own, child, node);
        coarse.g += fine.g * share.midpoint(interpolation.share(below, child, node));
        if share == 0.0 {
            continue;
        }
        coarse.area += share * fine.area;
        coarse.shores.add_scaled(share, &fine.shores);
        for (other, link) in signed_links(child, fine) {
            let Some(weights) = weights(other) else { continue };
            for (corner, weight) in
                weights.corners.iter().enumerate().filter(|(_, weight)| **weight != 0.0)
            {
                let (j, i) = interpolation.halving.corner(other, corner);
                coarse.links[3 * (j + 1 - node.0) + (i + 1 - node.1)] += share * link * weight;
            }
            coarse.shores.add_scaled(share * link, &weights.shores);
        }
    }
    coarse.links[CENTRE] = 0.0;
    coarse
}

/// A node's row of K over the wet nodes, the diagonal included.
fn signed_links(node: Node, stencil: &Stencil) -> impl Iterator<Item = (Node, f64)> {
    let mut links = stencil.links;
    links[CENTRE] = -stencil.diagonal();
    (0..9)
        .filter(move |&side| links[side] != 0.0)
        .map(move |side| (neighbour(node, side), links[side]))
}

fn project_coasts(fine: &Mesh, interpolation: &Interpolation) -> Vec<CoastStencil> {
    let (mut coasts, planes) = (fine.coasts.clone(), fine.planes);
    for node in interpolation.nodes.wet_nodes() {
        let Some(weights) = interpolation.nodes.stored(node) else { continue };
        for (plane, own) in weights.iter().enumerate().filter(|(_, own)| !own.shores.0.is_empty()) {
            let Some(stencil) = fine.stencil(node, plane) else { continue };
            // K·P, from this node to each coast.
            let mut onward = stencil.shores.clone();
            for (other, link) in signed_links(node, stencil) {
                if let Some(weights) = interpolation.weights(other, plane) {
                    onward.add_scaled(link, &weights.shores);
                }
            }
            let below = &weights[(plane + 1).min(planes - 1)];
            for &(coast, share) in &own.shores.0 {
                let coarse = &mut coasts[coast * planes + plane];
                coarse.area += share * stencil.area;
                coarse.g += stencil.g * share.midpoint(below.shores.get(coast));
                for &(other, link) in onward.0.iter().filter(|(other, _)| *other != coast) {
                    *coarse.links.entry(other).or_default() += share * link;
                }
                for &(other, link) in stencil.shores.0.iter().filter(|(other, _)| *other != coast) {
                    *coasts[other * planes + plane].links.entry(coast).or_default() += share * link;
                }
            }
        }
    }
    coasts
}
