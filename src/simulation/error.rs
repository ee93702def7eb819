//! The errors of a run, and the functions that share one rank's error with all the others.

use crate::config::ConfigError;
use crate::model::{MemberError, ModelError};
use crate::output::FileError;
use crate::parallel::Ranks;

/// Why a run could not start or go on.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// The configuration, an input file or the output folder cannot be used as asked.
    #[error("{0}")]
    BadInput(String),
    /// The flow blew up, or its potential vorticity could not be inverted.
    #[error("{0}")]
    BlowUp(String),
    /// The disk or the system failed.
    #[error("{0}")]
    Failed(String),
}

impl From<ConfigError> for RunError {
    fn from(error: ConfigError) -> Self {
        Self::BadInput(error.to_string())
    }
}

impl From<FileError> for RunError {
    fn from(error: FileError) -> Self {
        match error {
            FileError::Read { .. } => Self::BadInput(error.to_string()),
            FileError::Write { .. } => Self::Failed(error.to_string()),
        }
    }
}

impl From<ModelError> for RunError {
    fn from(error: ModelError) -> Self {
        match error {
            ModelError::BlowUp { .. } | ModelError::NotConverged { .. } => {
                Self::BlowUp(error.to_string())
            }
            _ => Self::BadInput(error.to_string()),
        }
    }
}

impl From<MemberError> for RunError {
    fn from(error: MemberError) -> Self {
        Self::from(error.cause).about(&format!("member {}", error.member))
    }
}

impl RunError {
    /// Returns this error with a further line of advice.
    pub(super) fn and(self, advice: &str) -> Self {
        self.reworded(|message| format!("{message}\n{advice}"))
    }

    /// Returns this error with the name of the setting that caused it.
    pub(super) fn about(self, key: &str) -> Self {
        self.reworded(|message| format!("{key}: {message}"))
    }

    fn reworded(self, change: impl FnOnce(String) -> String) -> Self {
        match self {
            Self::BadInput(message) => Self::BadInput(change(message)),
            Self::BlowUp(message) => Self::BlowUp(change(message)),
            Self::Failed(message) => Self::Failed(change(message)),
        }
    }
}

/// Returns `result` if it is good on every rank. Otherwise every rank returns the same error.
/// Collective.
pub(crate) fn agree<T>(
    ranks: &Ranks,
    result: Result<T, impl Into<RunError>>,
) -> Result<T, RunError> {
    let result = result.map_err(Into::into);
    let tagged = result.as_ref().err().map(|error| match error {
        RunError::BadInput(message) => format!("I{message}"),
        RunError::BlowUp(message) => format!("B{message}"),
        RunError::Failed(message) => format!("F{message}"),
    });
    match ranks.first_message(tagged.as_deref()) {
        None => result,
        Some(first) if first.starts_with('I') => Err(RunError::BadInput(first[1..].into())),
        Some(first) if first.starts_with('B') => Err(RunError::BlowUp(first[1..].into())),
        Some(first) => Err(RunError::Failed(first[1..].into())),
    }
}

/// Runs `action` on the first rank alone, and fails on every rank if it fails there. Collective.
pub(super) fn on_root<T, E: Into<RunError>>(
    ranks: &Ranks,
    action: impl FnOnce() -> Result<T, E>,
) -> Result<Option<T>, RunError> {
    agree(ranks, ranks.is_root().then(action).transpose())
}

/// Returns the first rank's `answer` on every rank. Collective.
pub(crate) fn root_says(ranks: &Ranks, answer: bool) -> bool {
    ranks.share_alike(&[u8::from(answer)])[0][0] != 0
}
