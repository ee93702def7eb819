//! Each level's largest errors over a run, against their bounds.

use super::{DOUBLE_BOUND, MassHistory};
use crate::output::error_size::{largest, relative};
use crate::output::file::stored::Stored;
use crate::output::{FileError, Precision, diagnostics, fields};
use ndarray::Array2;
use std::fmt;
use std::path::Path;

/// The error allowed in single precision, which moves each value by up to 6e-8 of itself.
const SINGLE_BOUND: f64 = 1e-7;
/// The error allowed in the volume when there is entrainment. F and the entrained volume are
/// separate sums over every step, and each accumulates round-off.
const ENTRAINMENT_BOUND: f64 = 1e-9;
/// The largest mass error allowed before the solver's final shift. That shift makes the mass exact
/// even after a wrong solve, so only its size can show such a fault.
const SHIFT_BOUND: f64 = 1e-4;

/// One kind of error: each level's largest, relative to ψ's size.
struct Measure {
    heading: &'static str,
    fault: &'static str,
    bound: f64,
    worst: Vec<f64>,
}

impl Measure {
    /// Finds each level's largest error. `errors` is indexed `[time, level]`.
    fn new(heading: &'static str, fault: &'static str, bound: f64, errors: Array2<f64>) -> Self {
        Self { heading, fault, bound, worst: errors.columns().into_iter().map(largest).collect() }
    }

    fn of_mass_and_volume(history: &MassHistory) -> [Self; 2] {
        let bound = match history.precision {
            Precision::Single => SINGLE_BOUND,
            Precision::Double => DOUBLE_BOUND,
        };
        let volume_bound = if history.entrains() { bound.max(ENTRAINMENT_BOUND) } else { bound };
        [
            Self::new("mass", "mass is not conserved", bound, history.mass_errors()),
            Self::new("volume", "volume is not conserved", volume_bound, history.volume_errors()),
        ]
    }

    fn fails(&self, level: usize) -> bool {
        self.worst[level] > self.bound
    }
}

/// Each level's errors over a whole run. Displays as a table.
pub(crate) struct MassReport {
    subject: String,
    depths: Vec<f64>,
    measures: Vec<Measure>,
}

impl MassReport {
    /// Reports on the means that the model recorded. This is quick however large the run is.
    pub fn from_diagnostics(directory: &Path) -> Result<Self, FileError> {
        let file = Stored::open(&directory.join(diagnostics::NAME))?;
        Self::recorded(&file, &MassHistory::recorded(&file)?)
    }

    /// The report on a `diagnostics.nc` whose history has been read.
    pub fn recorded(file: &Stored, history: &MassHistory) -> Result<Self, FileError> {
        let shifts = history.by_level(file, "solver_mass_error")?;
        let size_since_last = |n: usize| history.sizes[n].max(history.sizes[n.saturating_sub(1)]);
        let shifts = history.tabulate(|n, k| relative(shifts[[n, k]], size_since_last(n)));
        let fault = "the solver's mass error before the final shift is too large";
        let mut measures = Vec::from(Measure::of_mass_and_volume(history));
        measures.push(Measure::new("before shift", fault, SHIFT_BOUND, shifts));
        let subject = format!("at {} times in {}", history.days.len(), diagnostics::NAME);
        Ok(Self { subject, depths: history.depths.clone(), measures })
    }

    /// Reports on the recorded means, and also on means that are computed afresh from every stored
    /// ψ.
    pub fn from_fields(directory: &Path) -> Result<Self, FileError> {
        let mut report = Self::from_diagnostics(directory)?;
        let file = Stored::open(&directory.join(fields::NAME))?;
        let history = MassHistory::recomputed(&file)?;
        if history.depths.len() != report.depths.len() {
            return Err(file.error(format!("it is not from the same run as {}", diagnostics::NAME)));
        }
        if history.days.is_empty() {
            report.subject += &format!(" ({} holds no psi yet)", fields::NAME);
            return Ok(report);
        }
        report.measures[0].heading = "recorded mass";
        report.measures[1].heading = "recorded volume";
        report.measures.splice(0..0, Measure::of_mass_and_volume(&history));
        report.subject = format!(
            "recomputed from psi at {} times in {} ({} precision),\nand as recorded {}",
            history.days.len(),
            fields::NAME,
            if history.precision == Precision::Single { "single" } else { "double" },
            report.subject
        );
        Ok(report)
    }

    /// Returns a description of the first bound that is exceeded, if any is.
    pub fn fault(&self) -> Option<String> {
        self.measures.iter().find_map(|measure| {
            let level = (0..self.depths.len()).find(|&level| measure.fails(level))?;
            let Measure { fault, worst, bound, .. } = measure;
            Some(format!(
                "{fault} on level {}: {:.1e} against {bound:.0e}",
                level + 1,
                worst[level]
            ))
        })
    }
}

impl fmt::Display for MassReport {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let cells = |cell: &dyn Fn(&Measure) -> String| -> String {
            let aligned = |measure: &Measure| {
                format!("  {:>1$}", cell(measure), measure.heading.len().max(8))
            };
            self.measures.iter().map(aligned).collect()
        };
        writeln!(out, "Largest mass errors relative to the size of psi, {}:", self.subject)?;
        writeln!(out, "level  depth (m){}", cells(&|measure| measure.heading.into()))?;
        let decimals = if largest(&self.depths) < 10.0 { 3 } else { 0 };
        for (level, depth) in self.depths.iter().enumerate() {
            let errors = cells(&|measure| format!("{:.1e}", measure.worst[level]));
            let fails = self.measures.iter().any(|measure| measure.fails(level));
            let verdict = if fails { "FAILED" } else { "conserved" };
            writeln!(out, "{:>5}  {depth:>9.decimals$}{errors}  {verdict}", level + 1)?;
        }
        write!(out, "bound{:11}{}", "", cells(&|measure| format!("{:.0e}", measure.bound)))
    }
}
