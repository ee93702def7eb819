//! A panel of values in colour, with its colour bar: a map, or a section.

use crate::plot::draw::axis::{
    Axis, BOTTOM_MARGIN, CAPTION_SIZE, Frame, LABEL_SIZE, LEFT_MARGIN, TICK_SIZE,
};
use crate::plot::draw::canvas::{Anchor, Area, Canvas};
use crate::plot::draw::colour::{INK, LAND, NOT_FINITE, diverging};
use crate::plot::panels::scale::Scale;

const MARGINS: [f32; 4] = [LEFT_MARGIN, 46.0, 118.0, BOTTOM_MARGIN];
const BAR_WIDTH: f32 = 18.0;
const SHORTEST_BAR: f32 = 140.0;
const ARROW_LENGTH: f32 = 14.0;

pub(crate) struct Shading<'a> {
    pub caption: &'a str,
    pub unit: &'a str,
    /// The factor that converts the values to `unit`.
    pub per_value: f64,
    pub x: &'a Axis,
    pub y: &'a Axis,
    /// The frame's width over its height, or `None` if the frame may fill the panel.
    pub aspect: Option<f32>,
    pub scale: Scale,
    /// The spacing of contours, which the bar then shows too.
    pub contour_interval: Option<f64>,
    pub has_bar: bool,
}

/// The largest frame of the given shape that fits in a panel, with its margins.
pub(crate) fn frame_in(panel: Area, aspect: Option<f32>) -> Area {
    let room = panel.inside(MARGINS);
    let Some(aspect) = aspect else { return room };
    let width = room.width.min(room.height * aspect);
    let (width, height) = (width.round().max(2.0), (width / aspect).round().max(2.0));
    let (x, y) = room.centre();
    Area { left: (x - width / 2.0).round(), top: (y - height / 2.0).round(), width, height }
}

/// The width and height of the panel that just holds a frame.
pub(crate) fn panel_size(frame: Area) -> (f32, f32) {
    let [left, top, right, bottom] = MARGINS;
    (frame.width + left + right, frame.height.max(SHORTEST_BAR) + top + bottom)
}

impl Shading<'_> {
    /// Draws the panel, and returns its frame. `value_at` is given the fractions across and up the
    /// frame, and returns `None` on land.
    pub fn draw(
        &self,
        canvas: &mut Canvas,
        panel: Area,
        value_at: &dyn Fn(f64, f64) -> Option<f64>,
    ) -> Area {
        let area = frame_in(panel, self.aspect);
        let limit = if self.scale.limit > 0.0 { self.scale.limit } else { 1.0 };
        canvas.shade(area, |x, y| match value_at(x, y) {
            Some(value) if value.is_finite() => diverging(value / limit),
            Some(_) => NOT_FINITE,
            None => LAND,
        });
        Frame { area, x: self.x, y: self.y }.draw(canvas);

        let height = area.height.max(SHORTEST_BAR);
        let top = (area.centre().1 - height / 2.0).round();
        let bar = Area { left: area.right() + 16.0, top, width: BAR_WIDTH, height };
        if self.has_bar {
            self.draw_bar(canvas, bar, limit);
        }
        let heading =
            Area { top: top - 40.0, height: 36.0, ..panel.inside([34.0, 0.0, 60.0, 0.0]) };
        let heading =
            if heading.width < 460.0 { heading.inside([-26.0, 0.0, -52.0, 0.0]) } else { heading };
        canvas.fitted_text(self.caption, heading, CAPTION_SIZE);
        area
    }

    fn draw_bar(&self, canvas: &mut Canvas, whole: Area, limit: f64) {
        let [low, high] = self.scale.bar();
        let [below, above] =
            self.scale.clipped().map(|arrow| if arrow { ARROW_LENGTH } else { 0.0 });
        let bar = whole.inside([0.0, above, 0.0, below]);
        canvas.shade(bar, |_, up| diverging(low + up * (high - low)));
        canvas.frame(bar);
        for (base, tip, value) in [(bar.top, whole.top, 1.0), (bar.bottom(), whole.bottom(), -1.0)]
        {
            let corners =
                [(bar.left - 1.0, base), (bar.right() + 1.0, base), (bar.centre().0, tip)];
            canvas.polygon(&corners, diverging(value));
        }
        if let Some(step) = self.contour_interval.map(|interval| interval / limit) {
            let multiples = ((low / step).ceil() as i32..=(high / step) as i32).filter(|&n| n != 0);
            let height = |n: i32| ((f64::from(n) * step - low) / (high - low)) as f32 * bar.height;
            let marks = multiples.map(|n| (bar.bottom() - height(n)).floor() + 0.5);
            canvas.contours(marks.map(|y| [(bar.left, y), (bar.right(), y)]));
        }
        let axis = Axis::linear("", self.unit, [low, high].map(|end| end * limit * self.per_value));
        let mut widest = 0f32;
        for (fraction, label) in axis.ticks((bar.height / 28.0).clamp(5.0, 9.0)) {
            let y = bar.bottom() - fraction * bar.height;
            canvas.rule(&[(bar.right(), y), (bar.right() + 4.0, y)], INK);
            canvas.text(&label, (bar.right() + 8.0, y), TICK_SIZE, Anchor::Start);
            widest = widest.max(canvas.text_width(&label, TICK_SIZE));
        }
        canvas.text(
            &axis.label,
            (bar.right() + widest + 22.0, bar.centre().1),
            LABEL_SIZE,
            Anchor::Upright,
        );
    }
}
