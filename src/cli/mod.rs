//! The command line: one module for each command, and the exit statuses.

mod check;
mod new;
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
enum Command {
    /// Copy a bundled example to edit, or list them
    New(new::Arguments),
    /// Recompute each level's mass from a run's files, and fail if it was not conserved
    Check(check::Arguments),
}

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
    match command {
        Command::New(arguments) => new::new(arguments),
        Command::Check(arguments) => check::check(arguments),
    }
}
