//! What an experiment reports.

/// Measured figures beside the published ones, ready to print.
pub(crate) struct Table {
    pub caption: String,
    pub headings: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
}
