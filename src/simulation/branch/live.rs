//! Starting from the flow of a model in memory, whose settings may differ.

use super::regrid::{StoredGrid, Transfer};
use super::{Flow, set_flow};
use crate::grid::Topology;
use crate::model::Model;
use crate::simulation::RunError;
use ndarray::{Array2, Axis};

/// Gives a new model its parent's time and flow, and the tracers and particles that both have.
///
/// Fails if the two differ in their number of levels or in the size of their basins.
pub(crate) fn take_over(model: &mut Model, parent: &Model) -> Result<(), RunError> {
    if parent.ranks().count() > 1 {
        return Err(RunError::BadInput(
            "the model must be whole, and not split among ranks".into(),
        ));
    }
    let (old, new) = (parent.parameters(), model.parameters().clone());
    let grid = StoredGrid {
        area: Array2::from_shape_fn(old.grid.nodes(), |(j, i)| old.grid.area(j, i)),
        lx: old.grid.lx(),
        ly: old.grid.ly(),
        topology: if old.grid.is_periodic() { Topology::Periodic } else { Topology::Closed },
    };
    grid.suits(old.layers.count(), model)
        .map_err(|cause| RunError::BadInput(format!("the flow cannot be kept: {cause}")))?;
    model.set_time(parent.time())?;
    let psi = |level| Ok(parent.psi().index_axis(Axis(0), level).to_owned());
    set_flow(model, &Flow { grid: &grid, psi: &psi })?;

    for tracer in &new.tracers {
        let Ok(values) = parent.tracer(&tracer.name) else { continue };
        model.set_tracer_by_level(&tracer.name, |level, rows| {
            let mut values = values.index_axis(Axis(0), level).to_owned();
            grid.fill_land(&mut values);
            Ok(grid.transfer(values.view(), Transfer::Average, &new.grid, rows))
        })?;
    }
    if !new.particles.is_empty() && new.particles == old.particles {
        model.set_particles(&parent.particles())?;
    }
    Ok(())
}
