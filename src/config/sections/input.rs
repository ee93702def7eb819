//! `[input]`: the rules by which files are read.

use super::Settings;
use crate::config::values::types::Whole;
use crate::input::{Edition, Field};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Input {
    pub edition: Whole<1, 2>,
}

impl Default for Input {
    fn default() -> Self {
        Self { edition: Whole(2) }
    }
}

impl Input {
    pub fn edition(&self) -> Edition {
        if self.edition.0 == 1 { Edition::First } else { Edition::Second }
    }
}

impl Settings {
    /// Makes these the settings of a run that began under the first edition, which also stored
    /// each `start` without its time zone.
    pub fn use_first_edition(&mut self) {
        self.input.edition = Whole(1);
        let winds = [&mut self.wind.tau_x.0, &mut self.wind.tau_y.0];
        let interior = self.mass.entrainment.iter_mut().chain(&mut self.initial.psi).flatten();
        for field in winds.into_iter().chain(interior.map(|field| &mut field.0)) {
            if let Field::File(options) = field {
                options.forget_zone();
            }
        }
    }
}
