//! Turns text and input files into a model's validated parameters.
//!
//! [`Config::load`] reads and checks the text, and allocates no field. [`Config::build`] then
//! evaluates the formulas and reads the data.

mod advice;
mod build;
mod error;
pub(crate) mod examples;
mod sections;
mod toml;
mod values;

pub(crate) use crate::input::text::duration::{DAY, YEAR, format_duration, parse_duration};
pub(crate) use crate::input::values_at;
pub(crate) use advice::flow_estimate::Gyre;
pub(crate) use advice::lengths::{boundary_layers, format_length};
pub(crate) use build::field_reader::Input;
pub(crate) use build::setup::{Initial, Setup, warnings};
pub(crate) use error::ConfigError;
pub(crate) use sections::{Axes, Output, Precision, Settings};
pub(crate) use toml::writing::{Change, NOT_SET};
pub use values::period::Period;

use crate::Model;
use crate::input::{Geography, Plane, Points, expand_home, text};
use examples::Example;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use toml::document::Document;

/// The memory that every rank needs for each cell of one whole level, for the mask, the coasts and
/// a few fields.
const SHARED_BYTES_PER_CELL: f64 = 24.0;

/// A checked configuration.
#[derive(Clone)]
pub(crate) struct Config {
    pub title: String,
    /// The run's length (s).
    pub duration: f64,
    /// The model time at which the run begins (s), which only a branch can move from 0.
    pub start_time: f64,
    /// Where input files are now, by the paths that a stored configuration has for them.
    pub locations: BTreeMap<String, PathBuf>,
    /// The content of input files that a program has supplied, by their paths.
    pub attached: BTreeMap<String, Arc<[u8]>>,
    /// The `[output]` section that the run follows. Unlike the one in `settings`, its directory may
    /// have been changed.
    pub output: Output,
    /// The settings as they are stored with the run.
    pub settings: Settings,
    document: Document,
    plane: Plane,
    /// The folder that the configuration's paths are relative to.
    folder: PathBuf,
    example: Option<&'static Example>,
    is_encoding_guessed: bool,
}

impl Config {
    /// Reads a file or, if there is none of that name, a bundled example. Each override is
    /// `section.key=value`.
    pub fn load(name_or_path: impl AsRef<Path>, overrides: &[String]) -> Result<Self, ConfigError> {
        let path = &expand_home(name_or_path);
        let name = path.to_string_lossy();
        let refuse = |why: String| ConfigError::new(&name, why);
        if path.exists() && !path.is_dir() {
            let text = text::read(path, values::limits::CONFIG_BYTES).map_err(refuse)?;
            let config = Self::parse(&text.content, path, overrides)?;
            return Ok(Self { is_encoding_guessed: text.is_guessed, ..config });
        }
        let example = examples::find(&name).map_err(|unknown| {
            let reason =
                if path.is_dir() { "this is a folder, not a file" } else { "no such file" };
            refuse(format!("{reason}, and {unknown}"))
        })?;
        let overrides = &build::continuing::for_an_example(overrides);
        let config = Self { example: Some(example), ..Self::parse(example.text, path, overrides)? };
        Ok(config.with_a_start_that_suits())
    }

    /// Reads `text` as the content of the file at `path`.
    pub fn parse(text: &str, path: &Path, overrides: &[String]) -> Result<Self, ConfigError> {
        let name = path.to_string_lossy();
        let mut document = Document::parse(text, &name)?;
        overrides.iter().try_for_each(|assignment| document.set(assignment))?;
        let mut settings = document.settings()?;
        settings.check().map_err(|fault| document.error(fault))?;
        settings.wind.complete();
        settings.use_edition(settings.input.edition());
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        if settings.title.trim().is_empty() {
            settings.title = stem.to_string();
            document.set("title=")?;
        }
        if settings.output.directory.as_os_str().is_empty() {
            settings.output.directory = format!("output/{stem}").into();
        }
        Ok(Self {
            title: settings.title.clone(),
            duration: settings.time.duration.times(1),
            start_time: 0.0,
            locations: BTreeMap::new(),
            attached: BTreeMap::new(),
            output: Output {
                directory: expand_home(&settings.output.directory),
                ..settings.output.clone()
            },
            plane: settings.basin.plane(),
            folder: path.parent().unwrap_or(path).to_owned(),
            example: None,
            is_encoding_guessed: false,
            settings,
            document,
        })
    }

    /// The model time at which the run ends (s).
    pub fn end_time(&self) -> f64 {
        self.settings.time.duration.after(self.start_time)
    }

    /// `(nx, ny, levels)`.
    pub fn size(&self) -> (usize, usize, usize) {
        (self.plane.nx, self.plane.ny, self.settings.stratification.level_count())
    }

    /// Where the basin is, if `basin.lon` and `basin.lat` say.
    pub fn geography(&self) -> Option<Geography> {
        self.plane.degrees(Points::Nodes).map(|[lon, lat]| Geography { lon, lat })
    }

    /// Whether a dotted key names a section, and not a setting.
    pub fn is_section(key: &str) -> bool {
        toml::keys::Shape::of(key).is_section()
    }

    /// Every setting, defaults included, as TOML that loads as this configuration.
    pub fn resolved(&self) -> String {
        toml::writing::to_toml(&self.settings)
    }

    /// Each key that has a value, with that value as TOML.
    pub fn entries(&self) -> Vec<(String, String)> {
        toml::writing::entries(&self.settings)
    }

    /// How this differs from the configuration whose [`resolved`](Self::resolved) text is `stored`.
    pub fn changes_from(&self, stored: &str) -> Result<Vec<Change>, ConfigError> {
        let stored = Document::parse(stored, "the stored configuration")?.settings()?;
        Ok(toml::writing::changes(&stored, &self.settings))
    }

    /// Whether a setting was written down, and not left to its default.
    pub fn is_given(&self, key: &str) -> bool {
        !matches!(self.document.origin(key), error::Origin::File(_))
    }

    /// An error about one setting, which says where it was given.
    pub fn error(&self, key: &str, message: impl std::fmt::Display) -> ConfigError {
        self.document.error(error::Fault::new(key, message))
    }

    /// The memory that each of `ranks` processes needs for the run (bytes).
    pub fn memory_per_rank(&self, ranks: usize) -> f64 {
        let (nx, ny, levels) = self.size();
        let model = Model::memory_estimate(nx, ny, levels, self.output.mean_interval.is_some());
        let tracer_means = self.output.mean_interval.map_or(0, |_| self.settings.tracers.len());
        let fields =
            tracer_means + if self.output.eddy_statistics { Model::EDDY_FIELDS } else { 0 };
        let model = model + 8.0 * (fields * levels) as f64 * (nx * ny) as f64;
        let model = model + Model::tracer_memory(nx, ny, levels, self.settings.tracers.len());
        model / ranks as f64 + if ranks > 1 { self.shared_memory() } else { 0.0 }
    }

    /// Refuses a run whose share on each of `ranks` processes is more than this machine has.
    pub fn check_memory(&self, ranks: usize) -> Result<(), ConfigError> {
        self.refuse_beyond(self.memory_per_rank(ranks), values::limits::machine_memory())
    }

    /// Evaluates the FIELDs and reads their files. A run calls
    /// [`check_memory`](Self::check_memory) first.
    pub fn build(&self) -> Result<Setup, ConfigError> {
        self.build_observed(&mut |_| ())
    }

    /// As [`build`](Self::build), giving `progress` a line every few seconds if it takes long.
    pub fn build_observed(&self, progress: &mut dyn FnMut(&str)) -> Result<Setup, ConfigError> {
        if self.refuse_beyond(self.shared_memory(), values::limits::machine_memory()).is_err() {
            self.check_memory(1)?;
        }
        build::setup::build(self, progress)
    }

    fn shared_memory(&self) -> f64 {
        SHARED_BYTES_PER_CELL * (self.plane.nx * self.plane.ny) as f64
    }

    fn refuse_beyond(&self, needed: f64, available: Option<f64>) -> Result<(), ConfigError> {
        let Some(available) = available.filter(|&bytes| needed > bytes) else { return Ok(()) };
        let (nx, ny, levels) = self.size();
        let message = format!(
            "{nx} by {ny} cells on {levels} level(s) need {:.1} GB of memory in this process, and \
             the machine and its limits allow {:.1} GB; lower basin.nx and basin.ny, or use more machines with MPI",
            needed / 1e9,
            available / 1e9
        );
        Err(self.error(if ny > nx { "basin.ny" } else { "basin.nx" }, message))
    }
}

#[cfg(test)]
mod tests;
