//! An experiment's settings, as the library offers them.

use super::{Observer, RunError, start};
use crate::config::{self, Config};
use crate::model::Model;
use std::path::Path;

/// What TOML text is called in messages. It also gives the default title and folder.
const TEXT_NAME: &str = "configuration";

/// The checked settings of an experiment.
///
/// Each override is `section.key=value`, as after `--set`.
#[derive(Clone)]
pub struct Configuration {
    pub(crate) config: Config,
}

impl Configuration {
    /// Reads a TOML file or, if there is none of that name, a bundled example.
    pub fn load(name_or_path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self, RunError> {
        Ok(Self { config: Config::load(name_or_path, &owned(overrides))? })
    }

    /// Reads TOML text, whose paths are relative to the working directory.
    pub fn from_toml(text: &str, overrides: &[&str]) -> Result<Self, RunError> {
        Ok(Self { config: Config::parse(text, TEXT_NAME.as_ref(), &owned(overrides))? })
    }

    /// Every setting, defaults included, as TOML.
    pub fn to_toml(&self) -> String {
        self.config.resolved()
    }

    /// Its `title`.
    pub fn title(&self) -> &str {
        &self.config.title
    }

    /// The length of its run (s).
    pub fn duration(&self) -> f64 {
        self.config.duration
    }

    /// The folder that its run writes to.
    pub fn directory(&self) -> &Path {
        &self.config.output.directory
    }

    /// This is no override, so that the same run gives the same bytes in any folder.
    pub(crate) fn set_directory(&mut self, directory: &Path) {
        self.config.output.directory = crate::input::expand_home(directory);
    }

    /// A model in the initial state. It reads the input files, and writes nothing.
    pub fn model(&self) -> Result<Model, RunError> {
        self.model_observed(&mut ())
    }

    /// As [`model`](Self::model), giving `observer` the notices and warnings.
    pub fn model_observed(&self, observer: &mut dyn Observer) -> Result<Model, RunError> {
        self.config.check_memory(1)?;
        let setup = self.config.build()?;
        setup.notices.iter().for_each(|text| observer.notice(text));
        config::warnings(&setup).iter().for_each(|text| observer.warning(text));
        let mut model = Model::new(setup.parameters)?;
        start::afresh(&mut model, &setup.initial, observer)?;
        Ok(model)
    }
}

fn owned(overrides: &[&str]) -> Vec<String> {
    overrides.iter().map(|&assignment| assignment.to_owned()).collect()
}
