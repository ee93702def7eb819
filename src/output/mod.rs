//! A model's state as files.

pub(crate) mod checkpoint;
pub(crate) mod diagnostics;
mod error_size;
pub(crate) mod fields;
pub(crate) mod file;
pub(crate) mod mass;
pub(crate) mod means;
pub(crate) mod particles;
mod quantities;
pub(crate) mod solution;
pub(crate) mod tracers;

pub(crate) use file::layout::{CHANGES, FILL, LEDGER, Layout, is_ours};
pub(crate) use file::writer::partial_path;
pub(crate) use quantities::OutputField;

use std::path::{Path, PathBuf};

/// Seconds in the unit of the files' time axes.
pub(crate) const DAY: f64 = 86_400.0;
/// The unit of transports in the files (m³/s).
pub(crate) const SVERDRUP: f64 = 1e6;

/// How maps are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precision {
    Single,
    Double,
}

/// What the horizontal dimensions are called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Axes {
    /// `x` and `y`.
    Xy,
    /// `lon` and `lat`, if the basin has them.
    LonLat,
}

/// What the files hold and say, beyond what the model knows.
#[derive(Clone, Debug)]
pub(crate) struct Contents {
    pub title: String,
    /// The resolved configuration, as TOML.
    pub configuration: String,
    /// A line for each setting that was changed on resuming.
    pub changes: String,
    /// The records that a checkpoint vouches for. Other files have none.
    pub ledger: Option<String>,
    /// The longitude of each column of nodes and the latitude of each row (degrees).
    pub geography: Option<(Vec<f64>, Vec<f64>)>,
    pub precision: Precision,
    pub axes: Axes,
    pub fields: Vec<OutputField>,
}

/// Why a file cannot be used.
#[derive(Debug, thiserror::Error)]
pub(crate) enum FileError {
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: String },
    #[error("cannot use {}: {cause}", path.display())]
    Read { path: PathBuf, cause: String },
}

impl FileError {
    pub fn writing(path: &Path, cause: impl ToString) -> Self {
        Self::Write { path: path.into(), cause: cause.to_string() }
    }

    pub fn reading(path: &Path, cause: impl ToString) -> Self {
        Self::Read { path: path.into(), cause: cause.to_string() }
    }
}

/// The NetCDF library reports the system's errors, such as a full disk, as positive codes.
fn io_error(error: netcdf::Error) -> std::io::Error {
    match error {
        netcdf::Error::Netcdf(code) if code > 0 => std::io::Error::from_raw_os_error(code),
        other => std::io::Error::other(other),
    }
}
