//! Wind stress, entrainment and sources as the model asks for them.

use ndarray::{Array2, s};
use std::ops::Range;

/// One pattern's share of a [`Forcing`] at some time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term {
    /// Names the pattern. The same name must always mean the same values.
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
    /// The terms whose sum is the field at `time` (s).
    fn terms(&self, time: f64) -> Vec<Term>;

    /// A pattern's finite values on the given rows of nodes, land included, with shape
    /// `(rows.len(), grid.columns())`; or why they cannot be had.
    fn pattern(&self, pattern: u64, rows: Range<usize>) -> Result<Array2<f64>, String>;

    /// The rows and columns of a whole pattern, if it has a shape of its own. A model refuses one
    /// that is not its grid's.
    fn shape(&self) -> Option<(usize, usize)> {
        None
    }

    /// The time at which its data end (s). A model refuses to step on from a later one.
    fn last_time(&self) -> f64 {
        f64::INFINITY
    }

    /// The shortest time over which the field changes (s): 1/ω for an oscillation, and infinite
    /// if it is steady.
    fn time_scale(&self) -> f64 {
        f64::INFINITY
    }

    /// The longest step (s) that may start at `time` without passing over a change in the field.
    ///
    /// The automatic step asks at every step, so this must be cheap. It must be positive, and depend
    /// on `time` alone, or a resumed run would take other steps.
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
