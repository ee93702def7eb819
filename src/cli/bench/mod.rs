//! `qgyre bench`: time the step and the solver on this machine.

mod cases;
mod ranks;
mod solver;
mod step;
mod table;
mod yardstick;

use super::terminal::say;
use super::{Failure, launcher};
use crate::parallel::simd::Instructions;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    /// The step at 512² × 3, by operation and by grid
    Step,
    /// Other sizes, coasts and thread counts; memory, set-up and output
    Table,
    /// Each method of the elliptic solver
    Solver,
    /// Under mpirun: 1024² × 3 on all the ranks against one
    Ranks,
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Run one part [default: step, table and solver; or ranks, under mpirun]
    #[arg(long, value_name = "PART")]
    only: Option<Part>,
    /// Time the step on this three-level run's checkpoint, in place of made-up eddies
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
}

pub(super) fn bench(arguments: &Arguments) -> Result<ExitCode, Failure> {
    launcher::on_all_ranks(|ranks| {
        let is_shared = ranks.count() > 1;
        let wanted =
            |part| arguments.only.map_or(is_shared == (part == Part::Ranks), |only| only == part);
        let run = || {
            if arguments.only.is_some_and(|only| is_shared != (only == Part::Ranks)) {
                return Err(Failure::BadInput(
                    "`ranks` is the one part that runs under mpirun, and it needs two or more"
                        .into(),
                ));
            }
            if arguments.from.is_some() && !wanted(Part::Step) {
                return Err(Failure::BadInput(
                    "--from has no effect without the `step` part".into(),
                ));
            }
            if is_shared {
                return ranks::report(&ranks);
            }
            // Peak memory is measured first, while nothing else has raised it.
            let memory = wanted(Part::Table).then(table::peak_bytes_per_point).transpose()?;
            let mut triad = yardstick::Triad::new();
            say(format_args!("Instructions: {}", Instructions::best().name));
            if wanted(Part::Step) {
                step::report(&mut triad, arguments.from.as_deref())?;
            }
            if let Some(memory) = memory {
                table::report(&mut triad, memory)?;
            }
            if wanted(Part::Solver) {
                solver::report()?;
            }
            Ok(())
        };
        run().map_or_else(Failure::report, |()| ExitCode::SUCCESS)
    })
}
