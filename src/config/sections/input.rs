//! `[input]`: the rules by which files are read.

use super::Settings;
use crate::config::values::types::Whole;
use crate::input::{Edition, Field, Rule};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Input {
    pub edition: Whole<1, { Edition::LATEST.0 as i64 }>,
}

impl Default for Input {
    fn default() -> Self {
        Self { edition: Whole(Edition::LATEST.0.into()) }
    }
}

impl Input {
    pub fn edition(&self) -> Edition {
        Edition(self.edition.0 as u8)
    }
}

impl Settings {
    /// Makes these the settings of a run that began under this edition. One that ignored time zones
    /// also stored each `start` without its zone.
    pub fn use_edition(&mut self, edition: Edition) {
        self.input.edition = Whole(edition.0.into());
        if edition.has(Rule::TimeZones) {
            return;
        }
        let winds = [&mut self.wind.tau_x.0, &mut self.wind.tau_y.0];
        let interior = self.mass.entrainment.iter_mut().chain(&mut self.initial.psi).flatten();
        for field in winds.into_iter().chain(interior.map(|field| &mut field.0)) {
            if let Field::File(options) = field {
                options.forget_zone();
            }
        }
    }
}
