//! `[tracers.NAME]`: the substances that the flow carries.

use super::Settings;
use crate::config::Period;
use crate::config::build::field_reader::{FieldReader, Request};
use crate::config::error::{Checked, ConfigError, refuse_if};
use crate::config::values::types::{InteriorField, NonNegative};
use crate::input::text::wording::excerpt;
use crate::input::{Field, Level, Measure, NodeField, Purpose, Rule, values_at};
use crate::{Forcing, Parameters, TimeStep};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The names that a tracer may not have, because the files or `plot` already use them.
#[rustfmt::skip]
const TAKEN_NAMES: [&str; 17] = [
    "time", "x", "y", "z", "z_interface", "lon", "lat", "area", "basin_area", "thickness", "f0",
    "coupling_above", "coupling_below", "mass_target", "entrained_volume", "eddy_kinetic_energy",
    "z_bnds",
];
/// More substeps of diffusion than this in a step make a run much slower.
const MANY_SUBSTEPS: f64 = 100.0;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Tracer {
    pub initial: Option<Vec<InteriorField>>,
    pub source: Option<Vec<InteriorField>>,
    pub diffusivity: NonNegative,
    pub decay_time: Option<Period>,
    pub decay_rate: Option<Vec<InteriorField>>,
    pub units: String,
}

impl Default for Tracer {
    fn default() -> Self {
        Self {
            initial: None,
            source: None,
            diffusivity: NonNegative::default(),
            decay_time: None,
            decay_rate: None,
            units: "1".into(),
        }
    }
}

impl Tracer {
    pub(super) fn check(&self, name: &str, settings: &Settings) -> Checked {
        let section = &format!("tracers.{name}");
        let message = format!(
            "a tracer's name is a letter and up to 63 more letters, digits and underscores, from the \
             English alphabet; \"{}\" is not",
            excerpt(name)
        );
        refuse_if(!crate::Tracer::is_valid_name(name), section, message)?;
        // A stored run may have a tracer named w, so that name is refused only beside the field.
        let is_taken = name == "particles"
            || TAKEN_NAMES.contains(&name)
            || name != "w" && super::output::FIELDS.contains(&name);
        refuse_if(
            is_taken,
            section,
            format!("the output already has a {name}; choose another name"),
        )?;

        let levels = settings.stratification.level_count();
        let lists = [
            ("initial", &self.initial),
            ("source", &self.source),
            ("decay_rate", &self.decay_rate),
        ];
        for (key, fields) in lists {
            let given = fields.as_ref().map_or(1, Vec::len);
            let message = format!(
                "has {given} FIELDs, but needs one for each of {levels} level(s), or one for all"
            );
            refuse_if(given != 1 && given != levels, &format!("{section}.{key}"), message)?;
        }
        let is_empty =
            self.initial.is_none() && self.source.is_none() && settings.initial.from.is_none();
        refuse_if(is_empty, section, "would be zero throughout; give it an initial or a source")
    }

    /// The units that the files of its `initial` values agree on, if it has none of its own and no
    /// transform may have changed them.
    fn units_of_file<'a>(&self, initial: &'a [Option<NodeField>]) -> Option<&'a str> {
        let is_transformed = |InteriorField(field): &InteriorField| matches!(field, Field::File(options) if options.transform().is_some());
        let mut stated = initial.iter().flatten().filter_map(NodeField::stated_units);
        let first = stated.next().filter(|_| self.units == Self::default().units)?;
        let is_kept = !self.initial.iter().flatten().any(is_transformed);
        (is_kept && stated.all(|units| units == first)).then_some(first)
    }

    pub(super) fn apply(
        &self,
        name: &str,
        reader: &mut FieldReader,
        parameters: &mut Parameters,
    ) -> Result<(), ConfigError> {
        let (config, key) = (reader.config, |part: &str| format!("tracers.{name}.{part}"));
        let mut read = |part, fields: &Option<Vec<InteriorField>>, measure, until| {
            by_level(
                reader,
                fields.as_deref().unwrap_or_default(),
                (&key(part), measure, until),
                parameters,
            )
        };
        let mut tracer = crate::Tracer::new(name);
        let forcings = |fields: Vec<Option<NodeField>>| -> Vec<Option<Arc<dyn Forcing>>> {
            fields.into_iter().map(|field| Some(field?.forcing)).collect()
        };
        let initial = read("initial", &self.initial, Measure::Tracer, 0.0)?;
        let from_file = self.units_of_file(&initial);
        let from_file =
            from_file.filter(|_| config.settings.input.edition().has(Rule::TracerUnitsFromFile));
        tracer.units = from_file.unwrap_or(&self.units).to_owned();
        tracer.initial = forcings(initial);
        tracer.source =
            forcings(read("source", &self.source, Measure::TracerSource, config.end_time())?);
        tracer.decay_rate =
            forcings(read("decay_rate", &self.decay_rate, Measure::DecayRate, config.end_time())?);
        tracer.decay_time = self.decay_time.map_or(f64::INFINITY, Period::mean);
        tracer.diffusivity = self.diffusivity.0;

        let grid = &parameters.grid;
        for rate in tracer.decay_rate.iter().flatten() {
            let refuse = |why: String| config.error(&key("decay_rate"), why);
            let rate = values_at(&**rate, config.start_time, 0..grid.rows()).map_err(refuse)?;
            let is_negative = |&((j, i), rate): &(_, &f64)| *rate < 0.0 && grid.area(j, i) > 0.0;
            if let Some((node, _)) = rate.indexed_iter().find(is_negative) {
                let place = config.plane.place(crate::input::Points::Nodes, node);
                return Err(refuse(format!("must not be negative, as it is at {place}")));
            }
        }
        let step = match parameters.step {
            TimeStep::Fixed(step) => step,
            _ => parameters.step_limits().at_rest(),
        };
        let step = step.min(config.output.diagnostics_interval.mean()).min(config.duration);
        let substeps = tracer.diffusion_substeps(grid, step);
        if substeps > MANY_SUBSTEPS {
            let message = format!(
                "needs up to {substeps:.0} substeps in each step on this grid, which will be slow; \
                 it is in m²/s"
            );
            reader.warn(&key("diffusivity"), &message);
        }
        if tracer.decay_time < step / 100.0 {
            let message = "is far shorter than a step; a time with no unit is in seconds";
            reader.warn(&key("decay_time"), message);
        }
        parameters.tracers.push(tracer);
        Ok(())
    }
}

/// Reads a tracer's fields by level. There may be one for each level, one for all of them, or none.
/// `until` is the last time at which they are needed (s).
fn by_level(
    reader: &mut FieldReader,
    fields: &[InteriorField],
    (key, measure, until): (&str, Measure, f64),
    Parameters { grid, layers, .. }: &Parameters,
) -> Result<Vec<Option<NodeField>>, ConfigError> {
    let levels = fields.iter().cycle().zip(layers.mid_depths()).enumerate();
    let read = |(index, (InteriorField(field), depth)): (usize, (&InteriorField, f64))| {
        let level = Some(Level { index, count: layers.count(), depth });
        let request = Request { key, purpose: Purpose { level, ..measure.into() }, grid, until };
        (!field.is_zero()).then(|| reader.node_field(field, request)).transpose()
    };
    levels.map(read).collect()
}
