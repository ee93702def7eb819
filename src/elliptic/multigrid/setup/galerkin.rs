//! Builds the next coarser operator by Galerkin projection. With P the interpolation, its
//! horizontal part is `PᵀKP`, and its nodes' areas are `Pᵀw`.
//!
//! `uᵀKu` is a sum over edges, and each fine edge lies within one coarse cell. So the coarse links
//! are assembled a cell at a time, as finite elements are.

use super::interpolation::{Corners, Interpolation};
use super::mesh::{CoastLinks, Links, Mesh};
use super::node_map::{CoastMap, NodeMap};
use crate::elliptic::multigrid::kernels::{Halving, OpenWater};
use crate::elliptic::operator::NodeIndex;

/// What one coarse cell adds to its four corners on one plane.
#[derive(Default)]
struct Element {
    stiffness: [[f32; 4]; 4],
    area: Corners,
    g: Corners,
}

impl Element {
    /// Adds a fine edge. `from` and `to` are the weights with which its two ends are interpolated
    /// from the cell's corners.
    #[inline(always)]
    fn add_edge(&mut self, link: f32, from: Corners, to: Corners) {
        let rise = [to[0] - from[0], to[1] - from[1], to[2] - from[2], to[3] - from[3]];
        // The last row follows by symmetry.
        for row in 0..3 {
            for column in 0..4 {
                self.stiffness[row][column] += link * rise[row] * rise[column];
            }
        }
    }
}

pub(super) fn coarsen(fine: &Mesh, interpolation: &Interpolation) -> Mesh {
    let (halving, planes) = (interpolation.halving, fine.planes());
    // An odd number of rows of cells is padded with land. An odd number of columns leaves a short cell.
    let rows = (fine.nodes.rows - 1).div_ceil(1 << halving.y) + 1;
    let columns = fine.nodes.columns.div_ceil(1 << halving.x);
    let (coast_links, coasts) = project_coasts(fine, interpolation, (rows, columns));
    let mut coarse = Mesh {
        nodes: NodeMap::new((rows, columns), planes),
        coast_links,
        coasts,
        spacing: [
            fine.spacing[0] * f64::from(1 << halving.x),
            fine.spacing[1] * f64::from(1 << halving.y),
        ],
        is_periodic: fine.is_periodic,
        has_diagonals: true,
        open: fine.open.map(|open| coarsen_open_water(open, halving)),
    };
    // The links that have been assembled so far on this row of coarse nodes and the next, with the
    // columns not yet rotated.
    let mut sums = [(); 2].map(|()| vec![Links::default(); columns * planes]);
    // Between straight coasts, a coarse row is the same as the row two to its south, and can be
    // copied. Each depends on the fine rows up to two away, and the two lie four fine rows apart,
    // so seven fine rows must all be repeats.
    let is_repeat =
        |j: usize| fine.open.is_some() && interpolation.corners.repeats((j << halving.y) + 2, 6);
    for j in 0..rows - 1 {
        let needs_cells = !(is_repeat(j) && is_repeat(j + 1));
        for i in (0..columns).filter(|_| needs_cells) {
            let is_short = (i << halving.x) + 1 == fine.nodes.columns;
            match (halving.y, if is_short { 0 } else { halving.x }) {
                (1, 1) => add_cell::<2, 2>(fine, interpolation, (j, i), &mut sums),
                (1, _) => add_cell::<2, 1>(fine, interpolation, (j, i), &mut sums),
                (_, 1) => add_cell::<1, 2>(fine, interpolation, (j, i), &mut sums),
                _ => add_cell::<1, 1>(fine, interpolation, (j, i), &mut sums),
            }
        }
        if is_repeat(j) {
            coarse.nodes.repeat(j);
        } else {
            set_row(&mut coarse, j, &mut sums[0], fine, halving);
        }
        sums.swap(0, 1);
        sums[1].fill(Links::default());
    }
    coarse
}

/// Sets the wet nodes of coarse row `j` from their sums over the cells.
fn set_row(coarse: &mut Mesh, j: usize, sums: &mut [Links], fine: &Mesh, halving: Halving) {
    let (planes, columns, to_coasts) =
        (coarse.planes(), coarse.nodes.columns, coarse.coast_sums(j));
    for (i, links) in sums.chunks_mut(planes).enumerate() {
        if fine.nodes.is_wet((j << halving.y, i << halving.x)) {
            let column = if i + halving.rotation == columns { 0 } else { i + halving.rotation };
            for (links, &to_coasts) in links.iter_mut().zip(&to_coasts[column * planes..]) {
                links.to_coasts = to_coasts;
                // A channel's only column is its own neighbour, to no effect.
                links.east *= f32::from(columns > 1);
            }
            coarse.nodes.set((j, column), links);
        }
    }
}

/// Returns the coarse stencil of open water, where interpolation is linear. It halves one direction
/// at a time.
fn coarsen_open_water(open: OpenWater, halving: Halving) -> OpenWater {
    let transposed = |open: OpenWater| OpenWater { along: open.across, across: open.along, ..open };
    let halved_in_x = |OpenWater { along, across, oblique, area }| OpenWater {
        along: 0.5 * (along - across) - oblique,
        across: 1.5 * across + 2.0 * oblique,
        oblique: 0.25 * across + oblique,
        area: 2.0 * area,
    };
    let open = if halving.x == 1 { halved_in_x(open) } else { open };
    if halving.y == 1 { transposed(halved_in_x(transposed(open))) } else { open }
}

/// Adds the coarse cell to the north-east of coarse node `(j, i)` to the sums on its southern and
/// northern rows. The cell spans `HIGH` by `WIDE` fine cells.
#[inline]
fn add_cell<const HIGH: usize, const WIDE: usize>(
    fine: &Mesh,
    interpolation: &Interpolation,
    (j, i): NodeIndex,
    [south, north]: &mut [Vec<Links>; 2],
) {
    let (halving, planes) = (interpolation.halving, fine.planes());
    let (first_row, first_column) = (j << halving.y, i << halving.x);
    let last_column = fine.nodes.beside(first_column + WIDE - 1)[1];
    let mut links: [[&[Links]; 3]; 3] = Default::default();
    let mut weights: [[&[Corners]; 3]; 3] = Default::default();
    for y in 0..HIGH + 1 {
        for x in 0..WIDE + 1 {
            let node = (first_row + y, if x == WIDE { last_column } else { first_column + x });
            (links[y][x], weights[y][x]) = (fine.nodes.get(node), interpolation.corners.get(node));
        }
    }
    let (west, east) = (i * planes, if last_column == 0 { 0 } else { (i + 1) * planes });
    let mut shares = shares_of_cell::<HIGH, WIDE>(&weights, 0);
    #[expect(clippy::needless_range_loop, reason = "the plane is the innermost index")]
    for plane in 0..planes {
        let has_own_weights = plane + 1 < interpolation.corners.planes;
        let lower_shares = if has_own_weights {
            shares_of_cell::<HIGH, WIDE>(&weights, plane + 1)
        } else {
            shares
        };
        let mut element = Element::default();
        for y in 0..HIGH {
            for x in 0..WIDE {
                let (own, here) = (links[y][x][plane], shares[y][x]);
                element.add_edge(own.east, here, shares[y][x + 1]);
                element.add_edge(own.north, here, shares[y + 1][x]);
                if fine.has_diagonals {
                    element.add_edge(own.north_east, here, shares[y + 1][x + 1]);
                    let north_west = links[y][x + 1][plane].north_west;
                    element.add_edge(north_west, shares[y][x + 1], shares[y + 1][x]);
                }
                if own.to_coasts != 0.0 {
                    element.add_edge(own.to_coasts, here, [0.0; 4]);
                }
                let below = lower_shares[y][x];
                for corner in 0..4 {
                    element.area[corner] += own.area * here[corner];
                    element.g[corner] += own.g * 0.5 * (here[corner] + below[corner]);
                }
            }
        }
        shares = lower_shares;
        let Element { stiffness, area, g } = element;
        let (west, east) = (west + plane, east + plane);
        south[west].east -= stiffness[0][1];
        south[west].north -= stiffness[0][2];
        south[west].north_east -= stiffness[0][3];
        south[east].north_west -= stiffness[1][2];
        south[east].north -= stiffness[1][3];
        north[west].east -= stiffness[2][3];
        for (row, corners) in [(&mut *south, [0, 1]), (&mut *north, [2, 3])] {
            for (place, corner) in [(west, corners[0]), (east, corners[1])] {
                row[place].area += area[corner];
                row[place].g += g[corner];
            }
        }
    }
}

/// Returns the weights with which each fine node of a cell is interpolated from that cell's
/// corners, on one plane.
#[inline(always)]
fn shares_of_cell<const HIGH: usize, const WIDE: usize>(
    weights: &[[&[Corners]; 3]; 3],
    plane: usize,
) -> [[Corners; 3]; 3] {
    let mut shares = [[[0.0; 4]; 3]; 3];
    for y in 0..HIGH + 1 {
        for x in 0..WIDE + 1 {
            // Nodes on the eastern and northern sides have their weights in terms of the next cell.
            let own @ [south_west, south_east, north_west, _] = weights[y][x][plane];
            shares[y][x] = match (y == HIGH, x == WIDE) {
                (false, false) => own,
                (false, true) => [0.0, south_west, 0.0, north_west],
                (true, false) => [0.0, 0.0, south_west, south_east],
                (true, true) => [0.0, 0.0, 0.0, south_west],
            };
        }
    }
    shares
}

/// Returns the weight on one plane. If there are fewer planes of weights, the last one is used.
fn on<T: Copy>(plane: usize, weights: &[T]) -> T {
    weights[plane.min(weights.len() - 1)]
}

/// Returns the links from the coarse grid's wet nodes to the coasts, and each coast's own part of
/// the coarse operator.
fn project_coasts(
    fine: &Mesh,
    interpolation: &Interpolation,
    (rows, columns): (usize, usize),
) -> (CoastMap, Vec<CoastLinks>) {
    let (halving, planes) = (interpolation.halving, fine.planes());
    let mut coasts = fine.coasts.clone();
    let mut link_coasts = |from: usize, to: usize, value: &dyn Fn(usize) -> f64| {
        for plane in (0..planes).filter(|_| from != to) {
            *coasts[from * planes + plane].to_coasts.entry(to).or_default() += value(plane);
        }
    };
    // `onward` becomes K·P, as links from each fine node to each coast.
    let mut onward = fine.coast_links.clone();
    for (node, coast, weights) in interpolation.coasts.iter() {
        let stencil = fine.stencil(node);
        onward.add(node, coast, |plane| -stencil.diagonal(plane) * on(plane, weights));
        for (side, other) in fine.neighbours(node).into_iter().enumerate() {
            onward.add(other, coast, |plane| {
                f64::from(stencil.links(plane)[side]) * on(plane, weights)
            });
        }
        for (other, links) in fine.coast_links.at(node) {
            link_coasts(other, coast, &|plane| links[plane] * on(plane, weights));
        }
    }
    let mut coast_links = CoastMap::new(rows, planes);
    for (node @ (j, i), coast, links) in onward.iter() {
        let shares = interpolation.corners.get(node);
        for corner in 0..4 {
            let column = ((i >> halving.x) + corner % 2 + halving.rotation) % columns;
            let parent = ((j >> halving.y) + corner / 2, column);
            coast_links
                .add(parent, coast, |plane| f64::from(on(plane, shares)[corner]) * links[plane]);
        }
        for (other, weights) in interpolation.coasts.at(node) {
            link_coasts(other, coast, &|plane| on(plane, weights) * links[plane]);
        }
    }
    for (node, coast, weights) in interpolation.coasts.iter() {
        for (plane, own) in fine.nodes.get(node).iter().enumerate() {
            let sums = &mut coasts[coast * planes + plane];
            sums.area += on(plane, weights) * f64::from(own.area);
            sums.g += on(plane, weights).midpoint(on(plane + 1, weights)) * f64::from(own.g);
        }
    }
    (coast_links, coasts)
}
