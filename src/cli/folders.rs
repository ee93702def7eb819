//! The folders and tables that `info`, `check` and `plot` take as arguments.

use super::{Failure, terminal};
use crate::output::{self, FileError};
use crate::simulation::Run;
use crate::simulation::sweep::Sweep;
use std::path::{Path, PathBuf};

/// These folders, with each sweep's folder replaced by those of all its members.
pub(super) fn all_runs(directories: &[PathBuf]) -> Result<Vec<PathBuf>, Failure> {
    let mut runs = Vec::new();
    for directory in directories {
        match Sweep::is_in(directory) {
            true => runs.extend(Sweep::folders_in(directory)?),
            false => runs.push(directory.clone()),
        }
    }
    Ok(runs)
}

/// As [`all_runs`], but with a note in place of each member that has written nothing yet. Fails if
/// that leaves no run.
pub(super) fn started_runs(directories: &[PathBuf]) -> Result<Vec<PathBuf>, Failure> {
    let mut runs = all_runs(directories)?;
    runs.retain(|run| {
        let has_output =
            Run::open(run).and_then(|run| run.diagnostics()).is_ok_and(|file| file.records() > 0);
        let is_waiting = !directories.contains(run) && !has_output;
        if is_waiting {
            terminal::tell(format_args!(
                "note: {} has no output yet, and is left out",
                run.display()
            ));
        }
        !is_waiting
    });
    if runs.is_empty() {
        return Err(Failure::BadInput("none of the sweep's runs has any output yet".into()));
    }
    Ok(runs)
}

/// Whether `--csv` names standard output, which must then hold nothing but the table.
pub(super) fn is_standard_output(csv: Option<&Path>) -> bool {
    csv == Some(Path::new("-"))
}

/// Writes the table that `--csv` asks for. Refuses to replace a folder, a configuration or a file of
/// a run, which is what would happen if the table's name were forgotten.
pub(super) fn write_csv(path: &Path, text: &str) -> Result<(), Failure> {
    if is_standard_output(Some(path)) {
        terminal::say(text.trim_end());
        return Ok(());
    }
    let is_configuration = path.extension().is_some_and(|ending| ending == "toml");
    if path.is_dir()
        || path.is_file() && (is_configuration || output::is_ours(path).unwrap_or(false))
    {
        return Err(Failure::BadInput(format!(
            "--csv takes the name of the table to write, such as table.csv, and would replace {}",
            path.display()
        )));
    }
    Ok(std::fs::write(path, text).map_err(|cause| FileError::writing(path, cause))?)
}
