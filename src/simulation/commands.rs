//! The commands that messages advise, ready to paste into a shell.

use super::Configuration;
use crate::config::{Change, NOT_SET};
use std::path::{Path, PathBuf};

/// Returns the command that resumes the run in `directory`.
pub(crate) fn resume(directory: &Path) -> String {
    format!("qgyre run {} --resume", shell_word(super::configuration::as_folder(directory)))
}

/// Returns the command that branches a new run from the one in the folder of `configuration`. The
/// new run has `configuration`, which differs from the old one's by `changes`.
pub(super) fn branch(configuration: &Configuration, changes: &[Change]) -> String {
    let directory = configuration.directory();
    let (source, mut overrides) = match &configuration.source {
        Some(source) => (source.name.clone(), source.overrides.clone()),
        None => {
            (super::configuration::as_folder(directory), changes.iter().map(assignment).collect())
        }
    };
    let replaced =
        ["output.directory", "initial.from", "initial.psi", "initial.q", "initial.record"];
    overrides.retain(|text| !replaced.iter().any(|key| text.trim_start().starts_with(key)));
    let initial = &configuration.config.settings.initial;
    overrides.extend(initial.psi.as_ref().map(|_| "initial.psi=".to_owned()));
    overrides.extend(initial.q.as_ref().map(|_| "initial.q=".to_owned()));
    overrides.extend(initial.record.map(|_| "initial.record=".to_owned()));
    overrides.push(format!("initial.from={}", directory.display()));
    let options: String =
        overrides.iter().map(|text| format!(" --set {}", shell_word(text))).collect();
    format!(
        "qgyre run {} --output {}{options}",
        shell_word(source),
        shell_word(unused_sibling(directory))
    )
}

fn assignment(Change { key, new, .. }: &Change) -> String {
    format!("{key}={}", if new == NOT_SET { "" } else { new })
}

fn unused_sibling(directory: &Path) -> PathBuf {
    let named = |ending: String| match directory.file_name() {
        Some(name) => directory.with_file_name(format!("{}_{ending}", name.display())),
        None => directory.join(ending),
    };
    let numbered = (2..100).map(|number| named(format!("branch{number}")));
    let mut choices = std::iter::once(named("branch".into())).chain(numbered);
    choices.find(|path| !path.exists()).unwrap_or_else(|| named("branch".into()))
}

/// Returns a path or other text, quoted for a shell if it needs to be.
pub(crate) fn shell_word(word: impl AsRef<Path>) -> String {
    let text = word.as_ref().to_string_lossy();
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "/._-+:,@=".contains(c));
    if is_plain { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
