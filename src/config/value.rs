//! One setting's value, checked against its kind.

use super::limits::LEVELS;
use super::settings::Kind;
use crate::input::Field;
use crate::input::duration::{exact_duration, parse_duration};
use crate::input::toml_value::{
    Sign, expected, flag, only_keys, path, quoted, real, text, written,
};
use crate::input::wording::nearest;
use toml::Value as Toml;

#[derive(Clone, Debug)]
pub(super) enum Value {
    Text(String),
    Flag(bool),
    Real(f64),
    Integer(i64),
    Reals(Vec<f64>),
    Seconds(f64),
    Words(Vec<&'static str>),
    SlipLength(f64),
    Field(Field),
    Fields(Vec<Field>),
}

impl Value {
    pub fn check(given: &Toml, kind: Kind) -> Result<Self, String> {
        Ok(match kind {
            Kind::Text => Self::Text(text(given)?.to_owned()),
            Kind::Path => Self::Text(path(given)?.to_owned()),
            Kind::Flag => Self::Flag(flag(given)?),
            Kind::Real(sign) => Self::Real(real(given, sign)?),
            Kind::Integer(least, most) => Self::Integer(integer(given, least, most)?),
            Kind::Profile => Self::Reals(list(given, |item| real(item, Sign::Positive))?),
            Kind::Angles(most) => Self::Reals(angles(given, most)?),
            Kind::Step if choice(given, &["auto"]).is_ok() => Self::Text("auto".into()),
            Kind::Step => Self::Seconds(seconds(given).map_err(|why| why + " (or use \"auto\")")?),
            Kind::Duration => Self::Seconds(seconds(given)?),
            Kind::Choice(names) => Self::Text(choice(given, names)?.into()),
            Kind::Choices(names) => Self::Words(choices(given, names)?),
            Kind::Walls => Self::SlipLength(slip_length(given)?),
            Kind::Field(variables) => Self::Field(Field::check(given, variables)?),
            Kind::Fields(variables) => Self::Fields(list(given, |f| Field::check(f, variables))?),
        })
    }

    /// One line of TOML that reads back as this value, however it was first spelled.
    pub fn to_toml(&self) -> String {
        fn list(items: impl Iterator<Item = String>) -> String {
            format!("[{}]", items.collect::<Vec<_>>().join(", "))
        }
        match self {
            Self::Text(text) => quoted(text),
            Self::Flag(flag) => flag.to_string(),
            Self::Real(number) => written(*number),
            Self::Integer(number) => number.to_string(),
            Self::Reals(numbers) => list(numbers.iter().copied().map(written)),
            Self::Seconds(seconds) => quoted(&exact_duration(*seconds)),
            Self::Words(words) => list(words.iter().copied().map(quoted)),
            Self::SlipLength(0.0) => quoted("no_slip"),
            Self::SlipLength(f64::INFINITY) => quoted("free_slip"),
            Self::SlipLength(length) => format!("{{ slip_length = {} }}", written(*length)),
            Self::Field(field) => field.to_toml(),
            Self::Fields(fields) => list(fields.iter().map(Field::to_toml)),
        }
    }
}

fn integer(given: &Toml, least: i64, most: i64) -> Result<i64, String> {
    let suits = |number: &f64| number.fract() == 0.0 && (least..=most).contains(&(*number as i64));
    let number = real(given, Sign::Any).ok().filter(suits).map(|number| number as i64);
    number.ok_or_else(|| {
        expected(&format!("a whole number from {least} to the limit of {most}"), given)
    })
}

/// A lone item counts as a list of one.
fn list<T>(given: &Toml, check: impl Fn(&Toml) -> Result<T, String>) -> Result<Vec<T>, String> {
    let Toml::Array(items) = given else { return Ok(vec![check(given)?]) };
    if items.len() > LEVELS as usize {
        return Err(format!("has {} entries, past the limit of {LEVELS} levels", items.len()));
    }
    let numbered = |(n, item)| check(item).map_err(|why| format!("entry {}: {why}", n + 1));
    items.iter().enumerate().map(numbered).collect()
}

fn angles(given: &Toml, most: f64) -> Result<Vec<f64>, String> {
    let angles = list(given, |item| real(item, Sign::Any))?;
    if angles.len() != 2 || angles.iter().any(|angle| angle.abs() > most) {
        return Err(expected(&format!("two angles from -{most} to {most} degrees"), given));
    }
    Ok(angles)
}

fn seconds(given: &Toml) -> Result<f64, String> {
    let seconds = match given {
        Toml::String(text) => parse_duration(text)?,
        Toml::Integer(_) | Toml::Float(_) => parse_duration(&given.to_string())?,
        _ => return Err(expected("a time such as \"10 days\"", given)),
    };
    real(&seconds.into(), Sign::Positive)
}

fn choice(given: &Toml, names: &[&'static str]) -> Result<&'static str, String> {
    let word = given.as_str().unwrap_or_default().trim().to_lowercase().replace(['-', ' '], "_");
    names.iter().copied().find(|&name| name == word).ok_or_else(|| {
        let all = names.iter().copied().map(quoted).collect::<Vec<_>>().join(", ");
        let nearest = nearest(&word, names.iter().copied());
        format!("{}; did you mean \"{nearest}\"?", expected(&format!("one of {all}"), given))
    })
}

/// The chosen names in the table's order. The first is always among them.
fn choices(given: &Toml, names: &[&'static str]) -> Result<Vec<&'static str>, String> {
    let words = given.as_str().map(|text| Toml::Array(text.split(',').map(Toml::from).collect()));
    let chosen = list(words.as_ref().unwrap_or(given), |item| choice(item, names))?;
    Ok(names.iter().copied().filter(|name| *name == names[0] || chosen.contains(name)).collect())
}

fn slip_length(given: &Toml) -> Result<f64, String> {
    let Toml::Table(table) = given else {
        let word = choice(given, &["free_slip", "no_slip"])
            .map_err(|why| why + " For partial slip write { slip_length = 1e5 }")?;
        return Ok(if word == "no_slip" { 0.0 } else { f64::INFINITY });
    };
    only_keys(table, &["slip_length"])?;
    let length = table.get("slip_length").ok_or("needs a slip_length")?;
    real(length, Sign::NonNegative).map_err(|why| format!("slip_length {why}"))
}
