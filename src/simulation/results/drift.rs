//! Whether a quantity is still drifting, judged against its own variability.

use crate::config::{YEAR, format_duration};

/// With fewer records than this, the scatter about a fitted line says nothing of the variability.
const FEWEST_RECORDS: usize = 5;
/// A change within this share of the mean counts as steady, however small the variability.
const NEGLIGIBLE: f64 = 1e-3;
/// A change within this many standard deviations could be part of the variability.
const DEVIATIONS: f64 = 2.0;

/// The least-squares line through the later half of a series.
pub(crate) struct Drift {
    /// The time that it covers (s).
    span: f64,
    mean: f64,
    /// The line's rise over the span, relative to the mean.
    pub change: f64,
    /// The standard deviation about the line, relative to the mean.
    pub variability: f64,
}

impl Drift {
    /// Fits the line, or returns `None` if there are too few records. Times are in seconds, and increase.
    pub fn of_later_half(times: &[f64], values: &[f64]) -> Option<Self> {
        let middle = times.first()?.midpoint(*times.last()?);
        let first = times.partition_point(|&time| time < middle);
        let (times, values) = (&times[first..], values.get(first..times.len())?);
        if times.len() < FEWEST_RECORDS {
            return None;
        }
        let average = |term: &dyn Fn(f64, f64) -> f64| {
            let terms = times.iter().zip(values).map(|(&time, &value)| term(time, value));
            terms.sum::<f64>() / times.len() as f64
        };
        let (centre, mean) = (average(&|time, _| time), average(&|_, value| value));
        let slope = average(&|time, value| (time - centre) * (value - mean))
            / average(&|time, _| (time - centre).powi(2));
        let variance = average(&|time, value| (value - mean - slope * (time - centre)).powi(2));
        let span = times[times.len() - 1] - times[0];
        let relative = |size: f64| if size == 0.0 { 0.0 } else { size / mean.abs() };
        let (change, variability) = (relative(slope * span), relative(variance.sqrt()));
        Some(Self { span, mean, change, variability })
    }

    /// What the drift implies, in a few words.
    pub fn verdict(&self) -> &'static str {
        match self.change.abs() {
            change if change <= NEGLIGIBLE => "steady",
            change if change <= DEVIATIONS * self.variability => "within its variability",
            _ if self.change > 0.0 => "still rising",
            _ => "still falling",
        }
    }

    /// Describes the drift of an energy.
    pub fn lines(&self) -> Vec<String> {
        let (change, span) = (100.0 * self.change, format_duration(self.span));
        vec![
            format!("{}: a mean of {:.2e} J over the last {span}", self.verdict(), self.mean),
            format!(
                "drift {change:+.1}% in that time ({:+.1}% a year), variability {:.1}%",
                change * YEAR / self.span,
                100.0 * self.variability
            ),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trend_is_told_from_the_oscillation_about_it() {
        let times: Vec<f64> = (0..=4000).map(f64::from).collect();
        let drift = |slope: f64| {
            let wave = |time: f64| 5.0 * (std::f64::consts::TAU * time / 100.0).cos();
            let values: Vec<f64> =
                times.iter().map(|&t| 100.0 + slope * (t - 3e3) + wave(t)).collect();
            Drift::of_later_half(&times, &values).unwrap()
        };
        let rising = drift(0.01);
        assert!((rising.change - 0.2).abs() < 1e-4);
        assert!((rising.variability - 0.05 / 2f64.sqrt()).abs() < 1e-4);
        assert_eq!(
            [0.01, -0.01, 0.002, 0.0].map(|slope| drift(slope).verdict()),
            ["still rising", "still falling", "within its variability", "steady"]
        );
    }
}
