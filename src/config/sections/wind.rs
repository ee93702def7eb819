//! `[wind]`: the stress on the surface.

use crate::Parameters;
use crate::config::error::ConfigError;
use crate::config::field_reader::{FieldReader, Request};
use crate::config::types::SurfaceField;
use crate::input::Measure;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Wind {
    pub tau_x: SurfaceField,
    pub tau_y: SurfaceField,
}

impl Wind {
    pub(super) fn apply(
        &self,
        reader: &mut FieldReader,
        parameters: &mut Parameters,
    ) -> Result<(), ConfigError> {
        let (grid, until) = (&parameters.grid, reader.config.end_time());
        let mut stress = |key, SurfaceField(field): &SurfaceField| {
            let request = Request { key, measure: Measure::Stress, grid, level: None, until };
            (!field.is_zero()).then(|| reader.on_nodes(field, request)).transpose()
        };
        parameters.tau_x = stress("wind.tau_x", &self.tau_x)?;
        parameters.tau_y = stress("wind.tau_y", &self.tau_y)?;
        Ok(())
    }
}
