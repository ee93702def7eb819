//! Model time, in the unit that suits the length of a run.

use super::axis::Axis;
use crate::output::FileError;
use crate::output::stored::Stored;

#[derive(Clone, Copy)]
pub(super) struct TimeUnit {
    unit: &'static str,
    days: f64,
}

impl TimeUnit {
    /// For a run that reaches this many days.
    pub fn reaching(days: f64) -> Self {
        match days {
            730.0.. => Self { unit: "year", days: 365.0 },
            0.0 | 2.0.. => Self { unit: "day", days: 1.0 },
            _ => Self { unit: "hour", days: 1.0 / 24.0 },
        }
    }

    pub fn count(self, days: f64) -> f64 {
        days / self.days
    }

    /// An axis from the first of the times to the last.
    pub fn axis(self, days: &[f64]) -> Axis {
        let ends = [days[0], days[days.len() - 1]].map(|days| self.count(days));
        Axis::linear("Time", &format!("{}s", self.unit), ends)
    }

    /// Such as "year 2.50". Its width is steady, for animations.
    pub fn instant(self, days: f64) -> String {
        let decimals = if self.unit == "year" { 2 } else { 1 };
        format!("{} {:.decimals$}", self.unit, self.count(days))
    }

    /// Such as "years 2 to 2.5".
    pub fn span(self, days: [f64; 2]) -> String {
        let [start, end] = days.map(|days| (self.count(days) * 100.0).round() / 100.0);
        format!("{}s {start} to {end}", self.unit)
    }
}

/// A file's times in days: at least one, and increasing.
pub(super) fn times(file: &Stored) -> Result<Vec<f64>, FileError> {
    let days = file.values("time", &[])?;
    if days.is_empty() {
        return Err(file.error("it holds no records yet"));
    }
    // The library reads zeros beyond the end of a file.
    if !days.is_sorted_by(|a, b| a < b) || !days.iter().all(|day| day.is_finite()) {
        return Err(file.error("it is cut short or damaged: its times do not increase"));
    }
    Ok(days)
}
