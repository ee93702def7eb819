//! Places a file's records on the model's clock.

use super::calendar::Calendar;
use super::encoding::heeded;
use super::{Date, TimeAxis};
use crate::input::regrid::Between;
use crate::input::text::duration::{DAY, YEAR, format_duration};
use crate::input::{Reading, Rule};
use std::ops::Range;

/// The fewest steps that are taken from one record to the next.
const STEPS_PER_INTERVAL: f64 = 10.0;

#[derive(Clone, PartialEq)]
pub(crate) struct Timeline {
    /// Each record's time (s) and index, in order of time. A cycle's times lie within its period,
    /// with its last record once more before them and its first once more after.
    records: Vec<(f64, usize)>,
    course: Course,
}

#[derive(Clone, Copy, PartialEq)]
enum Course {
    Cycle {
        period: f64,
    },
    Once {
        /// The times that it covers: its first and last records hold to the ends of their spans.
        cover: [f64; 2],
        /// The date of its first record.
        first: Date,
        /// How many years it could cycle through.
        whole_years: i32,
    },
}

impl Timeline {
    pub fn new(axis: TimeAxis, reading: &mut Reading) -> Result<Self, String> {
        let mut records: Vec<(f64, usize)> = axis.seconds.iter().copied().zip(0..).collect();
        records.sort_by(|a, b| a.0.total_cmp(&b.0));
        if let Some(pair) = records.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(format!("has records {} and {} at the same time", pair[0].1, pair[1].1));
        }
        let start = reading.options.start.map(|date| axis.calendar.seconds(heeded(date, reading)));
        if !reading.options.repeat.unwrap_or(axis.is_climatology) {
            return Ok(Self::once(records, &axis, start, reading));
        }
        let period = match axis.cycle {
            Some(period) => {
                let start = start.unwrap_or(if axis.is_idealised { 0.0 } else { records[0].0 });
                records.iter_mut().for_each(|(time, _)| *time = (*time - start).rem_euclid(period));
                period
            }
            None => place_in_years(&mut records, &axis, start, reading),
        };
        if reading.options.repeat.is_none() {
            let every = if period == YEAR {
                "each year".into()
            } else {
                format!("every {}", format_duration(period))
            };
            reading.remarks.notice(format!("is taken as a climatology, and repeats {every}"));
        }
        records.sort_by(|a, b| a.0.total_cmp(&b.0));
        records.dedup_by(|later, earlier| later.0 == earlier.0);
        let (first, last) = (records[0], records[records.len() - 1]);
        records.insert(0, (last.0 - period, last.1));
        records.push((first.0 + period, first.1));
        Ok(Self { records, course: Course::Cycle { period } })
    }

    fn once(
        mut records: Vec<(f64, usize)>,
        axis: &TimeAxis,
        start: Option<f64>,
        reading: &mut Reading,
    ) -> Self {
        let [first, last] = axis.extent();
        // Rounded up, so that a run may start at it.
        let date = axis.calendar.date((first - 1e-3).ceil());
        if start.is_none() && !axis.is_idealised {
            reading.remarks.notice(format!(
                "is read from its first record on, at {date}; the option start picks another date"
            ));
        }
        let start = start.unwrap_or(if axis.is_idealised { 0.0 } else { first });
        records.iter_mut().for_each(|record| record.0 -= start);
        let ends = axis.spans.iter().flatten().flatten();
        let cover = ends.fold([first, last], |[least, most], &end| [least.min(end), most.max(end)]);
        let cover = cover.map(|end| end - start);
        Self {
            records,
            course: Course::Once { cover, first: date, whole_years: whole_years(axis) },
        }
    }

    fn within_cycle(&self, time: f64) -> f64 {
        if let Course::Cycle { period } = self.course { time.rem_euclid(period) } else { time }
    }

    /// The place among the records of the one that follows a time within the cycle.
    fn next_after(&self, time: f64) -> usize {
        self.records.partition_point(|record| record.0 <= time).clamp(1, self.records.len() - 1)
    }

    /// The records either side of a time.
    pub fn at(&self, time: f64) -> Between {
        let time = self.within_cycle(time);
        let next = self.next_after(time);
        let [(before, low), (after, high)] = [self.records[next - 1], self.records[next]];
        let share = ((time - before) / (after - before)).clamp(0.0, 1.0);
        if low == high { Between::only(low) } else { Between { low, high, share } }
    }

    /// The records that a run over these times reads.
    pub fn needed(&self, times: Range<f64>) -> Result<Vec<usize>, String> {
        self.check_cover(&times)?;
        let start = self.within_cycle(times.start);
        let end = start + (times.end - times.start);
        let from = match self.course {
            Course::Cycle { period } if end > period => 0,
            _ => self.next_after(start) - 1,
        };
        let to = self
            .records
            .partition_point(|record| record.0 < end)
            .clamp(from, self.records.len() - 1);
        let mut needed: Vec<usize> =
            self.records[from..=to].iter().map(|record| record.1).collect();
        needed.sort_unstable();
        needed.dedup();
        Ok(needed)
    }

    fn check_cover(&self, times: &Range<f64>) -> Result<(), String> {
        let Course::Once { cover: [start, end], first, whole_years } = self.course else {
            return Ok(());
        };
        let slack = slack_at(times.end);
        let to_first =
            format!("its first record is at {first}, so set start = \"{first}\" or later");
        let why = if start > times.start + slack {
            format!("it begins {} in; {to_first}", format_duration(start - times.start))
        } else if end < times.end - slack && end < times.start + 1.0 {
            format!("it ends before the run starts; {to_first}")
        } else if end < times.end - slack {
            let lasts = end - times.start;
            let (unit, name) = if lasts >= DAY { (DAY, "days") } else { (1.0, "s") };
            let shorter = format!(
                "set time.duration = \"{} {name}\"",
                ((lasts + slack / 2.0) / unit).floor()
            );
            let advice = match whole_years {
                0 => format!("it holds no whole year to cycle through, so {shorter}"),
                years => format!(
                    "set repeat = true to cycle through its {years} whole year(s), or {shorter}"
                ),
            };
            let [lasts, needed] = [lasts, times.end - times.start].map(format_duration);
            format!("it ends {lasts} in, but time.duration is {needed}; {advice}")
        } else {
            return Ok(());
        };
        Err(format!("does not cover the run: {why}"))
    }

    /// The time beyond which [`needed`](Self::needed) would refuse a run.
    pub fn last_time(&self) -> f64 {
        match self.course {
            Course::Once { cover: [_, end], .. } => end + 2.0 * slack_at(end),
            Course::Cycle { .. } => f64::INFINITY,
        }
    }

    /// The median time between records.
    pub fn usual_interval(&self) -> f64 {
        let mut intervals: Vec<f64> =
            self.records.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
        let middle = intervals.len() / 2;
        *intervals.select_nth_unstable_by(middle, f64::total_cmp).1
    }

    /// The longest step from `time` that is a small part of each interval that it enters.
    pub fn longest_step(&self, time: f64) -> f64 {
        let time = self.within_cycle(time);
        let this_lap = self.records[self.next_after(time) - 1..].windows(2).map(|pair| (pair, 0.0));
        let period = if let Course::Cycle { period } = self.course { Some(period) } else { None };
        let next_lap = period
            .into_iter()
            .flat_map(|period| self.records[1..].windows(2).map(move |pair| (pair, period)));
        let mut step = f64::INFINITY;
        for (pair, lap) in this_lap.chain(next_lap) {
            let wait = pair[0].0 + lap - time;
            if wait >= step {
                break;
            }
            step = step.min(wait.max((pair[1].0 - pair[0].0) / STEPS_PER_INTERVAL));
        }
        step
    }
}

/// Returns the tolerance on a time (s), which allows for its having been stored in single
/// precision.
fn slack_at(time: f64) -> f64 {
    (1e-7 * time).max(1e-3)
}

fn whole_years(axis: &TimeAxis) -> i32 {
    let (length, slack) = axis.length();
    ((length + slack) / axis.calendar.year()).min(1e6) as i32
}

/// Gives each record its time within a cycle of whole model years, which start on 1 January unless
/// `start` is another date, and returns that cycle's period.
fn place_in_years(
    records: &mut Vec<(f64, usize)>,
    axis: &TimeAxis,
    start: Option<f64>,
    reading: &mut Reading,
) -> f64 {
    let calendar: Calendar = axis.calendar;
    let (first_year, first_season) = calendar.year_and_season(records[0].0);
    let mut years = 1;
    if reading.edition.has(Rule::CyclesOfSeveralYears) {
        years = whole_years(axis).max(1);
        let count = records.len();
        records.retain(|&(time, _)| {
            calendar.year_and_season(time) < (first_year + years, first_season)
        });
        if count > records.len() + 1 {
            reading.remarks.notice(format!(
                "cycles through its first {years} whole year(s), and leaves out the {} later records",
                count - records.len()
            ));
        }
        if axis.length().0 < 0.85 * calendar.year() {
            reading.remarks.warn(format!(
                "repeats each year, but covers only {}; the rest of the year is a slow blend of its \
                 last record and its first",
                format_duration(axis.length().0)
            ));
        }
    }
    let years_in = |time: f64| {
        let (year, season) = calendar.year_and_season(time);
        f64::from((year - first_year).rem_euclid(years)) + season
    };
    let (offset, period) = (start.map_or(0.0, years_in), f64::from(years) * YEAR);
    for (time, _) in records {
        *time = ((years_in(*time) - offset) * YEAR).round().rem_euclid(period);
    }
    period
}
