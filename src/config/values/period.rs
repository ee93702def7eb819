//! Lengths of time, including calendar months, whose number of seconds depends on where in the year
//! they start.

use crate::input::text::duration::{
    self, DAY, YEAR, exact_duration, format_duration, parse_duration,
};
use crate::input::text::toml_value::{Sign, expected, real};
use serde::{Deserialize, Serialize};
use std::fmt;
use toml::Value as Toml;

/// A positive length of time. The model's calendar has 365 days, and time 0 is 1 January.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "Toml", into = "Toml")]
#[non_exhaustive]
pub enum Period {
    /// This many seconds.
    Seconds(f64),
    /// This many calendar months.
    Months(u32),
}

impl Period {
    /// Returns the period that a text such as `"10 days"`, `"3 months"` or `"3600"` gives.
    ///
    /// # Errors
    ///
    /// Returns a message for the user if the text is not a length of time.
    pub fn parse(text: &str) -> Result<Self, String> {
        match duration::months_in(text)? {
            Some(months) if months % 12 != 0 => Ok(Self::Months(months)),
            _ => parse_duration(text).map(Self::Seconds),
        }
    }

    pub(crate) fn days(days: f64) -> Self {
        Self::Seconds(days * DAY)
    }

    /// Returns the time at which `count` periods have passed since time 0 (s).
    pub fn times(self, count: usize) -> f64 {
        match self {
            Self::Seconds(seconds) => count as f64 * seconds,
            Self::Months(months) => {
                duration::month_start((count as u64).saturating_mul(months.into()))
            }
        }
    }

    /// Returns how many periods are complete at `time` (s).
    pub fn count_in(self, time: f64) -> usize {
        match self {
            Self::Seconds(seconds) => (time / seconds) as usize,
            Self::Months(months) => (duration::month_at(time) / u64::from(months.max(1))) as usize,
        }
    }

    /// Returns the time one period after `start` (s). A month after noon on 31 January is the end
    /// of February.
    pub fn after(self, start: f64) -> f64 {
        match self {
            Self::Seconds(seconds) => start + seconds,
            Self::Months(months) => {
                let first = duration::month_at(start);
                let last = first.saturating_add(months.into());
                let into_month = start - duration::month_start(first);
                let end_of_month = duration::month_start(last.saturating_add(1));
                (duration::month_start(last) + into_month).min(end_of_month)
            }
        }
    }

    /// Returns the period's length (s). For months, that is the mean over the year.
    pub fn mean(self) -> f64 {
        match self {
            Self::Seconds(seconds) => seconds,
            Self::Months(months) => f64::from(months) * YEAR / 12.0,
        }
    }
}

/// Shows the period with a unit, to about three significant figures.
impl fmt::Display for Period {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Seconds(seconds) => out.write_str(&format_duration(seconds)),
            Self::Months(1) => out.write_str("1 month"),
            Self::Months(months) => write!(out, "{months} months"),
        }
    }
}

impl TryFrom<Toml> for Period {
    type Error = String;

    fn try_from(given: Toml) -> Result<Self, String> {
        let period = match &given {
            Toml::String(text) => Self::parse(text)?,
            Toml::Integer(_) | Toml::Float(_) => Self::parse(&given.to_string())?,
            _ => return Err(expected("a time such as \"10 days\"", &given)),
        };
        real(&period.mean().into(), Sign::Positive).map(|_| period)
    }
}

impl From<Period> for Toml {
    fn from(period: Period) -> Self {
        match period {
            Period::Seconds(seconds) => exact_duration(seconds).into(),
            Period::Months(_) => period.to_string().into(),
        }
    }
}

/// A time on the model's clock: 0, or a period after it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "Toml", into = "Toml")]
pub(crate) struct Moment(Option<Period>);

impl Moment {
    pub fn seconds(self) -> f64 {
        self.0.map_or(0.0, |period| period.times(1))
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_none()
    }
}

impl TryFrom<Toml> for Moment {
    type Error = String;

    fn try_from(given: Toml) -> Result<Self, String> {
        let text = given.as_str().map_or_else(|| given.to_string(), str::to_owned);
        let number = text.trim().trim_end_matches(char::is_alphabetic);
        if number.trim().parse() == Ok(0.0) {
            return Ok(Self(None));
        }
        Period::try_from(given).map(|period| Self(Some(period)))
    }
}

impl From<Moment> for Toml {
    fn from(moment: Moment) -> Self {
        moment.0.map_or(0.into(), Self::from)
    }
}
