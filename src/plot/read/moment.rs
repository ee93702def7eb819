//! Which records a picture shows: one, or the mean of several.

use super::mappable::Mappable::{EddyEnergy, U, V};
use super::mappable::Slice;
use super::records::Records;
use super::units::rounded;
use crate::output::FileError;
use ndarray::Array2;

/// What the user asked for. Times are in days.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum When {
    Last,
    /// Counted from 0, or back from the end if it is negative.
    Record(i64),
    Nearest(f64),
    Between(Span),
}

/// A span of days. An end that is not given is that of the file.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Span {
    pub from: Option<f64>,
    pub to: Option<f64>,
}

impl Span {
    /// Whether the days from `start` to `end` lie wholly within it.
    pub fn holds(self, [start, end]: [f64; 2]) -> bool {
        self.from.is_none_or(|from| start > from || is_same_time(start, from))
            && self.to.is_none_or(|to| end < to || is_same_time(end, to))
    }
}

/// Records of one file, with their weights.
pub(crate) struct Moment<'a> {
    pub records: &'a Records,
    pub(super) weights: Vec<(usize, f64)>,
    /// Such as "year 2.50".
    pub label: String,
    /// The ending that is added to a picture's name, such as "_record7".
    pub suffix: String,
}

fn is_same_time(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-9 * a.abs().max(b.abs())
}

impl Records {
    pub fn moment(&self, when: When) -> Result<Moment<'_>, FileError> {
        let count = self.days.len() as i64;
        let record = match when {
            When::Between(span) => return self.mean_over(span),
            When::Last => {
                return Ok(Moment { suffix: String::new(), ..self.at(count as usize - 1) });
            }
            When::Nearest(day) => self.nearest(day)?,
            When::Record(number) if (-count..count).contains(&number) => {
                number.rem_euclid(count) as usize
            }
            When::Record(number) => {
                let absent = format!("it has no record {number}: they run from 0 to {}", count - 1);
                return Err(self.file.error(absent));
            }
        };
        Ok(self.at(record))
    }

    pub fn at(&self, record: usize) -> Moment<'_> {
        let label = match &self.spans {
            Some(spans) => format!("mean of {}", self.describe(spans[record])),
            None => self.basin.units.time(self.extent()[1]).instant(self.days[record]),
        };
        let suffix = format!("_record{record}");
        Moment { records: self, weights: vec![(record, 1.0)], label, suffix }
    }

    /// The records that lie wholly within a span, of which there is at least one.
    pub fn within(&self, span: Span) -> Result<Vec<usize>, FileError> {
        span.from.into_iter().chain(span.to).try_for_each(|day| self.check_reach(day))?;
        let is_inside = |&record: &usize| span.holds(self.span_of(record));
        let records: Vec<usize> = (0..self.days.len()).filter(is_inside).collect();
        if records.is_empty() {
            return Err(self.out_of_reach("none of its records lies within that span"));
        }
        Ok(records)
    }

    /// Whether these are means that cover exactly the days from `start` to `end`.
    pub fn tile(&self, [start, end]: [f64; 2]) -> bool {
        let records = self.within(Span { from: Some(start), to: Some(end) }).unwrap_or_default();
        let mut spans = records.iter().map(|&record| self.span_of(record));
        let reached =
            spans.try_fold(start, |day, [from, to]| is_same_time(from, day).then_some(to));
        !records.is_empty() && reached.is_some_and(|day| is_same_time(day, end))
    }

    /// The first and last day that the file covers.
    pub fn extent(&self) -> [f64; 2] {
        [self.span_of(0)[0], self.span_of(self.days.len() - 1)[1]]
    }

    /// Returns the mean of the records in a span. Time means are weighted by their lengths, and
    /// snapshots by the trapezoidal rule.
    fn mean_over(&self, span: Span) -> Result<Moment<'_>, FileError> {
        let records = self.within(span)?;
        let (first, last) = (records[0], records[records.len() - 1]);
        let ends = [self.span_of(first)[0], self.span_of(last)[1]];
        if ends[0] == ends[1] {
            return Err(self.out_of_reach("a mean needs two snapshots, and that span holds one"));
        }
        let length = |record: usize| match &self.spans {
            Some(spans) => spans[record][1] - spans[record][0],
            None => (self.days[last.min(record + 1)] - self.days[record.max(first + 1) - 1]) / 2.0,
        };
        let total: f64 = records.iter().map(|&record| length(record)).sum();
        let weights = records.iter().map(|&record| (record, length(record) / total)).collect();
        let label = match self.spans {
            None if self.file.has("particle") => self.describe(ends),
            Some(_) => format!("mean of {}", self.describe(ends)),
            None => format!("mean of {} snapshots, {}", records.len(), self.describe(ends)),
        };
        let [from, to] = ends.map(|day| rounded(day, 7));
        Ok(Moment { records: self, weights, label, suffix: format!("_days{from}-{to}") })
    }

    fn nearest(&self, day: f64) -> Result<usize, FileError> {
        self.check_reach(day)?;
        let distance = |&record: &usize| {
            let [start, end] = self.span_of(record);
            (start - day).max(day - end)
        };
        let record = (0..self.days.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let record = record.unwrap_or(0);
        if distance(&record) > self.longest_gap() && !is_same_time(day, self.days[record]) {
            return Err(
                self.out_of_reach(&format!("it has no record near day {}", rounded(day, 6)))
            );
        }
        Ok(record)
    }

    /// Refuses a time well beyond the file's end, or so short that its unit must have been left out.
    fn check_reach(&self, day: f64) -> Result<(), FileError> {
        let (end, gap, shown) = (self.extent()[1], self.longest_gap(), rounded(day, 6));
        if day > end + gap / 2.0 && !is_same_time(day, end) {
            return Err(self.out_of_reach(&format!("it ends before day {shown}")));
        }
        if day > 0.0 && day < 0.01 * gap {
            return Err(self.file.error(format!(
                "its records are {} days apart, and day {shown} was asked for; a time with no \
                 unit is in seconds, so give one, as in \"2 years\"",
                rounded(gap, 4)
            )));
        }
        Ok(())
    }

    fn out_of_reach(&self, cause: &str) -> FileError {
        let (count, extent) = (self.days.len(), self.describe(self.extent()));
        self.file.error(format!("{cause}; its {count} records cover {extent}"))
    }

    fn longest_gap(&self) -> f64 {
        let [start, end] = self.span_of(0);
        self.days.windows(2).fold(end - start, |gap, pair| gap.max(pair[1] - pair[0]))
    }

    fn span_of(&self, record: usize) -> [f64; 2] {
        self.spans.as_ref().map_or([self.days[record]; 2], |spans| spans[record])
    }

    fn describe(&self, span: [f64; 2]) -> String {
        self.basin.units.time(span[1]).span(span)
    }
}

impl Moment<'_> {
    /// A field's map, in the file's units.
    pub fn map(&self, slice: Slice) -> Result<Array2<f64>, FileError> {
        let is_mean = self.weights.len() > 1;
        self.records.check(slice, is_mean)?;
        if slice.field == EddyEnergy && is_mean {
            return self.eddy_energy(slice);
        }
        let mut map = self.average(|record| self.records.map(slice, record))?;
        if is_mean && let Some(between_spans) = self.between_spans(slice)? {
            map += &between_spans;
        }
        Ok(map)
    }

    /// Its first record and its last.
    pub fn ends(&self) -> [usize; 2] {
        [self.weights[0].0, self.weights[self.weights.len() - 1].0]
    }

    /// The largest size of ψ on any level, in the last of the records.
    pub fn psi_size(&self) -> Result<f64, FileError> {
        let (last, _) = self.weights[self.weights.len() - 1];
        let on_level = |size: f64, level| Ok(size.max(largest(&self.records.psi(level, last)?)));
        (0..self.records.basin.levels()).try_fold(0.0, on_level)
    }

    /// Returns the kinetic energy of the records' departures from their mean. If the records are
    /// themselves means, the eddy energy within each is added.
    fn eddy_energy(&self, slice: Slice) -> Result<Array2<f64>, FileError> {
        let mut energy = match self.records.spans {
            Some(_) => self.average(|record| self.records.map(slice, record))?,
            None => Array2::zeros(self.records.basin.nodes()),
        };
        for field in [U, V] {
            let velocity = |record| self.records.map(Slice { field, ..slice }, record);
            let mean = self.average(velocity)?;
            energy += &self.average(|record| Ok((velocity(record)? - &mean).pow2() / 2.0))?;
        }
        Ok(energy)
    }

    pub(super) fn average(
        &self,
        map: impl Fn(usize) -> Result<Array2<f64>, FileError>,
    ) -> Result<Array2<f64>, FileError> {
        let mut sum = Array2::zeros(self.records.basin.nodes());
        for &(record, weight) in &self.weights {
            sum.scaled_add(weight, &map(record)?);
        }
        Ok(sum)
    }
}

/// Returns the largest finite absolute value.
pub(crate) fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values
        .into_iter()
        .filter(|value| value.is_finite())
        .fold(0.0, |most, value| value.abs().max(most))
}
