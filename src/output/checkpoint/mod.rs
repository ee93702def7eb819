//! `checkpoint.nc`: all that an exact continuation needs.
//!
//! Its last four bytes, the variable `checksum`, are the CRC-32 of all the others. Every format
//! version must keep that, so that damage is found before the NetCDF library reads a byte.

mod format_1;

use super::file::axes;
use super::file::layout::{self, Layout, Variable};
use super::file::stored::Stored;
use super::file::writer::{Writer, partial_path};
use super::{Contents, DAY, FileError};
use crate::model::{Held, Model, ModelError, Parameters, StoredState};
use ndarray::Array2;
use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

pub(crate) const NAME: &str = "checkpoint.nc";
/// The version of the checkpoint's format. Adding an entry to the model's table of state needs no
/// new version. Only changing an entry's meaning does.
const FORMAT: i32 = 2;
const FORMAT_ATTRIBUTE: &str = "checkpoint_format";
const INPUTS_ATTRIBUTE: &str = "input_files";

/// Returns the variable's name for an entry of the state that is not a field. It has a prefix,
/// because one such entry is called `time`.
fn scalar_name(name: &str) -> String {
    format!("state_{name}")
}

fn layout(model: &Model, contents: &Contents, inputs: &str) -> Layout {
    let parameters = model.parameters();
    let mut layout = Layout::new(contents, vec![(FORMAT_ATTRIBUTE, FORMAT.into())]);
    layout.attribute(INPUTS_ATTRIBUTE, inputs);
    layout.add_levels(parameters);
    layout.add_nodes(parameters, contents);
    layout.add(axes::time(&[]).holding([model.time() / DAY]));
    for (entry, value) in model.named_state() {
        let (name, long_name) = (&entry.name, &format!("model state: {}", entry.name));
        let variable = match value {
            Held::Numbers(values) => {
                let dimension = format!("{name}_index");
                layout.dimension(&dimension, values.len());
                Variable::new(&scalar_name(name), &[&dimension], long_name).holding(values)
            }
            Held::Field(field) if field.levels() == parameters.layers.count() => {
                axes::map(contents, name, &["z"], long_name)
            }
            Held::Field(field) => {
                let dimension = format!("{name}_level");
                layout.dimension(&dimension, field.levels());
                axes::map(contents, name, &[&dimension], long_name)
            }
        };
        layout.add(variable.units(entry.units));
    }
    layout.add(Variable::new("checksum", &[], "CRC-32 of the bytes before it").integer());
    layout
}

/// Estimates the size of a checkpoint from the parameters alone.
pub(crate) fn estimated_bytes(
    parameters: &Parameters,
    averaging: bool,
    has_eddy_statistics: bool,
) -> f64 {
    let nodes = parameters.grid.columns() * parameters.grid.rows();
    let of_means = if averaging { 2 + parameters.tracers.len() } else { 0 };
    let of_eddies = if has_eddy_statistics { Model::EDDY_FIELDS } else { 0 };
    let arrays = 6 + parameters.tracers.len() + of_means + of_eddies;
    let on_nodes = nodes as f64 * (arrays * parameters.layers.count() + 1) as f64;
    8.0 * (on_nodes + 3.0 * parameters.particles.len() as f64)
}

/// Replaces the checkpoint, atomically and durably. `inputs` identifies the run's input files.
///
/// All ranks call this; only the root's call can fail.
pub(crate) fn write(
    path: &Path,
    model: &Model,
    contents: &Contents,
    inputs: &str,
) -> Result<(), FileError> {
    let mut writer = Writer::create(path, model.ranks(), || layout(model, contents, inputs));
    for (entry, value) in model.named_state() {
        let Held::Field(field) = value else { continue };
        for level in 0..field.levels() {
            let whole = model.ranks().gather_rows(field.level(level, model.rows()).view());
            if let Some(values) = whole.as_ref().and_then(|whole| whole.as_slice()) {
                writer.put(&entry.name, &[level], values);
            }
        }
    }
    writer.sync();
    writer.attempt(|_, path| {
        let file = OpenOptions::new().read(true).write(true).open(partial_path(path))?;
        let (checksum, place) = checksum(&file)?;
        file.write_all_at(&checksum, place)
    });
    writer.publish()
}

/// Returns the checksum that a file should end with, and its offset in the file.
fn checksum(file: &File) -> io::Result<([u8; 4], u64)> {
    let length = file.metadata()?.len().saturating_sub(4);
    let mut reader = BufReader::with_capacity(1 << 18, file.take(length));
    let mut hasher = crc32fast::Hasher::new();
    while !reader.fill_buf()?.is_empty() {
        hasher.update(reader.buffer());
        reader.consume(reader.buffer().len());
    }
    Ok((hasher.finalize().to_be_bytes(), length))
}

/// Returns whether the file's header says that it is a checkpoint.
pub(crate) fn is_checkpoint(path: &Path) -> Result<bool, FileError> {
    layout::header_mentions(path, FORMAT_ATTRIBUTE).map_err(|cause| FileError::reading(path, cause))
}

/// Reads the whole file, and refuses it unless it is a checkpoint exactly as it was written.
pub(crate) fn verify(path: &Path) -> Result<(), FileError> {
    if !is_checkpoint(path)? {
        return Err(FileError::reading(path, "it is damaged, or is not a qgyre checkpoint"));
    }
    let is_whole = File::open(path).and_then(|file| {
        let (expected, place) = checksum(&file)?;
        let mut found = [0; 4];
        file.read_exact_at(&mut found, place)?;
        Ok(found == expected)
    });
    match is_whole {
        Ok(true) => Ok(()),
        Ok(false) => {
            Err(FileError::reading(path, "it is damaged or altered: its checksum is wrong"))
        }
        Err(cause) => Err(FileError::reading(path, cause)),
    }
}

/// A checkpoint, open for reading.
pub(crate) struct Checkpoint(Stored);

impl Checkpoint {
    /// Opens a file that has passed [`verify`].
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let file = Stored::open(path)?;
        let format: i32 = file.attribute(FORMAT_ATTRIBUTE)?;
        if !(1..=FORMAT).contains(&format) {
            let version: String = file.attribute("qgyre_version")?;
            return Err(file.error(format!(
                "it has format version {format} and this program reads versions up to {FORMAT}; \
                 use qgyre {version}, which wrote it"
            )));
        }
        Ok(Self(file))
    }

    /// Returns the resolved configuration of the run that wrote the checkpoint.
    pub fn configuration(&self) -> Result<String, FileError> {
        self.0.configuration()
    }

    /// Returns the checkpoint's model time (s).
    pub fn time(&self) -> Result<f64, FileError> {
        self.0.value(&scalar_name("time"))
    }

    /// Returns the text that identifies the run's input files, as it was given to [`write()`].
    pub fn inputs(&self) -> Result<String, FileError> {
        self.0.attribute(INPUTS_ATTRIBUTE)
    }

    /// Gives the model the stored state. Collective.
    pub fn restore(&self, model: &mut Model) -> Result<(), ModelError> {
        match self.0.attribute::<i32>(FORMAT_ATTRIBUTE) {
            Ok(1) => model.restore(&format_1::Migrated(self)),
            _ => model.restore(self),
        }
    }

    pub fn into_stored(self) -> Stored {
        self.0
    }
}

impl StoredState for Checkpoint {
    fn has(&self, name: &str) -> bool {
        self.0.has(&scalar_name(name)) || self.0.has(name)
    }

    fn numbers(&self, name: &str) -> Result<Vec<f64>, String> {
        self.0.values(&scalar_name(name), &[]).map_err(|error| error.to_string())
    }

    fn level(&self, name: &str, level: usize, rows: Range<usize>) -> Result<Array2<f64>, String> {
        self.0.rows(name, &[level], rows).map_err(|error| error.to_string())
    }
}
