//! The units of a time axis, which turn its numbers into moments.

use super::Date;
use super::calendar::Calendar;
use crate::input::text::duration::{DAY, YEAR};
use crate::input::text::wording::excerpt;
use crate::input::units::seconds_in;
use crate::input::{Reading, Rule};

const SINCE: [&str; 5] = [" since ", " after ", " from ", " ref ", " @ "];

#[derive(Clone, Copy)]
pub(super) enum Encoding {
    /// So many units (s) after an origin.
    Elapsed { unit: f64, origin: Date },
    /// Dates written as numbers, as CDO does: 19930131.5 has three parts, and 199301.5 two.
    Digits { parts: u32 },
}

/// Whether units in lower case tie the times to dates.
pub(super) fn is_dated(units: &str) -> bool {
    SINCE.iter().any(|word| units.contains(word)) || digit_parts(units).is_some()
}

/// The units of times that are plainly dates, although the file does not say so: 19930131 or 199301
/// with no units, as in ERA5's monthly means, and decimal years.
pub(super) fn implied_by(units: &str, times: &[f64]) -> Option<&'static str> {
    let are_years =
        |scale: f64| times.iter().all(|time| (1700.0..2400.0).contains(&(time / scale)));
    match units.trim().trim_start_matches("decimal").trim_start_matches([' ', '_']) {
        "" if are_years(1e4) => Some("%y%m%d"),
        "" if are_years(1e2) => Some("%y%m"),
        "year" | "years" | "yr" if are_years(1.0) => Some("%y"),
        _ => None,
    }
}

fn digit_parts(units: &str) -> Option<u32> {
    let form = units.split_once(" as ").map_or(units, |(_, form)| form).trim();
    match form.split('.').next()? {
        "%y%m%d" | "yyyymmdd" => Some(3),
        "%y%m" | "yyyymm" => Some(2),
        "%y" => Some(1),
        _ => None,
    }
}

impl Encoding {
    /// Takes units in lower case.
    pub fn parse(units: &str, calendar: Calendar, reading: &mut Reading) -> Result<Self, String> {
        if let Some(parts) = digit_parts(units) {
            return Ok(Self::Digits { parts });
        }
        let parts = SINCE.iter().find_map(|word| units.split_once(word));
        let (unit, origin) = parts.unwrap_or((units, "1-1-1"));
        let mut origin =
            Date::parse(origin).map_err(|why| format!("has time units in which {why}"))?;
        // Julian day numbers start in 4713 BC. That is our year −4712, since we count a year 0.
        if origin.year == -4713 && reading.edition.has(Rule::MoreTimeEncodings) {
            origin.year += 1;
        }
        let unit = match unit.trim().trim_start_matches("calendar_") {
            "month" | "months" | "mon" => calendar.year() / 12.0,
            "year" | "years" => calendar.year(),
            "common_year" | "common_years" => YEAR,
            "julian_year" | "julian_years" => 365.25 * DAY,
            "fortnight" | "fortnights" => 14.0 * DAY,
            "millisecond" | "milliseconds" | "msec" | "msecs" | "ms" => 1e-3,
            "microsecond" | "microseconds" | "usec" | "us" => 1e-6,
            "nanosecond" | "nanoseconds" | "ns" => 1e-9,
            "" => {
                return Err("has times with no units; give them some, as with ncatted -a \
                    units,time,o,c,\"days since 2000-01-01\", or take their mean with mean = true"
                    .into());
            }
            other => seconds_in(other).ok_or_else(|| {
                format!(
                    "has unknown units \"{}\" of time, where \"days since 2000-01-01\" would do",
                    excerpt(units)
                )
            })?,
        };
        Ok(Self::Elapsed { unit, origin: heeded(origin, reading) })
    }

    /// Seconds since the start of the year 1.
    pub fn moment(self, value: f64, calendar: Calendar) -> Result<f64, String> {
        let parts = match self {
            Self::Elapsed { unit, origin } => return Ok(calendar.seconds(origin) + value * unit),
            Self::Digits { parts } => parts,
        };
        let digits = value.floor() as u32;
        let [year, month, day] = match parts {
            3 => [digits / 10_000, digits / 100 % 100, digits % 100],
            2 => [digits / 100, digits % 100, 1],
            _ => [digits, 1, 1],
        };
        if value < 0.0 || year > 65_535 || !(1..=12).contains(&month) || !(1..=31).contains(&day) {
            return Err(format!("has the time {value}, which is no date"));
        }
        let length = [calendar.year(), calendar.year() / 12.0, DAY][parts as usize - 1];
        let start = calendar.seconds(Date::midnight(year as i32, month as usize, day));
        Ok(start + (value.fract() * length).round())
    }
}

/// Returns a date with its time zone, if this edition of input uses zones. Warns if the zone is not
/// an offset.
pub(super) fn heeded(date: Date, reading: &mut Reading) -> Date {
    if !reading.edition.has(Rule::TimeZones) {
        return date.without_zone();
    }
    if date.zone.is_none() {
        reading.remarks.warn(format!(
            "has the date {date} with a time zone that is not an offset such as -6:00; taken as UTC"
        ));
    }
    date
}
