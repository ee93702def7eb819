//! `[solver]`: how potential vorticity is inverted.

use super::Settings;
use crate::config::build::field_reader::FieldReader;
use crate::config::error::{Checked, ConfigError, refuse_if};
use crate::config::values::types::Positive;
use crate::{Inversion, Parameters};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Solver {
    pub method: Method,
    pub tolerance: Positive,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Method {
    Multigrid,
    Direct,
}

impl Default for Solver {
    fn default() -> Self {
        Self { method: Method::Multigrid, tolerance: Positive(Parameters::DEFAULT_TOLERANCE) }
    }
}

impl Solver {
    pub(super) fn check(&self, settings: &Settings) -> Checked {
        let message = "\"direct\" needs walls in the west and east, but basin.periodic makes a \
                       channel; use \"multigrid\"";
        refuse_if(
            self.method == Method::Direct && settings.basin.periodic,
            "solver.method",
            message,
        )?;
        let is_reachable = (1e-15..1.0).contains(&self.tolerance.0);
        refuse_if(!is_reachable, "solver.tolerance", "must be below 1, and at least 1e-15")
    }

    pub(super) fn apply(
        &self,
        reader: &FieldReader,
        parameters: &mut Parameters,
    ) -> Result<(), ConfigError> {
        if self.method == Method::Direct && !parameters.grid.is_rectangle() {
            let message =
                "\"direct\" needs a rectangle, but basin.water has land; use \"multigrid\"";
            return Err(reader.config.error("solver.method", message));
        }
        if self.method == Method::Direct && parameters.layers.vary() {
            let message = "\"direct\" works by vertical modes, so it needs a uniform stratification, \
                           but this one varies from place to place; use \"multigrid\"";
            return Err(reader.config.error("solver.method", message));
        }
        parameters.tolerance = self.tolerance.0;
        parameters.inversion = match self.method {
            Method::Multigrid => Inversion::Multigrid,
            Method::Direct => Inversion::Direct,
        };
        Ok(())
    }
}
