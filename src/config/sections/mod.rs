//! The settings, one struct to a section of the file.
//!
//! A section's file holds all that concerns its keys: their types and defaults, the rules between
//! them in `check`, and what they do to the model's parameters in `apply`. Reading, overrides,
//! messages and the stored copy all follow from the structs.

mod basin;
pub(super) mod constants;
mod dynamics;
mod friction;
mod initial;
mod input;
mod mass;
mod output;
mod particles;
mod probes;
mod relaxation;
mod solver;
mod source;
mod stratification;
mod time;
mod tracers;
mod varying_gravity;
mod wind;

pub(super) use basin::Basin;
pub(crate) use output::{Axes, Output, Precision};

use super::build::field_reader::FieldReader;
use super::error::{Checked, ConfigError};
use crate::Parameters;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Settings {
    #[serde(default)]
    pub title: String,
    #[serde(default)]
    pub constants: constants::Constants,
    /// The keys of the constants that no formula uses.
    #[serde(skip)]
    pub unused_constants: Vec<String>,
    pub basin: basin::Basin,
    #[serde(default)]
    pub stratification: stratification::Stratification,
    #[serde(default)]
    pub wind: wind::Wind,
    #[serde(default)]
    pub source: source::Source,
    #[serde(default)]
    pub friction: friction::Friction,
    #[serde(default)]
    pub dynamics: dynamics::Dynamics,
    #[serde(default)]
    pub mass: mass::Mass,
    #[serde(default)]
    pub relaxation: relaxation::Relaxation,
    #[serde(default)]
    pub tracers: BTreeMap<String, tracers::Tracer>,
    #[serde(default)]
    pub particles: Option<particles::Particles>,
    #[serde(default)]
    pub initial: initial::Initial,
    #[serde(default)]
    pub input: input::Input,
    pub time: time::Time,
    #[serde(default)]
    pub solver: solver::Solver,
    #[serde(default)]
    pub output: Output,
    #[serde(default)]
    pub probes: BTreeMap<String, probes::Probe>,
}

impl Settings {
    /// The sections that have a required key.
    pub(super) const REQUIRED: [&str; 2] = ["basin", "time"];

    /// Returns whether a section may be removed as a whole, as particles and tracers may.
    pub(super) fn is_optional(section: &str) -> bool {
        let outermost = section.split('.').next().unwrap_or_default();
        section == "particles" || ["tracers", "probes"].contains(&outermost)
    }

    /// Checks the rules between settings: what needs what, and what would have no effect.
    pub(super) fn check(&self) -> Checked {
        self.basin.check()?;
        self.stratification.check(self)?;
        self.wind.check()?;
        self.source.check(self)?;
        self.mass.check(self)?;
        self.relaxation.check(self)?;
        self.initial.check(self)?;
        self.friction.check(self)?;
        self.solver.check(self)?;
        self.output.check(self)?;
        self.tracers.iter().try_for_each(|(name, tracer)| tracer.check(name, self))?;
        self.particles.iter().try_for_each(|particles| particles.check(self))?;
        self.probes.iter().try_for_each(|(name, probe)| probe.check(name, self))?;
        self.time.check()
    }

    /// Returns the model's parameters, which takes evaluating the fields and reading their files.
    pub(super) fn parameters(&self, reader: &mut FieldReader) -> Result<Parameters, ConfigError> {
        let layers = self.stratification.layers(reader)?;
        let grid = self.basin.grid(reader)?;
        let layers = self.stratification.with_maps(layers, reader, &grid)?;
        if let Some((key, what)) = self.needing_uniform_layers().filter(|_| layers.vary()) {
            let message = format!(
                "{what} cannot be found where the stratification varies from place to place"
            );
            return Err(reader.config.error(&key, &message));
        }
        let mut parameters = Parameters::new(grid, layers, reader.config.plane.f0);
        self.solver.apply(reader, &mut parameters)?;
        self.basin.apply(reader, &mut parameters)?;
        self.wind.apply(reader, &mut parameters)?;
        self.source.apply(reader, &mut parameters)?;
        self.friction.apply(reader, &mut parameters)?;
        self.dynamics.apply(&mut parameters);
        self.mass.apply(reader, &mut parameters)?;
        self.relaxation.apply(reader, &mut parameters)?;
        self.time.apply(&mut parameters);
        for (name, tracer) in &self.tracers {
            tracer.apply(name, reader, &mut parameters)?;
        }
        if let Some(particles) = &self.particles {
            particles.apply(reader, &mut parameters)?;
        }
        for (name, probe) in &self.probes {
            if !probe.reaches_water(&reader.config.plane, &parameters.grid) {
                return Err(reader.config.error(&format!("probes.{name}"), "lies wholly on land"));
            }
        }
        Ok(parameters)
    }

    /// Returns the key of any output that assumes a uniform g′, and what that output is.
    fn needing_uniform_layers(&self) -> Option<(String, &'static str)> {
        if self.output.eddy_statistics {
            return Some(("output.eddy_statistics".into(), "the eddy statistics"));
        }
        if self.output.fields.0.contains(&"w") {
            return Some(("output.fields".into(), "w"));
        }
        let has_w = |probe: &probes::Probe| probe.field_names(self).iter().any(|name| name == "w");
        let mut probes = self.probes.iter().filter(|_| !self.tracers.contains_key("w"));
        probes
            .find(|(_, probe)| has_w(probe))
            .map(|(name, _)| (format!("probes.{name}.fields"), "w"))
    }
}
