//! A panel of lines.

use crate::plot::draw::axis::{
    Axis, BOTTOM_MARGIN, CAPTION_SIZE, Frame, LEFT_MARGIN, Notation, TICK_SIZE,
};
use crate::plot::draw::canvas::{Anchor, Area, Canvas, Point};
use crate::plot::draw::colour::{self, Colour};
use ndarray::Array2;

/// On a logarithmic axis, zero and all values below this are drawn at this value.
const FLOOR: f64 = 1e-18;
/// Lines with no more points than this show each as a dot.
const FEW_POINTS: usize = 3;
const KEY_ROW: f32 = 22.0;
/// More levels than this make a tangle of lines.
pub(crate) const MOST_LINES: usize = 6;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Style {
    Solid,
    /// For round-off, which jumps about too much for its points to be joined.
    Dots,
    /// For a bound.
    Dashed,
    /// A broad, pale line for a solid one to be drawn over.
    Broad,
}

pub(crate) struct Line {
    /// Lines with no name stay out of the key.
    pub name: String,
    pub colour: Colour,
    pub style: Style,
    /// The line's points, without those that are not finite.
    points: Vec<(f64, f64)>,
}

impl Line {
    pub fn new(name: &str, colour: Colour, x: &[f64], y: impl IntoIterator<Item = f64>) -> Self {
        let finite = x.iter().copied().zip(y).filter(|(x, y)| x.is_finite() && y.is_finite());
        Self { name: name.into(), colour, style: Style::Solid, points: finite.collect() }
    }

    pub fn styled(self, style: Style) -> Self {
        Self { style, ..self }
    }

    fn draw(&self, canvas: &mut Canvas, points: &[Point]) {
        let visible = envelope(points);
        match self.style {
            Style::Solid => canvas.line(&visible, 2.0, self.colour),
            Style::Broad => canvas.line(&visible, 9.0, self.colour),
            Style::Dashed => return canvas.dashes(points, self.colour),
            Style::Dots => {
                let radius = if visible.len() < 80 { 3.0 } else { 1.7 };
                visible.iter().for_each(|&point| canvas.dot(point, radius, self.colour));
            }
        }
        if points.len() <= FEW_POINTS {
            points.iter().for_each(|&point| canvas.dot(point, 4.0, self.colour));
        }
    }
}

/// A line for each column. Of many levels, the key names the top, the middle and the bottom.
pub(crate) fn level_lines(x: &[f64], table: &Array2<f64>) -> Vec<Line> {
    let count = table.ncols();
    let level = |k: usize| {
        let is_named = count <= MOST_LINES || [0, (count - 1) / 2, count - 1].contains(&k);
        let name = if is_named { format!("level {}", k + 1) } else { String::new() };
        Line::new(&name, colour::series(k, count), x, table.column(k).to_vec())
    };
    (0..count).map(level).collect()
}

/// What the vertical axis measures.
pub(crate) enum Measure {
    /// The axis includes zero, and is at least `least` long, so that round-off stays flat.
    Linear {
        label: String,
        least: f64,
    },
    Logarithmic(&'static str),
}

impl Measure {
    pub fn linear(label: &str) -> Self {
        Self::Linear { label: label.into(), least: 0.0 }
    }

    pub fn spanning(self, least: f64) -> Self {
        if let Self::Linear { label, .. } = self { Self::Linear { label, least } } else { self }
    }
}

pub(crate) struct Chart {
    caption: String,
    x_axis: Axis,
    measure: Measure,
    lines: Vec<Line>,
}

impl Chart {
    pub fn new(caption: &str, x_axis: &Axis, measure: Measure, lines: Vec<Line>) -> Self {
        Self { caption: caption.into(), x_axis: x_axis.clone(), measure, lines }
    }

    pub fn draw(&self, canvas: &mut Canvas, panel: Area) {
        let body = panel.inside([LEFT_MARGIN, 46.0, 24.0, BOTTOM_MARGIN]);
        let heading = Area { top: panel.top + 6.0, height: 36.0, ..body };
        canvas.fitted_text(&self.caption, heading.inside([-20.0, 0.0, -20.0, 0.0]), CAPTION_SIZE);
        let key_height = draw_key(canvas, &self.lines, body, TICK_SIZE);
        let y_axis = self.y_axis();
        let frame =
            Frame { area: body.inside([0.0, key_height, 0.0, 0.0]), x: &self.x_axis, y: &y_axis };
        frame.draw_grid(canvas);
        frame.draw(canvas);
        // The first line goes on top.
        for line in self.lines.iter().rev() {
            let points: Vec<Point> = self.points(line).map(|(x, y)| frame.point(x, y)).collect();
            line.draw(canvas, &points);
        }
    }

    fn points(&self, line: &Line) -> impl Iterator<Item = (f64, f64)> {
        line.points.iter().map(|&(x, y)| match self.measure {
            Measure::Linear { .. } => (x, y),
            Measure::Logarithmic(_) => (x, y.max(FLOOR).log10()),
        })
    }

    fn y_axis(&self) -> Axis {
        let values = self.lines.iter().flat_map(|line| self.points(line)).map(|(_, y)| y);
        let range = values.map(|y| (y, y)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        match self.measure {
            Measure::Linear { ref label, least } => {
                let (low, high) =
                    range.map_or((0.0, 0.0), |(low, high)| (low.min(0.0), high.max(0.0)));
                let is_round_off = low < high && high - low < least;
                let (low, high) = if is_round_off { (-least, least) } else { (low, high) };
                let margin = if low == high { 1.0 } else { 0.05 * (high - low) };
                let below = if low == 0.0 && high > 0.0 { 0.0 } else { margin };
                Axis::linear("", label, [low - below, high + margin])
            }
            Measure::Logarithmic(name) => {
                let (low, high) = range.unwrap_or((FLOOR.log10(), 0.0));
                let ends = [low.floor() - 0.3, high.ceil().max(low.floor() + 3.0) + 0.6];
                Axis { label: name.into(), ends, notation: Notation::Decades }
            }
        }
    }
}

/// Names the lines in rows at the top of the area. Returns the height used.
pub(crate) fn draw_key(canvas: &mut Canvas, lines: &[Line], area: Area, size: f32) -> f32 {
    let row_height = KEY_ROW * size / TICK_SIZE;
    let (mut x, mut rows) = (f32::INFINITY, 0.0);
    for line in lines.iter().filter(|line| !line.name.is_empty()) {
        let width = 24.0 + canvas.text_width(&line.name, size);
        if x + width > area.right() + 20.0 {
            (x, rows) = (area.left, rows + 1.0);
        }
        let y = area.top + (rows - 0.7) * row_height;
        let sample = [(x + 1.0, y), (x + 17.0, y)];
        match line.style {
            Style::Solid => canvas.line(&sample, 4.0, line.colour),
            Style::Broad => canvas.line(&[(x + 4.0, y), (x + 14.0, y)], 9.0, line.colour),
            Style::Dashed => canvas.dashes(&sample, line.colour),
            Style::Dots => canvas.dot((x + 12.0, y), 4.0, line.colour),
        }
        canvas.text(&line.name, (x + 24.0, y), size, Anchor::Start);
        x += width + 14.0;
    }
    rows * row_height
}

/// Keeps the highest and lowest point in each column of pixels, which is all that shows.
fn envelope(points: &[Point]) -> Vec<Point> {
    let extremes = |column: &[Point]| {
        let lowest = column.iter().fold(column[0], |a, &b| if b.1 > a.1 { b } else { a });
        let highest = column.iter().fold(column[0], |a, &b| if b.1 < a.1 { b } else { a });
        if lowest.0 < highest.0 { [lowest, highest] } else { [highest, lowest] }
    };
    let mut kept: Vec<Point> =
        points.chunk_by(|a, b| a.0.floor() == b.0.floor()).flat_map(extremes).collect();
    kept.dedup();
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn round_off_is_drawn_flat() {
        let line = Line::new("", colour::INK, &[0.0, 1.0], [3e-13, -2e-13]);
        let x_axis = Axis::linear("", "", [0.0, 1.0]);
        let chart = Chart::new("", &x_axis, Measure::linear("").spanning(0.1), vec![line]);
        assert!((chart.y_axis().fraction(3e-13) - 0.5).abs() < 1e-6);
    }
}
