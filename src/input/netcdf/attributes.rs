//! A variable's attributes, whatever type they are stored in.

use netcdf::{AttributeValue, Variable};

/// An attribute's text, unless it is blank.
pub(crate) fn text_of(variable: &Variable, name: &str) -> Option<String> {
    let text = match variable.attribute_value(name)?.ok()? {
        AttributeValue::Str(text) => text,
        AttributeValue::Strs(texts) => texts.join(" "),
        _ => return None,
    };
    Some(text.trim_matches([' ', '\0']).to_owned()).filter(|text| !text.is_empty())
}

/// An attribute's numbers; none if it is absent.
pub(crate) fn numbers_of(variable: &Variable, name: &str) -> Vec<f64> {
    variable.attribute_value(name).and_then(Result::ok).map_or_else(Vec::new, numbers_in)
}

pub(super) fn numbers_in(value: AttributeValue) -> Vec<f64> {
    use AttributeValue::*;
    fn widen<T: Into<f64>>(numbers: Vec<T>) -> Vec<f64> {
        numbers.into_iter().map(Into::into).collect()
    }
    let parsed = |text: &str| text.trim().trim_end_matches('f').parse::<f64>().ok();
    match value {
        Uchars(numbers) => widen(numbers),
        Schars(numbers) => widen(numbers),
        Ushorts(numbers) => widen(numbers),
        Shorts(numbers) => widen(numbers),
        Uints(numbers) => widen(numbers),
        Ints(numbers) => widen(numbers),
        Floats(numbers) => widen(numbers),
        Doubles(numbers) => numbers,
        Longlongs(numbers) => numbers.into_iter().map(|number| number as f64).collect(),
        Ulonglongs(numbers) => numbers.into_iter().map(|number| number as f64).collect(),
        Str(text) => parsed(&text).into_iter().collect(),
        Strs(texts) => texts.iter().filter_map(|text| parsed(text)).collect(),
        single => f64::try_from(single).into_iter().collect(),
    }
}
