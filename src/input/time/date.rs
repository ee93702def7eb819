//! Dates as files and people write them.

use crate::input::text::duration::DAY;
use crate::input::text::wording::excerpt;
use std::fmt;

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Date {
    pub year: i32,
    pub(super) month: usize,
    pub(super) day: u32,
    /// The seconds since midnight.
    pub(super) seconds: f64,
    /// How far its clock is ahead of UTC (s); `None` for a zone that has only a name.
    pub(super) zone: Option<f64>,
}

impl Date {
    pub(super) fn midnight(year: i32, month: usize, day: u32) -> Self {
        Self { year, month, day, seconds: 0.0, zone: Some(0.0) }
    }

    /// Returns the date with the same reading of the clock, but taken to be in UTC.
    pub fn without_zone(self) -> Self {
        Self { zone: Some(0.0), ..self }
    }

    /// Reads `1993-01-01`, `1-1-1 00:00:0.0`, `2000-01-01T12:00:00Z`, `2000-1-1 0:00 -6:00`,
    /// `19930101`, `1-JAN-1980` and the like.
    pub fn parse(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_lowercase();
        let read = || {
            let (date, rest) = calendar_day(&lower)?;
            let rest = rest.trim_start_matches([' ', 't', '_']);
            let (clock, zone) =
                split_before(rest, |c| !(c.is_ascii_digit() || c == ':' || c == '.'));
            let seconds = clock_time(clock).filter(|seconds| (0.0..=DAY).contains(seconds))?;
            Some(Self { seconds, zone: zone_offset(zone.trim()), ..date })
        };
        read().ok_or_else(|| format!("\"{}\" is not a date such as 1993-01-31", excerpt(text)))
    }
}

fn split_before(text: &str, is_end: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(is_end).unwrap_or(text.len()))
}

/// The date that starts a text, and what follows it.
fn calendar_day(text: &str) -> Option<(Date, &str)> {
    let (sign, mut rest) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let (mut numbers, mut is_day_first) = (Vec::<u32>::new(), false);
    loop {
        if let Some(month) = MONTHS.iter().position(|name| rest.starts_with(name)) {
            (rest, is_day_first) = (&rest[3..], numbers.len() == 1 && numbers[0] <= 31);
            numbers.push(month as u32 + 1);
        } else {
            let (digits, after) = split_before(rest, |c| !c.is_ascii_digit());
            let number: u32 = digits.parse().ok()?;
            let is_compact = digits.len() == 8 && numbers.is_empty();
            numbers.extend(if is_compact {
                vec![number / 10_000, number / 100 % 100, number % 100]
            } else {
                vec![number]
            });
            rest = after;
        }
        match rest.strip_prefix(['-', '/']) {
            Some(after) if numbers.len() < 3 => rest = after,
            _ => break,
        }
    }
    numbers.resize(3, 1);
    if is_day_first {
        numbers.reverse();
    }
    let [year, month, day] = numbers[..] else { return None };
    let is_valid = year <= 65_535 && (1..=12).contains(&month) && (1..=31).contains(&day);
    let ends_cleanly = rest.is_empty() || rest.starts_with([' ', 't', '_', 'z', '+', '-', '/']);
    (is_valid && ends_cleanly)
        .then(|| (Date::midnight(sign * year as i32, month as usize, day), rest))
}

/// The seconds in `12`, `12:30`, `12:30:15.5`, `1230` or `123015`.
fn clock_time(text: &str) -> Option<f64> {
    let is_compact = matches!(text.len(), 4 | 6) && text.bytes().all(|byte| byte.is_ascii_digit());
    let parts: Vec<&str> = match is_compact {
        true => (0..text.len()).step_by(2).map(|start| &text[start..start + 2]).collect(),
        false => text.split_terminator(':').collect(),
    };
    let seconds = parts
        .iter()
        .zip([3600.0, 60.0, 1.0])
        .map(|(part, unit)| Some(part.parse::<f64>().ok()? * unit));
    seconds.sum::<Option<f64>>().map(f64::abs)
}

/// Reads `Z`, `UTC`, `-6`, `-6:00`, `+0530`, `UTC+1` and the like.
fn zone_offset(text: &str) -> Option<f64> {
    let offset = ["utc", "gmt", "ut", "z"].iter().find_map(|name| text.strip_prefix(name));
    let offset = offset.unwrap_or(text).trim();
    let (sign, size) = offset.strip_prefix('-').map_or((1.0, offset), |size| (-1.0, size));
    let size = size.trim_start_matches(['+', ' ']);
    let is_short_compact = size.len() == 3 && size.bytes().all(|byte| byte.is_ascii_digit());
    let seconds = if is_short_compact { clock_time(&format!("0{size}")) } else { clock_time(size) };
    seconds
        .filter(|seconds| *seconds < DAY)
        .map(|seconds| sign * (seconds / 60.0).round() * 60.0 + 0.0)
}

impl fmt::Display for Date {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let minutes = (self.seconds / 60.0) as u32;
        write!(out, "{:04}-{:02}-{:02} ", self.year, self.month, self.day)?;
        write!(out, "{:02}:{:02}:{:02}", minutes / 60, minutes % 60, self.seconds % 60.0)?;
        match self.zone.map(|zone| (zone / 60.0) as i32) {
            None | Some(0) => Ok(()),
            Some(minutes) => {
                let sign = if minutes < 0 { '-' } else { '+' };
                write!(out, " {sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60)
            }
        }
    }
}
