//! What an interface or the flow on a level is relaxed towards, and how quickly.

use super::validation::check_map;
use crate::grid::Grid;
use crate::model::{Forcing, ModelError};
use ndarray::Array2;
use std::sync::Arc;

/// A relaxation of one interface or one level. See [`restoring`](crate::Parameters::restoring) and
/// [`sponge`](crate::Parameters::sponge).
#[derive(Clone)]
#[non_exhaustive]
pub struct Relaxation {
    /// The rate on each of the grid's [`nodes`](Grid::nodes) (1/s).
    pub rate: Array2<f64>,
    /// An interface's height (m), or a level's streamfunction (m²/s). `None` means rest.
    pub target: Option<Arc<dyn Forcing>>,
}

impl Relaxation {
    /// Returns a relaxation at this rate (1/s) towards `target`, or else towards rest.
    pub fn new(rate: Array2<f64>, target: Option<Arc<dyn Forcing>>) -> Self {
        Self { rate, target }
    }

    /// Returns the rate with zero inland, and its largest value. It fails unless the rate has the
    /// grid's shape, and is finite and not negative wherever there is water.
    pub(crate) fn rate_in_water(
        &self,
        name: &str,
        grid: &Grid,
    ) -> Result<(Array2<f64>, f64), ModelError> {
        let is_usable = |rate: f64| rate.is_finite() && rate >= 0.0;
        let [_, largest] =
            check_map(name, grid, &self.rate, ("finite and not negative", is_usable))?;
        let in_water = |(j, i)| if grid.weight(j, i) > 0.0 { self.rate[[j, i]] } else { 0.0 };
        Ok((Array2::from_shape_fn(grid.nodes(), in_water), largest))
    }
}
