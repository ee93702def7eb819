//! `[friction]`: viscosity, drag and the walls' grip.

use super::Settings;
use super::dynamics::Advection;
use crate::Parameters;
use crate::config::error::{Checked, refuse_if};
use crate::config::reading::choice;
use crate::config::types::NonNegative;
use crate::input::toml_value::{Sign, only_keys, real};
use serde::{Deserialize, Serialize};
use toml::Value as Toml;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Friction {
    pub viscosity: NonNegative,
    pub biharmonic: NonNegative,
    pub bottom_drag: NonNegative,
    pub walls: Walls,
}

impl Friction {
    pub(super) fn check(&self, settings: &Settings) -> Checked {
        // The wall's vorticity enters only lateral friction and the advection of vorticity.
        let is_lateral = self.viscosity.0 + self.biharmonic.0 > 0.0;
        let is_felt = is_lateral || settings.dynamics.advection != Advection::None;
        let message = "has no effect without friction.viscosity, friction.biharmonic or advection";
        refuse_if(self.walls != Walls::FreeSlip && !is_felt, "friction.walls", message)
    }

    pub(super) fn apply(&self, parameters: &mut Parameters) {
        let friction = &mut parameters.friction;
        friction.viscosity = self.viscosity.0;
        friction.biharmonic = self.biharmonic.0;
        friction.bottom_drag = self.bottom_drag.0;
        friction.slip_length = match self.walls {
            Walls::FreeSlip => f64::INFINITY,
            Walls::NoSlip => 0.0,
            Walls::SlipLength(metres) => metres,
        };
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "Toml", into = "Toml")]
pub(crate) enum Walls {
    #[default]
    FreeSlip,
    NoSlip,
    SlipLength(f64),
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
        let length = real(length, Sign::NonNegative).map_err(|why| format!("slip_length {why}"))?;
        Ok(if length == 0.0 { Self::NoSlip } else { Self::SlipLength(length) })
    }
}

impl From<Walls> for Toml {
    fn from(walls: Walls) -> Self {
        match walls {
            Walls::FreeSlip => "free_slip".into(),
            Walls::NoSlip => "no_slip".into(),
            Walls::SlipLength(metres) => {
                Self::Table([("slip_length".into(), metres.into())].into_iter().collect())
            }
        }
    }
}
