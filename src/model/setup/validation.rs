//! The checks that a model's parameters must pass.

use crate::grid::{Domain, Grid, ROWS_PER_RANK};
use crate::model::{Inversion, ModelError, Parameters, TimeStep};
use crate::parallel::Ranks;
use ndarray::Array2;

pub(crate) fn require(holds: bool, message: impl Into<String>) -> Result<(), ModelError> {
    if holds { Ok(()) } else { Err(ModelError::Invalid(message.into())) }
}

fn positive(name: &str, values: &[f64]) -> Result<(), ModelError> {
    require(
        values.iter().all(|value| value.is_finite() && *value > 0.0),
        format!("{name} must be positive and finite"),
    )
}

/// Checks a map's shape, and that its values meet `condition` wherever there is water. The error
/// quotes `described` as the condition. Returns the least and the largest value in the water.
pub(crate) fn check_map(
    name: &str,
    grid: &Grid,
    values: &Array2<f64>,
    (described, condition): (&str, fn(f64) -> bool),
) -> Result<[f64; 2], ModelError> {
    require(
        values.dim() == grid.nodes(),
        format!("{name} has shape {:?}, not {:?}", values.dim(), grid.nodes()),
    )?;
    let mut range = [f64::INFINITY, f64::NEG_INFINITY];
    for ((j, i), &value) in values.indexed_iter().filter(|&((j, i), _)| grid.weight(j, i) > 0.0) {
        if !condition(value) {
            let found = format!(
                "{name} must be {described} in the water, but is {value} at [y, x] = [{j}, {i}]"
            );
            return Err(ModelError::Invalid(found));
        }
        range = [range[0].min(value), range[1].max(value)];
    }
    Ok(range)
}

impl Parameters {
    /// Checks the levels and the Coriolis parameter, which every term relies on.
    pub(crate) fn validate_levels(&self) -> Result<(), ModelError> {
        let layers = &self.layers;
        require(layers.count() > 0, "there must be at least one level")?;
        let (given, needed) = (layers.reduced_gravity.len(), layers.count() - 1);
        require(
            given == needed,
            format!("reduced_gravity has {given} values, but the levels need {needed}"),
        )?;
        positive("thickness", &layers.thickness)?;
        positive("reduced_gravity", &layers.interfaces())?;
        require(self.f0.is_finite() && self.beta.is_finite(), "f0 and beta must be finite")?;
        let vertical = layers.vertical(self.f0);
        if let Some(variation) = &vertical.variation {
            require(
                variation.suits(&self.grid, layers.interfaces().len()),
                "the maps of reduced gravity were given for another grid or other interfaces",
            )?;
            require(self.f0 != 0.0, "maps of reduced gravity have no effect where f0 is zero")?;
        }
        let is_finite = |k| (vertical.above(k) + vertical.below(k)).is_finite();
        require(
            (0..layers.count()).all(is_finite),
            "f0² / (reduced_gravity × thickness) must be finite",
        )
    }

    /// Checks everything but the terms' own coefficients, which each term checks when it is built.
    pub(crate) fn validate(&self, ranks: &Ranks) -> Result<(), ModelError> {
        let grid = &self.grid;
        self.validate_levels()?;
        positive("rho0", &[self.rho0])?;
        positive("tolerance", &[self.tolerance])?;
        if let TimeStep::Fixed(step) = self.step {
            positive("the step", &[step])?;
        }
        require(self.friction.slip_length >= 0.0, "slip_length must not be negative")?;
        if let Some(lengths) = &self.friction_maps.slip_length {
            require(
                self.friction.slip_length == f64::INFINITY,
                "slip_length is given both as a number and as a map",
            )?;
            check_map("slip_length", grid, lengths, ("zero or more", |length| length >= 0.0))?;
        }
        if self.inversion == Inversion::Direct {
            require(
                !self.layers.vary(),
                "the direct method needs uniform reduced gravities, since it works by vertical modes",
            )?;
            require(
                grid.is_rectangle(),
                "the direct method needs a rectangle: sine transforms cannot follow a coast",
            )?;
            require(!grid.is_periodic(), "the direct method needs a closed basin, not a channel")?;
            require(ranks.count() == 1, "the direct method runs on one rank only")?;
        }
        let (count, rows, most) = (ranks.count(), grid.rows(), Domain::most_ranks(grid));
        let crowded = format!(
            "{count} ranks are too many: each needs {ROWS_PER_RANK} of the {rows} rows of nodes, so use at most {most}"
        );
        require(count <= most, crowded)
    }
}
