//! Input files that a program supplies from memory, and a form of a configuration that carries them
//! to another process.

use super::resume::inputs;
use super::{Configuration, RunError};
use crate::config::Config;
use crate::input::field::array;
use crate::output::FileError;
use ndarray::ArrayView2;
use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

/// The content of a file that gives a FIELD exactly these values, to [`attach`](Configuration::attach).
///
/// They are indexed `[j, i]` on the nodes, or on the cells for `basin.water`, and in SI units.
///
/// ```
/// use qgyre::ndarray::Array2;
/// use qgyre::simulation::{Configuration, array_file};
///
/// let overrides = ["basin.nx=16", "basin.ny=16", "wind.tau_x={ file = 'arrays/wind.nc' }"];
/// let mut configuration = Configuration::load("stommel", &overrides)?;
/// let stress = Array2::from_shape_fn((17, 17), |(j, _)| 0.01 * j as f64);
/// configuration.attach("arrays/wind.nc", &array_file(stress.view())?)?;
/// configuration.model()?.run_until(86_400.0)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// Fails if the array is empty, or if no temporary file can be written.
pub fn array_file(values: ArrayView2<f64>) -> Result<Vec<u8>, RunError> {
    array::encode(values).map_err(RunError::BadInput)
}

/// A configuration as plain data, from which another process can rebuild it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Portable {
    /// Every setting, as TOML.
    pub toml: String,
    /// The absolute path of each input file on disk, by the path that the settings give.
    pub locations: BTreeMap<String, PathBuf>,
    /// The content of each input file that is not on disk, by the path that the settings give.
    pub attached: BTreeMap<String, Arc<[u8]>>,
}

impl Configuration {
    /// Supplies the content of an input file that the settings name by `path`.
    ///
    /// A run stores the file under that path in its own folder, so that it can resume from that
    /// folder alone.
    ///
    /// # Errors
    ///
    /// Fails unless `path` is relative and in a subfolder, which keeps it apart from the output
    /// files.
    pub fn attach(&mut self, path: &str, content: &[u8]) -> Result<(), RunError> {
        if !is_in_subfolder(path) {
            return Err(RunError::BadInput(format!(
                "{path:?} cannot be attached: it needs a path such as arrays/wind.nc, in a subfolder"
            )));
        }
        self.config.attached.insert(path.to_owned(), content.into());
        Ok(())
    }

    /// Returns this configuration as plain data, which stays valid in any working directory.
    pub fn to_portable(&self) -> Portable {
        let config = &self.config;
        let mut portable = Portable { toml: config.resolved(), ..Portable::default() };
        for (key, path) in inputs::files_of(config) {
            if let Some(content) = config.content_of(&path) {
                portable.attached.insert(path, content.into());
            } else if let Ok(location) = std::path::absolute(config.locate(&key, &path)) {
                portable.locations.insert(path, location);
            }
        }
        portable
    }

    /// Returns the configuration that `portable` was made from.
    ///
    /// # Errors
    ///
    /// Fails if its settings are invalid.
    pub fn from_portable(portable: &Portable) -> Result<Self, RunError> {
        let mut configuration = Self::from_toml(&portable.toml, &[])?;
        configuration.config.locations.extend(portable.locations.clone());
        configuration.config.attached.clone_from(&portable.attached);
        Ok(configuration)
    }
}

fn is_in_subfolder(path: &str) -> bool {
    let mut parts = Path::new(path).components();
    parts.clone().count() > 1 && parts.all(|part| matches!(part, Component::Normal(_)))
}

/// Writes the attached files into the run's folder. The data of a bundled example are built into
/// the program, and are not written.
pub(super) fn store(config: &Config) -> Result<(), FileError> {
    for (name, content) in config.attached.iter().filter(|(name, _)| is_in_subfolder(name)) {
        let path = config.output.directory.join(name);
        let write = || {
            fs::create_dir_all(path.parent().unwrap_or(&config.output.directory))?;
            let mut file = fs::File::create(&path)?;
            file.write_all(content).and_then(|()| file.sync_data())
        };
        write().map_err(|cause| FileError::writing(&path, cause))?;
    }
    Ok(())
}
