//! `qgyre check`: did each level keep its mass?

use super::{Failure, terminal};
use crate::output::mass::MassReport;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A run's output folder, finished or not
    directory: PathBuf,
}

pub(super) fn check(Arguments { directory }: Arguments) -> Result<ExitCode, Failure> {
    if !directory.is_dir() {
        let shown = directory.display();
        return Err(Failure::BadInput(format!("{shown} is not a run's output folder")));
    }
    let report = MassReport::from_fields(&directory);
    let report = report.map_err(|error| Failure::BadInput(error.to_string()))?;
    terminal::say(&report);
    report.fault().map_or(Ok(ExitCode::SUCCESS), |fault| Err(Failure::Failed(fault)))
}
