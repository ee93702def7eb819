//! What is wrong with the input, and where.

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

/// Escapes control characters, so that quoted input cannot drive the terminal.
pub(super) fn printable(text: &str) -> String {
    let escape =
        |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    text.chars().map(escape).collect()
}

/// The start of a text that may be too long to quote whole.
pub(super) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// How unlike two names are, from 0 to 1.
pub(super) fn unlikeness(given: &str, name: &str) -> f64 {
    let (given, name) = (excerpt(given).to_lowercase(), name.to_lowercase());
    let edits = 1.0 - strsim::normalized_damerau_levenshtein(&given, &name);
    let is_part =
        given.len().min(name.len()) > 2 && (name.contains(&given) || given.contains(&name));
    if is_part { edits / 2.0 } else { edits }
}

/// The name most like `given`; the first, where several are.
pub(super) fn nearest<'a>(given: &str, names: impl IntoIterator<Item = &'a str>) -> &'a str {
    let closer = |a: &&str, b: &&str| unlikeness(given, a).total_cmp(&unlikeness(given, b));
    names.into_iter().min_by(closer).unwrap_or_default()
}
