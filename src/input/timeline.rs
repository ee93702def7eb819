//! Places a file's records on the model's clock.

use super::FileField;
use super::axis::Between;
use super::calendar::{Calendar, Date};
use super::duration::{DAY, YEAR, format_duration, seconds_in};
use super::netcdf::layout::Dimension;
use super::wording::excerpt;

/// Each record's time (s) and index, in order of time. A climatology's times lie within a year,
/// with its last record once more before them and its first once more after.
pub(super) struct Timeline {
    records: Vec<(f64, usize)>,
    repeats: bool,
}

/// A file's own account of its times.
struct TimeAxis {
    calendar: Calendar,
    /// Each record's, since the start of the year 1.
    seconds: Vec<f64>,
    /// Whether the years count from 1, as the model's do, rather than being historical.
    is_idealised: bool,
    is_climatology: bool,
}

impl TimeAxis {
    fn read(dimension: &Dimension, source: &FileField) -> Result<Self, String> {
        let name = dimension.name.to_lowercase();
        let units = dimension.attribute("units").unwrap_or_default().to_lowercase();
        let count = dimension.length as f64;
        let is_cycle = source.repeat == Some(true)
            || (name.starts_with("month") || units.starts_with("month")) && count == 12.0
            || name == "dayofyear" && count >= 365.0;
        if is_cycle && !units.contains(" since ") && seconds_in(&units).is_none() {
            // Numbered months or days: equal parts of the year, each taken at its middle.
            let numbers = dimension
                .values()
                .unwrap_or_else(|_| (0..dimension.length).map(|n| n as f64).collect());
            let first = numbers.iter().copied().fold(f64::INFINITY, f64::min);
            let mut sorted = numbers.clone();
            sorted.sort_by(f64::total_cmp);
            if sorted.iter().zip(0..).all(|(&number, n)| number == first + f64::from(n)) {
                let seconds = numbers.iter().map(|n| (n - first + 0.5) / count * YEAR).collect();
                let calendar = Calendar::Fixed(365);
                return Ok(Self { calendar, seconds, is_idealised: true, is_climatology: true });
            }
        }
        let (unit, origin) = units.split_once(" since ").unwrap_or((&units, "1-1-1"));
        let origin = Date::parse(origin).map_err(|why| format!("has time units in which {why}"))?;
        let usual =
            if units.contains(" since ") { Calendar::Standard } else { Calendar::Fixed(365) };
        let calendar =
            dimension.attribute("calendar").map_or(Ok(usual), |name| Calendar::named(&name))?;
        let unit = match unit.trim() {
            "month" | "months" => calendar.year() / 12.0,
            "year" | "years" => calendar.year(),
            other => seconds_in(other).ok_or_else(|| {
                format!(
                    "has unknown units \"{}\" of time, where \"days since 2000-01-01\" would do",
                    excerpt(&units)
                )
            })?,
        };
        let origin_seconds = calendar.seconds(origin);
        let seconds: Vec<f64> =
            dimension.values()?.iter().map(|time| origin_seconds + time * unit).collect();
        let first = seconds.iter().copied().fold(f64::INFINITY, f64::min);
        let span = seconds.iter().copied().fold(first, f64::max) - first;
        let is_idealised = origin.year <= 1 && first < 1000.0 * YEAR;
        let has =
            |name| dimension.coordinate.as_ref().is_some_and(|time| time.attribute(name).is_some());
        let spacing = span / (count - 1.0);
        let tiles_year =
            (span + spacing - calendar.year()).abs() < (spacing / 4.0).clamp(1.1 * DAY, 8.0 * DAY);
        // A year of days with real dates is that year's weather, and no climatology.
        let looks_so = tiles_year && (is_idealised || count == 12.0);
        let is_climatology = has("climatology") || has("modulo") || looks_so;
        Ok(Self { calendar, seconds, is_idealised, is_climatology })
    }
}

impl Timeline {
    pub fn new(
        dimension: &Dimension,
        source: &FileField,
        notices: &mut Vec<String>,
    ) -> Result<Self, String> {
        let TimeAxis { calendar, seconds, is_idealised, is_climatology } =
            TimeAxis::read(dimension, source)?;
        let mut records: Vec<(f64, usize)> = seconds.into_iter().zip(0..).collect();
        records.sort_by(|a, b| a.0.total_cmp(&b.0));
        if let Some(pair) = records.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(format!("has records {} and {} at the same time", pair[0].1, pair[1].1));
        }
        let (first, last) = (records[0].0, records[records.len() - 1].0);
        let start = source.start.map(|date| calendar.seconds(date));
        let repeats = source.repeat.unwrap_or(is_climatology);
        if !repeats {
            let start = start.unwrap_or(if is_idealised { 0.0 } else { first });
            if source.start.is_none() && !is_idealised {
                notices.push(
                    "is read from its first record on; start = \"YYYY-MM-DD\" picks another date"
                        .into(),
                );
            }
            records.iter_mut().for_each(|record| record.0 -= start);
            return Ok(Self { records, repeats });
        }
        if last - first > calendar.year() + DAY {
            let span = format_duration(last - first);
            return Err(format!("spans {span}, too long to repeat each year; set repeat = false"));
        }
        if source.repeat.is_none() {
            notices.push("is taken as a climatology, and repeats each year".into());
        }
        let offset = start.map_or(0.0, |start| calendar.season(start));
        for (time, _) in &mut records {
            *time = ((calendar.season(*time) - offset) * YEAR).round().rem_euclid(YEAR);
        }
        records.sort_by(|a, b| a.0.total_cmp(&b.0));
        records.dedup_by(|later, earlier| later.0 == earlier.0);
        let (first, last) = (records[0], records[records.len() - 1]);
        records.insert(0, (last.0 - YEAR, last.1));
        records.push((first.0 + YEAR, first.1));
        Ok(Self { records, repeats })
    }

    /// The records either side of a time.
    pub fn at(&self, time: f64) -> Between {
        let time = if self.repeats { time.rem_euclid(YEAR) } else { time };
        let next = self
            .records
            .partition_point(|record| record.0 <= time)
            .clamp(1, self.records.len() - 1);
        let [(before, low), (after, high)] = [self.records[next - 1], self.records[next]];
        let share = ((time - before) / (after - before)).clamp(0.0, 1.0);
        if low == high { Between::only(low) } else { Between { low, high, share } }
    }

    /// The records that a run of this duration reads.
    pub fn needed(&self, duration: f64) -> Result<Vec<usize>, String> {
        let (first, last) = (self.records[0].0, self.records[self.records.len() - 1].0);
        // Allows for times kept in single precision.
        let slack = 1e-7 * duration;
        if first > slack {
            let late = format_duration(first);
            return Err(format!(
                "does not cover the run: its first record is {late} in; set start to its date"
            ));
        }
        if !self.repeats && last < duration - slack {
            return Err(format!(
                "does not cover the run: it ends {} in, but time.duration is {}; if it is a \
                 climatology, add repeat = true",
                format_duration(last),
                format_duration(duration)
            ));
        }
        let from = self.records.partition_point(|record| record.0 <= 0.0).saturating_sub(1);
        let to =
            self.records.partition_point(|record| record.0 < duration).min(self.records.len() - 1);
        Ok(self.records[from..=to].iter().map(|record| record.1).collect())
    }

    pub fn shortest_interval(&self) -> f64 {
        self.records.windows(2).map(|pair| pair[1].0 - pair[0].0).fold(f64::INFINITY, f64::min)
    }
}
