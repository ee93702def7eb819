//! A field as a configuration gives it: a number, a formula, or a variable in a file. The files of
//! this folder read it onto the model's grid.

pub(crate) mod array;
pub(crate) mod drag_law;
pub(crate) mod file;
pub(crate) mod map;
pub(crate) mod reading;
pub(crate) mod seas;
pub(crate) mod series;

use super::FileField;
use super::formula::{self, Expr, Variable};
use super::text::toml_value::{Sign, expected, quoted, real, written};
use crate::{Forcing, Grid};
use ndarray::Array2;
use std::ops::Range;
use toml::Value as Toml;

#[derive(Clone, Debug)]
pub(crate) enum Field {
    /// A formula, which may be just a number.
    Formula {
        text: String,
        formula: Expr,
    },
    File(FileField),
}

impl Field {
    pub fn check(given: &Toml, variables: &[Variable]) -> Result<Self, String> {
        match given {
            Toml::Integer(_) | Toml::Float(_) => {
                let number = real(given, Sign::Any)?;
                Ok(Self::Formula { text: written(number), formula: number.into() })
            }
            Toml::String(text) => {
                let formula = formula::parse(text, variables)?;
                Ok(Self::Formula { text: text.trim().to_owned(), formula })
            }
            Toml::Table(table) => FileField::check(table).map(Self::File),
            _ => {
                Err(expected("a number, a formula in quotes or { file = …, variable = … }", given))
            }
        }
    }

    pub fn to_toml(&self) -> String {
        match self {
            Self::Formula { text, .. } => text.parse().map_or_else(|_| quoted(text), written),
            Self::File(source) => source.to_toml(),
        }
    }

    pub fn constant(&self) -> Option<f64> {
        if let Self::Formula { formula, .. } = self { formula.constant() } else { None }
    }

    pub fn is_zero(&self) -> bool {
        self.constant() == Some(0.0)
    }
}

/// A forcing's values at one time on some rows of nodes.
pub(crate) fn values_at(
    forcing: &dyn Forcing,
    time: f64,
    rows: Range<usize>,
) -> Result<Array2<f64>, String> {
    let mut sum: Option<Array2<f64>> = None;
    for term in forcing.terms(time) {
        let part = forcing.pattern(term.pattern, rows.clone())? * term.weight;
        sum = Some(if let Some(sum) = sum { sum + part } else { part });
    }
    sum.ok_or_else(|| "it has no terms".into())
}

/// Sets the values on land that are not finite to zero. Fails with the index of the first such node
/// that touches water.
pub(crate) fn zero_undefined_land(
    values: &mut Array2<f64>,
    first_row: usize,
    grid: &Grid,
) -> Result<(), (usize, usize)> {
    for (j, mut row) in (first_row..).zip(values.rows_mut()) {
        for (i, value) in row.iter_mut().enumerate().filter(|(_, value)| !value.is_finite()) {
            if grid.area(j, i) > 0.0 {
                return Err((j, i));
            }
            *value = 0.0;
        }
    }
    Ok(())
}
