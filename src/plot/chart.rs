//! A panel of lines.

use super::axis::{Axis, BOTTOM_MARGIN, CAPTION_SIZE, Frame, LEFT_MARGIN, Notation, TICK_SIZE};
use super::canvas::{Anchor, Area, Canvas, Point};
use super::colour::Colour;

/// A logarithmic axis draws smaller values here, zero among them.
const FLOOR: f64 = 1e-18;
/// Lines with no more points than this show each as a dot.
const FEW_POINTS: usize = 3;
const KEY_ROW: f32 = 22.0;

pub(super) struct Line {
    /// Lines with no name stay out of the key.
    pub name: String,
    pub colour: Colour,
    /// One for each of the chart's `x`, or fewer. Those that are not finite are left out.
    pub values: Vec<f64>,
    /// Round-off jumps about too much for its points to be joined.
    pub joined: bool,
}

impl Line {
    pub fn new(name: &str, colour: Colour, values: Vec<f64>) -> Self {
        Self { name: name.into(), colour, values, joined: true }
    }
}

/// What the vertical axis measures.
pub(super) enum Measure {
    /// A name and a unit. The axis always includes zero.
    Linear(&'static str, &'static str),
    Logarithmic(&'static str),
}

pub(super) struct Chart<'a> {
    pub caption: &'a str,
    pub x_axis: &'a Axis,
    pub x: &'a [f64],
    pub measure: Measure,
    pub lines: Vec<Line>,
}

impl Chart<'_> {
    pub fn draw(&self, canvas: &mut Canvas, panel: Area) {
        let body = panel.inside([LEFT_MARGIN, 46.0, 30.0, BOTTOM_MARGIN]);
        let heading = Area { top: panel.top + 6.0, height: 36.0, ..body };
        canvas.fitted_text(self.caption, heading, CAPTION_SIZE);
        let key_height = self.draw_key(canvas, body);
        let y_axis = self.y_axis();
        let frame =
            Frame { area: body.inside([0.0, key_height, 0.0, 0.0]), x: self.x_axis, y: &y_axis };
        frame.draw_grid(canvas);
        frame.draw(canvas);
        // The first line goes on top.
        for line in self.lines.iter().rev() {
            let points: Vec<Point> = self.points(line).map(|(x, y)| frame.point(x, y)).collect();
            let visible = envelope(&points);
            if line.joined {
                canvas.line(&visible, 2.0, line.colour);
            }
            if !line.joined || points.len() <= FEW_POINTS {
                let radius = if points.len() <= FEW_POINTS { 4.0 } else { 1.7 };
                visible.into_iter().for_each(|point| canvas.dot(point, radius, line.colour));
            }
        }
    }

    fn points(&self, line: &Line) -> impl Iterator<Item = (f64, f64)> {
        let finite =
            self.x.iter().zip(&line.values).filter(|(x, y)| x.is_finite() && y.is_finite());
        finite.map(|(&x, &y)| match self.measure {
            Measure::Linear(..) => (x, y),
            Measure::Logarithmic(_) => (x, y.max(FLOOR).log10()),
        })
    }

    fn y_axis(&self) -> Axis {
        let values = self.lines.iter().flat_map(|line| self.points(line)).map(|(_, y)| y);
        let range = values.map(|y| (y, y)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        match self.measure {
            Measure::Linear(name, unit) => {
                let (low, high) =
                    range.map_or((0.0, 0.0), |(low, high)| (low.min(0.0), high.max(0.0)));
                let margin = if low == high { 1.0 } else { 0.05 * (high - low) };
                let below = if low == 0.0 && high > 0.0 { 0.0 } else { margin };
                Axis::linear(name, unit, [low - below, high + margin])
            }
            Measure::Logarithmic(name) => {
                let (low, high) = range.unwrap_or((FLOOR.log10(), 0.0));
                let ends = [low.floor() - 0.3, high.ceil().max(low.floor() + 3.0) + 0.3];
                Axis { label: name.into(), ends, notation: Notation::Decades }
            }
        }
    }

    /// Names the lines in rows at the top of the area, clear of the data. Returns the height used.
    fn draw_key(&self, canvas: &mut Canvas, area: Area) -> f32 {
        let (mut x, mut rows) = (f32::INFINITY, 0.0);
        for line in self.lines.iter().filter(|line| !line.name.is_empty()) {
            let width = 22.0 + canvas.text_width(&line.name, TICK_SIZE);
            if x + width > area.right() + 20.0 {
                (x, rows) = (area.left, rows + 1.0);
            }
            let y = area.top + (rows - 0.7) * KEY_ROW;
            canvas.line(&[(x + 1.0, y), (x + 15.0, y)], 4.0, line.colour);
            canvas.text(&line.name, (x + 22.0, y), TICK_SIZE, Anchor::Start);
            x += width + 14.0;
        }
        rows * KEY_ROW
    }
}

/// Keeps the highest and lowest point in each column of pixels, which is all that shows.
fn envelope(points: &[Point]) -> Vec<Point> {
    let extremes = |column: &[Point]| {
        let lowest = column.iter().fold(column[0], |a, &b| if b.1 > a.1 { b } else { a });
        let highest = column.iter().fold(column[0], |a, &b| if b.1 < a.1 { b } else { a });
        if lowest.0 < highest.0 { [lowest, highest] } else { [highest, lowest] }
    };
    points.chunk_by(|a, b| a.0.floor() == b.0.floor()).flat_map(extremes).collect()
}
