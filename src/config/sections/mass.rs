//! `[mass]`: the constraint on each level's mass, and the entrainment between levels.

use super::Settings;
use crate::Parameters;
use crate::config::build::field_reader::{FieldReader, Request};
use crate::config::error::{Checked, ConfigError, refuse_if};
use crate::config::values::types::InteriorField;
use crate::input::{Level, Measure, Purpose};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Mass {
    pub constraint: Constraint,
    pub entrainment: Option<Vec<InteriorField>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Constraint {
    #[default]
    Conserved,
    None,
}

impl Mass {
    pub(super) fn check(&self, settings: &Settings) -> Checked {
        let Some(fields) = &self.entrainment else { return Ok(()) };
        let (given, interfaces) = (fields.len(), settings.stratification.interface_count());
        let message =
            format!("has {given} FIELD(s), but needs one for each of {interfaces} interface(s)");
        refuse_if(given != interfaces, "mass.entrainment", message)
    }

    pub(super) fn apply(
        &self,
        reader: &mut FieldReader,
        parameters: &mut Parameters,
    ) -> Result<(), ConfigError> {
        parameters.constraint = match self.constraint {
            Constraint::Conserved => crate::Constraint::Conserved,
            Constraint::None => crate::Constraint::None,
        };
        let (key, grid, until) = ("mass.entrainment", &parameters.grid, reader.config.end_time());
        let fields = self.entrainment.as_deref().unwrap_or_default();
        for (index, field) in fields.iter().enumerate() {
            let depth = parameters.layers.thickness[..=index].iter().sum();
            let level = Some(Level { index, count: fields.len(), depth });
            let purpose = Purpose { level, ..Measure::Entrainment.into() };
            let request = Request { key, purpose, grid, until };
            parameters.entrainment.push(reader.on_nodes(&field.0, request)?);
        }
        Ok(())
    }
}
