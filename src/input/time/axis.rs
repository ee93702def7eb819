//! The times of a file's records, as the file states them.

use super::Date;
use super::calendar::Calendar;
use super::encoding::{self, Encoding};
use crate::input::field::reading::Summary;
use crate::input::netcdf::attributes::text_of;
use crate::input::netcdf::layout::{Bounds, Dimension};
use crate::input::text::duration::{DAY, YEAR};
use crate::input::units::seconds_in;
use crate::input::{Reading, Rule};

pub(crate) struct TimeAxis {
    pub calendar: Calendar,
    /// Each record's time since the start of the year 1: the middle of its span, if it has one.
    pub seconds: Vec<f64>,
    /// The span of time that each record stands for, where the file tells.
    pub(super) spans: Option<Vec<[f64; 2]>>,
    /// Whether the years count from 1, as the model's do, rather than being historical.
    pub(super) is_idealised: bool,
    pub(super) is_climatology: bool,
    /// The time after which the file says that it repeats (s), unless that is whole years.
    pub(super) cycle: Option<f64>,
}

impl TimeAxis {
    pub fn read(dimension: &Dimension, reading: &mut Reading) -> Result<Self, String> {
        let units = dimension.attribute("units").unwrap_or_default().to_lowercase();
        if let Some(axis) = Self::numbered(dimension, &units, reading) {
            return Ok(axis);
        }
        let times =
            dimension.values().ok().filter(|_| reading.edition.has(Rule::MoreTimeEncodings));
        let implied = times.and_then(|times| encoding::implied_by(&units, &times));
        let units = implied.map_or(units.clone(), str::to_owned);
        let usual = if encoding::is_dated(&units) { Calendar::Standard } else { Calendar::NO_LEAP };
        let calendar = Calendar::of(dimension)?.unwrap_or(usual);
        let encoding = Encoding::parse(&units, calendar, reading)?;
        let moments = dimension.values()?.into_iter().map(|time| encoding.moment(time, calendar));
        let seconds: Vec<f64> = moments.collect::<Result<_, _>>()?;
        let from_year_one =
            !matches!(encoding, Encoding::Elapsed { origin, .. } if origin.year > 1);
        let is_idealised = from_year_one
            && (0.0..1000.0 * YEAR).contains(&Summary::of(seconds.clone()).least.max(0.0));
        let is_climatology =
            ["climatology", "modulo"].iter().any(|name| dimension.has_attribute(name));
        let mut axis =
            Self { calendar, seconds, spans: None, is_idealised, is_climatology, cycle: None };
        if reading.edition.has(Rule::TimeBoundsAndCycles) {
            axis.centre_in_spans(dimension, encoding, reading)?;
            axis.heed_cycle(dimension, encoding, reading);
        }
        axis.is_climatology |= axis.looks_like_climatology();
        Ok(axis)
    }

    /// Numbered months or days: equal parts of the year, each taken at its middle.
    fn numbered(dimension: &Dimension, units: &str, reading: &Reading) -> Option<Self> {
        let (name, count) = (dimension.name.to_lowercase(), dimension.length as f64);
        let is_cycle = reading.options.repeat == Some(true)
            || (name.starts_with("month") || units.starts_with("month")) && count == 12.0
            || name == "dayofyear" && count >= 365.0;
        if !is_cycle || encoding::is_dated(units) || seconds_in(units).is_some() {
            return None;
        }
        let numbers = dimension
            .values()
            .unwrap_or_else(|_| (0..dimension.length).map(|n| n as f64).collect());
        let mut sorted = numbers.clone();
        sorted.sort_by(f64::total_cmp);
        let first = sorted[0];
        let are_months = units.starts_with("month") && reading.edition.has(Rule::MoreTimeEncodings);
        let per_year = if are_months { 12.0 } else { count };
        sorted.iter().zip(0..).all(|(&number, n)| number == first + f64::from(n)).then(|| Self {
            calendar: Calendar::NO_LEAP,
            seconds: numbers.iter().map(|n| (n - first + 0.5) / per_year * YEAR).collect(),
            spans: None,
            is_idealised: true,
            is_climatology: true,
            cycle: None,
        })
    }

    /// Moves each time mean to the middle of its span. Files often stamp it with the start or the
    /// end.
    fn centre_in_spans(
        &mut self,
        dimension: &Dimension,
        encoding: Encoding,
        reading: &mut Reading,
    ) -> Result<(), String> {
        let calendar = self.calendar;
        let variable = reading.dataset.find(reading.options.variable.as_deref())?;
        let methods =
            text_of(&reading.dataset.variable(&variable)?, "cell_methods").unwrap_or_default();
        let is_method = |method| {
            let names = [&dimension.name, "time"];
            names.iter().any(|name| methods.contains(&format!("{name}: {method}")))
        };
        if is_method("point") {
            return Ok(());
        }
        let mut spans_in = |bounds: Option<Bounds>| -> Option<Vec<[f64; 2]>> {
            let bounds = bounds?;
            let own = bounds
                .units
                .map(|units| units.to_lowercase())
                .filter(|units| encoding::is_dated(units));
            let encoding = own
                .map_or(Ok(encoding), |units| Encoding::parse(&units, calendar, reading))
                .ok()?;
            let moment = |time| encoding.moment(time, calendar).ok();
            bounds.ends.iter().map(|&[start, end]| Some([moment(start)?, moment(end)?])).collect()
        };
        let years = spans_in(dimension.bounds("climatology"));
        let spans =
            spans_in(dimension.bounds("bounds")).or_else(|| spans_in(dimension.unlinked_bounds()));
        let spans: Option<Vec<[f64; 2]>> = match (years, spans) {
            (Some(years), _) => self.seasons_of(&years),
            (_, Some(spans)) if self.is_climatology && overlap(&spans) => self.seasons_of(&spans),
            (_, Some(spans)) => Some(spans),
            (None, None) => self.months_by_their_stamps(dimension, is_method("mean"), reading),
        };
        let Some(spans) = spans else { return Ok(()) };
        self.seconds = spans.iter().map(|[start, end]| (start + end) / 2.0).collect();
        self.spans = Some(spans);
        Ok(())
    }

    /// A climatology's bounds run from a season's start in its first year to its end in the last.
    fn seasons_of(&self, years: &[[f64; 2]]) -> Option<Vec<[f64; 2]>> {
        let season = |moment| self.calendar.year_and_season(moment).1;
        let year = self.calendar.year_and_season(self.seconds[0]).0;
        let [new_year, next] =
            [year, year + 1].map(|year| self.calendar.seconds(Date::midnight(year, 1, 1)));
        let span = |&[start, end]: &[f64; 2]| {
            let length = (season(end) - season(start)).rem_euclid(1.0);
            let middle = (season(start) + length / 2.0).rem_euclid(1.0);
            [middle - length / 2.0, middle + length / 2.0]
                .map(|share| new_year + share * (next - new_year))
        };
        let spans: Vec<[f64; 2]> = years.iter().map(span).collect();
        // The hours of a daily cycle are bounded in the same way, and are no seasons.
        let total: f64 = spans.iter().map(|[start, end]| end - start).sum();
        (0.5..1.5).contains(&(total / YEAR)).then_some(spans)
    }

    /// Without bounds, records on the first or the last day of each month are likely to be monthly
    /// means. NCEP's say so by `avg_period`. Otherwise one on the first may belong to either month.
    fn months_by_their_stamps(
        &self,
        dimension: &Dimension,
        are_means: bool,
        reading: &mut Reading,
    ) -> Option<Vec<[f64; 2]>> {
        let month = |&stamp: &f64| {
            let date = self.calendar.date(stamp);
            let next =
                Date::midnight(date.year + i32::from(date.month == 12), date.month % 12 + 1, 1);
            [Date::midnight(date.year, date.month, 1), next].map(|day| self.calendar.seconds(day))
        };
        let months: Vec<[f64; 2]> = self.seconds.iter().map(month).collect();
        if months.len() < 3 || months.windows(2).any(|pair| pair[0][1] != pair[1][0]) {
            return None;
        }
        let stamps = || self.seconds.iter().zip(&months);
        let (day, are_those_months) = if stamps().all(|(stamp, [start, _])| stamp - start < DAY) {
            let period = dimension.attribute("avg_period").unwrap_or_default();
            ("first", period.starts_with("0000-01-00"))
        } else if stamps().all(|(stamp, [_, end])| end - stamp <= DAY) {
            ("last", are_means)
        } else {
            return None;
        };
        if !are_those_months && !reading.options.is_mean() {
            reading.remarks.notice(format!(
                "has a record on the {day} day of each month, and no bounds; if they are monthly \
                 means, they act half a month from their middles"
            ));
        }
        are_those_months.then_some(months)
    }

    /// ROMS's `cycle_length` and Ferret's `modulo` give the period in the axis's units.
    fn heed_cycle(&mut self, dimension: &Dimension, encoding: Encoding, reading: &Reading) {
        let Encoding::Elapsed { unit, origin } = encoding else { return };
        let stated = [dimension.numbers("cycle_length"), dimension.numbers("modulo")].concat();
        let span = self.extent()[1] - self.extent()[0];
        let cycle = stated
            .iter()
            .map(|length| length * unit)
            .find(|&cycle| cycle.is_finite() && cycle >= span.max(1.0));
        let Some(cycle) = cycle.filter(|_| reading.options.repeat != Some(false)) else { return };
        self.is_climatology = true;
        let years = (cycle / YEAR).round();
        if !(359.5 * DAY..366.5 * DAY).contains(&(cycle / years)) {
            self.cycle = Some(cycle);
        } else if (cycle / years - self.calendar.year()).abs() > 0.1 * DAY {
            // The cycle's year is not that of its calendar, so it is stretched to the model's.
            let (start, new_start) =
                (self.calendar.seconds(origin), Calendar::NO_LEAP.seconds(origin));
            let stretch =
                |time: &mut f64| *time = new_start + (*time - start) * years * YEAR / cycle;
            self.seconds
                .iter_mut()
                .chain(self.spans.iter_mut().flatten().flatten())
                .for_each(stretch);
            self.calendar = Calendar::NO_LEAP;
        }
    }

    /// The first and the last record's time.
    pub(super) fn extent(&self) -> [f64; 2] {
        let Summary { least, most, .. } = Summary::of(self.seconds.iter().copied());
        [least, most]
    }

    /// Returns how long the records last, taking the last to be as long as the others. Also returns
    /// the uncertainty in that, which comes from months differing in length.
    pub(super) fn length(&self) -> (f64, f64) {
        let span = self.extent()[1] - self.extent()[0];
        let spacing = span / (self.seconds.len() - 1) as f64;
        (span + spacing, (spacing / 4.0).clamp(1.1 * DAY, 8.0 * DAY))
    }

    /// Returns whether the records look like a climatology. A year of daily records with real dates
    /// is that year's weather, and is not one.
    fn looks_like_climatology(&self) -> bool {
        let (length, slack) = self.length();
        (length - self.calendar.year()).abs() < slack
            && (self.is_idealised || self.seconds.len() == 12)
    }

    /// How long after a date each record is. A climatology's records belong to any year.
    pub fn offsets_from(&self, date: Date) -> Vec<f64> {
        let (wanted, season) =
            (self.calendar.seconds(date), |time| self.calendar.year_and_season(time).1);
        let is_one_year = self.is_climatology && self.length().0 < 1.5 * YEAR;
        let offset = |&time: &f64| match is_one_year {
            true => ((season(time) - season(wanted) + 0.5).rem_euclid(1.0) - 0.5) * YEAR,
            false => time - wanted,
        };
        self.seconds.iter().map(offset).collect()
    }

    /// Each record's weight in a mean over time: its span, or else the time that is nearest to it.
    /// Records that are about evenly spaced, as months are, or whose times cannot be read, count alike.
    pub fn weights(dimension: &Dimension, reading: &mut Reading) -> Vec<f64> {
        let alike = vec![1.0; dimension.length];
        let Ok(axis) = Self::read(dimension, reading) else { return alike };
        let spans = axis.spans.iter().flatten().map(|[start, end]| end - start);
        let lengths: Vec<f64> = spans.filter(|&length| length > 0.0).collect();
        if lengths.len() == dimension.length {
            return lengths;
        }
        let gaps: Vec<f64> =
            axis.seconds.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
        let Summary { least, most, .. } = Summary::of(gaps.iter().copied());
        if most <= 1.15 * least || least == 0.0 {
            return alike;
        }
        (0..dimension.length)
            .map(|n| (gaps[n.saturating_sub(1)] + gaps[n.min(gaps.len() - 1)]) / 2.0)
            .collect()
    }
}

fn overlap(spans: &[[f64; 2]]) -> bool {
    spans.iter().any(|[start, end]| end - start > 1.01 * YEAR)
}
