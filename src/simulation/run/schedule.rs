//! When things are due, as a function of model time alone.

use crate::config::Period;
use crate::input::text::duration::{month_at, month_start};

/// Times this close, relative to their size, are one time. Otherwise 3 × 0.1 days and 0.3 days
/// would be parted by a step of a few picoseconds.
const SAME_TIME: f64 = 1e-12;

/// Whether `time` has reached `mark`.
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
    /// The regular times are whole periods from here, or from the start of its month.
    origin: f64,
    pub period: Period,
}

impl Schedule {
    /// Every `period` from `origin`, in a run that begins at `run_start`. If that is the later of
    /// the two, it is the first time.
    pub fn new(origin: f64, period: Period, run_start: f64) -> Self {
        Self { first: origin.max(run_start), origin, period }
    }

    pub fn has_begun(self, time: f64) -> bool {
        reached(time, self.first)
    }

    /// How many of its times `time` has reached.
    pub fn count(self, time: f64) -> usize {
        if self.has_begun(time) {
            1 + self.periods(time).saturating_sub(self.periods(self.first))
        } else {
            0
        }
    }

    /// The last of its times that `time` has reached.
    pub fn last(self, time: f64) -> Option<f64> {
        self.has_begun(time).then(|| self.after(self.periods(time)).max(self.first))
    }

    /// The first of its times that `time` has not reached.
    pub fn next(self, time: f64) -> f64 {
        if self.has_begun(time) { self.after(self.periods(time) + 1) } else { self.first }
    }

    pub fn includes(self, time: f64) -> bool {
        self.last(time).is_some_and(|last| same_time(last, time))
    }

    /// How many periods are complete at `time`.
    fn periods(self, time: f64) -> usize {
        let time = time * (1.0 + SAME_TIME);
        match self.period {
            Period::Seconds(seconds) => ((time - self.origin) / seconds) as usize,
            Period::Months(months) => {
                (month_at(time).saturating_sub(month_at(self.origin)) / u64::from(months)) as usize
            }
        }
    }

    /// The time at which so many periods are complete.
    fn after(self, periods: usize) -> f64 {
        match self.period {
            Period::Seconds(seconds) => self.origin + periods as f64 * seconds,
            Period::Months(months) => {
                month_start(month_at(self.origin) + periods as u64 * u64::from(months))
            }
        }
    }
}

/// The next time that a step must land on, or `None` at the end.
pub(crate) fn next_stop(
    time: f64,
    end: f64,
    schedules: impl Iterator<Item = Schedule>,
) -> Option<f64> {
    let next = schedules.map(|schedule| schedule.next(time)).fold(f64::INFINITY, f64::min);
    // An end that is also an output time takes the output's bits, as a longer run would.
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
