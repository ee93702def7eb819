//! Turns a variable's stored numbers into its values, which the library leaves to us.

use super::attributes::{numbers_in, text_of};
use super::filters;
use crate::input::units::Unit;
use crate::input::{Edition, Rule};
use netcdf::types::{IntType, NcVariableType};
use netcdf::{AttributeValue, Extents, Variable};

/// Unwritten floating-point data holds 9.97e36, and nothing real comes near it.
const UNWRITTEN: f64 = 9.9e36;

/// How a variable's stored numbers are scaled, and which of them are missing.
pub(crate) struct Packing {
    scale: f64,
    offset: f64,
    /// Added to negative integers that stand for unsigned ones.
    wrap: f64,
    stored: Validity,
    unpacked: Validity,
    /// Whether the valid range is in °C for values in kelvins, and so is not applied.
    pub has_ignored_range: bool,
}

struct Validity {
    missing: Vec<f64>,
    least: f64,
    most: f64,
}

impl Validity {
    const ANY: Self = Self { missing: Vec::new(), least: -UNWRITTEN, most: UNWRITTEN };

    fn allows(&self, value: f64) -> bool {
        // The missing value is often written in a different precision from the data, so compare in
        // single precision.
        let is_marker = |&marker: &f64| marker as f32 == value as f32;
        (self.least..=self.most).contains(&value) && !self.missing.iter().any(is_marker)
    }
}

impl Packing {
    pub fn of(variable: &Variable) -> Self {
        Self::in_edition(variable, Edition::LATEST)
    }

    pub fn in_edition(variable: &Variable, edition: Edition) -> Self {
        let first = |name| numbers_of(variable, name, edition).0.first().copied();
        let (scale, offset) = (first("scale_factor"), first("add_offset"));
        let integers = matches!(variable.vartype(), NcVariableType::Int(_));
        let packed = integers && scale.or(offset).is_some();
        let unsigned = integers && is_unsigned(variable, edition);
        let wrap = if unsigned { 256f64.powi(variable.vartype().size() as i32) } else { 0.0 };
        let (mut stored, mut unpacked) = (Validity::ANY, Validity::ANY);
        for name in ["_FillValue", "missing_value", "valid_min", "valid_max", "valid_range"] {
            let (numbers, are_real) = numbers_of(variable, name, edition);
            let numbers: Vec<f64> =
                numbers.into_iter().map(|number| unwrapped(number, wrap)).collect();
            if matches!(name, "_FillValue" | "missing_value") {
                stored.missing.extend(&numbers);
            }
            // If the data are packed integers, an attribute that is a real number refers to the
            // unpacked values.
            let validity = if packed && are_real { &mut unpacked } else { &mut stored };
            match (name, numbers.as_slice()) {
                ("valid_min", &[least]) => validity.least = least,
                ("valid_max", &[most]) => validity.most = most,
                ("valid_range", &[least, most]) => (validity.least, validity.most) = (least, most),
                ("missing_value", _) if packed && are_real => validity.missing = numbers,
                _ => {}
            }
        }
        if let NcVariableType::Int(integers) = variable.vartype()
            && variable.attribute("_FillValue").is_none()
            && edition.has(Rule::FullPacking)
        {
            stored.missing.push(unwrapped(default_fill(integers), wrap));
        }
        let (scale, offset) = (scale.unwrap_or(1.0), offset.unwrap_or(0.0));
        let packing = Self { scale, offset, wrap, stored, unpacked, has_ignored_range: false };
        if edition.has(Rule::RangeInCelsius) && packing.has_range_in_celsius(variable) {
            return Self { has_ignored_range: true, ..packing.without_range() };
        }
        packing
    }

    /// Whether the values are in kelvins and the valid range ends below any sea's, as in EN4.
    fn has_range_in_celsius(&self, variable: &Variable) -> bool {
        let unit =
            text_of(variable, "units").and_then(|units| Unit::parse(&units, Edition::LATEST));
        let highest = (self.stored.most * self.scale.abs() + self.offset).min(self.unpacked.most);
        unit.is_some_and(|unit| unit.offset < -273.0) && highest < 200.0
    }

    /// The same without the valid range. A coordinate's is often left stale by a change of longitude
    /// convention.
    pub fn without_range(self) -> Self {
        let stored = Validity { missing: self.stored.missing, ..Validity::ANY };
        Self { stored, unpacked: Validity::ANY, ..self }
    }

    /// Part of a variable, with NaN where it is missing.
    pub fn read(&self, variable: &Variable, part: Extents) -> Result<Vec<f64>, String> {
        let mut values: Vec<f64> = variable.get_values(part).map_err(|error| {
            let cause = filters::explanation(variable, &error).unwrap_or(error.to_string());
            format!("cannot give the numbers of {}: {cause}", variable.name())
        })?;
        for value in &mut values {
            let stored = unwrapped(*value, self.wrap);
            let unpacked = stored * self.scale + self.offset;
            let valid = self.stored.allows(stored) && self.unpacked.allows(unpacked);
            *value = if valid { unpacked } else { f64::NAN };
        }
        Ok(values)
    }
}

fn unwrapped(number: f64, wrap: f64) -> f64 {
    if number < 0.0 { number + wrap } else { number }
}

/// An attribute's numbers, and whether they are real rather than integers.
fn numbers_of(variable: &Variable, name: &str, edition: Edition) -> (Vec<f64>, bool) {
    use AttributeValue::*;
    match variable.attribute_value(name) {
        Some(Ok(Longlongs(_) | Ulonglongs(_) | Strs(_))) if !edition.has(Rule::FullPacking) => {
            (Vec::new(), false)
        }
        Some(Ok(real @ (Float(_) | Floats(_) | Double(_) | Doubles(_)))) => {
            (numbers_in(real), true)
        }
        Some(Ok(other)) => (numbers_in(other), false),
        _ => (Vec::new(), false),
    }
}

/// Whether signed integers stand for unsigned ones, which classic files lack.
fn is_unsigned(variable: &Variable, edition: Edition) -> bool {
    let flag = text_of(variable, "_Unsigned").unwrap_or_default();
    if !edition.has(Rule::FullPacking) {
        return flag == "true";
    }
    // The older convention for bytes is a range of integers that only unsigned ones can reach.
    let passes_127 = |name| {
        let (numbers, are_real) = numbers_of(variable, name, edition);
        !are_real && numbers.last().is_some_and(|most| (128.0..=255.0).contains(most))
    };
    let has_no_negatives = |name| numbers_of(variable, name, edition).0.iter().all(|&n| n >= 0.0);
    let by_range = variable.vartype().size() == 1
        && ["valid_range", "valid_max"].into_iter().any(passes_127)
        && ["valid_range", "valid_min"].into_iter().all(has_no_negatives);
    flag.eq_ignore_ascii_case("true") || flag.is_empty() && by_range
}

/// What the library stores where nothing was written, if the variable names no `_FillValue`.
fn default_fill(integers: IntType) -> f64 {
    match integers {
        IntType::I8 => -127.0,
        IntType::U8 => 255.0,
        IntType::I16 => -32_767.0,
        IntType::U16 => 65_535.0,
        IntType::I32 => -2_147_483_647.0,
        IntType::U32 => 4_294_967_295.0,
        IntType::I64 => (i64::MIN + 2) as f64,
        IntType::U64 => (u64::MAX - 1) as f64,
    }
}
