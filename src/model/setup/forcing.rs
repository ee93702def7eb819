//! The interface through which the model reads wind stress, entrainment and sources.

use ndarray::{Array2, s};
use std::ops::Range;

/// One pattern's share of a [`Forcing`] at some time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term {
    /// A number that identifies the pattern. One number must always stand for the same values.
    pub pattern: u64,
    /// What the pattern is multiplied by.
    pub weight: f64,
}

/// A horizontal field that may change with time, as a weighted sum of fixed patterns.
///
/// The model keeps each pattern for as long as [`terms`](Self::terms) names it, so a seasonal cycle
/// or a blend of two records costs next to nothing per step. An `Array2` with the
/// shape of the grid's [`nodes`](crate::Grid::nodes) is a steady forcing.
pub trait Forcing: Send + Sync {
    /// Returns the terms whose sum is the field at `time` (s).
    fn terms(&self, time: f64) -> Vec<Term>;

    /// Returns a pattern's values on the given rows of nodes, with the shape
    /// `(rows.len(), grid.columns())`. They must be finite, on land too.
    ///
    /// # Errors
    ///
    /// Returns a message for the user if the values cannot be read.
    fn pattern(&self, pattern: u64, rows: Range<usize>) -> Result<Array2<f64>, String>;

    /// Returns the numbers of rows and columns of a whole pattern, if it has a shape of its own. A
    /// model refuses a forcing whose shape is not that of its grid's nodes.
    fn shape(&self) -> Option<(usize, usize)> {
        None
    }

    /// Returns the time at which the forcing's data end (s). A model refuses to start a step after
    /// that time.
    fn last_time(&self) -> f64 {
        f64::INFINITY
    }

    /// Returns the shortest time over which the field changes (s). That is 1/ω for an oscillation,
    /// and infinite for a steady field.
    fn time_scale(&self) -> f64 {
        f64::INFINITY
    }

    /// Returns the longest step (s) that may start at `time` without passing over a change in the
    /// field.
    ///
    /// The automatic step calls this at every step, so it must be cheap. The result must be
    /// positive. It must also depend on `time` alone, or a resumed run would take different steps.
    fn longest_step(&self, _time: f64) -> f64 {
        0.1 * self.time_scale()
    }
}

impl Forcing for Array2<f64> {
    fn terms(&self, _time: f64) -> Vec<Term> {
        vec![Term { pattern: 0, weight: 1.0 }]
    }

    fn shape(&self) -> Option<(usize, usize)> {
        Some(self.dim())
    }

    fn pattern(&self, _pattern: u64, rows: Range<usize>) -> Result<Array2<f64>, String> {
        if rows.end > self.nrows() {
            return Err(format!("it has {} rows, too few for the grid's nodes", self.nrows()));
        }
        Ok(self.slice(s![rows, ..]).to_owned())
    }
}
