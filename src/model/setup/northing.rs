//! The *northing*: the distance across a channel, by which its momentum budget is weighted.
//!
//! In a channel without land the northing is y. Each coast has only one equation, so the weight
//! must be constant along every coast. With land, the northing is therefore the streamfunction of
//! the potential flow through the channel, scaled to run from 0 in the south to ly in the north.
//! Forces are then measured along that flow.

use super::parameters::MOST_CYCLES;
use crate::elliptic::{Inverter, Iteration, Nodal, Operator, RightHandSide, Schedule, Wall};
use crate::grid::{Domain, Grid, HALO, Map};
use crate::model::Parameters;
use crate::model::setup::layers::Layers;
use crate::parallel::real::Float;
use ndarray::Array2;
use std::sync::Arc;

const TOLERANCE: f64 = 1e-9;

pub(crate) struct Northing {
    /// The northing on this rank's rows, and on one more row to each side (m).
    values: Map,
    stride: usize,
    /// The northing on each coast (m).
    pub coasts: Vec<f64>,
    /// The northing's flux out of the southern coast, divided by a cell's area (1/m).
    pub conductance: f64,
}

impl Northing {
    /// Returns the northing, or `None` unless water can flow all the way round a channel.
    pub fn new(parameters: &Parameters, domain: &Domain) -> Option<Self> {
        let (grid, rows) = (&domain.grid, domain.with_halo(1));
        let north = grid.northern_coast()?;
        let (values, coasts, conductance) = if grid.is_rectangle() {
            let y = Array2::from_shape_fn((grid.rows(), 1), |(j, _)| j as f64 * grid.dy());
            (y, vec![0.0, grid.ly()], grid.nx() as f64 / grid.dy())
        } else {
            let flow = potential_flow(grid, north);
            let scale = grid.ly() / flow.coasts[north];
            let values = &flow.field.view(0..grid.rows()).index_axis(ndarray::Axis(0), 0) * scale;
            (values, flow.coasts.iter().map(|value| value * scale).collect(), scale)
        };
        let at = |j: usize, i: usize| values[[j, i % values.ncols()]];
        let values = Map::new(grid, rows, parameters.precision(), at);
        Some(Self { values, stride: domain.layout.stride, coasts, conductance })
    }

    /// Returns the northing's padded line on row `j`.
    #[inline]
    pub fn line<T: Float>(&self, j: usize) -> &[T] {
        &self.values.from(j * self.stride)[..self.stride]
    }
}

/// Returns the streamfunction of the flow through a channel that has no vorticity, and no
/// circulation round any island. Its size is set by a total of −1 for the Laplacian along the
/// `north` coast.
fn potential_flow(grid: &Grid, north: usize) -> Nodal {
    let domain = Arc::new(Domain::whole(grid.clone(), 1));
    let vertical = Layers::new(&[1.0], &[]).vertical(0.0);
    let operator = Operator::new(domain.clone(), 1.0, vertical, None, Wall::Given);
    let mut inverter = Inverter::new(operator, Schedule::for_steps(None));
    let (mut flow, mut source) = (Nodal::zeros(&domain, HALO), Nodal::zeros(&domain, HALO));
    source.coasts[north] = -1.0;
    let rhs = RightHandSide { source: &source, target: &[0.0] };
    let defect = inverter.measure(&flow, rhs);
    let iteration = Iteration {
        tolerance: TOLERANCE,
        most_cycles: MOST_CYCLES,
        uses_krylov: false,
        series: None,
    };
    iteration.converge(&mut inverter, &mut flow, rhs, defect);
    flow
}
