//! A coefficient of friction or a reduced gravity, which is one number or a steady FIELD.

use super::types::{NonNegative, Positive, SteadyField};
use crate::Grid;
use crate::config::build::field_reader::{FieldReader, Request};
use crate::config::error::ConfigError;
use crate::input::{Field, Measure, Points, values_at};
use ndarray::Array2;
use serde::{Deserialize, Serialize};
use toml::Value as Toml;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(try_from = "Toml", into = "Toml")]
pub(crate) enum Coefficient<const MAY_BE_ZERO: bool = true> {
    Number(f64),
    Field(Box<SteadyField>),
}

/// A reduced gravity, which must be positive.
pub(crate) type Gravity = Coefficient<false>;

impl Gravity {
    /// Returns its value, unless it is a FIELD.
    pub fn number(&self) -> Option<f64> {
        if let Self::Number(number) = self { Some(*number) } else { None }
    }
}

impl Coefficient {
    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Number(0.0))
    }

    /// Reads the coefficient. If it is uniform in the water, this returns that number and no map.
    /// Otherwise it returns the number `unset`, which means that none was given, and the value at
    /// each node. Fails if the field cannot be read or is negative.
    pub(crate) fn read(
        &self,
        reader: &mut FieldReader,
        (key, measure): (&str, Measure),
        grid: &Grid,
        unset: f64,
    ) -> Result<(f64, Option<Array2<f64>>), ConfigError> {
        let field = match self {
            Self::Number(number) => return Ok((*number, None)),
            Self::Field(field) => &field.0,
        };
        let request = Request { key, purpose: measure.into(), grid, until: 0.0 };
        let (values, [least, largest]) = not_negative_map(reader, field, request)?;
        Ok(if least < largest { (unset, Some(values)) } else { (largest, None) })
    }
}

/// Returns a steady FIELD on the nodes, with its least and its largest value in the water. It fails
/// with the place if a value there is negative.
pub(crate) fn not_negative_map(
    reader: &mut FieldReader,
    field: &Field,
    request: Request,
) -> Result<(Array2<f64>, [f64; 2]), ConfigError> {
    let Request { key, grid, .. } = request;
    let values = values_at(&*reader.on_nodes(field, request)?, 0.0, 0..grid.rows());
    let values = values.map_err(|why| reader.config.error(key, why))?;

    let (mut least, mut largest) = (f64::INFINITY, 0.0_f64);
    for (node, &value) in values.indexed_iter().filter(|&((j, i), _)| grid.area(j, i) > 0.0) {
        if value < 0.0 {
            let place = reader.config.plane.place(Points::Nodes, node);
            let message = format!("must be zero or positive, but is {value:.3e} at {place}");
            return Err(reader.config.error(key, message));
        }
        (least, largest) = (least.min(value), largest.max(value));
    }
    Ok((values, [least, largest]))
}

impl Default for Coefficient {
    fn default() -> Self {
        Self::Number(0.0)
    }
}

impl<const MAY_BE_ZERO: bool> TryFrom<Toml> for Coefficient<MAY_BE_ZERO> {
    type Error = String;

    fn try_from(given: Toml) -> Result<Self, String> {
        let is_field = match &given {
            Toml::String(text) => text.trim().parse::<f64>().is_err(),
            other => other.is_table(),
        };
        if is_field {
            SteadyField::try_from(given).map(Box::new).map(Self::Field)
        } else if MAY_BE_ZERO {
            NonNegative::try_from(given).map(|NonNegative(number)| Self::Number(number))
        } else {
            Positive::try_from(given).map(|Positive(number)| Self::Number(number))
        }
    }
}

impl<const MAY_BE_ZERO: bool> From<Coefficient<MAY_BE_ZERO>> for Toml {
    fn from(coefficient: Coefficient<MAY_BE_ZERO>) -> Self {
        match coefficient {
            Coefficient::Number(number) => number.into(),
            Coefficient::Field(field) => (*field).into(),
        }
    }
}
