//! `qgyre check`: did each level keep its mass?

use super::{Failure, folders, terminal};
use crate::output::mass::{MassReport, MassTable};
use crate::simulation::Run;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The output folders of runs or sweeps, finished or not
    #[arg(value_name = "DIR", required = true)]
    directories: Vec<PathBuf>,
    /// Also write each level's error and volume at every time as CSV; - is standard output
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
}

pub(super) fn check(Arguments { directories, csv }: Arguments) -> Result<ExitCode, Failure> {
    let directories = folders::started_runs(&directories)?;
    let reports: Vec<MassReport> =
        directories.iter().map(|directory| report(directory)).collect::<Result<_, _>>()?;
    let pipes_csv = folders::is_standard_output(csv.as_deref());
    if let Some(path) = &csv {
        let mut table = MassTable::new();
        directories.iter().try_for_each(|directory| table.add(directory))?;
        folders::write_csv(path, table.text())?;
    }

    // Standard output then holds nothing but the CSV.
    let print = |text: String| if pipes_csv { terminal::tell(text) } else { terminal::say(text) };
    let mut faults = Vec::new();
    for (n, (directory, report)) in directories.iter().zip(&reports).enumerate() {
        let (gap, shown) = (if n > 0 { "\n" } else { "" }, directory.display());
        // The mass can be judged even if the rest of the folder cannot be read.
        let ending = match Run::open(directory).and_then(|run| run.status()) {
            Ok(status) => format!("The run in {shown} {status}."),
            Err(cause) => format!("How the run in {shown} ended is unknown: {cause}."),
        };
        print(format!("{gap}{report}\n{ending}"));
        let whose = if directories.len() > 1 { format!("in {shown}, ") } else { String::new() };
        faults.extend(report.fault().map(|fault| whose + &fault));
    }
    if faults.is_empty() { Ok(ExitCode::SUCCESS) } else { Err(Failure::Failed(faults.join("; "))) }
}

fn report(directory: &Path) -> Result<MassReport, Failure> {
    if !directory.is_dir() {
        let shown = directory.display();
        return Err(Failure::BadInput(format!("{shown} is not a run's output folder")));
    }
    Ok(MassReport::from_fields(directory)?)
}
