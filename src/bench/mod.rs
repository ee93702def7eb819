//! The benchmarks of `qgyre bench`, which time the model's step and the elliptic solver. Each part
//! prints its report as it goes. Read `cases.rs` first: it builds and times the models.

mod cases;
mod ranks;
mod solver;
mod step;
pub(crate) mod stratification;
mod table;
mod yardstick;

use crate::parallel::Ranks;
use crate::parallel::simd::Instructions;
use crate::simulation::RunError;
use std::path::Path;

/// Every grid's sides are divided by this. The smoke test runs the whole benchmark on grids so small
/// that it takes seconds.
const SHRINKAGE: usize = if cfg!(test) { 16 } else { 1 };

/// Returns the number of cells to use along a side that nominally has `cells`.
fn shrunk(cells: usize) -> usize {
    (cells / SHRINKAGE).max(16)
}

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

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Mutex;

    #[test]
    fn every_part_runs_to_its_end_and_reports_only_finite_figures() {
        let report = Mutex::new(String::new());
        let say = |text: &str| *report.lock().unwrap() += &format!("{text}\n");
        let parts = Parts { step: true, from: None, table: true, solver: true };
        in_one_process(&parts, &say).unwrap();
        stratification::report(&say).unwrap();
        crate::parallel::testing::on_ranks(2, |ranks| on_ranks(&ranks, &say).unwrap());

        let report = report.into_inner().unwrap();
        for words in [
            "simulated years per hour",
            "10,000 particles",
            "North Atlantic",
            "Default output as a share",
            "variable, alternating",
            "Speed relative to one rank",
        ] {
            assert!(report.contains(words), "{words:?} is missing from:\n{report}");
        }
        let mut words = report.split(|c: char| !c.is_alphabetic());
        assert!(!words.any(|word| word == "NaN" || word == "inf"), "{report}");
    }
}
