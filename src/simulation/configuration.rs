//! An experiment's settings, as the library offers them.

use super::branch::origin;
use super::error::{agree, root_says};
use super::resume::earlier::{Earlier, stored_config};
use super::resume::inputs;
use super::run::start;
use super::{Observer, Run, RunError, branch};
use crate::config::{self, Config, Setup, examples};
use crate::input::expand_home;
use crate::model::Model;
use crate::output::file::stored::Stored;
use crate::output::{checkpoint, diagnostics};
use crate::parallel::Ranks;
use std::path::{Path, PathBuf};

/// The name that messages give to a configuration that was read from text. It also gives the
/// default title and folder.
const TEXT_NAME: &str = "configuration";

/// The checked settings of an experiment.
///
/// Each override is `section.key=value`, as after `--set`.
#[derive(Clone)]
pub struct Configuration {
    pub(crate) config: Config,
    /// How a command would name this configuration, or `None` if it was read from text.
    pub(super) source: Option<Source>,
}

/// How a command would name a configuration.
#[derive(Clone)]
pub(super) struct Source {
    pub name: PathBuf,
    pub overrides: Vec<String>,
}

impl Configuration {
    /// Reads a TOML file, a bundled example, or the settings of the run in a folder, in that order
    /// of preference. A run's settings have its folder as their `output.directory`.
    ///
    /// # Errors
    ///
    /// Fails if there is no such file, example or run, or if a setting or an override is invalid.
    pub fn load(name_or_path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self, RunError> {
        Self::load_on(&Ranks::default(), &expand_home(name_or_path), overrides)
    }

    /// Like [`load`](Self::load), on every rank. Only the first rank reads a whole checkpoint.
    /// Collective.
    pub(crate) fn load_on(
        ranks: &Ranks,
        name: &Path,
        overrides: &[&str],
    ) -> Result<Self, RunError> {
        let overrides = owned(overrides);
        let config = match root_says(ranks, names_a_run(name)) {
            true => stored_in(name, &overrides, ranks),
            false => Config::load(name, &overrides).map_err(RunError::from),
        };
        let config = agree(ranks, config)?;
        Ok(Self { config, source: Some(Source { name: name.to_owned(), overrides }) })
    }

    /// Reads TOML text, whose paths are relative to the working directory.
    ///
    /// # Errors
    ///
    /// Fails if a setting or an override is invalid.
    pub fn from_toml(text: &str, overrides: &[&str]) -> Result<Self, RunError> {
        let config = Config::parse(text, TEXT_NAME.as_ref(), &owned(overrides))?;
        Ok(Self { config, source: None })
    }

    /// Returns every setting, defaults included, as TOML.
    pub fn to_toml(&self) -> String {
        self.config.resolved()
    }

    /// Returns the `title`.
    pub fn title(&self) -> &str {
        &self.config.title
    }

    /// Returns the length of the run (s).
    pub fn duration(&self) -> f64 {
        self.config.duration
    }

    /// Returns the folder that the run writes to.
    pub fn directory(&self) -> &Path {
        &self.config.output.directory
    }

    /// Returns the longitude of each column of nodes and the latitude of each row (degrees), if the
    /// basin is placed on the globe.
    pub fn longitudes_and_latitudes(&self) -> Option<(Vec<f64>, Vec<f64>)> {
        self.config.geography().map(|place| (place.lon, place.lat))
    }

    /// Returns each bundled example's name, and what it shows.
    pub fn examples() -> Vec<(&'static str, &'static str)> {
        examples::list().iter().map(|example| (example.name, example.summary())).collect()
    }

    /// Returns whether a dotted key names a section of the settings, as `basin` does.
    pub fn is_section(key: &str) -> bool {
        Config::is_section(key)
    }

    /// Changes the output folder without changing the stored settings, so that the same run gives
    /// the same bytes in any folder.
    pub(crate) fn set_directory(&mut self, directory: &Path) {
        self.config.output.directory = expand_home(directory);
    }

    /// Returns a model in the initial state. This reads the input files, and writes nothing.
    ///
    /// # Errors
    ///
    /// Fails if an input file or a formula cannot be used, or if there is not enough memory.
    pub fn model(&self) -> Result<Model, RunError> {
        self.model_observed(&mut ())
    }

    /// Returns a model at rest whatever `[initial]` says, for a state that comes from elsewhere.
    ///
    /// # Errors
    ///
    /// Fails as [`model`](Self::model) does.
    pub fn model_at_rest(&self) -> Result<Model, RunError> {
        self.config.check_memory(1)?;
        Ok(Model::new(self.config.build()?.parameters)?)
    }

    /// Like [`model`](Self::model), but gives `observer` the notices and warnings.
    ///
    /// # Errors
    ///
    /// Fails as `model` does.
    pub fn model_observed(&self, observer: &mut dyn Observer) -> Result<Model, RunError> {
        let mut config = self.config.clone();
        start::set_start_time(&mut config, &Ranks::default())?;
        let setup = announced_setup(&config, observer)?;
        if config.settings.initial.taken.is_some() {
            let warning = origin::record(&mut config, &Ranks::default())?;
            warning.iter().for_each(|text| observer.warning(text));
        }
        let mut model = Model::new(setup.parameters)?;
        start::afresh(&mut model, &setup.initial, config.start_time, observer)?;
        Ok(model)
    }

    /// A model with these settings, and with the time and the flow of `parent` in place of those
    /// that `[initial]` gives. Its next step is a first one, and its energy budget starts from zero.
    ///
    /// The flow is interpolated if the cells or the coasts differ. A tracer that `parent` has too goes
    /// on from its values there, and so do the particles if both release the same ones. Custom terms
    /// are not carried over. Fails if the number of levels or the basin's size differs.
    pub fn model_from(
        &self,
        parent: &Model,
        observer: &mut dyn Observer,
    ) -> Result<Model, RunError> {
        let mut config = self.config.clone();
        config.start_time = parent.time();
        let mut model = Model::new(announced_setup(&config, observer)?.parameters)?;
        branch::live::take_over(&mut model, parent)?;
        Ok(model)
    }
}

/// Reads the input files, and gives `observer` the notices and warnings.
fn announced_setup(config: &Config, observer: &mut dyn Observer) -> Result<Setup, RunError> {
    config.check_memory(1)?;
    let setup = config.build_observed(&mut |text| observer.notice(text))?;
    setup.notices.iter().for_each(|text| observer.notice(text));
    config::warnings(&setup).iter().for_each(|text| observer.warning(text));
    Ok(setup)
}

fn owned(overrides: &[&str]) -> Vec<String> {
    overrides.iter().map(|&assignment| assignment.to_owned()).collect()
}

fn is_example(name: &Path) -> bool {
    examples::list().iter().any(|example| name.as_os_str() == example.name)
}

/// Whether [`Configuration::load`] takes `name` for a run's folder.
pub(crate) fn names_a_run(name: &Path) -> bool {
    Run::is_in(name) && !is_example(name)
}

/// A folder's path, spelled so that it cannot be taken for a bundled example or an option.
pub(crate) fn as_folder(directory: &Path) -> PathBuf {
    let is_ambiguous = is_example(directory) || directory.to_string_lossy().starts_with('-');
    if is_ambiguous { Path::new(".").join(directory) } else { directory.to_owned() }
}

/// The settings that the run in a folder last had.
fn stored_in(directory: &Path, overrides: &[String], ranks: &Ranks) -> Result<Config, RunError> {
    let earlier = Earlier::open(directory, ranks);
    // Without a checkpoint to resume from, the settings can still start another run.
    let text = match (&earlier, Stored::open(&directory.join(diagnostics::NAME))) {
        (Ok(earlier), _) => earlier.config.resolved(),
        (Err(_), Ok(file)) => stored_config(&file)?.resolved(),
        (Err(error), Err(_)) => return Err(error.clone()),
    };
    let mut config = Config::parse(&text, &directory.join(checkpoint::NAME), overrides)?;
    if !config.is_overridden("output.directory") {
        config.output.directory = directory.to_owned();
    }
    inputs::find_parent(&mut config, directory);
    if let Ok(earlier) = &earlier {
        inputs::find_again(&mut config, directory, &earlier.inputs)?;
    }
    Ok(config)
}
