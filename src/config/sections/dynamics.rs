//! `[dynamics]`: whether potential vorticity is advected, or the dynamics are linear.

use crate::Parameters;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Dynamics {
    pub advection: Advection,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Advection {
    #[default]
    Arakawa,
    None,
}

impl Dynamics {
    pub(super) fn apply(&self, parameters: &mut Parameters) {
        parameters.advection = match self.advection {
            Advection::Arakawa => crate::Advection::Arakawa,
            Advection::None => crate::Advection::None,
        };
    }
}
