//! The context for reading one field from a file, and the remarks that the reading collects.

use crate::input::netcdf::{Dataset, Progress};
use crate::input::text::toml_value::written;
use crate::input::{Edition, FileField, Plane};
use std::sync::Arc;

/// One field's file while it is being read. Each error and remark continues a sentence that starts
/// with the file's name.
pub(crate) struct Reading<'a> {
    pub dataset: Arc<Dataset>,
    pub options: &'a FileField,
    pub plane: &'a Plane,
    /// The thickness of each of the model's levels (m).
    pub thickness: &'a [f64],
    pub edition: Edition,
    pub progress: Progress<'a>,
    pub remarks: Remarks,
}

#[derive(Default)]
pub(crate) struct Remarks {
    /// What was done to the input.
    pub notices: Vec<String>,
    /// Anything that is likely to give a different ocean from the one that the user wants.
    pub warnings: Vec<String>,
    /// The range of the values that were read, as in `-0.1 to 0.2 N/m²`.
    pub range: Option<String>,
}

impl Remarks {
    pub fn notice(&mut self, sentence: impl Into<String>) {
        self.notices.push(sentence.into());
    }

    pub fn warn(&mut self, sentence: impl Into<String>) {
        self.warnings.push(sentence.into());
    }
}

/// The extremes and the size of some values. Those that are not finite are left out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Summary {
    pub least: f64,
    pub most: f64,
    sum: f64,
    squares: f64,
    count: f64,
}

impl Summary {
    pub const EMPTY: Self =
        Self { least: f64::INFINITY, most: f64::NEG_INFINITY, sum: 0.0, squares: 0.0, count: 0.0 };

    pub fn add(&mut self, value: f64) {
        if value.is_finite() {
            (self.least, self.most) = (self.least.min(value), self.most.max(value));
            self.sum += value;
            self.squares += value * value;
            self.count += 1.0;
        }
    }

    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let mut summary = Self::EMPTY;
        values.into_iter().for_each(|value| summary.add(value));
        summary
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.count
    }

    pub fn root_mean_square(&self) -> f64 {
        (self.squares / self.count).sqrt()
    }

    pub fn largest_size(&self) -> f64 {
        self.most.max(-self.least)
    }

    /// Whether the values differ by more than rounding.
    pub fn varies(&self) -> bool {
        self.most - self.least > 1e-9 * self.largest_size().max(0.0)
    }

    pub fn range(&self, units: &str) -> String {
        format!("{} to {} {units}", rounded(self.least), rounded(self.most)).trim_end().to_owned()
    }
}

/// Formats a number to four significant figures, for a message.
pub(crate) fn rounded(number: f64) -> String {
    written(format!("{number:.3e}").parse::<f64>().unwrap_or(number) + 0.0)
}
