//! `[relaxation]`: interfaces restored to given heights, and a sponge towards a given flow.

use super::Settings;
use crate::config::build::field_reader::{FieldReader, Request};
use crate::config::error::{Checked, ConfigError, refuse_if};
use crate::config::values::coefficient::not_negative_map;
use crate::config::values::types::{InteriorField, SteadyInteriorField};
use crate::input::{Level, Measure, Purpose};
use crate::{Grid, Parameters};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Relaxation {
    pub interface_rate: Option<Vec<SteadyInteriorField>>,
    pub interface_height: Option<Vec<InteriorField>>,
    pub flow_rate: Option<Vec<SteadyInteriorField>>,
    pub psi: Option<Vec<InteriorField>>,
}

/// The settings of one of the two relaxations. Each list has one FIELD for all the interfaces or
/// levels, or one for each of them.
struct Kind<'a> {
    rates: (&'static str, Option<&'a [SteadyInteriorField]>),
    targets: (&'static str, Option<&'a [InteriorField]>),
    measure: Measure,
    /// What is relaxed: "interface" or "level".
    noun: &'static str,
}

impl Relaxation {
    fn restoring(&self) -> Kind<'_> {
        Kind {
            rates: ("relaxation.interface_rate", self.interface_rate.as_deref()),
            targets: ("relaxation.interface_height", self.interface_height.as_deref()),
            measure: Measure::InterfaceHeight,
            noun: "interface",
        }
    }

    fn sponge(&self) -> Kind<'_> {
        Kind {
            rates: ("relaxation.flow_rate", self.flow_rate.as_deref()),
            targets: ("relaxation.psi", self.psi.as_deref()),
            measure: Measure::Streamfunction,
            noun: "level",
        }
    }

    pub(super) fn check(&self, settings: &Settings) -> Checked {
        let interfaces = settings.stratification.interface_count();
        refuse_if(
            interfaces == 0 && self.interface_rate.is_some(),
            "relaxation.interface_rate",
            "has no effect, since one level over a solid bottom has no interface",
        )?;
        self.restoring().check(interfaces)?;
        self.sponge().check(settings.stratification.level_count())
    }

    pub(super) fn apply(
        &self,
        reader: &mut FieldReader,
        parameters: &mut Parameters,
    ) -> Result<(), ConfigError> {
        let Parameters { layers, grid, .. } = &*parameters;
        let restoring = self.restoring().read(reader, grid, &layers.interface_depths())?;
        let sponge = self.sponge().read(reader, grid, &layers.mid_depths())?;
        (parameters.restoring, parameters.sponge) = (restoring, sponge);
        Ok(())
    }
}

impl Kind<'_> {
    /// Checks the lists against the number of interfaces or levels.
    fn check(&self, count: usize) -> Checked {
        let Self { rates: (rate_key, rates), targets: (target_key, targets), noun, .. } = *self;
        for (key, given) in
            [(rate_key, rates.map(<[_]>::len)), (target_key, targets.map(<[_]>::len))]
        {
            let Some(given) = given else { continue };
            let message = format!(
                "has {given} FIELDs, but needs one for each of {count} {noun}(s), or one for all"
            );
            refuse_if(given != 1 && given != count, key, message)?;
        }
        let message = format!("has no effect without {rate_key}");
        refuse_if(targets.is_some() && rates.is_none(), target_key, message)
    }

    /// Returns the relaxation of the interface or level at each of these depths, or an empty list
    /// if no rate is given.
    fn read(
        &self,
        reader: &mut FieldReader,
        grid: &Grid,
        depths: &[f64],
    ) -> Result<Vec<Option<crate::Relaxation>>, ConfigError> {
        let Self { rates: (rate_key, Some(rates)), targets: (key, targets), .. } = *self else {
            return Ok(Vec::new());
        };
        let mut relaxations = Vec::new();
        for (index, &depth) in depths.iter().enumerate() {
            let level = Some(Level { index, count: depths.len(), depth });
            let purpose = Purpose { level, ..Measure::RelaxationRate.into() };
            let request = Request { key: rate_key, purpose, grid, until: 0.0 };
            let (rate, [_, largest]) =
                not_negative_map(reader, &rates[index % rates.len()].0, request)?;
            if largest == 0.0 {
                relaxations.push(None);
                continue;
            }
            let purpose = Purpose { level, ..self.measure.into() };
            let request = Request { key, purpose, grid, until: reader.config.end_time() };
            let target = targets.map(|fields| &fields[index % fields.len()].0);
            let target = target.filter(|field| !field.is_zero());
            let target = target.map(|field| reader.on_nodes(field, request)).transpose()?;
            relaxations.push(Some(crate::Relaxation::new(rate, target)));
        }
        Ok(relaxations)
    }
}
