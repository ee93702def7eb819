//! The nodes that touch both water and land, where the open-water formulas do not hold.

use crate::grid::{Domain, MAINLAND, MARGIN};
use std::ops::Range;

pub(super) struct ShoreNode {
    /// Its place in a line.
    pub at: usize,
    pub coast: usize,
    /// Its water area, in cells.
    pub weight: f64,
    /// B, in inverse cells: vorticity is this times the flux.
    pub vorticity_factor: f64,
    /// What turns centred differences into u and v.
    velocity_factors: [f64; 2],
    /// Of the neighbours to the west, east, south and north.
    links: [f64; 4],
    /// Which of its row's islands it is on.
    pub island_slot: Option<usize>,
}

impl ShoreNode {
    /// u and v, from ψ on these three lines. An edge without water may lead beyond the frame.
    #[inline(always)]
    pub fn velocity(&self, [south, line, north]: [&[f64]; 3]) -> [f64; 2] {
        let at = self.at;
        let (west, east) =
            (at - usize::from(self.links[0] > 0.0), at + usize::from(self.links[1] > 0.0));
        [
            self.velocity_factors[0] * (north[at] - south[at]),
            self.velocity_factors[1] * (line[east] - line[west]),
        ]
    }
    /// K, per cell area, of the field on these three lines.
    #[inline(always)]
    pub fn flux(&self, [south, line, north]: [&[f64]; 3]) -> f64 {
        let (at, links) = (self.at, &self.links);
        let rise = |value: f64| value - line[at];
        (links[0] * rise(line[at - 1]) + links[1] * rise(line[at + 1]))
            + (links[2] * rise(south[at]) + links[3] * rise(north[at]))
    }
}

pub(super) struct ShoreRow {
    pub nodes: Vec<ShoreNode>,
    /// The coast numbers of the islands that the row crosses.
    pub islands: Vec<usize>,
}

pub(super) struct Shore {
    first: usize,
    rows: Vec<ShoreRow>,
}

impl Shore {
    pub fn new(domain: &Domain, rows: Range<usize>, slip_length: f64) -> Self {
        Self { first: rows.start, rows: rows.map(|j| shore_row(domain, j, slip_length)).collect() }
    }

    #[inline]
    pub fn row(&self, j: usize) -> &ShoreRow {
        &self.rows[j - self.first]
    }

    pub fn most_islands_in_a_row(&self) -> usize {
        self.rows.iter().map(|row| row.islands.len()).max().unwrap_or(0)
    }
}

fn shore_row(domain: &Domain, j: usize, slip_length: f64) -> ShoreRow {
    let (grid, mut islands) = (&domain.grid, Vec::new());
    let (dx, dy) = (grid.dx(), grid.dy());
    let node = |(i, coast): (usize, usize)| {
        let (shares, weight, lengths) =
            (grid.edge_shares(j, i), grid.weight(j, i), [dx, dx, dy, dy]);
        // An edge with water on just one side is coastline.
        let coastline: f64 =
            (0..4).filter(|&edge| shares[edge] == 0.5).map(|edge| lengths[edge] / 2.0).sum();
        let vorticity_factor = 1.0 / (weight + slip_length * coastline / (dx * dy));
        let slip = 1.0 - weight * vorticity_factor;
        if coast != MAINLAND && !islands.contains(&coast) {
            islands.push(coast);
        }
        ShoreNode {
            at: MARGIN + i,
            coast,
            weight,
            vorticity_factor,
            velocity_factors: [
                -slip / ((shares[2] + shares[3]) * dy),
                slip / ((shares[0] + shares[1]) * dx),
            ],
            links: [0, 1, 2, 3].map(|edge| shares[edge] / (lengths[edge] * lengths[edge])),
            island_slot: islands.iter().position(|&island| island == coast),
        }
    };
    ShoreRow { nodes: domain.shore(j).map(node).collect(), islands }
}
