//! A page to draw on: lines, shapes, pixels, and text in the bundled font.

use super::colour::{Colour, INK};
use tiny_skia::{
    ColorU8, FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash,
    Transform,
};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

/// Pixels from the left and from the top.
pub(crate) type Point = (f32, f32);

/// A rectangle of pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Area {
    pub left: f32,
    pub top: f32,
    pub width: f32,
    pub height: f32,
}

impl Area {
    pub fn right(self) -> f32 {
        self.left + self.width
    }

    pub fn bottom(self) -> f32 {
        self.top + self.height
    }

    pub fn centre(self) -> Point {
        (self.left + self.width / 2.0, self.top + self.height / 2.0)
    }

    /// Returns the area inside margins at the left, top, right and bottom.
    pub fn inside(self, [left, top, right, bottom]: [f32; 4]) -> Self {
        let (width, height) = (self.width - left - right, self.height - top - bottom);
        Self { left: self.left + left, top: self.top + top, width, height }
    }

    /// Divides the area into equal cells, and returns them in reading order.
    pub fn cells(self, columns: usize, rows: usize) -> impl Iterator<Item = Self> {
        let (width, height) =
            ((self.width / columns as f32).floor(), (self.height / rows as f32).floor());
        (0..columns * rows).map(move |n| Self {
            left: self.left + (n % columns) as f32 * width,
            top: self.top + (n / columns) as f32 * height,
            width,
            height,
        })
    }
}

/// Which part of a text lies at the given point. Vertically, the point is at the middle of the
/// capital letters.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
    /// The middle, reading from the bottom up.
    Upright,
}

pub(crate) struct Canvas {
    /// The colour of text.
    pub ink: Colour,
    pixmap: Pixmap,
    font: Face<'static>,
}

const EM: f32 = 2048.0;
const CAPITAL_HEIGHT: f32 = 0.73;

impl Canvas {
    /// A white page.
    pub fn new(width: f32, height: f32) -> Self {
        let mut pixmap = Pixmap::new(width as u32, height as u32).expect("pages are not empty");
        pixmap.fill(tiny_skia::Color::WHITE);
        let font = Face::parse(dejavu::sans::regular(), 0).expect("the font is valid");
        Self { ink: INK, pixmap, font }
    }

    pub fn page(&self) -> Area {
        let (width, height) = (self.pixmap.width() as f32, self.pixmap.height() as f32);
        Area { left: 0.0, top: 0.0, width, height }
    }

    pub fn line(&mut self, points: &[Point], width: f32, colour: Colour) {
        let stroke = Stroke {
            width,
            line_cap: LineCap::Round,
            line_join: LineJoin::Round,
            ..Stroke::default()
        };
        self.stroke(path_through(points), &paint(colour), &stroke);
    }

    pub fn dashes(&mut self, points: &[Point], colour: Colour) {
        let dash = StrokeDash::new(vec![7.0, 4.0], 0.0);
        let stroke = Stroke { width: 2.5, dash, ..Stroke::default() };
        self.stroke(path_through(points), &paint(colour), &stroke);
    }

    /// Draws thin, translucent lines, through which the colours show.
    pub fn contours(&mut self, pieces: impl Iterator<Item = [Point; 2]>) {
        let mut path = PathBuilder::new();
        for [start, end] in pieces {
            path.move_to(start.0, start.1);
            path.line_to(end.0, end.1);
        }
        let mut paint = Paint::default();
        paint.set_color_rgba8(0, 0, 0, 150);
        self.stroke(path.finish(), &paint, &Stroke::default());
    }

    /// Draws a ring that draws attention to a point.
    pub fn ring(&mut self, (x, y): Point) {
        let stroke = Stroke { width: 2.5, ..Stroke::default() };
        self.stroke(PathBuilder::from_circle(x, y, 26.0), &paint(INK), &stroke);
    }

    /// Draws a crisp line one pixel wide, through the pixels that hold the points.
    pub fn rule(&mut self, points: &[Point], colour: Colour) {
        let centres: Vec<_> =
            points.iter().map(|(x, y)| (x.floor() + 0.5, y.floor() + 0.5)).collect();
        self.line(&centres, 1.0, colour);
    }

    /// Draws a thin line just outside the area.
    pub fn frame(&mut self, area: Area) {
        let (left, top, right, bottom) =
            (area.left - 1.0, area.top - 1.0, area.right(), area.bottom());
        self.rule(&[(left, top), (right, top), (right, bottom), (left, bottom), (left, top)], INK);
    }

    pub fn polygon(&mut self, corners: &[Point], colour: Colour) {
        self.fill(path_through(corners), colour, Transform::identity());
    }

    pub fn dot(&mut self, (x, y): Point, radius: f32, colour: Colour) {
        self.fill(PathBuilder::from_circle(x, y, radius), colour, Transform::identity());
    }

    /// Colours each pixel of the area, given how far across and how far up it lies, from 0 to 1.
    pub fn shade(&mut self, area: Area, colour_at: impl Fn(f64, f64) -> Colour) {
        let stride = self.pixmap.width() as usize;
        let (width, height) = (area.width as usize, area.height as usize);
        let rows = self.pixmap.pixels_mut().chunks_mut(stride).skip(area.top as usize).take(height);
        for (y, row) in rows.enumerate() {
            let up = 1.0 - (y as f64 + 0.5) / height as f64;
            for (x, pixel) in row.iter_mut().skip(area.left as usize).take(width).enumerate() {
                let [red, green, blue] = colour_at((x as f64 + 0.5) / width as f64, up);
                *pixel = ColorU8::from_rgba(red, green, blue, 255).premultiply();
            }
        }
    }

    pub fn text_width(&self, text: &str, size: f32) -> f32 {
        self.glyphs(text).last().map_or(0.0, |(_, _, end)| end) * size / EM
    }

    pub fn text(&mut self, text: &str, (x, y): Point, size: f32, anchor: Anchor) {
        let mut path = PathBuilder::new();
        for (glyph, start, _) in self.glyphs(text) {
            self.font.outline_glyph(glyph, &mut GlyphOutline { path: &mut path, shift: start });
        }
        let lead = match anchor {
            Anchor::Start => 0.0,
            Anchor::Middle | Anchor::Upright => self.text_width(text, size) / 2.0,
            Anchor::End => self.text_width(text, size),
        };
        let placing = Transform::from_scale(size / EM, -size / EM)
            .post_translate(-lead.round(), (size * CAPITAL_HEIGHT / 2.0).round())
            .post_rotate(if anchor == Anchor::Upright { -90.0 } else { 0.0 })
            .post_translate(x.round(), y.round());
        self.fill(path.finish(), self.ink, placing);
    }

    /// Draws any text on one line, centred in the area. Text that is too long is made smaller, and
    /// cut short if that is not enough.
    pub fn fitted_text(&mut self, text: &str, area: Area, size: f32) {
        let words = text.split(|c: char| c.is_whitespace() || c.is_control());
        let mut line = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
        let size =
            (size * area.width / self.text_width(&line, size).max(1.0)).clamp(0.65 * size, size);
        if self.text_width(&line, size) > area.width + 1.0 {
            let room = (area.width - self.text_width("…", size)) * EM / size;
            let kept = self.glyphs(&line).take_while(|&(_, _, end)| end <= room).count();
            line = line.chars().take(kept).chain(['…']).collect();
        }
        self.text(&line, area.centre(), size, Anchor::Middle);
    }

    pub fn pixels(&self) -> impl Iterator<Item = Colour> {
        self.pixmap.pixels().iter().map(|pixel| [pixel.red(), pixel.green(), pixel.blue()])
    }

    pub fn png(&self) -> std::io::Result<Vec<u8>> {
        self.pixmap.encode_png().map_err(std::io::Error::other)
    }

    /// Each character's glyph, and where it starts and ends in the font's units.
    fn glyphs(&self, text: &str) -> impl Iterator<Item = (GlyphId, f32, f32)> {
        let (mut pen, mut previous) = (0.0, None);
        text.chars().map(move |character| {
            let glyph = self.font.glyph_index(character).unwrap_or_default();
            let kerning = previous.replace(glyph).and_then(|last| self.kerning(last, glyph));
            let start = pen + f32::from(kerning.unwrap_or(0));
            pen = start + f32::from(self.font.glyph_hor_advance(glyph).unwrap_or(0));
            (glyph, start, pen)
        })
    }

    fn kerning(&self, left: GlyphId, right: GlyphId) -> Option<i16> {
        let mut tables = self.font.tables().kern?.subtables.into_iter();
        tables.find_map(|table| table.glyphs_kerning(left, right))
    }

    fn stroke(&mut self, path: Option<Path>, paint: &Paint, stroke: &Stroke) {
        if let Some(path) = path {
            self.pixmap.stroke_path(&path, paint, stroke, Transform::identity(), None);
        }
    }

    fn fill(&mut self, path: Option<Path>, colour: Colour, placing: Transform) {
        if let Some(path) = path {
            self.pixmap.fill_path(&path, &paint(colour), FillRule::Winding, placing, None);
        }
    }
}

fn paint([red, green, blue]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, 255);
    paint
}

fn path_through(points: &[Point]) -> Option<Path> {
    let (&(x, y), rest) = points.split_first()?;
    let mut path = PathBuilder::new();
    path.move_to(x, y);
    rest.iter().for_each(|&(x, y)| path.line_to(x, y));
    path.finish()
}

/// Adds a glyph's outline to a path, `shift` to the right.
struct GlyphOutline<'a> {
    path: &'a mut PathBuilder,
    shift: f32,
}

impl OutlineBuilder for GlyphOutline<'_> {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(x + self.shift, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(x + self.shift, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(x1 + self.shift, y1, x + self.shift, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(x1 + self.shift, y1, x2 + self.shift, y2, x + self.shift, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
