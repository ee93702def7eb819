//! The units that suit a run: its size decides those of length, and its duration that of time.

use crate::output::file::stored::Stored;
use crate::output::{DAY, FileError, SVERDRUP};
use crate::plot::draw::axis::Axis;

/// No ocean is narrower than this (m).
const SMALLEST_OCEAN: f64 = 1e3;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Units {
    /// Kilometres, days, sverdrups and the like.
    Ocean,
    /// The model's own numbers, with no unit, for a dimensionless set-up or a tank.
    Bare,
}

impl Units {
    pub fn of(file: &Stored) -> Result<Self, FileError> {
        let is_small = file.value("basin_area")?.sqrt() < SMALLEST_OCEAN;
        Ok(if is_small { Self::Bare } else { Self::Ocean })
    }

    /// Returns the unit's name, or nothing if the run is dimensionless.
    pub fn name(self, unit: &str) -> &str {
        if self == Self::Ocean { unit } else { "" }
    }

    /// Returns the factor that converts the files' sverdrups to the unit that is drawn.
    pub fn per_sverdrup(self) -> f64 {
        if self == Self::Ocean { 1.0 } else { SVERDRUP }
    }

    /// A horizontal axis between two distances (m).
    pub fn distance_axis(self, name: &str, metres: [f64; 2]) -> Axis {
        let per_unit = if self == Self::Ocean { 1e3 } else { 1.0 };
        Axis::linear(name, self.name("km"), metres.map(|metres| metres / per_unit))
    }

    /// Formats a distance, such as "1200 km".
    pub fn distance(self, metres: f64) -> String {
        match self {
            Self::Ocean => format!("{} km", rounded(metres / 1e3, 4)),
            Self::Bare => rounded(metres, 3).to_string(),
        }
    }

    pub fn depth_axis(self, bottom: f64) -> Axis {
        Axis::linear("Depth", self.name("m"), [bottom, 0.0])
    }

    /// Formats a depth to follow a level's number, such as " (175 m)".
    pub fn depth_note(self, metres: f64) -> String {
        if self == Self::Ocean { format!(" ({metres:.0} m)") } else { String::new() }
    }

    /// The unit of time for a run that reaches this many days.
    pub fn time(self, days: f64) -> TimeUnit {
        let (name, seconds) = match days * DAY {
            _ if self == Self::Bare => ("", 1.0),
            _ if days >= 730.0 => ("year", 365.0 * DAY),
            _ if days == 0.0 || days >= 2.0 => ("day", DAY),
            7200.0.. => ("hour", 3600.0),
            _ => ("second", 1.0),
        };
        TimeUnit { name, days: seconds / DAY }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct TimeUnit {
    /// Empty for dimensionless time.
    name: &'static str,
    days: f64,
}

impl TimeUnit {
    pub fn count(self, days: f64) -> f64 {
        days / self.days
    }

    pub fn axis(self, days: [f64; 2]) -> Axis {
        let unit = if self.name.is_empty() { String::new() } else { format!("{}s", self.name) };
        Axis::linear("Time", &unit, days.map(|days| self.count(days)))
    }

    /// Formats a time, such as "year 2.50". The number of decimals is fixed, so that the text does
    /// not jump about in an animation.
    pub fn instant(self, days: f64) -> String {
        match (self.name, self.count(days)) {
            ("", time) => format!("t = {}", rounded(time, 4)),
            ("year", years) => format!("year {years:.2}"),
            (name, count) => format!("{name} {count:.1}"),
        }
    }

    /// Formats a span of time, such as "years 2 to 2.5".
    pub fn span(self, days: [f64; 2]) -> String {
        let [start, end] = days.map(|days| self.count(days));
        match self.name {
            "" => format!("t = {} to {}", rounded(start, 4), rounded(end, 4)),
            name => {
                let [start, end] = [start, end].map(|count| (count * 100.0).round() / 100.0);
                format!("{name}s {start} to {end}")
            }
        }
    }
}

/// Rounds a value to this many significant figures.
pub(crate) fn rounded(value: f64, figures: usize) -> f64 {
    format!("{value:.*e}", figures - 1).parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dimensionless_basin_is_labelled_with_its_own_numbers() {
        let axis = Units::Bare.distance_axis("x", [0.0, 2.0]);
        assert_eq!((axis.label.as_str(), axis.ends), ("x", [0.0, 2.0]));
        assert_eq!(Units::Bare.time(50.0 / DAY).instant(12.5 / DAY), "t = 12.5");
        assert_eq!(Units::Ocean.time(1825.0).span([730.0, 1825.0]), "years 2 to 5");
    }
}
