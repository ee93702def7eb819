//! Whether each level kept its mass, judged from a run's files.

mod history;
mod report;
mod table;

pub(crate) use history::MassHistory;
pub(crate) use report::MassReport;
pub(crate) use table::MassTable;

/// The error allowed in ⟨ψ⟩, relative to ψ's size, when it is stored in double precision.
pub(crate) const DOUBLE_BOUND: f64 = 1e-12;

/// The size of an error over that of ψ. An ocean at rest has none, and NaN is the worst of all.
pub(super) fn relative(error: f64, size: f64) -> f64 {
    let relative = if error == 0.0 { 0.0 } else { error.abs() / size };
    if relative.is_nan() { f64::INFINITY } else { relative }
}

pub(super) fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |largest, value| value.abs().max(largest))
}
