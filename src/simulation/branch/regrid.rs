//! Moving one level between two grids on the same basin.

use crate::grid::stencils::{Around, Spacing};
use crate::grid::{Grid, Topology};
use crate::model::Model;
use ndarray::{Array2, ArrayView2};
use std::collections::VecDeque;
use std::ops::Range;

/// The nodes on which another run stored its flow.
pub(crate) struct StoredGrid {
    /// The water round each node (m²).
    pub area: Array2<f64>,
    pub lx: f64,
    pub ly: f64,
    pub topology: Topology,
}

/// How a coarser grid gets its values. A finer one interpolates them linearly in either case.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Transfer {
    /// Each new node takes the value at its own position.
    Sample,
    /// Each new node takes the mean over its cell, so that small eddies are not aliased into large
    /// ones.
    Average,
}

impl StoredGrid {
    /// Its cells in x and y.
    pub fn size(&self) -> (usize, usize) {
        let walled = usize::from(self.topology == Topology::Closed);
        (self.area.ncols() - walled, self.area.nrows() - 1)
    }

    /// Fails unless a flow with this many `levels` on these nodes can be given to the model.
    pub fn suits(&self, levels: usize, model: &Model) -> Result<(), String> {
        let (grid, wanted) = (&model.parameters().grid, model.parameters().layers.count());
        if levels != wanted {
            return Err(format!("it has {levels} levels and this run has {wanted}"));
        }
        let agrees = |stored: f64, wanted: f64| (stored / wanted - 1.0).abs() < 1e-6;
        if !(agrees(self.lx, grid.lx()) && agrees(self.ly, grid.ly())) {
            let [a, b, c, d] = [self.lx, self.ly, grid.lx(), grid.ly()].map(|metres| metres / 1e3);
            return Err(format!("its basin is {a} x {b} km and this run's is {c} x {d} km"));
        }
        Ok(())
    }

    /// Whether `grid` has the same nodes and coasts.
    pub fn matches(&self, grid: &Grid) -> bool {
        let has_same_water = |((j, i), area): ((usize, usize), &f64)| {
            (area - grid.area(j, i)).abs() < 0.01 * grid.dx() * grid.dy()
        };
        self.size() == (grid.nx(), grid.ny())
            && self.area.dim() == grid.nodes()
            && self.area.indexed_iter().all(has_same_water)
    }

    /// The area mean of one level.
    pub fn mean(&self, values: ArrayView2<f64>) -> f64 {
        (&values * &self.area).sum() / self.area.sum()
    }

    /// The area mean of one level of ψ on another grid, whose coasts sample it and whose other nodes
    /// average it.
    pub fn mean_on(&self, grid: &Grid, psi: ArrayView2<f64>) -> f64 {
        let [sampled, averaged] = [Transfer::Sample, Transfer::Average]
            .map(|how| self.transfer(psi, how, grid, 0..grid.rows()));
        let weighted = |(j, i)| {
            let values = if grid.coast(j, i).is_some() { &sampled } else { &averaged };
            grid.area(j, i) * values[[j, i]]
        };
        ndarray::indices(grid.nodes()).into_iter().map(weighted).sum::<f64>() / grid.total_area()
    }

    /// One level on some rows of another grid's nodes.
    pub fn transfer(
        &self,
        old: ArrayView2<f64>,
        how: Transfer,
        grid: &Grid,
        rows: Range<usize>,
    ) -> Array2<f64> {
        let (nx, ny) = self.size();
        let across = (0..grid.columns()).map(|i| weights(i, grid.nx(), nx, self.topology, how));
        let along = rows.map(|j| weights(j, grid.ny(), ny, Topology::Closed, how));
        let (across, along): (Vec<_>, Vec<_>) = (across.collect(), along.collect());
        Array2::from_shape_fn((along.len(), across.len()), |(j, i)| {
            let row = |j| across[i].iter().map(|&(i, weight)| weight * old[[j, i]]).sum::<f64>();
            along[j].iter().map(|&(j, weight)| weight * row(j)).sum()
        })
    }

    /// Gives each node that touches no water the value on its coast.
    pub fn fill_land(&self, psi: &mut Array2<f64>) {
        let mut known = self.area.mapv(|area| area > 0.0);
        let nodes = ndarray::indices(known.dim()).into_iter();
        let mut pending: VecDeque<_> = nodes.filter(|&node| known[node]).collect();
        while let Some(node) = pending.pop_front() {
            for next in self.neighbours(node).into_iter().flatten() {
                if !known[next] {
                    (known[next], psi[next]) = (true, psi[node]);
                    pending.push_back(next);
                }
            }
        }
    }

    /// ∇²ψ at wet nodes. It is zero on coasts, whose vorticity is part of their circulation.
    pub fn vorticity(&self, psi: ArrayView2<f64>) -> Array2<f64> {
        let (nx, ny) = self.size();
        let spacing = Spacing::new(self.lx / nx as f64, self.ly / ny as f64);
        Array2::from_shape_fn(psi.dim(), |(j, i)| {
            // A node on a coast has at most three quarters of a cell of water.
            let is_wet = self.area[[j, i]] * spacing.inverse_area > 0.9;
            match self.neighbours((j, i)) {
                [Some((_, west)), Some((_, east)), Some(_), Some(_)] if is_wet => {
                    Around::new(|row, column| psi[[j + row - 1, [west, i, east][column]]])
                        .laplacian(spacing)
                }
                _ => 0.0,
            }
        })
    }

    /// The nodes to the west, east, south and north.
    fn neighbours(&self, (j, i): (usize, usize)) -> [Option<(usize, usize)>; 4] {
        let (rows, columns) = self.area.dim();
        let beside = |step| Some((j, self.topology.column_at(i as isize + step, columns)?));
        let south = j.checked_sub(1).map(|j| (j, i));
        [beside(-1), beside(1), south, (j + 1 < rows).then_some((j + 1, i))]
    }
}

/// The old nodes along one axis that make up a new node, with weights that fall linearly over one
/// old cell or, in an average, over one cell of the coarser grid.
fn weights(
    new_node: usize,
    new_cells: usize,
    old_cells: usize,
    topology: Topology,
    how: Transfer,
) -> Vec<(usize, f64)> {
    let ratio = old_cells as f64 / new_cells as f64;
    let centre = new_node as f64 * ratio;
    let reach = if how == Transfer::Average { ratio.max(1.0) } else { 1.0 };
    let near = (centre - reach).ceil() as isize..=(centre + reach) as isize;
    let tent = near.filter_map(|position| {
        let node = topology.column_at(position, topology.columns(old_cells))?;
        Some((node, (1.0 - (position as f64 - centre).abs() / reach).max(0.0)))
    });
    let total: f64 = tent.clone().map(|(_, weight)| weight).sum();
    tent.map(|(node, weight)| (node, weight / total)).collect()
}
