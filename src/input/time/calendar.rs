//! Dates in the calendars of the CF conventions, most of which no date library has.

use super::Date;
use crate::input::Rule;
use crate::input::netcdf::layout::Dimension;
use crate::input::text::duration::DAY;
use crate::input::text::wording::excerpt;

const COMMON_MONTHS: [u32; 12] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Calendar {
    /// Julian until October 1582, and Gregorian since.
    Standard,
    Gregorian,
    Julian,
    /// The days in each month; and, if every fourth year is longer, one such year and its month.
    Regular {
        months: [u32; 12],
        leap: Option<(i32, usize)>,
    },
}

impl Calendar {
    /// The model's own calendar.
    pub const NO_LEAP: Self = Self::Regular { months: COMMON_MONTHS, leap: None };

    /// Returns the calendar that a time axis names or defines, if it does.
    pub fn of(dimension: &Dimension) -> Result<Option<Self>, String> {
        let mut name = dimension.attribute("calendar");
        if dimension.edition.has(Rule::SpelledOutCalendars) {
            let lengths = dimension.numbers("month_lengths");
            let days =
                lengths.iter().map(|&days| days.clamp(1.0, 1000.0) as u32).collect::<Vec<_>>();
            if let Ok(months) = days.try_into() {
                let month =
                    dimension.numbers("leap_month").first().map_or(2, |&month| month as usize);
                let year =
                    dimension.numbers("leap_year").first().map(|&year| year.rem_euclid(4.0) as i32);
                return Ok(Some(Self::Regular { months, leap: year.map(|year| (year, month)) }));
            }
            name = name.or_else(|| dimension.attribute("calendar_type"));
        }
        name.map(|name| Self::named(&name)).transpose()
    }

    fn named(name: &str) -> Result<Self, String> {
        let letters: String =
            name.to_lowercase().chars().filter(char::is_ascii_alphanumeric).collect();
        let every_year = |months| Self::Regular { months, leap: None };
        Ok(match letters.trim_end_matches('s').trim_end_matches("day") {
            "standard" | "gregorian" | "mixed" | "mixedgregorianjulian" => Self::Standard,
            // Leap seconds do not matter to an ocean model.
            "prolepticgregorian" | "proleptic" | "iso8601" | "utc" | "tai" => Self::Gregorian,
            "julian" => Self::Julian,
            "noleap" | "365" | "365d" | "none" | "nocalendar" => Self::NO_LEAP,
            "allleap" | "366" | "366d" => {
                every_year([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
            }
            "360" | "360d" | "thirtydaymonth" | "uniform30" => every_year([30; 12]),
            _ => return Err(format!("has the unknown calendar \"{}\"", excerpt(name))),
        })
    }

    /// Seconds since the start of the year 1, in UTC.
    pub fn seconds(self, date: Date) -> f64 {
        let Date { year, month, day, seconds, zone } = date;
        // The years in which this month has passed.
        let passed = |leap_month: usize| f64::from(year) - f64::from(month <= leap_month);
        let every = |years: f64| (passed(2) / years).floor();
        let gregorian = every(4.0) - every(100.0) + every(400.0);
        let (months, leap_days) = match self {
            Self::Regular { months, leap: None } => (months, 0.0),
            Self::Regular { months, leap: Some((leap_year, leap_month)) } => {
                let since = |year: f64| ((year - f64::from(leap_year)) / 4.0).floor();
                (months, since(passed(leap_month)) - since(0.0))
            }
            Self::Gregorian => (COMMON_MONTHS, gregorian),
            // The Julian year 1 began two days before the Gregorian one.
            Self::Standard if (year, month, day) >= (1582, 10, 15) => {
                (COMMON_MONTHS, gregorian + 2.0)
            }
            Self::Standard | Self::Julian => (COMMON_MONTHS, every(4.0)),
        };
        let days_in = |months: &[u32]| f64::from(months.iter().sum::<u32>());
        let days = days_in(&months) * (f64::from(year) - 1.0)
            + days_in(&months[..month - 1])
            + f64::from(day - 1);
        (days + leap_days) * DAY + seconds - zone.unwrap_or(0.0)
    }

    /// The date of a moment, to the nearest second.
    pub fn date(self, seconds: f64) -> Date {
        let seconds = seconds.round();
        let year = self.year_and_season(seconds).0;
        let start = |month, day| self.seconds(Date::midnight(year, month, day));
        let month = (1..=12).rfind(|&month| start(month, 1) <= seconds).unwrap_or(1);
        let day = (1..=31).rfind(|&day| start(month, day) <= seconds).unwrap_or(1);
        Date { seconds: seconds - start(month, day), ..Date::midnight(year, month, day) }
    }

    /// The mean length of a year (s).
    pub fn year(self) -> f64 {
        DAY * match self {
            Self::Regular { months, leap } => {
                f64::from(months.iter().sum::<u32>()) + leap.map_or(0.0, |_| 0.25)
            }
            _ => 365.2425,
        }
    }

    /// The year of a moment, and how much of it has passed, from 0 to 1.
    pub fn year_and_season(self, seconds: f64) -> (i32, f64) {
        let start = |year: i32| self.seconds(Date::midnight(year, 1, 1));
        let guess = (seconds / self.year()).clamp(-1e6, 1e6) as i32;
        let year = (guess - 1..=guess + 2).rfind(|&year| start(year) <= seconds).unwrap_or(guess);
        (year, ((seconds - start(year)) / (start(year + 1) - start(year))).rem_euclid(1.0))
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

    #[test]
    fn a_moment_is_the_same_however_it_is_written() {
        let spellings = [
            "2000-10-02 00:00:00 -6:00",
            "2000-10-02T00:00:00-06:00",
            "2000-10-2 0:0:0.0 -0600",
            "2000-10-02 -6",
            "2000-10-02 11:30 +5:30",
            "2000/10/02 11:30 +530",
            "2000-10-02 07:00 UTC+1",
            "20001002T060000Z",
            "2-OCT-2000 06:00:00",
            "2000-10-02_06:00:00 GMT",
        ];
        for text in spellings {
            assert_eq!(days_between("standard", "2000-10-02 06:00", text), 0.0, "{text}");
        }
    }

    #[test]
    fn the_date_of_a_moment_gives_that_moment() {
        let mut random = fastrand::Rng::with_seed(1);
        let stated = Calendar::Regular { months: [29; 12], leap: Some((1, 7)) };
        for calendar in ["standard", "julian", "360", "366_day"]
            .map(|name| Calendar::named(name).unwrap())
            .into_iter()
            .chain([stated])
        {
            for _ in 0..300 {
                let seconds = f64::from(random.i32(0..20_000_000)) * 3600.0;
                let date = Date::parse(&calendar.date(seconds).to_string()).unwrap();
                assert_eq!(calendar.seconds(date), seconds, "{date}");
            }
        }
    }
}
