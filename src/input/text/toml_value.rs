//! Single values of TOML, checked and written back.

use super::wording::{excerpt, suggestion};
use crate::input::limits::MAGNITUDE;
use toml::Value as Toml;

#[derive(Clone, Copy)]
pub(crate) enum Sign {
    Any,
    NonZero,
    NonNegative,
    Positive,
}

/// The shortest digits that read back as `number`.
pub(crate) fn written(number: f64) -> String {
    let plain = number == 0.0 || (1e-3..1e6).contains(&number.abs());
    if plain { format!("{number}") } else { format!("{number:e}") }
}

/// A TOML string on one line.
pub(crate) fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        c if c.is_control() => format!("\\u{:04X}", u32::from(c)),
        c => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

pub(crate) fn expected(wanted: &str, given: &Toml) -> String {
    let given = given.as_float().map_or_else(|| given.to_string(), written);
    format!("must be {wanted}, not {}", excerpt(&given))
}

/// Refuses a table with any key but these.
pub(crate) fn only_keys(table: &toml::Table, names: &[&str]) -> Result<(), String> {
    let Some(key) = table.keys().find(|key| !names.contains(&key.as_str())) else { return Ok(()) };
    Err(format!("unknown key {}; {}", excerpt(key), suggestion(key, names.iter().copied())))
}

pub(crate) fn text(given: &Toml) -> Result<&str, String> {
    given
        .as_str()
        .filter(|text| !text.contains('\0'))
        .ok_or_else(|| expected("text in quotes", given))
}

pub(crate) fn path(given: &Toml) -> Result<&str, String> {
    // Refuse control characters, because "C:\temp\new" is valid TOML that holds a tab and a line
    // break.
    let is_path = |path: &&str| !path.trim().is_empty() && !path.contains(char::is_control);
    given.as_str().filter(is_path).ok_or_else(|| expected("a path, with / between folders", given))
}

pub(crate) fn flag(given: &Toml) -> Result<bool, String> {
    let spelled = || given.as_str()?.trim().to_lowercase().parse().ok();
    given.as_bool().or_else(spelled).ok_or_else(|| expected("true or false", given))
}

pub(crate) fn real(given: &Toml, sign: Sign) -> Result<f64, String> {
    let number = match given {
        Toml::Float(number) => Some(*number),
        Toml::Integer(number) => Some(*number as f64),
        Toml::String(text) => text.trim().parse().ok(),
        _ => None,
    };
    let number = number.ok_or_else(|| expected("a number (in SI units)", given))?;
    let tiny = number.abs() < MAGNITUDE.recip();
    let wanted = match sign {
        _ if !number.is_finite() => "finite".into(),
        _ if number.abs() > MAGNITUDE => format!("within the limit of {MAGNITUDE:e}"),
        Sign::Positive if number <= 0.0 => "positive".into(),
        Sign::NonNegative if number < 0.0 => "zero or positive".into(),
        Sign::NonZero if number == 0.0 => "positive or negative".into(),
        Sign::Positive | Sign::NonZero if tiny => format!("at least 1/{MAGNITUDE:e} in size"),
        // Adding zero turns −0 into 0.
        _ => return Ok(number + 0.0),
    };
    Err(expected(&wanted, given))
}
