//! `[wind]`: the stress on the surface, or the wind that exerts it.

use crate::config::build::field_reader::{FieldReader, Request};
use crate::config::error::{Checked, ConfigError, refuse_if};
use crate::config::values::types::{Positive, SurfaceField};
use crate::input::{Component, DragLaw, Measure, Purpose, Rule, values_at};
use crate::{Forcing, Grid, Parameters};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

const USUAL_DRAG_COEFFICIENT: f64 = 1.3e-3;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Wind {
    pub tau_x: SurfaceField,
    pub tau_y: SurfaceField,
    pub u: Option<SurfaceField>,
    pub v: Option<SurfaceField>,
    pub speed: Option<SurfaceField>,
    pub drag_coefficient: Option<Positive>,
}

impl Wind {
    fn has_velocity(&self) -> bool {
        self.u.is_some() || self.v.is_some()
    }

    pub(super) fn check(&self) -> Checked {
        if self.has_velocity() {
            let message = "follows from wind.u and wind.v; give the stress or the wind, not both";
            refuse_if(!self.tau_x.0.is_zero(), "wind.tau_x", message)?;
            return refuse_if(!self.tau_y.0.is_zero(), "wind.tau_y", message);
        }
        let message = "has no effect without wind.u or wind.v";
        refuse_if(self.speed.is_some(), "wind.speed", message)?;
        refuse_if(self.drag_coefficient.is_some(), "wind.drag_coefficient", message)
    }

    /// Fills in the default drag coefficient, so that a stored run keeps it even if the default
    /// changes.
    pub(in crate::config) fn complete(&mut self) {
        if self.has_velocity() {
            self.drag_coefficient.get_or_insert(Positive(USUAL_DRAG_COEFFICIENT));
        }
    }

    pub(super) fn apply(
        &self,
        reader: &mut FieldReader,
        parameters: &mut Parameters,
    ) -> Result<(), ConfigError> {
        let (grid, until) = (&parameters.grid, reader.config.end_time());
        if self.has_velocity() {
            [parameters.tau_x, parameters.tau_y] = self.by_drag_law(reader, grid, until)?.map(Some);
            return Ok(());
        }
        let mut stress = |key, SurfaceField(field): &SurfaceField, component| {
            let purpose = Purpose { component: Some(component), ..Measure::Stress.into() };
            (!field.is_zero())
                .then(|| reader.on_nodes(field, Request { key, purpose, grid, until }))
                .transpose()
        };
        parameters.tau_x = stress("wind.tau_x", &self.tau_x, Component::East)?;
        parameters.tau_y = stress("wind.tau_y", &self.tau_y, Component::North)?;
        Ok(())
    }

    fn by_drag_law(
        &self,
        reader: &mut FieldReader,
        grid: &Grid,
        until: f64,
    ) -> Result<[Arc<dyn Forcing>; 2], ConfigError> {
        let drag_coefficient =
            self.drag_coefficient.map_or(USUAL_DRAG_COEFFICIENT, |given| given.0);
        if !(2e-4..=1e-2).contains(&drag_coefficient) && reader.config.is_ocean() {
            reader.warn(
                "wind.drag_coefficient",
                "is far from the 1e-3 to 3e-3 of a wind over the sea",
            );
        }
        let mut read = |key, field: &SurfaceField, measure: Measure, component| {
            let purpose = Purpose { component, ..measure.into() };
            reader.node_field(&field.0, Request { key, purpose, grid, until })
        };
        let calm = SurfaceField::default();
        let u =
            read("wind.u", self.u.as_ref().unwrap_or(&calm), Measure::Wind, Some(Component::East))?;
        let v = read(
            "wind.v",
            self.v.as_ref().unwrap_or(&calm),
            Measure::Wind,
            Some(Component::North),
        )?;
        let speed = self
            .speed
            .as_ref()
            .map(|speed| read("wind.speed", speed, Measure::WindSpeed, None))
            .transpose()?;
        if let Some(speed) = &speed {
            let at_start = values_at(&*speed.forcing, 0.0, 0..grid.rows());
            let is_negative =
                |((j, i), &value): ((usize, usize), &f64)| value < -0.5 && grid.area(j, i) > 0.0;
            if at_start.is_ok_and(|values| values.indexed_iter().any(is_negative)) {
                return Err(reader
                    .config
                    .error("wind.speed", "is negative in places, so it is no speed"));
            }
        }
        let wind = [u, v];
        if reader.config.settings.input.edition().has(Rule::MeanOfStresses) {
            let progress =
                |done, all| reader.progress.show("wind", "averaging", "the stress", done, all);
            let parts = (&wind, speed.as_ref());
            let mean = DragLaw::mean_stress(parts, drag_coefficient, grid.rows(), &progress);
            if let Some(mean) = mean.map_err(|why| reader.config.error("wind.u", why))? {
                reader.notice("wind", "took the mean of the stress in each of the wind's records");
                return Ok(mean.map(|stress| Arc::new(stress) as Arc<dyn Forcing>));
            }
        }
        if speed.is_none() && wind.iter().any(|component| component.is_mean()) {
            reader.warn(
                "wind",
                "the stress is that of a mean wind, which leaves out the storms; it is the mean \
                 stress only if wind.u and wind.v both take the mean of the same records",
            );
        }
        Ok(DragLaw::stress(wind, speed, drag_coefficient))
    }
}
