//! What a configuration takes from a run that it continues, or that it was stored by.

use super::Config;
use super::error::Origin;
use super::examples::Example;
use super::field_reader::FieldReader;
use std::path::{Path, PathBuf};

impl Config {
    /// Takes from the `earlier` part of its run the clock, and whatever the user did not choose.
    pub fn continue_from(&mut self, earlier: &Config) {
        self.start_time = earlier.start_time;
        // The file that gives the default title may have been renamed.
        if !self.is_given("title") {
            self.settings.title.clone_from(&earlier.title);
            self.title.clone_from(&earlier.title);
        }
        // An example's choices for viewers may have differed in the version that began the run.
        if self.example.is_some() && !self.is_overridden("output.start") {
            (self.settings.output.start, self.output.start) =
                (earlier.output.start, earlier.output.start);
        }
        if self.example.is_some() && !self.is_overridden("output.axes") {
            (self.settings.output.axes, self.output.axes) =
                (earlier.output.axes, earlier.output.axes);
        }
    }

    /// An example's `output.start` skips its blank first record, and is meant to lose no other.
    pub(super) fn with_a_start_that_suits(mut self) -> Self {
        let changes_records = ["output.interval", "initial.from", "initial.psi"];
        let is_unsuited = changes_records.iter().any(|key| self.is_overridden(key))
            || self.duration < self.output.start.seconds();
        if is_unsuited && !self.is_overridden("output.start") {
            (self.settings.output.start, self.output.start) = Default::default();
        }
        self
    }

    /// Whether a setting was given after `--set`.
    pub fn is_overridden(&self, key: &str) -> bool {
        self.document.origin(key) == Origin::Override
    }

    /// What its paths are relative to.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Reads any file that `example` brings from inside the program.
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
