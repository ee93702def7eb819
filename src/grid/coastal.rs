//! The nodes that touch both water and land, and the stencils that hold there.

use super::coasts::MAINLAND;
use super::domain::{Domain, sharing_repeats};
use super::stencils::Around;
use std::ops::Range;
use std::sync::Arc;

/// A node on a coast that touches water.
#[derive(PartialEq)]
pub(crate) struct CoastalNode {
    pub column: usize,
    /// The number of its coast, as [`Grid::coast`](super::Grid::coast) gives it.
    pub coast: usize,
    /// w, the node's area of water in units of one cell.
    pub weight: f64,
    /// The index of its island in [`CoastalRow::islands`], or `None` on the mainland.
    pub island_slot: Option<usize>,
    /// B of `docs/equations.md`, which turns the flux into the node into its vorticity. It is 1/w
    /// with no slip, and tends to zero with free slip.
    vorticity_factor: f64,
    /// The factors that turn the differences of ψ across the node into u and v.
    velocity_factors: [f64; 2],
    /// The coefficient of the edge to each of the western, eastern, southern and northern
    /// neighbours: the share of water beside the edge, divided by its length squared.
    links: [f64; 4],
}

impl CoastalNode {
    /// Returns the sum of a value on each of the four edges, each times that edge's coefficient.
    #[inline(always)]
    pub fn over_edges(&self, [west, east, south, north]: [f64; 4]) -> f64 {
        let links = &self.links;
        (links[0] * west + links[1] * east) + (links[2] * south + links[3] * north)
    }

    /// Returns the net flux of a field's gradient into the node, divided by a whole cell's area.
    /// This is the operator K of `docs/equations.md`.
    #[inline(always)]
    pub fn flux(&self, field: Around<f64>) -> f64 {
        self.over_edges(field.rises())
    }

    /// Returns a field's Laplacian under the wall's slip condition, which is B times its
    /// [`flux`](Self::flux).
    #[inline(always)]
    pub fn laplacian(&self, field: Around<f64>) -> f64 {
        self.vorticity_factor * self.flux(field)
    }

    /// Returns u and v at the node, which are zero unless the wall lets the flow slip.
    #[inline(always)]
    pub fn velocity(&self, psi: Around<f64>) -> [f64; 2] {
        // An edge with no water beside it may lead outside the grid, where ψ means nothing.
        let rises = psi.rises();
        let rise = |edge: usize| if self.links[edge] > 0.0 { rises[edge] } else { 0.0 };
        let [west, east, south, north] = [rise(0), rise(1), rise(2), rise(3)];
        [self.velocity_factors[0] * (south - north), self.velocity_factors[1] * (east - west)]
    }
}

/// The coastal nodes of one row.
#[derive(PartialEq)]
pub(crate) struct CoastalRow {
    pub nodes: Vec<CoastalNode>,
    /// The coast numbers of the islands that the row crosses.
    pub islands: Vec<usize>,
}

/// The coastal nodes of some rows.
pub(crate) struct Coastline {
    first: usize,
    rows: Vec<Arc<CoastalRow>>,
}

impl Coastline {
    /// `slip_length(j, i)` gives the slip length at a node (m).
    pub fn new(
        domain: &Domain,
        rows: Range<usize>,
        slip_length: &dyn Fn(usize, usize) -> f64,
    ) -> Self {
        Self {
            first: rows.start,
            rows: sharing_repeats(rows.map(|j| coastal_row(domain, j, slip_length))),
        }
    }

    #[inline]
    pub fn row(&self, j: usize) -> &CoastalRow {
        &self.rows[j - self.first]
    }

    pub fn most_islands_in_a_row(&self) -> usize {
        self.rows.iter().map(|row| row.islands.len()).max().unwrap_or(0)
    }
}

fn coastal_row(domain: &Domain, j: usize, slip_length: &dyn Fn(usize, usize) -> f64) -> CoastalRow {
    let (grid, mut islands) = (&domain.grid, Vec::new());
    let (dx, dy) = (grid.dx(), grid.dy());
    let lengths = [dx, dx, dy, dy];
    let node = |(i, coast): (usize, usize)| {
        let (shares, weight) = (grid.edge_shares(j, i), grid.weight(j, i));
        // An edge with water on just one side is coastline.
        let coastline: f64 =
            (0..4).filter(|&edge| shares[edge] == 0.5).map(|edge| lengths[edge] / 2.0).sum();
        let vorticity_factor = 1.0 / (weight + slip_length(j, i) * coastline / (dx * dy));
        let slip = 1.0 - weight * vorticity_factor;
        if coast != MAINLAND && !islands.contains(&coast) {
            islands.push(coast);
        }
        CoastalNode {
            column: i,
            coast,
            weight,
            island_slot: islands.iter().position(|&island| island == coast),
            vorticity_factor,
            velocity_factors: [
                slip / ((shares[2] + shares[3]) * dy),
                slip / ((shares[0] + shares[1]) * dx),
            ],
            links: [0, 1, 2, 3].map(|edge| shares[edge] / (lengths[edge] * lengths[edge])),
        }
    };
    CoastalRow { nodes: domain.coastal_nodes(j).map(node).collect(), islands }
}
