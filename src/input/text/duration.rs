//! Lengths of time, as people write them.

use super::plain_punctuation;
use super::wording::excerpt;

pub(crate) const DAY: f64 = 86_400.0;
pub(crate) const YEAR: f64 = 365.0 * DAY;

/// The day of the year on which each month starts, from 0.
const MONTH_STARTS: [f64; 12] =
    [0.0, 31.0, 59.0, 90.0, 120.0, 151.0, 181.0, 212.0, 243.0, 273.0, 304.0, 334.0];

/// The model time at which a month starts, counting from 0 through the years (s).
pub(crate) fn month_start(month: u64) -> f64 {
    (month / 12) as f64 * YEAR + MONTH_STARTS[(month % 12) as usize] * DAY
}

/// The month in which a model time lies, counting from 0 through the years.
pub(crate) fn month_at(time: f64) -> u64 {
    let into_year = time.max(0.0) % YEAR;
    let years = ((time - into_year) / YEAR).round() as u64;
    let month = MONTH_STARTS.iter().rposition(|day| day * DAY <= into_year).unwrap_or(0);
    years.saturating_mul(12).saturating_add(month as u64)
}

/// The seconds in a unit of time of fixed length, named in lower case.
pub(crate) fn seconds_in(name: &str) -> Option<f64> {
    Some(match name {
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3600.0,
        "d" | "day" | "days" => DAY,
        "w" | "week" | "weeks" => 7.0 * DAY,
        "y" | "yr" | "yrs" | "year" | "years" => YEAR,
        _ => return None,
    })
}

/// A time's number, and its unit in lower case.
fn number_and_unit(text: &str) -> Result<(f64, String), String> {
    let plain = plain_punctuation(text).trim().to_lowercase();
    let (number, unit) = plain.split_at(plain.trim_end_matches(char::is_alphabetic).len());
    let number = number.trim().replace('_', "").parse::<f64>().map_err(|_| {
        format!("\"{}\" is not a number and a unit, such as \"10 days\"", excerpt(text))
    })?;
    Ok((number, unit.to_owned()))
}

/// Returns the number of months if the text's unit is months, and otherwise `None`.
pub(crate) fn months_in(text: &str) -> Result<Option<u32>, String> {
    let (number, unit) = number_and_unit(text)?;
    if !["mo", "mon", "month", "months"].contains(&unit.as_str()) {
        return Ok(None);
    }
    if number.fract() != 0.0 || !(1.0..=1e9).contains(&number) {
        return Err(format!(
            "\"{}\" is not a positive whole number of months; months differ in length, so give \
             part of one in days",
            excerpt(text)
        ));
    }
    Ok(Some(number as u32))
}

/// The positive, finite number of seconds in a text such as `"10 days"`, `"1.5h"` or `"3600"`.
/// Months are counted from 1 January.
pub(crate) fn parse_duration(text: &str) -> Result<f64, String> {
    if let Some(months) = months_in(text)? {
        return Ok(month_start(months.into()));
    }
    let (number, unit) = number_and_unit(text)?;
    let quoted = format!("\"{}\"", excerpt(text));
    let Some(unit) = seconds_in(if unit.is_empty() { "s" } else { &unit }) else {
        let units = "s, min, hours, days, weeks, months or years (of 365 days)";
        return Err(format!("{quoted}: unknown unit; use {units}"));
    };
    let seconds = number * unit;
    if !(seconds > 0.0 && seconds.is_finite()) {
        return Err(format!("{quoted} is not a positive, finite time"));
    }
    // Round a product that misses a whole number only by round-off. For example, 0.7 days is
    // exactly 60480 s.
    let whole = seconds.round();
    Ok(if (seconds - whole).abs() <= 2.0 * f64::EPSILON * whole { whole } else { seconds })
}

/// Formats `seconds` in a suitable unit, to about three significant figures.
pub(crate) fn format_duration(seconds: f64) -> String {
    let (size, unit) = largest_unit(seconds, |_, _| true);
    let number = seconds / size;
    let scale = 10f64.powf((2.0 - number.abs().log10().floor()).clamp(0.0, 20.0));
    with_unit((number * scale).round() / scale, unit)
}

/// A text that [`parse_duration`] reads as exactly `seconds`.
pub(crate) fn exact_duration(seconds: f64) -> String {
    let tidy = |size: f64| (seconds / size * 10.0).round() / 10.0;
    let exact = |size, unit: &str| parse_duration(&with_unit(tidy(size), unit)) == Ok(seconds);
    let (size, unit) = largest_unit(seconds, exact);
    with_unit(if size > 1.0 { tidy(size) } else { seconds }, unit)
}

fn largest_unit(seconds: f64, suits: impl Fn(f64, &str) -> bool) -> (f64, &'static str) {
    let units = [(YEAR, "years"), (DAY, "days"), (3600.0, "hours"), (60.0, "min")];
    units
        .into_iter()
        .find(|&(size, unit)| seconds >= size && suits(size, unit))
        .unwrap_or((1.0, "s"))
}

fn with_unit(number: f64, unit: &str) -> String {
    let unit = if number == 1.0 && unit != "s" { unit.trim_end_matches('s') } else { unit };
    format!("{number} {unit}")
}
