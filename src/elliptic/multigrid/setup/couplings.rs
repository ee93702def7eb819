//! The couplings between the levels on each grid, where they vary and the horizontal part of the
//! operator does not.
//!
//! Each coupling has a factor g at every unknown. On the finest grid that is the unknown's area
//! times the coupling's [`Variation`], and a coarser grid's is `Pᵀg`, as its areas are `Pᵀw`.

use super::interpolation::Interpolation;
use super::mesh::Mesh;
use crate::elliptic::multigrid::kernels::{Column, Columns, Packing, Unknown};
use crate::elliptic::operator::Operator;
use crate::grid::{Variation, Vertical};
use crate::parallel::Rows;
use crate::parallel::simd::Lanes;
use ndarray::{Array2, Array3};
use std::ops::Range;

/// The factor g of each coupling, numbered as in [`Vertical`].
pub(super) struct Couplings {
    /// Indexed `[row, column, coupling]`. Only the wet nodes' values are used.
    nodes: Array3<f32>,
    /// Indexed `[coast, coupling]`.
    coasts: Array2<f64>,
}

impl Couplings {
    pub fn finest(operator: &Operator, variation: &Variation, mesh: &Mesh) -> Self {
        let (count, (rows, columns)) = (operator.domain.levels() + 1, mesh.nodes.shape());
        let on_node = |(j, i, k)| variation.at(k, (j, i)) as f32;
        let on_coast = |(coast, k)| operator.coast_g_above(coast, k);
        Self {
            nodes: Array3::from_shape_fn((rows, columns, count), on_node),
            coasts: Array2::from_shape_fn((mesh.coast_count(), count), on_coast),
        }
    }

    /// Returns those of the `coarse` grid, given these on the `fine` one.
    pub fn coarsen(&self, fine: &Mesh, interpolation: &Interpolation, coarse: &Mesh) -> Self {
        let (halving, count) = (interpolation.halving, self.coasts.ncols());
        let (rows, columns) = coarse.nodes.shape();
        let (mut nodes, mut coasts) = (Array3::zeros((rows, columns, count)), self.coasts.clone());
        for node @ (j, i) in fine.nodes.wet_nodes() {
            let corners = interpolation.corners.get(node)[0].into_iter().enumerate();
            for (corner, weight) in corners.filter(|&(_, weight)| weight != 0.0) {
                let row = (j >> halving.y) + corner / 2;
                let column = ((i >> halving.x) + corner % 2 + halving.rotation) % columns;
                (0..count).for_each(|k| nodes[[row, column, k]] += weight * self.nodes[[j, i, k]]);
            }
        }
        for ((j, i), coast, weights) in interpolation.coasts.iter() {
            for k in 0..count {
                coasts[[coast, k]] += weights[0] * f64::from(self.nodes[[j, i, k]]);
            }
        }
        Self { nodes, coasts }
    }

    /// Returns the g of coupling `k` at one unknown.
    pub fn at(&self, unknown: Unknown, k: usize) -> f64 {
        match unknown {
            Unknown::Wet((j, i)) => self.nodes[[j, i, k]].into(),
            Unknown::Coast(coast) => self.coasts[[coast, k]],
        }
    }

    /// Factorises the `column` of one unknown, whose horizontal links add up to `diagonal`.
    pub fn factorise(&self, column: &mut Column, unknown: Unknown, diagonal: f64) {
        let at_surface = Some(self.at(unknown, 0));
        column.factorise_beneath(at_surface, |k| (diagonal, self.at(unknown, k + 1)));
    }

    /// Packs the columns of some rows for the kernels.
    pub fn pack(&self, mesh: &Mesh, vertical: &Vertical, rows: Range<usize>) -> Columns {
        let levels = vertical.levels();
        let stored: Vec<usize> = (0..=levels).filter(|&k| vertical.coupling[k] != 0.0).collect();
        let plane_of = |k| stored.iter().position(|&other| other == k).map_or(0, |n| levels + n);
        let packing = Packing::new(mesh.nodes.columns, levels + stored.len(), mesh.is_periodic);
        let mut values = Rows::new(rows.clone(), packing.row_length());
        let mut column = Column::new(vertical);
        for node @ (j, i) in mesh.nodes.wet_nodes().filter(|(j, _)| rows.contains(j)) {
            self.factorise(&mut column, Unknown::Wet(node), mesh.stencil(node).diagonal(0));
            let pivots = (0..levels).map(|k| column.inverse_pivot(k) as f32);
            let row = Lanes::values_mut(values.row_mut(j));
            for (plane, value) in
                pivots.chain(stored.iter().map(|&k| self.nodes[[j, i, k]])).enumerate()
            {
                row[packing.place(plane, i)] = value;
            }
        }
        Columns { packing, values, planes_of_g: (0..=levels).map(plane_of).collect() }
    }
}
