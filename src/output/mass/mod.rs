//! Whether each level kept its mass, judged from a run's files.

mod history;
mod report;
mod table;

pub(crate) use history::MassHistory;
pub(crate) use report::MassReport;
pub(crate) use table::{MassTable, folder_cell};

/// The error allowed in ⟨ψ⟩, relative to ψ's size, when it is stored in double precision.
pub(crate) const DOUBLE_BOUND: f64 = 1e-12;
