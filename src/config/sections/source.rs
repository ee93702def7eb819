//! `[source]`: potential vorticity that is added to the levels.

use super::Settings;
use crate::Parameters;
use crate::config::build::field_reader::{FieldReader, Request};
use crate::config::error::{Checked, ConfigError, refuse_if};
use crate::config::values::types::InteriorField;
use crate::input::{Level, Measure, Purpose};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Source {
    pub q: Option<Vec<InteriorField>>,
}

impl Source {
    pub(super) fn check(&self, settings: &Settings) -> Checked {
        let Some(fields) = &self.q else { return Ok(()) };
        let (given, levels) = (fields.len(), settings.stratification.level_count());
        let message = format!(
            "has {given} FIELD(s), but needs one for each of {levels} level(s); write 0 for a level \
             that has no source"
        );
        refuse_if(given != levels, "source.q", message)
    }

    pub(super) fn apply(
        &self,
        reader: &mut FieldReader,
        parameters: &mut Parameters,
    ) -> Result<(), ConfigError> {
        let (key, grid, until) = ("source.q", &parameters.grid, reader.config.end_time());
        let (fields, depths) =
            (self.q.as_deref().unwrap_or_default(), parameters.layers.mid_depths());
        for (index, (InteriorField(field), depth)) in fields.iter().zip(depths).enumerate() {
            let level = Some(Level { index, count: fields.len(), depth });
            let purpose = Purpose { level, ..Measure::VorticitySource.into() };
            let request = Request { key, purpose, grid, until };
            let source = (!field.is_zero()).then(|| reader.on_nodes(field, request));
            parameters.source.push(source.transpose()?);
        }
        Ok(())
    }
}
