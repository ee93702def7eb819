//! Timing the step and the solver. Each part reports a line at a time.

mod cases;
mod ranks;
mod solver;
mod step;
mod table;
mod yardstick;

use crate::parallel::Ranks;
use crate::parallel::simd::Instructions;
use crate::simulation::RunError;
use std::path::Path;

/// Shows one or more lines of a report.
pub(crate) type Say<'a> = &'a dyn Fn(&str);

/// The parts to run in one process.
pub(crate) struct Parts<'a> {
    pub step: bool,
    /// A checkpoint whose flow the step is timed on.
    pub from: Option<&'a Path>,
    pub table: bool,
    pub solver: bool,
}

pub(crate) fn in_one_process(parts: &Parts, say: Say) -> Result<(), RunError> {
    // Peak memory is measured first, while nothing else has raised it.
    let memory = parts.table.then(table::peak_bytes_per_point).transpose()?;
    let mut triad = yardstick::Triad::new();
    say(&format!("Instructions: {}", Instructions::best().name));
    if parts.step {
        step::report(&mut triad, parts.from, say)?;
    }
    if let Some(memory) = memory {
        table::report(&mut triad, memory, say)?;
    }
    if parts.solver {
        solver::report(say)?;
    }
    Ok(())
}

/// Times a model that the ranks share against one on a single rank. Collective.
pub(crate) fn on_ranks(ranks: &Ranks, say: Say) -> Result<(), RunError> {
    ranks::report(ranks, say)
}
