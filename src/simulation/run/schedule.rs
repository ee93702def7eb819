//! The times at which output is due. They depend on the model's time alone.

use crate::config::Period;
use crate::input::text::duration::{month_at, month_start};

/// Two times that are this close, relative to their size, count as the same. Otherwise the model
/// would take a step of a few picoseconds between 3 × 0.1 days and 0.3 days.
const SAME_TIME: f64 = 1e-12;

/// Returns whether `time` has reached `mark`, allowing for round-off.
pub(crate) fn reached(time: f64, mark: f64) -> bool {
    time * (1.0 + SAME_TIME) >= mark
}

pub(crate) fn same_time(one: f64, other: f64) -> bool {
    reached(one, other) && reached(other, one)
}

/// A first time, and regular ones after it (s).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Schedule {
    first: f64,
    /// The regular times are whole periods after this time, or for a period in months, after the
    /// start of this time's month.
    origin: f64,
    pub period: Period,
}

impl Schedule {
    /// Returns the schedule of every `period` from `origin`. If the run begins later than that, at
    /// `run_start`, the schedule's first time is the run's start.
    pub fn new(origin: f64, period: Period, run_start: f64) -> Self {
        Self { first: origin.max(run_start), origin, period }
    }

    pub fn has_begun(self, time: f64) -> bool {
        reached(time, self.first)
    }

    /// Returns how many of the schedule's times `time` has reached.
    pub fn count(self, time: f64) -> usize {
        if self.has_begun(time) {
            1 + self.periods(time).saturating_sub(self.periods(self.first))
        } else {
            0
        }
    }

    /// Returns the last of the schedule's times that `time` has reached.
    pub fn last(self, time: f64) -> Option<f64> {
        self.has_begun(time).then(|| self.after(self.periods(time)).max(self.first))
    }

    /// Returns the first of the schedule's times that `time` has not reached.
    pub fn next(self, time: f64) -> f64 {
        if self.has_begun(time) { self.after(self.periods(time) + 1) } else { self.first }
    }

    pub fn includes(self, time: f64) -> bool {
        self.last(time).is_some_and(|last| same_time(last, time))
    }

    /// Returns how many periods are complete at `time`.
    fn periods(self, time: f64) -> usize {
        let time = time * (1.0 + SAME_TIME);
        match self.period {
            Period::Seconds(seconds) => ((time - self.origin) / seconds) as usize,
            Period::Months(months) => {
                (month_at(time).saturating_sub(month_at(self.origin)) / u64::from(months)) as usize
            }
        }
    }

    /// Returns the time at which this many periods are complete.
    fn after(self, periods: usize) -> f64 {
        match self.period {
            Period::Seconds(seconds) => self.origin + periods as f64 * seconds,
            Period::Months(months) => {
                month_start(month_at(self.origin) + periods as u64 * u64::from(months))
            }
        }
    }
}

/// Returns the next time at which a step must end, or `None` if the run has reached its `end`.
pub(crate) fn next_stop(
    time: f64,
    end: f64,
    schedules: impl Iterator<Item = Schedule>,
) -> Option<f64> {
    let next = schedules.map(|schedule| schedule.next(time)).fold(f64::INFINITY, f64::min);
    // If the end is within round-off of an output time, stop at exactly the output time, as a
    // longer run would.
    (!reached(time, end)).then_some(if reached(end, next) { next } else { end })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::DAY;

    fn every(seconds: f64) -> Schedule {
        Schedule::new(0.0, Period::Seconds(seconds), 0.0)
    }

    fn stops(end: f64, schedules: &[Schedule]) -> Vec<f64> {
        let next = |&time: &f64| next_stop(time, end, schedules.iter().copied());
        std::iter::successors(Some(0.0), next).collect()
    }

    #[test]
    fn the_stops_are_every_multiple_and_the_end() {
        assert_eq!(stops(7.5, &[every(2.0), every(3.0)]), [0.0, 2.0, 3.0, 4.0, 6.0, 7.5]);
    }

    #[test]
    fn times_that_differ_by_round_off_are_one_stop() {
        let (fine, coarse) = (every(0.1), every(0.3));
        let stops = stops(300.0, &[fine, coarse]);
        assert_eq!(stops.len(), 3001);
        for (n, &time) in stops.iter().enumerate() {
            assert!(fine.includes(time));
            assert_eq!(coarse.includes(time), n % 3 == 0);
            assert_eq!(coarse.count(time), 1 + n / 3);
        }
    }

    #[test]
    fn months_from_a_late_start_fall_on_the_first_of_the_month() {
        let schedule = Schedule::new(40.0 * DAY, Period::Months(2), 0.0);
        assert_eq!(
            stops(212.0 * DAY, &[schedule]),
            [0.0, 40.0, 90.0, 151.0, 212.0].map(|d| d * DAY)
        );
        assert_eq!([39.0, 40.0, 151.0].map(|day| schedule.count(day * DAY)), [0, 1, 3]);
    }
}
