//! The command line: one module for each command, and the exit statuses.

mod bench;
mod check;
mod comparison;
mod folders;
mod info;
mod interrupts;
mod launcher;
mod new;
mod paper;
mod plot;
mod progress;
mod run;
mod solve;
mod source;
mod status;
mod study;
mod sweep;
mod terminal;

use crate::config::ConfigError;
use crate::input::expand_home;
use crate::output::FileError;
use crate::simulation::RunError;
use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Arg, CommandFactory, FromArgMatches, Parser, Subcommand};
use std::any::TypeId;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

/// The exit status of a run that stopped early. It is `EX_TEMPFAIL`, which batch systems read as
/// "try again".
const STOPPED: u8 = 75;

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
    /// Describe a configuration's scales, step, memory and output, or a run's state and drift; or
    /// tabulate several runs
    Info(comparison::Arguments),
    /// Run a configuration or a bundled example, or a sweep of its settings; or resume a folder
    Run(run::Arguments),
    /// Recompute each level's mass from a run's files, and fail if it was not conserved
    Check(check::Arguments),
    /// Draw a finished or running experiment: a summary, maps and animations
    Plot(plot::Arguments),
    /// Solve one elliptic problem with integral constraints, from a NetCDF file
    Solve(solve::Arguments),
    /// Measure the tables of the solver's papers again, beside their published figures
    Paper(paper::Arguments),
    /// Time the step and the solver on this machine
    Bench(bench::Arguments),
}

/// Why a command did not succeed.
#[derive(Debug)]
enum Failure {
    /// The work was tried and went wrong.
    Failed(String),
    /// The command, the configuration or an input file cannot be used.
    BadInput(String),
}

impl From<FileError> for Failure {
    fn from(error: FileError) -> Self {
        match error {
            FileError::Read { .. } => Self::BadInput(error.to_string()),
            FileError::Write { .. } => Self::Failed(error.to_string()),
        }
    }
}

impl Failure {
    /// Prints the message and gives the exit status.
    fn report(self) -> ExitCode {
        let (status, message) = match self {
            Self::Failed(message) => (1, message),
            Self::BadInput(message) => (2, message),
        };
        if !launcher::is_follower() {
            terminal::tell(format_args!("error: {message}"));
        }
        ExitCode::from(status)
    }
}

impl From<ConfigError> for Failure {
    fn from(error: ConfigError) -> Self {
        Self::BadInput(error.to_string())
    }
}

impl From<RunError> for Failure {
    fn from(error: RunError) -> Self {
        match error {
            RunError::BadInput(message) => Self::BadInput(message),
            RunError::BlowUp(message) | RunError::Failed(message) => Self::Failed(message),
        }
    }
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    main_with(std::env::args_os().collect())
}

/// Runs a command line, whose first word is the program's name.
pub fn main_with(words: Vec<OsString>) -> ExitCode {
    let grammar = Cli::command().mut_subcommands(|command| command.mut_args(with_home_expanded));
    match grammar.try_get_matches_from(words).and_then(|given| Cli::from_arg_matches(&given)) {
        Ok(cli) => dispatch(cli.command).unwrap_or_else(Failure::report),
        Err(usage) if launcher::would_follow() => ExitCode::from(usage.exit_code() as u8),
        Err(usage) => usage.exit(),
    }
}

/// Makes a path argument expand a leading `~`. Shells leave the one in `--output=~/runs` as it is.
fn with_home_expanded(argument: Arg) -> Arg {
    if argument.get_value_parser().type_id() != TypeId::of::<PathBuf>() {
        return argument;
    }
    argument.value_parser(PathBufValueParser::new().map(expand_home::<PathBuf>))
}

fn dispatch(command: Command) -> Result<ExitCode, Failure> {
    match command {
        Command::Bench(arguments) => bench::bench(&arguments),
        Command::New(arguments) => new::new(arguments),
        Command::Info(arguments) => comparison::info(arguments),
        Command::Run(arguments) => run::run(arguments),
        Command::Check(arguments) => check::check(arguments),
        Command::Plot(arguments) => plot::plot(arguments),
        Command::Solve(arguments) => solve::solve(&arguments),
        Command::Paper(arguments) => paper::paper(arguments),
    }
}
