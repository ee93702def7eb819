//! Axes: round ticks, their labels, and the frame that carries them.

use super::canvas::{Anchor, Area, Canvas, Point};
use super::colour::{GRID, INK};

pub(crate) const CAPTION_SIZE: f32 = 22.0;
pub(crate) const LABEL_SIZE: f32 = 18.0;
pub(crate) const TICK_SIZE: f32 = 16.0;
/// The room that labelled axes take to the left of a frame, and below it.
pub(crate) const LEFT_MARGIN: f32 = 92.0;
pub(crate) const BOTTOM_MARGIN: f32 = 66.0;
const TICK_LENGTH: f32 = 5.0;

/// How positions along an axis are written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Notation {
    /// As multiples of this power of ten.
    Scaled(i32),
    /// The position is a logarithm.
    Decades,
    Longitude,
    Latitude,
}

#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub label: String,
    /// The values at the left and right, or at the bottom and top.
    pub ends: [f64; 2],
    pub notation: Notation,
}

impl Axis {
    /// Returns a linear axis. If its ticks' labels would be long, a power of ten is moved into the
    /// axis's label.
    pub fn linear(name: &str, unit: &str, ends: [f64; 2]) -> Self {
        let ends =
            if ends[0] == ends[1] { [ends[0], ends[0] + ends[0].abs().max(1.0)] } else { ends };
        let size = ends[0].abs().max(ends[1].abs());
        let power = match size {
            0.1..1e4 => 0,
            1e4..1e5 => 3,
            _ => size.log10().floor() as i32,
        };
        let unit = if power == 0 { unit.into() } else { format!("{} {unit}", power_of_ten(power)) };
        let label = match (name, unit.trim()) {
            ("", bare) if power != 0 && !bare.contains(' ') => format!("× {bare}"),
            ("", only) | (only, "") => only.into(),
            (name, unit) => format!("{name} ({unit})"),
        };
        Self { label, ends, notation: Notation::Scaled(power) }
    }

    /// Returns how far along the axis a value lies, from 0 to 1.
    pub fn fraction(&self, value: f64) -> f32 {
        ((value - self.ends[0]) / (self.ends[1] - self.ends[0])) as f32
    }

    /// Returns at most `intervals + 1` ticks at round values, each as its fraction along the axis
    /// and its label.
    pub fn ticks(&self, intervals: f32) -> Vec<(f32, String)> {
        let (low, high) = (self.ends[0].min(self.ends[1]), self.ends[0].max(self.ends[1]));
        let least = (high - low) / f64::from(intervals.max(0.5));
        let least = if self.notation == Notation::Decades { least.max(1.0) } else { least };
        let step = match self.notation {
            // These divide 180°, so that the ticks stay round beyond it.
            Notation::Longitude if least > 20.0 => {
                [30.0, 60.0, 90.0].into_iter().find(|&step| step >= least).unwrap_or(180.0)
            }
            _ => round_step(least),
        };
        let multiples = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
        let tick = |n: i64| (self.fraction(n as f64 * step), self.write(n as f64 * step, step));
        multiples.take(intervals as usize + 2).map(tick).collect()
    }

    /// Formats a value with as many decimals as a step of this size needs.
    pub fn write(&self, value: f64, step: f64) -> String {
        let number = |value: f64, step: f64| {
            let decimals = (-step.log10() - 1e-6).ceil().max(0.0) as usize;
            if value == 0.0 {
                "0".into()
            } else {
                format!("{value:.decimals$}").replace('-', "−")
            }
        };
        let degrees = |value: f64, [negative, positive]: [&str; 2]| {
            let side = if value % 180.0 == 0.0 {
                ""
            } else if value < 0.0 {
                negative
            } else {
                positive
            };
            format!("{}°{side}", number(value.abs(), step))
        };
        match self.notation {
            Notation::Scaled(power) => number(value / 10f64.powi(power), step / 10f64.powi(power)),
            Notation::Decades => power_of_ten(value.round() as i32),
            Notation::Longitude => degrees((value + 180.0).rem_euclid(360.0) - 180.0, ["W", "E"]),
            Notation::Latitude => degrees(value, ["S", "N"]),
        }
    }
}

/// The smallest of 1, 2 or 5 times a power of ten that is no less than `least`.
pub(crate) fn round_step(least: f64) -> f64 {
    let decade = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().find(|m| m * decade >= least).unwrap_or(10.0) * decade
}

fn power_of_ten(power: i32) -> String {
    let raised =
        |c: char| c.to_digit(10).and_then(|d| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(d as usize)).unwrap_or('⁻');
    "10".chars().chain(power.to_string().chars().map(raised)).collect()
}

/// A frame on the page with its two axes.
pub(crate) struct Frame<'a> {
    pub area: Area,
    pub x: &'a Axis,
    pub y: &'a Axis,
}

impl Frame<'_> {
    pub fn point(&self, x: f64, y: f64) -> Point {
        (self.across(self.x.fraction(x)), self.up(self.y.fraction(y)))
    }

    /// Draws faint lines at the ticks. Call it before drawing the data.
    pub fn draw_grid(&self, canvas: &mut Canvas) {
        let area = self.area;
        self.x_ticks().for_each(|(x, _)| canvas.rule(&[(x, area.top), (x, area.bottom())], GRID));
        self.y_ticks().for_each(|(y, _)| canvas.rule(&[(area.left, y), (area.right(), y)], GRID));
    }

    pub fn draw(&self, canvas: &mut Canvas) {
        let (left, bottom, centre) = (self.area.left, self.area.bottom(), self.area.centre());
        canvas.frame(self.area);
        for (x, label) in self.x_ticks() {
            canvas.rule(&[(x, bottom), (x, bottom + TICK_LENGTH)], INK);
            canvas.text(&label, (x, bottom + 18.0), TICK_SIZE, Anchor::Middle);
        }
        let mut widest = 0f32;
        for (y, label) in self.y_ticks() {
            canvas.rule(&[(left - 1.0 - TICK_LENGTH, y), (left - 1.0, y)], INK);
            canvas.text(&label, (left - 10.0, y), TICK_SIZE, Anchor::End);
            widest = widest.max(canvas.text_width(&label, TICK_SIZE));
        }
        canvas.text(&self.x.label, (centre.0, bottom + 44.0), LABEL_SIZE, Anchor::Middle);
        canvas.text(&self.y.label, (left - widest - 28.0, centre.1), LABEL_SIZE, Anchor::Upright);
    }

    fn x_ticks(&self) -> impl Iterator<Item = (f32, String)> {
        let ticks = self.x.ticks((self.area.width / 62.0).min(9.0));
        ticks.into_iter().map(|(fraction, label)| (self.across(fraction), label))
    }

    fn y_ticks(&self) -> impl Iterator<Item = (f32, String)> {
        let ticks = self.y.ticks((self.area.height / 32.0).min(9.0));
        ticks.into_iter().map(|(fraction, label)| (self.up(fraction), label))
    }

    fn across(&self, fraction: f32) -> f32 {
        self.area.left - 0.5 + fraction * (self.area.width + 1.0)
    }

    fn up(&self, fraction: f32) -> f32 {
        self.area.bottom() + 0.5 - fraction * (self.area.height + 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> Vec<String> {
        axis.ticks(5.0).into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn a_power_of_ten_moves_from_the_ticks_to_the_label() {
        let axis = Axis::linear("ζ", "1/s", [-1.2e-5, 1.2e-5]);
        assert_eq!(axis.label, "ζ (10⁻⁵ 1/s)");
        assert_eq!(labels(&axis), ["−1.0", "−0.5", "0", "0.5", "1.0"]);
    }

    #[test]
    fn longitudes_turn_from_east_to_west_across_the_date_line() {
        let axis =
            Axis { label: String::new(), ends: [130.0, 230.0], notation: Notation::Longitude };
        assert_eq!(labels(&axis), ["140°E", "160°E", "180°", "160°W", "140°W"]);
        let globe = Axis { ends: [0.0, 360.0], ..axis };
        assert_eq!(labels(&globe), ["0°", "90°E", "180°", "90°W", "0°"]);
    }
}
