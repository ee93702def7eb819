//! From a file's numbers to the quantity that the model wants: their units, their sign, and which
//! of them are water.
//!
//! Where the metadata settle a meaning it is applied, with a notice. Where they only hint, there is
//! a warning or an error that gives the transform to use.

mod description;
mod mask;
pub(crate) mod measure;
mod mismatch;
mod sign;

use super::field::reading::Summary;
use super::formula::{self, Expr, Variable};
use super::text::wording::excerpt;
use super::units::{LENGTH, NUMBER, SPEED, Unit};
use super::{Measure, Reading, Rule};
pub(super) use description::{Description, words};
use measure::Component;
pub(super) use sign::constant_result;

/// A function that summarises the unconverted values in the basin. That takes time, so it is called
/// only to settle a doubt.
pub(super) type Sample<'a> = &'a dyn Fn() -> Result<Summary, String>;

/// What is done to each of a file's values.
#[derive(Clone)]
pub(super) struct Conversion {
    unit: Unit,
    /// A formula in `value`, which is applied after the change of units.
    formula: Option<Expr>,
}

impl Conversion {
    /// Returns the conversion for a field on the model's grid.
    pub fn of_map(
        reading: &mut Reading,
        (measure, component): (Measure, Option<Component>),
        description: &Description,
        sample: Sample,
    ) -> Result<Self, String> {
        if measure == Measure::Mask {
            return mask::conversion(reading, description, sample);
        }
        if matches!(measure, Measure::Tracer | Measure::TracerSource) {
            return Self::of_tracer(reading, measure, description);
        }
        let mut conversion = Self::of_units(reading, measure, description, sample)?;
        if reading.edition.has(Rule::StatedSigns) {
            sign::check_component(reading, measure, component, description);
            sign::settle(&mut conversion, reading, measure, description, sample)?;
        }
        Ok(conversion)
    }

    /// A tracer may have any units, so only the user's transform is applied.
    fn of_tracer(
        reading: &mut Reading,
        measure: Measure,
        description: &Description,
    ) -> Result<Self, String> {
        if reading.options.units.is_some() {
            return Err("is read as it stands, so units has no effect; use transform".into());
        }
        if let Some(units) = &description.units
            && reading.options.transform().is_none()
        {
            let (is_source, units) = (measure == Measure::TracerSource, excerpt(units));
            let words = || units.split(|c: char| !c.is_alphabetic());
            if is_source && !words().any(|word| ["s", "sec", "second", "seconds"].contains(&word)) {
                let doubt = format!(
                    "is in \"{units}\", but is taken as per second; a transform can convert it"
                );
                reading.remarks.warn(doubt);
            } else {
                reading.remarks.notice(format!("is in \"{units}\", and is read as it stands"));
            }
        }
        Ok(Self::scaled(reading, 1.0))
    }

    /// The change of units and the user's transform.
    pub fn of_units(
        reading: &mut Reading,
        measure: Measure,
        description: &Description,
        sample: Sample,
    ) -> Result<Self, String> {
        let (formula, own_units) = (reading.options.transform().cloned(), measure.own_units());
        let given = reading.options.units.as_deref();
        let Some(units) = given.or(description.units.as_deref()) else {
            reading.remarks.notice(format!("states no units; taken as {own_units}"));
            return Ok(Self { unit: Unit::new(1.0, NUMBER), formula });
        };
        let unit = Unit::parse(units, reading.edition).ok_or_else(|| {
            let looks_like_wind = description.states(&["wind"]) || description.mentions(&["wind"]);
            let advice = if measure == Measure::Stress && looks_like_wind {
                "; a wind, as against its stress, belongs in wind.u and wind.v"
            } else {
                ""
            };
            format!(
                "has {}; if you know what they stand for, spell that in the option units{advice}",
                measure.unknown(units)
            )
        })?;
        let conversion = Self { unit, formula };
        if unit.dimension != measure.dimension() {
            if conversion.formula.is_none() {
                return Err(mismatch::explain(reading, measure, (units, unit), sample)?);
            }
            let change = format!(
                "is {}, in \"{}\"; its transform is taken to give {own_units}",
                unit.kind(),
                excerpt(units)
            );
            // No drag law is linear, so a linear transform can only be changing a wind's sign or
            // its units.
            if measure == Measure::Stress && unit.dimension == SPEED && conversion.is_linear() {
                reading.remarks.warn(change + ", but a wind belongs in wind.u and wind.v");
            } else {
                reading.remarks.notice(change);
            }
        } else if given.is_some() {
            mismatch::check_relabelling(reading, measure, unit, description);
        }
        Ok(conversion)
    }

    /// A factor and the user's transform, whatever the units.
    pub fn scaled(reading: &Reading, factor: f64) -> Self {
        Self { unit: Unit::new(factor, NUMBER), formula: reading.options.transform().cloned() }
    }

    /// Converts one value. NaN stands for a missing value, so a result that is undefined is
    /// returned as infinity.
    pub fn apply(&self, value: f64) -> f64 {
        let mut value = value * self.unit.size;
        if self.unit.offset != 0.0 {
            value += self.unit.offset;
        }
        match &self.formula {
            Some(formula) if !value.is_nan() => {
                Some(formula.at(value)).filter(|result| !result.is_nan()).unwrap_or(f64::INFINITY)
            }
            _ => value,
        }
    }

    /// Applies a formula in `value` to the result.
    fn then(&mut self, formula: &str) {
        let outer = formula::parse(formula, &[Variable::Value]).expect("the formula is ours");
        let inner = self.formula.take().unwrap_or(Variable::Value.into());
        self.formula = Some(outer.substitute(&|_| inner.clone()));
    }

    /// How the transform's result changes from one value, in SI units, to another.
    fn rise(&self, from: f64, to: f64) -> f64 {
        self.formula.as_ref().map_or(to - from, |formula| formula.at(to) - formula.at(from))
    }

    fn is_linear(&self) -> bool {
        (self.rise(1.0, 6.0) - self.rise(6.0, 11.0)).abs() <= 1e-9 * self.rise(1.0, 6.0).abs()
    }

    fn is_length(&self) -> bool {
        self.unit.dimension == LENGTH
    }
}
