//! What a model's parameters must satisfy.

use super::{Friction, Inversion, ModelError, Parameters, TimeStep};
use crate::grid::{Domain, ROWS_PER_RANK};
use crate::parallel::Ranks;

fn require(holds: bool, message: impl Into<String>) -> Result<(), ModelError> {
    if holds { Ok(()) } else { Err(ModelError::Invalid(message.into())) }
}

fn positive(name: &str, values: &[f64]) -> Result<(), ModelError> {
    require(
        values.iter().all(|value| value.is_finite() && *value > 0.0),
        format!("{name} must be positive and finite"),
    )
}

impl Parameters {
    pub(super) fn validate(&self, ranks: &Ranks) -> Result<(), ModelError> {
        let (grid, layers) = (&self.grid, &self.layers);
        require(layers.count() > 0, "there must be at least one level")?;
        let (given, needed) = (layers.reduced_gravity.len(), layers.count() - 1);
        require(
            given == needed,
            format!("reduced_gravity has {given} values, but the levels need {needed}"),
        )?;
        positive("thickness", &layers.thickness)?;
        positive("reduced_gravity", &layers.interfaces())?;
        positive("rho0", &[self.rho0])?;
        positive("tolerance", &[self.tolerance])?;
        if let TimeStep::Fixed(step) = self.step {
            positive("the step", &[step])?;
        }
        require(self.f0.is_finite() && self.beta.is_finite(), "f0 and beta must be finite")?;
        let vertical = layers.vertical(self.f0);
        let is_finite = |k| (vertical.above(k) + vertical.below(k)).is_finite();
        require(
            (0..layers.count()).all(is_finite),
            "f0² / (reduced_gravity × thickness) must be finite",
        )?;
        let Friction { viscosity, biharmonic, bottom_drag, slip_length } = self.friction;
        for (name, value) in
            [("viscosity", viscosity), ("biharmonic", biharmonic), ("bottom_drag", bottom_drag)]
        {
            require(
                value.is_finite() && value >= 0.0,
                format!("{name} must be finite and not negative"),
            )?;
        }
        require(slip_length >= 0.0, "slip_length must not be negative")?;
        if let Some(heights) = &self.topography {
            let nodes = grid.nodes();
            require(
                heights.dim() == nodes,
                format!("topography has shape {:?}, not {nodes:?}", heights.dim()),
            )?;
            let is_usable = |((j, i), h): (_, &f64)| h.is_finite() || grid.weight(j, i) == 0.0;
            require(
                heights.indexed_iter().all(is_usable),
                "topography must be finite in the water",
            )?;
            require(layers.abyss.is_none(), "a resting abyss excludes topography")?;
        }
        let (given, needed) = (self.entrainment.len(), layers.interfaces().len());
        require(
            given == 0 || given == needed,
            format!("entrainment has {given} fields for {needed} interfaces"),
        )?;
        if self.inversion == Inversion::Direct {
            require(
                grid.is_rectangle(),
                "the direct method needs a rectangle: sine transforms cannot follow a coast",
            )?;
            require(ranks.count() == 1, "the direct method runs on one rank only")?;
        }
        let (count, rows, most) = (ranks.count(), grid.rows(), Domain::most_ranks(grid));
        let crowded = format!(
            "{count} ranks are too many: each needs {ROWS_PER_RANK} of the {rows} rows of nodes, so use at most {most}"
        );
        require(count <= most, crowded)
    }
}
