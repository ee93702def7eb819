//! When things are due, as a function of model time alone, so that nothing need be remembered.

use crate::config::Period;
use std::ops::Range;

/// Times this close, relative to their size, are one time. Otherwise 3 × 0.1 days and 0.3 days
/// would be parted by a step of a few picoseconds.
const SAME_TIME: f64 = 1e-12;

/// Whether `time` has reached `mark`.
pub(super) fn reached(time: f64, mark: f64) -> bool {
    time * (1.0 + SAME_TIME) >= mark
}

pub(super) fn same_time(one: f64, other: f64) -> bool {
    reached(one, other) && reached(other, one)
}

/// The multiples of an interval.
#[derive(Clone, Copy, Debug)]
pub(super) struct Every(pub Period);

impl Every {
    /// How many intervals are complete at `time`.
    pub fn completed(self, time: f64) -> usize {
        self.0.count_in(time * (1.0 + SAME_TIME))
    }

    /// The first multiple after `time`.
    pub fn next(self, time: f64) -> f64 {
        self.0.times(self.completed(time) + 1)
    }

    /// Whether `time` is a multiple.
    pub fn includes(self, time: f64) -> bool {
        same_time(time, self.0.times(self.completed(time)))
    }

    /// How many intervals have begun before `time`.
    pub fn begun(self, time: f64) -> usize {
        self.completed(time) + usize::from(!self.includes(time))
    }

    /// The interval that is running or ending at `time`, as far as it has got.
    pub fn span(self, time: f64) -> Range<f64> {
        self.0.times(self.begun(time).saturating_sub(1))..time
    }
}

/// The next time that a step must land on, or `None` at the end.
pub(super) fn next_stop(
    time: f64,
    end: f64,
    schedules: impl Iterator<Item = Every>,
) -> Option<f64> {
    let next = schedules.map(|every| every.next(time)).fold(f64::INFINITY, f64::min);
    // An end that is also an output time takes the output's bits, as a longer run would.
    (!reached(time, end)).then_some(if reached(end, next) { next } else { end })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stops(end: f64, schedules: &[Every]) -> Vec<f64> {
        let next = |&time: &f64| next_stop(time, end, schedules.iter().copied());
        std::iter::successors(Some(0.0), next).collect()
    }

    #[test]
    fn the_stops_are_every_multiple_and_the_end() {
        assert_eq!(
            stops(7.5, &[Every(Period::Seconds(2.0)), Every(Period::Seconds(3.0))]),
            [0.0, 2.0, 3.0, 4.0, 6.0, 7.5]
        );
    }

    #[test]
    fn times_that_differ_by_round_off_are_one_stop() {
        let (fine, coarse) = (Every(Period::Seconds(0.1)), Every(Period::Seconds(0.3)));
        let stops = stops(300.0, &[fine, coarse]);
        assert_eq!(stops.len(), 3001);
        for (n, &time) in stops.iter().enumerate() {
            assert!(fine.includes(time));
            assert_eq!(coarse.includes(time), n % 3 == 0);
            assert_eq!(coarse.completed(time), n / 3);
        }
    }
}
