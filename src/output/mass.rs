//! Whether each level kept its mass, judged from a run's files.

use super::layout::TIME;
use super::stored::Stored;
use super::{FileError, diagnostics, fields};
use crate::grid::Vertical;
use std::fmt;
use std::path::Path;

/// The error allowed in ⟨ψ⟩, relative to ψ's size, when it is stored in double precision.
const DOUBLE_BOUND: f64 = 1e-12;
/// The same in single precision, which moves each value by up to 6e-8 of itself.
const SINGLE_BOUND: f64 = 1e-7;
/// F and the entrained volume are separate sums over every step, and each gathers round-off.
const ENTRAINMENT_BOUND: f64 = 1e-9;
/// The final shift makes the mass exact even after a wrong solve, so it must itself be small.
const SHIFT_BOUND: f64 = 1e-4;

/// One kind of error: each level's largest, relative to ψ's size.
struct Measure {
    heading: &'static str,
    fault: &'static str,
    bound: f64,
    worst: Vec<f64>,
}

impl Measure {
    fn new(heading: &'static str, fault: &'static str, bound: f64, levels: usize) -> Self {
        Self { heading, fault, bound, worst: vec![0.0; levels] }
    }

    fn note(&mut self, level: usize, error: f64, size: f64) {
        let relative = if error == 0.0 { 0.0 } else { error.abs() / size };
        let relative = if relative.is_nan() { f64::INFINITY } else { relative };
        self.worst[level] = self.worst[level].max(relative);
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
    /// Goes by the means that the model recorded, which takes no time however large the run.
    pub fn from_diagnostics(directory: &Path) -> Result<Self, FileError> {
        let file = Stored::open(&directory.join(diagnostics::NAME))?;
        let mut record = History::open(&file)?;
        record.means = record.by_level("mean_psi")?;
        record.sizes = record.by_level("psi_scale")?.iter().map(|sizes| largest(sizes)).collect();

        let fault = "the solver's mass error before the final shift is too large";
        let mut shift = Measure::new("before shift", fault, SHIFT_BOUND, record.levels);
        for (n, errors) in record.by_level("solver_mass_error")?.iter().enumerate() {
            let size = record.sizes[n].max(record.sizes[n.saturating_sub(1)]);
            errors.iter().enumerate().for_each(|(level, &error)| shift.note(level, error, size));
        }
        let mut measures = record.measure(DOUBLE_BOUND)?;
        measures.push(shift);
        let subject = format!("at {} times in {}", record.count, diagnostics::NAME);
        Ok(Self { subject, depths: file.values("z", &[])?, measures })
    }

    /// Also recomputes the means from every stored ψ.
    pub fn from_fields(directory: &Path) -> Result<Self, FileError> {
        let mut report = Self::from_diagnostics(directory)?;
        let file = Stored::open(&directory.join(fields::NAME))?;
        let mut record = History::open(&file)?;
        if record.levels != report.depths.len() {
            return Err(file.error(format!("it is not from the same run as {}", diagnostics::NAME)));
        }
        let area = file.values("area", &[])?;
        for n in 0..record.count {
            let level = |k| Ok(mean_and_size(&file.values("psi", &[n, k])?, &area));
            let (means, sizes): (Vec<f64>, Vec<f64>) =
                (0..record.levels).map(level).collect::<Result<_, FileError>>()?;
            record.means.push(means);
            record.sizes.push(largest(&sizes));
        }
        let (precision, bound) = match file.is_single_precision("psi")? {
            true => ("single", SINGLE_BOUND),
            false => ("double", DOUBLE_BOUND),
        };
        report.measures[0].heading = "recorded mass";
        report.measures[1].heading = "recorded volume";
        report.measures.splice(0..0, record.measure(bound)?);
        report.subject = format!(
            "recomputed from psi at {} times in {} ({precision} precision),\nand as recorded {}",
            record.count,
            fields::NAME,
            report.subject
        );
        Ok(report)
    }

    /// What is wrong, if anything.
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
        for (level, depth) in self.depths.iter().enumerate() {
            let errors = cells(&|measure| format!("{:.1e}", measure.worst[level]));
            let fails = self.measures.iter().any(|measure| measure.fails(level));
            let verdict = if fails { "FAILED" } else { "conserved" };
            writeln!(out, "{:>5}  {depth:>9.0}{errors}  {verdict}", level + 1)?;
        }
        write!(out, "bound{:11}{}", "", cells(&|measure| format!("{:.0e}", measure.bound)))
    }
}

/// ⟨ψ⟩ on each level, and ψ's size, at each of a file's times.
struct History<'a> {
    file: &'a Stored,
    count: usize,
    levels: usize,
    means: Vec<Vec<f64>>,
    sizes: Vec<f64>,
}

impl<'a> History<'a> {
    fn open(file: &'a Stored) -> Result<Self, FileError> {
        let times = file.values(TIME, &[])?;
        let levels = file.length("z").unwrap_or(0);
        if times.is_empty() || levels == 0 {
            return Err(file.error("it holds no records"));
        }
        // The library reads zeros beyond the end of a file, and zeros would pass.
        if !times.is_sorted_by(|earlier, later| earlier < later) {
            return Err(file.error("it is cut short or damaged: its times do not increase"));
        }
        Ok(Self { file, count: times.len(), levels, means: Vec::new(), sizes: Vec::new() })
    }

    fn by_level(&self, name: &str) -> Result<Vec<Vec<f64>>, FileError> {
        let values = self.file.values(name, &[])?;
        if values.len() != self.count * self.levels {
            return Err(self.file.error(format!("its `{name}` is not by time and level")));
        }
        Ok(values.chunks(self.levels).map(<[f64]>::to_vec).collect())
    }

    /// ⟨ψ⟩ against F; and, without trusting F, the change in volume against what was entrained.
    fn measure(&self, bound: f64) -> Result<Vec<Measure>, FileError> {
        let (targets, entrained) =
            (self.by_level("mass_target")?, self.by_level("entrained_volume")?);
        let entrains = entrained.iter().flatten().any(|&volume| volume != 0.0);
        let volume_bound = if entrains { bound.max(ENTRAINMENT_BOUND) } else { bound };
        let mut mass = Measure::new("mass", "mass is not conserved", bound, self.levels);
        let mut volume =
            Measure::new("volume", "volume is not conserved", volume_bound, self.levels);

        let mut coupling = self.file.values("coupling_above", &[])?;
        coupling.extend(self.file.values("coupling_below", &[self.levels - 1])?);
        let vertical = Vertical { thickness: vec![1.0; self.levels], coupling };
        let volume_per_stretching = -self.file.value("basin_area")? / self.file.value("f0")?;
        let mut size_so_far = 0.0_f64;
        for (n, means) in self.means.iter().enumerate() {
            size_so_far = size_so_far.max(self.sizes[n]);
            for k in 0..self.levels {
                mass.note(k, means[k] - targets[n][k], self.sizes[n]);
                let gain =
                    volume_per_stretching * vertical.apply(k, |k| means[k] - self.means[0][k]);
                // A change in volume takes two times, and two levels for each interface.
                let reach =
                    4.0 * volume_per_stretching.abs() * (vertical.above(k) + vertical.below(k));
                volume.note(k, gain - entrained[n][k], reach * size_so_far);
            }
        }
        Ok(vec![mass, volume])
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

/// The area mean of one level, and its largest size, over the water.
fn mean_and_size(psi: &[f64], area: &[f64]) -> (f64, f64) {
    let (mut sum, mut total, mut size) = (0.0, 0.0, 0.0_f64);
    // Summing by blocks keeps round-off far below the bound on the largest grids.
    for (psi, area) in psi.chunks(4096).zip(area.chunks(4096)) {
        let water = || psi.iter().zip(area).filter(|&(_, &area)| area > 0.0);
        sum += water().map(|(psi, area)| psi * area).sum::<f64>();
        total += area.iter().sum::<f64>();
        size = water().fold(size, |size, (psi, _)| size.max(psi.abs()));
    }
    (sum / total, size)
}
