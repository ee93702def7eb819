//! `[friction]`: viscosity, drag and the slip condition on the walls.

use super::Settings;
use super::dynamics::Advection;
use crate::Parameters;
use crate::config::build::field_reader::FieldReader;
use crate::config::error::{Checked, ConfigError, refuse_if};
use crate::config::toml::reading::choice;
use crate::config::values::coefficient::Coefficient;
use crate::config::values::types::NonNegative;
use crate::input::Measure;
use crate::input::text::toml_value::only_keys;
use serde::{Deserialize, Serialize};
use toml::Value as Toml;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Friction {
    pub viscosity: Coefficient,
    pub smagorinsky: NonNegative,
    pub biharmonic: Coefficient,
    pub bottom_drag: Coefficient,
    pub quadratic_drag: NonNegative,
    pub walls: Walls,
}

impl Friction {
    pub(super) fn check(&self, settings: &Settings) -> Checked {
        // The slip condition sets the vorticity on the wall, which only lateral friction and
        // advection read.
        let is_lateral =
            !self.viscosity.is_zero() || !self.biharmonic.is_zero() || self.smagorinsky.0 > 0.0;
        let is_felt = is_lateral || settings.dynamics.advection != Advection::None;
        let message = "has no effect without friction.viscosity, friction.biharmonic or advection";
        refuse_if(!matches!(self.walls, Walls::FreeSlip) && !is_felt, "friction.walls", message)
    }

    pub(super) fn apply(
        &self,
        reader: &mut FieldReader,
        parameters: &mut Parameters,
    ) -> Result<(), ConfigError> {
        let Parameters { friction, friction_maps: maps, grid, .. } = parameters;
        let mut read = |coefficient: &Coefficient, key, measure, unset| {
            coefficient.read(reader, (key, measure), grid, unset)
        };
        (friction.viscosity, maps.viscosity) =
            read(&self.viscosity, "friction.viscosity", Measure::Viscosity, 0.0)?;
        (friction.biharmonic, maps.biharmonic) =
            read(&self.biharmonic, "friction.biharmonic", Measure::Biharmonic, 0.0)?;
        (friction.bottom_drag, maps.bottom_drag) =
            read(&self.bottom_drag, "friction.bottom_drag", Measure::DragRate, 0.0)?;
        (friction.slip_length, maps.slip_length) = match &self.walls {
            Walls::FreeSlip => (f64::INFINITY, None),
            Walls::NoSlip => (0.0, None),
            Walls::SlipLength(length) => {
                read(length, "friction.walls", Measure::Length, f64::INFINITY)?
            }
        };
        friction.smagorinsky = self.smagorinsky.0;
        friction.quadratic_drag = self.quadratic_drag.0;
        Ok(())
    }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(try_from = "Toml", into = "Toml")]
pub(crate) enum Walls {
    #[default]
    FreeSlip,
    NoSlip,
    SlipLength(Coefficient),
}

impl TryFrom<Toml> for Walls {
    type Error = String;

    fn try_from(given: Toml) -> Result<Self, String> {
        let Toml::Table(table) = given else {
            let word = choice(&given, &["free_slip", "no_slip"])
                .map_err(|why| why + " (for partial slip write { slip_length = 1e5 })")?;
            return Ok(if word == "no_slip" { Self::NoSlip } else { Self::FreeSlip });
        };
        only_keys(&table, &["slip_length"])?;
        let length = table.get("slip_length").ok_or("needs a slip_length")?;
        let length: Coefficient =
            Coefficient::try_from(length.clone()).map_err(|why| format!("slip_length {why}"))?;
        Ok(if length.is_zero() { Self::NoSlip } else { Self::SlipLength(length) })
    }
}

impl From<Walls> for Toml {
    fn from(walls: Walls) -> Self {
        match walls {
            Walls::FreeSlip => "free_slip".into(),
            Walls::NoSlip => "no_slip".into(),
            Walls::SlipLength(length) => {
                Self::Table([("slip_length".into(), length.into())].into_iter().collect())
            }
        }
    }
}
