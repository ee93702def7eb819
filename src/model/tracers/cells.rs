//! The finite volumes of a tracer: the water that belongs to each node, and the faces through which
//! neighbouring nodes exchange it.
//!
//! Where two cells of land touch only at a corner, the node there has water on both sides of them.
//! Such a node is called a *pinch*. It exchanges tracer only with the water to its south, so that
//! nothing leaks through a diagonal wall.

use super::REACH;
use super::lines::{Line, Strips};
use crate::grid::{Domain, Grid, MARGIN};
use std::sync::Arc;

/// The geometry of one row of nodes. Areas and lengths are in units of a whole cell's.
#[derive(PartialEq)]
pub(super) struct CellRow {
    pub area: Line,
    /// The area, but 1 on land, so that it is safe to divide by.
    pub volume: Line,
    /// 1/area, but 0 on land.
    pub inverse_area: Line,
    /// The length of each node's eastern face, and of its northern one.
    pub face_lengths: [Line; 2],
    /// 1 where that face has any length, and otherwise 0.
    pub is_open: [Line; 2],
    pub pinches: Vec<Pinch>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Pinch {
    pub node: usize,
    /// The column of the cell of water to the north of the pinch, with which it exchanges nothing.
    pub cell: usize,
}

pub(super) struct Cells {
    first: usize,
    /// Equal neighbouring rows share their memory, so open water takes little room in the cache.
    rows: Vec<Arc<CellRow>>,
}

impl Cells {
    pub fn new(domain: &Domain) -> Self {
        let mut rows: Vec<Arc<CellRow>> = Vec::new();
        for row in domain.with_halo(REACH).map(|j| CellRow::new(domain, j)) {
            let alike = rows.last().filter(|last| ***last == row).cloned();
            rows.push(alike.unwrap_or_else(|| Arc::new(row)));
        }
        Self { first: domain.with_halo(REACH).start, rows }
    }

    #[inline(always)]
    pub fn row(&self, j: usize) -> &CellRow {
        &self.rows[j - self.first]
    }
}

impl CellRow {
    fn new(domain: &Domain, j: usize) -> Self {
        let (grid, strips) = (&domain.grid, Strips::new(domain.layout));
        let line = |value: &dyn Fn(usize) -> f64| {
            let mut line = strips.line();
            (0..grid.columns()).for_each(|i| line[MARGIN + i] = value(i));
            strips.finish(&mut line);
            line
        };
        let each = |line: &Line, value: fn(f64) -> f64| {
            let mut line = line.clone();
            line.iter_mut().for_each(|entry| *entry = value(*entry));
            line
        };
        let area = line(&|i| grid.weight(j, i));
        let face_lengths =
            [line(&|i| eastern_face(grid, j, i)), line(&|i| northern_face(grid, j, i))];
        let pinch = |node: usize| {
            let is_to_the_east = grid.cells_around(j, node)[3] > 0.0;
            let cell = if is_to_the_east { node } else { (node + grid.nx() - 1) % grid.nx() };
            is_pinch(grid, j, node).then_some(Pinch { node, cell })
        };
        Self {
            volume: each(&area, |area| if area > 0.0 { area } else { 1.0 }),
            inverse_area: each(&area, |area| if area > 0.0 { area.recip() } else { 0.0 }),
            is_open: face_lengths.each_ref().map(|lengths| each(lengths, f64::ceil)),
            pinches: domain.coastal_nodes(j).filter_map(|(node, _)| pinch(node)).collect(),
            area,
            face_lengths,
        }
    }
}

fn is_pinch(grid: &Grid, j: usize, i: usize) -> bool {
    let [sw, se, nw, ne] = grid.cells_around(j, i);
    sw == ne && se == nw && sw != se
}

fn eastern_face(grid: &Grid, j: usize, i: usize) -> f64 {
    let [_, south, _, north] = grid.cells_around(j, i);
    let is_pinched =
        north > south && (is_pinch(grid, j, i) || is_pinch(grid, j, (i + 1) % grid.columns()));
    if is_pinched { 0.0 } else { (south + north) / 2.0 }
}

fn northern_face(grid: &Grid, j: usize, i: usize) -> f64 {
    if is_pinch(grid, j, i) { 0.0 } else { grid.edge_shares(j, i)[3] }
}
