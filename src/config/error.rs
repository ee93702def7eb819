//! What is wrong with the input, and where.

use crate::input::text::wording::printable;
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

/// What is wrong with one setting, before it is known where the setting was given.
#[derive(Debug, thiserror::Error)]
#[error("{key}: {message}")]
pub(super) struct Fault {
    pub key: String,
    pub message: String,
}

pub(super) type Checked<T = ()> = Result<T, Fault>;

impl Fault {
    pub fn new(key: &str, message: impl fmt::Display) -> Self {
        Self { key: key.to_owned(), message: message.to_string() }
    }
}

pub(super) fn refuse_if(broken: bool, key: &str, message: impl fmt::Display) -> Checked {
    if broken { Err(Fault::new(key, message)) } else { Ok(()) }
}

/// Where a setting came from.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Origin {
    Line {
        file: String,
        line: usize,
    },
    /// The setting was left out, so only the file can be named.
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
