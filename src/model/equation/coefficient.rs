//! A coefficient of friction: one number, or a value at each node.

use super::node::Node;
use crate::grid::Map;
use crate::model::setup::validation::{check_map, require};
use crate::model::{ModelError, Parameters};
use ndarray::Array2;

pub(crate) struct Coefficient {
    /// Its largest value in the water.
    pub largest: f64,
    /// Its value at each node, or `None` if it is uniform.
    pub map: Option<Map>,
}

impl Coefficient {
    /// Returns the coefficient that `map` gives, or `number` if there is no map. Returns `None` if
    /// it is zero everywhere. Fails if both are given, or if a value is negative or not finite.
    ///
    /// The coefficient stores `transform` of each value. That function must be increasing, and zero
    /// at zero.
    pub fn new(
        name: &str,
        parameters: &Parameters,
        (number, map): (f64, &Option<Array2<f64>>),
        transform: fn(f64) -> f64,
    ) -> Result<Option<Self>, ModelError> {
        let (grid, number) = (&parameters.grid, not_negative(name, number)?);
        let Some(values) = map else {
            return Ok(number.map(|value| Self { largest: transform(value), map: None }));
        };
        require(number.is_none(), format!("{name} is given both as a number and as a map"))?;
        let is_usable = |value: f64| value.is_finite() && value >= 0.0;
        let [least, largest] =
            check_map(name, grid, values, ("finite and not negative", is_usable))?;
        let in_water = |j, i| if grid.weight(j, i) > 0.0 { transform(values[[j, i]]) } else { 0.0 };
        let map = (least < largest)
            .then(|| Map::new(grid, 0..grid.rows(), parameters.precision(), in_water));
        Ok((largest > 0.0).then(|| Self { largest: transform(largest), map }))
    }

    #[inline(always)]
    pub fn at<N: Node>(&self, node: N) -> N::Real {
        match &self.map {
            Some(map) => node.value(map),
            None => node.constant(self.largest),
        }
    }
}

/// Returns a coefficient that is a plain number, or `None` if it is zero. Fails if it is negative
/// or not finite.
pub(crate) fn not_negative(name: &str, value: f64) -> Result<Option<f64>, ModelError> {
    require(value.is_finite() && value >= 0.0, format!("{name} must be finite and not negative"))?;
    Ok((value > 0.0).then_some(value))
}
