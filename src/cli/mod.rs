//! The command line: one module for each command, and the exit statuses.

mod terminal;

use clap::{Parser, Subcommand};
use std::process::ExitCode;

/// A quasigeostrophic ocean basin model that conserves mass on any coastline
#[derive(Parser)]
#[command(name = "qgyre", version, after_help = STATUSES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const STATUSES: &str = "Exit status: 0 done, 1 the run or the check failed, 2 bad input, \
    75 stopped early and can resume.";

#[derive(Subcommand)]
enum Command {}

/// Why a command did not succeed.
#[derive(Debug)]
enum Failure {
    /// The work was tried and went wrong.
    Failed(String),
    /// The command, the configuration or an input file cannot be used.
    BadInput(String),
}

impl Failure {
    /// Prints the message and gives the exit status.
    fn report(self) -> ExitCode {
        let (status, message) = match self {
            Self::Failed(message) => (1, message),
            Self::BadInput(message) => (2, message),
        };
        terminal::tell(format_args!("error: {message}"));
        ExitCode::from(status)
    }
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    dispatch(Cli::parse().command).unwrap_or_else(Failure::report)
}

fn dispatch(command: Command) -> Result<ExitCode, Failure> {
    match command {}
}
