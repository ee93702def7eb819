//! `qgyre bench`: time the step and the solver on this machine.

use super::terminal::say;
use super::{Failure, launcher};
use crate::bench::{self, Parts};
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
    /// The time and memory of a step with varying reduced gravities, against uniform ones
    Stratification,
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
            let parts = Parts {
                step: wanted(Part::Step),
                from: arguments.from.as_deref(),
                table: wanted(Part::Table),
                solver: wanted(Part::Solver),
            };
            let say = &|text: &str| say(text);
            Ok(if is_shared {
                bench::on_ranks(&ranks, say)
            } else if arguments.only == Some(Part::Stratification) {
                bench::stratification::report(say)
            } else {
                bench::in_one_process(&parts, say)
            }?)
        };
        run().map_or_else(Failure::report, |()| ExitCode::SUCCESS)
    })
}
