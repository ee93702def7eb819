//! Turns a variable's stored numbers into its values, which the library leaves to us.

use crate::input::dataset::text_of;
use netcdf::types::NcVariableType;
use netcdf::{AttributeValue, Extents, Variable};

/// Unwritten floating-point data holds 9.97e36, and nothing real comes near it.
const UNWRITTEN: f64 = 9.9e36;

pub(crate) struct Packing {
    scale: f64,
    offset: f64,
    /// Added to negative integers that stand for unsigned ones.
    wrap: f64,
    stored: Validity,
    unpacked: Validity,
}

struct Validity {
    missing: Vec<f64>,
    least: f64,
    most: f64,
}

impl Validity {
    const ANY: Self = Self { missing: Vec::new(), least: -UNWRITTEN, most: UNWRITTEN };

    fn allows(&self, value: f64) -> bool {
        // A marker is often written in another precision than the data.
        let is_marker = |&marker: &f64| marker as f32 == value as f32;
        (self.least..=self.most).contains(&value) && !self.missing.iter().any(is_marker)
    }
}

impl Packing {
    pub fn of(variable: &Variable) -> Self {
        let first = |name| numbers_of(variable, name).0.first().copied();
        let (scale, offset) = (first("scale_factor"), first("add_offset"));
        let integers = matches!(variable.vartype(), NcVariableType::Int(_));
        let packed = integers && scale.or(offset).is_some();
        let unsigned =
            integers && text_of(variable, "_Unsigned").is_some_and(|flag| flag == "true");
        let wrap = if unsigned { 256f64.powi(variable.vartype().size() as i32) } else { 0.0 };
        let (mut stored, mut unpacked) = (Validity::ANY, Validity::ANY);
        for name in ["_FillValue", "missing_value", "valid_min", "valid_max", "valid_range"] {
            let (numbers, are_real) = numbers_of(variable, name);
            let numbers: Vec<f64> =
                numbers.into_iter().map(|number| unwrapped(number, wrap)).collect();
            if matches!(name, "_FillValue" | "missing_value") {
                stored.missing.extend(&numbers);
            }
            // Beside packed integers, real numbers speak of the unpacked values.
            let validity = if packed && are_real { &mut unpacked } else { &mut stored };
            match (name, numbers.as_slice()) {
                ("valid_min", &[least]) => validity.least = least,
                ("valid_max", &[most]) => validity.most = most,
                ("valid_range", &[least, most]) => (validity.least, validity.most) = (least, most),
                ("missing_value", _) if packed && are_real => validity.missing = numbers,
                _ => {}
            }
        }
        Self { scale: scale.unwrap_or(1.0), offset: offset.unwrap_or(0.0), wrap, stored, unpacked }
    }

    /// For coordinates, whose stated range is often left stale by a change of longitude convention.
    pub fn without_range(self) -> Self {
        let stored = Validity { missing: self.stored.missing, ..Validity::ANY };
        Self { stored, unpacked: Validity::ANY, ..self }
    }

    /// Part of a variable, with NaN where it is missing.
    pub fn read(&self, variable: &Variable, part: Extents) -> Result<Vec<f64>, String> {
        let mut values: Vec<f64> = variable
            .get_values(part)
            .map_err(|error| format!("cannot give the numbers of {}: {error}", variable.name()))?;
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
fn numbers_of(variable: &Variable, name: &str) -> (Vec<f64>, bool) {
    use AttributeValue::*;
    fn widen<T: Into<f64>>(numbers: Vec<T>) -> Vec<f64> {
        numbers.into_iter().map(Into::into).collect()
    }
    let Some(Ok(value)) = variable.attribute_value(name) else { return (Vec::new(), false) };
    let are_real = matches!(value, Float(_) | Floats(_) | Double(_) | Doubles(_));
    let numbers = match value {
        Uchars(numbers) => widen(numbers),
        Schars(numbers) => widen(numbers),
        Ushorts(numbers) => widen(numbers),
        Shorts(numbers) => widen(numbers),
        Uints(numbers) => widen(numbers),
        Ints(numbers) => widen(numbers),
        Floats(numbers) => widen(numbers),
        Doubles(numbers) => numbers,
        Longlong(number) => vec![number as f64],
        Ulonglong(number) => vec![number as f64],
        Str(text) => text.trim().trim_end_matches('f').parse().into_iter().collect(),
        single => f64::try_from(single).into_iter().collect(),
    };
    (numbers, are_real)
}
