//! Dates in the calendars of the CF conventions, most of which no date library has.

use super::duration::DAY;
use super::wording::excerpt;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Date {
    pub year: i32,
    month: usize,
    day: u32,
    /// Since midnight.
    seconds: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Calendar {
    /// Julian until October 1582, and Gregorian since.
    Standard,
    Gregorian,
    Julian,
    /// Every year has this many days.
    Fixed(i32),
}

impl Date {
    pub fn new_year(year: i32) -> Self {
        Self { year, month: 1, day: 1, seconds: 0.0 }
    }

    /// Reads `1993-01-01`, `1-1-1 00:00:0.0`, `2000-01-01T12:00:00Z` and the like, less any zone.
    pub fn parse(text: &str) -> Result<Self, String> {
        let read = || {
            let mut words = text.split([' ', 'T', 't']).filter(|word| !word.is_empty());
            let mut date =
                words.next()?.trim_end_matches(['Z', 'z']).split(['-', '/']).map(str::parse::<u16>);
            let [year, month, day] = [(); 3].map(|()| date.next().unwrap_or(Ok(1)).ok());
            let clock =
                words.next().and_then(|word| word.split(['Z', 'z', '+', '-', 'U', 'u']).next());
            let clock = clock.unwrap_or_default().split_terminator(':').zip([3600.0, 60.0, 1.0]);
            let seconds = clock
                .map(|(part, unit)| Some(part.parse::<f64>().ok()? * unit))
                .sum::<Option<f64>>();
            Some(Self {
                year: year?.into(),
                month: month.filter(|month| (1..=12).contains(month))?.into(),
                day: day.filter(|day| (1..=31).contains(day))?.into(),
                seconds: seconds.filter(|seconds| (0.0..=DAY).contains(seconds))?.abs(),
            })
        };
        read().ok_or_else(|| format!("\"{}\" is not a date such as 1993-01-31", excerpt(text)))
    }
}

impl fmt::Display for Date {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let minutes = (self.seconds / 60.0) as u32;
        write!(out, "{:04}-{:02}-{:02} ", self.year, self.month, self.day)?;
        write!(out, "{:02}:{:02}:{:02}", minutes / 60, minutes % 60, self.seconds % 60.0)
    }
}

impl Calendar {
    pub fn named(name: &str) -> Result<Self, String> {
        Ok(match name.to_lowercase().as_str() {
            "standard" | "gregorian" => Self::Standard,
            "proleptic_gregorian" => Self::Gregorian,
            "julian" => Self::Julian,
            "noleap" | "no_leap" | "365_day" => Self::Fixed(365),
            "all_leap" | "366_day" => Self::Fixed(366),
            "360_day" => Self::Fixed(360),
            _ => return Err(format!("has the unknown calendar \"{}\"", excerpt(name))),
        })
    }

    /// Seconds since the start of the year 1.
    pub fn seconds(self, date: Date) -> f64 {
        const DAYS_BEFORE: [u32; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
        let Date { year, month, day, seconds } = date;
        // The years whose February has passed.
        let februaries = f64::from(year) - f64::from(month <= 2);
        let every = |years: f64| (februaries / years).floor();
        let gregorian = every(4.0) - every(100.0) + every(400.0);
        let leap_days = match self {
            Self::Fixed(360) => {
                let months = 12.0 * (f64::from(year) - 1.0) + (month - 1) as f64;
                return (30.0 * months + f64::from(day - 1)) * DAY + seconds;
            }
            Self::Fixed(366) => februaries,
            Self::Fixed(_) => 0.0,
            Self::Gregorian => gregorian,
            // The Julian year 1 began two days before the Gregorian one.
            Self::Standard if (year, month, day) >= (1582, 10, 15) => gregorian + 2.0,
            Self::Standard | Self::Julian => every(4.0),
        };
        let days = 365.0 * (f64::from(year) - 1.0) + f64::from(DAYS_BEFORE[month - 1] + day - 1);
        (days + leap_days) * DAY + seconds
    }

    /// The mean length of a year (s).
    pub fn year(self) -> f64 {
        DAY * if let Self::Fixed(days) = self { days.into() } else { 365.2425 }
    }

    /// How much of its year has passed at a moment, from 0 to 1.
    pub fn season(self, seconds: f64) -> f64 {
        let start = |year: i32| self.seconds(Date::new_year(year));
        let guess = (seconds / self.year()).clamp(-1e6, 1e6) as i32;
        let year = (guess - 1..=guess + 2).rfind(|&year| start(year) <= seconds).unwrap_or(guess);
        ((seconds - start(year)) / (start(year + 1) - start(year))).rem_euclid(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn days_between(calendar: &str, from: &str, to: &str) -> f64 {
        let seconds = |text| Calendar::named(calendar).unwrap().seconds(Date::parse(text).unwrap());
        (seconds(to) - seconds(from)) / DAY
    }

    #[test]
    fn each_calendar_counts_its_own_days() {
        // The NCEP reanalysis starts at 17,067,072 hours since 1-1-1.
        assert_eq!(days_between("standard", "1-1-1 00:00:0.0", "1948-01-01") * 24.0, 17_067_072.0);
        assert_eq!(
            days_between("proleptic_gregorian", "1970-01-01", "2000-03-01T12:00:00Z"),
            11_017.5
        );
        assert_eq!(days_between("noleap", "2000-01-01", "2004-03-01"), 4.0 * 365.0 + 59.0);
        assert_eq!(days_between("all_leap", "2001-01-01", "2002-03-01"), 366.0 + 60.0);
        assert_eq!(days_between("360_day", "2001-01-01", "2002-03-01 UTC"), 420.0);
    }
}
