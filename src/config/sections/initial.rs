//! `[initial]`: the state at the start.

use super::Settings;
use crate::Parameters;
use crate::config::build::field_reader::{FieldReader, Request};
use crate::config::build::setup;
use crate::config::error::{Checked, ConfigError, refuse_if};
use crate::config::values::types::{InteriorField, PathText, Whole};
use crate::input::limits::RECORDS;
use crate::input::{Level, Measure, Purpose};
use serde::{Deserialize, Serialize};

/// Negative records count from the end.
type Record = Whole<{ -(RECORDS as i64) }, { RECORDS as i64 }>;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Initial {
    pub psi: Option<Vec<InteriorField>>,
    pub q: Option<Vec<InteriorField>>,
    pub from: Option<PathText>,
    pub record: Option<Record>,
    pub keep_time: bool,
    /// The day and the checksum of the state that `from` gave. A run fills this in as it starts.
    pub taken: Option<String>,
}

impl Initial {
    pub(super) fn check(&self, settings: &Settings) -> Checked {
        let message = "has no effect beside initial.psi; give only one";
        refuse_if(self.q.is_some() && self.psi.is_some(), "initial.q", message)?;
        if let Some((key, _, fields)) = self.fields() {
            let (given, levels) = (fields.len(), settings.stratification.level_count());
            let message = format!(
                "has {given} FIELDs, but needs one for each of {levels} level(s), or one for all"
            );
            refuse_if(given != 1 && given != levels, key, message)?;
            let message = "has no effect beside initial.from; give only one";
            refuse_if(self.from.is_some(), key, message)?;
        }
        let message = "has no effect without initial.from";
        let is_stray = self.record.is_some() && self.from.is_none();
        refuse_if(is_stray, "initial.record", message)?;
        refuse_if(self.keep_time && self.from.is_none(), "initial.keep_time", message)
    }

    /// Returns the key that gives the initial flow as fields, if one does, with the quantity and
    /// the fields.
    fn fields(&self) -> Option<(&'static str, Measure, &[InteriorField])> {
        let psi = self.psi.as_deref().map(|psi| ("initial.psi", Measure::Streamfunction, psi));
        psi.or(self.q.as_deref().map(|q| ("initial.q", Measure::PotentialVorticity, q)))
    }

    pub(in crate::config) fn state(
        &self,
        reader: &mut FieldReader,
        parameters: &Parameters,
    ) -> Result<setup::Initial, ConfigError> {
        if let Some((file, record)) = reader.config.parent() {
            return Ok(setup::Initial::Run { file, record });
        }
        let Some((key, measure, fields)) = self.fields() else { return Ok(setup::Initial::Rest) };
        if fields.iter().all(|field| field.0.is_zero()) {
            return Ok(setup::Initial::Rest);
        }
        let Parameters { grid, layers, .. } = parameters;
        let mut levels = Vec::new();
        for (index, depth) in layers.mid_depths().into_iter().enumerate() {
            let level = Some(Level { index, count: layers.count(), depth });
            let purpose = Purpose { level, ..measure.into() };
            let request = Request { key, purpose, grid, until: 0.0 };
            levels.push(reader.on_nodes(&fields[index % fields.len()].0, request)?);
        }
        Ok(if self.q.is_some() { setup::Initial::Q(levels) } else { setup::Initial::Psi(levels) })
    }
}
