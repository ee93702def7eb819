//! A model's state as NetCDF files, with a module for each kind of file.
//!
//! Each module says what its file holds, in `layout`, and adds a record to it, in `write`. Read
//! `fields.rs` first. The folder `file` has the NetCDF machinery that they share.

pub(crate) mod checkpoint;
pub(crate) mod diagnostics;
pub(crate) mod eddies;
mod error_size;
pub(crate) mod fields;
pub(crate) mod file;
pub(crate) mod mass;
pub(crate) mod means;
pub(crate) mod particles;
pub(crate) mod probes;
mod quantities;
pub(crate) mod solution;
pub(crate) mod stratification;
pub(crate) mod tracers;
mod vertical_modes;

pub(crate) use file::layout::{CHANGES, FILL, LEDGER, Layout, is_ours};
pub(crate) use file::writer::partial_path;
pub(crate) use quantities::{OutputField, SLIP_LENGTH};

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
    /// In a checkpoint, the list of the records that had been written when it was made.
    pub ledger: Option<String>,
    /// The longitude of each column of nodes and the latitude of each row (degrees).
    pub geography: Option<(Vec<f64>, Vec<f64>)>,
    pub precision: Precision,
    pub axes: Axes,
    pub fields: Vec<OutputField>,
    pub eddy_statistics: bool,
    pub probes: Vec<probes::Probe>,
}

/// The name of a variable or a file, held in place so that whatever has one can be `Copy`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ShortName([u8; Self::LONGEST]);

impl ShortName {
    /// Room for the longest name of a tracer or a probe, with a prefix and an extension.
    const LONGEST: usize = crate::Tracer::LONGEST_NAME + 16;

    /// Returns `None` if the name is too long.
    pub fn new(name: &str) -> Option<Self> {
        let mut padded = [0; Self::LONGEST];
        padded.get_mut(..name.len())?.copy_from_slice(name.as_bytes());
        Some(Self(padded))
    }

    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0).expect("it was made from text").trim_end_matches('\0')
    }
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

/// Converts an error of the NetCDF library. It reports the system's errors, such as a full disk, as
/// positive codes.
fn io_error(error: netcdf::Error) -> std::io::Error {
    match error {
        netcdf::Error::Netcdf(code) if code > 0 => std::io::Error::from_raw_os_error(code),
        other => std::io::Error::other(other),
    }
}
