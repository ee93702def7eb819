//! What a configuration takes from a run that it continues, or that it was stored by.

use super::field_reader::FieldReader;
use crate::config::error::Origin;
use crate::config::examples::Example;
use crate::config::{Config, Setup};
use crate::input::Edition;
use std::path::{Path, PathBuf};

/// Returns the overrides for a bundled example. If they change its coast, one is added that removes
/// `basin.inside`, which is a point of the example's own basin.
pub(crate) fn for_an_example(overrides: &[String]) -> Vec<String> {
    let moves_coast = |assignment: &String| {
        let keys = ["basin.lon", "basin.lat", "basin.water"];
        keys.iter().any(|key| assignment.trim_start().starts_with(key))
    };
    let removal = overrides.iter().any(moves_coast).then(|| "basin.inside=".to_owned());
    removal.into_iter().chain(overrides.iter().cloned()).collect()
}

impl Config {
    /// Takes the start time from the `earlier` part of this run, along with those settings that the
    /// user has not given and whose defaults may have changed.
    pub fn continue_from(&mut self, earlier: &Config) {
        self.start_time = earlier.start_time;
        self.settings.initial.taken.clone_from(&earlier.settings.initial.taken);
        if !self.is_given("input.edition") {
            self.settings.use_edition(earlier.settings.input.edition());
        }
        // Earlier versions had a different default tolerance.
        if !self.is_given("solver.tolerance") {
            self.settings.solver.tolerance = earlier.settings.solver.tolerance;
        }
        // The file that gives the default title may have been renamed.
        if !self.is_given("title") {
            self.settings.title.clone_from(&earlier.title);
            self.title.clone_from(&earlier.title);
        }
        // These choices of an example may have differed in the version that began the run.
        if self.example.is_some() && !self.is_overridden("basin.inside") {
            self.settings.basin.inside.clone_from(&earlier.settings.basin.inside);
        }
        if self.example.is_some() && !self.is_overridden("output.start") {
            (self.settings.output.start, self.output.start) =
                (earlier.output.start, earlier.output.start);
        }
        if self.example.is_some() && !self.is_overridden("output.axes") {
            (self.settings.output.axes, self.output.axes) =
                (earlier.output.axes, earlier.output.axes);
        }
    }

    /// Returns a warning if a new run reads files by the first edition of input. It may have
    /// inherited that setting from an old run's folder without the user noticing.
    pub fn old_edition_warning(&self, setup: &Setup) -> Option<String> {
        let (edition, latest) = (self.settings.input.edition(), Edition::LATEST.0);
        let shortcoming = edition.shortcoming().filter(|_| !setup.inputs.is_empty())?;
        Some(format!(
            "input.edition is {}, which {shortcoming}; --set input.edition={latest} reads the files \
             by the present rules",
            edition.0
        ))
    }

    /// Drops an example's `output.start` if the overrides make it unsuitable. It is meant to skip
    /// only the example's blank first record.
    pub(crate) fn with_a_start_that_suits(mut self) -> Self {
        let changes_records = ["output.interval", "initial.from", "initial.psi", "initial.q"];
        let is_unsuited = changes_records.iter().any(|key| self.is_overridden(key))
            || self.duration < self.output.start.seconds();
        if is_unsuited && !self.is_overridden("output.start") {
            (self.settings.output.start, self.output.start) = Default::default();
        }
        self
    }

    /// Says so if an example's `output.start` was dropped to suit the overrides.
    pub(crate) fn dropped_start_notice(&self) -> Option<&'static str> {
        let is_the_examples = self.is_given("output.start") && !self.is_overridden("output.start");
        (self.example.is_some() && is_the_examples && self.output.start.is_zero()).then_some(
            "the example skips its first record, but with these changes that could lose others, so \
             the records start at time 0; set output.start to choose another time",
        )
    }

    /// Whether a setting was given after `--set`.
    pub fn is_overridden(&self, key: &str) -> bool {
        self.document.origin(key) == Origin::Override
    }

    /// Returns the folder that the configuration's paths are relative to.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Makes the files that are bundled with `example` be read from inside the program.
    pub fn use_data_of(&mut self, example: &'static Example) {
        self.example = Some(example);
    }

    /// The file or folder of `initial.from`, and the record.
    pub fn parent(&self) -> Option<(PathBuf, Option<i64>)> {
        let initial = &self.settings.initial;
        let path = FieldReader::new(self).locate("initial.from", &initial.from.as_ref()?.0);
        Some((path, initial.record.map(|record| record.0)))
    }
}
