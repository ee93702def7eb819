//! The mass of one run or several as CSV, with a row for each time and level.

use super::MassHistory;
use crate::output::file::stored::Stored;
use crate::output::{FileError, diagnostics};
use std::path::Path;

const HEADINGS: &str = "day,level,depth,mass_error,volume_anomaly,entrained_volume,volume_error,mean_psi,mass_target,run";

/// The text of a CSV file.
pub(crate) struct MassTable(String);

impl MassTable {
    pub fn new() -> Self {
        Self(format!("{HEADINGS}\n"))
    }

    /// Adds the rows of the run in a folder, at the times of its `diagnostics.nc`.
    pub fn add(&mut self, directory: &Path) -> Result<(), FileError> {
        let file = Stored::open(&directory.join(diagnostics::NAME))?;
        let history = MassHistory::recorded(&file)?;
        let columns = [
            &history.mass_errors(),
            &history.by_level(&file, "volume_anomaly")?,
            &history.entrained,
            &history.volume_errors(),
            &history.means,
            &history.targets,
        ];
        let run = folder_cell(directory);
        for (n, k) in ndarray::indices(history.means.dim()) {
            // Adding zero turns -0 into 0.
            let values = columns.map(|column| format!("{:e}", column[[n, k]] + 0.0)).join(",");
            let (day, level, depth) = (history.days[n], k + 1, history.depths[k]);
            self.0 += &format!("{day},{level},{depth},{values},{run}\n");
        }
        Ok(())
    }

    pub fn text(&self) -> &str {
        &self.0
    }
}

/// Formats a folder's name as one cell of CSV, in a way that no spreadsheet takes for a formula.
pub(crate) fn folder_cell(directory: &Path) -> String {
    let name = directory.to_string_lossy();
    let is_plain = name.starts_with(|first: char| first.is_alphanumeric() || "./_".contains(first));
    format!("\"{}{}\"", if is_plain { "" } else { "./" }, name.replace('"', "\"\""))
}
