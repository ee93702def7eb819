//! What is wrong with the input, and where.

use crate::input::wording::printable;
use std::fmt;

/// A fault in a configuration or in a file that it names.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct ConfigError(String);

impl ConfigError {
    pub(super) fn new(place: impl fmt::Display, message: impl fmt::Display) -> Self {
        Self(printable(&format!("{place}: {message}")))
    }
}

/// Where a setting came from.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Origin {
    Line {
        file: String,
        line: usize,
    },
    /// The file as a whole, for what it leaves out.
    File(String),
    Override,
}

impl fmt::Display for Origin {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Line { file, line } => write!(out, "{file}, line {line}"),
            Self::File(file) => write!(out, "{file}"),
            Self::Override => write!(out, "--set"),
        }
    }
}
