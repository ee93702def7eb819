//! Whole pages: where the title and the panels go.

use super::axis::Axis;
use super::canvas::{Area, Canvas};
use super::chart::{Chart, Line, Measure};
use super::colour;
use super::history::{History, Panel};
use super::mappable::{self, Mappable};
use super::maps::{Map, Maps};
use super::shading::{frame_in, panel_size};
use crate::output::FileError;

/// The size of a slide.
const SLIDE: (f32, f32) = (1920.0, 1080.0);
const CHART: (f32, f32) = (1120.0, 700.0);
const TITLE_HEIGHT: f32 = 56.0;
/// The fields whose top level a summary shows.
pub(super) const HEADLINES: [&Mappable; 3] =
    [&mappable::TRANSPORT, &mappable::PSI, &mappable::ZETA];

/// A page with a title, and the area below it.
fn titled((width, height): (f32, f32), title: &str, size: f32) -> (Canvas, Area) {
    let mut canvas = Canvas::new(width, height);
    let page = canvas.page();
    canvas.fitted_text(title, page.inside([24.0, 10.0, 24.0, height - TITLE_HEIGHT]), size);
    (canvas, page.inside([4.0, TITLE_HEIGHT, 4.0, 4.0]))
}

/// The latest maps, and the run's history.
pub(super) fn summary(maps: &Maps, history: &History) -> Result<Canvas, FileError> {
    let last = maps.days.len() - 1;
    let (mut canvas, body) = titled(SLIDE, &history.title(), 34.0);
    let subtitle = format!("{}, {}", maps.size(), maps.when(last)?);
    canvas.fitted_text(&subtitle, Area { height: 28.0, ..body }, 20.0);

    let (map_panels, chart_panels) = arrange(body.inside([0.0, 32.0, 0.0, 0.0]), maps.aspect());
    for (field, panel) in HEADLINES.into_iter().zip(map_panels) {
        maps.draw(&mut canvas, panel, &maps.map(maps.layer(field, 0)?, last, None)?);
    }
    let charts: [Panel; 4] = [History::energy, History::wall, History::mass_error, History::cycles];
    for (chart, panel) in charts.into_iter().zip(chart_panels) {
        chart(history, &mut canvas, panel)?;
    }
    Ok(canvas)
}

/// Panels for the maps and for four charts. The maps go above the charts or beside them,
/// whichever shows this basin larger.
fn arrange(body: Area, aspect: f32) -> (Vec<Area>, Vec<Area>) {
    let maps = HEADLINES.len();
    let frame = |area: Area, columns, rows| {
        let first = area.cells(columns, rows).next().unwrap_or(area);
        frame_in(first, Some(aspect))
    };
    let size = |frame: Area| frame.width.max(frame.height);
    let in_row = frame(body.inside([0.0, 0.0, 0.0, 420.0]), maps, 1);
    let left = body.inside([0.0, 0.0, 880.0, 0.0]);
    let (columns, rows) = if aspect > 1.0 { (1, maps) } else { (maps, 1) };
    if size(frame(left, columns, rows)) > size(in_row) {
        let right = body.inside([left.width, 0.0, 0.0, 0.0]);
        return (left.cells(columns, rows).collect(), right.cells(2, 2).collect());
    }
    let top = Area { height: (panel_size(in_row).1 + 24.0).min(body.height - 420.0), ..body };
    (top.cells(maps, 1).collect(), body.inside([0.0, top.height, 0.0, 0.0]).cells(4, 1).collect())
}

/// One map, on a page cut to fit it. `longest` bounds the page's width; its height is less.
pub(super) fn map(
    maps: &Maps,
    mut map: Map,
    record: usize,
    longest: f32,
) -> Result<Canvas, FileError> {
    let room = Area { left: 0.0, top: 0.0, width: longest, height: 0.65 * longest };
    let (width, height) = panel_size(frame_in(room, Some(maps.aspect())));
    let page = (width.max(640.0) + 8.0, height + TITLE_HEIGHT + 4.0);
    let (mut canvas, body) = titled(page, &maps.title(), 28.0);
    map.caption += &format!(", {}", maps.when(record)?);
    maps.draw(&mut canvas, body, &map);
    Ok(canvas)
}

pub(super) fn budget(history: &History) -> Result<Canvas, FileError> {
    let (mut canvas, body) = titled(CHART, &history.title(), 28.0);
    history.budget(&mut canvas, body)?;
    Ok(canvas)
}

/// Named histories of a solver's residual, one value after each cycle.
pub(super) fn convergence(caption: &str, histories: &[(String, Vec<f64>)]) -> Canvas {
    let longest = histories.iter().map(|(_, residuals)| residuals.len()).max().unwrap_or(0);
    let cycles: Vec<f64> = (1..=longest).map(|cycle| cycle as f64).collect();
    let x_axis = &Axis::linear("Cycle", "", [0.0, longest as f64]);
    let line = |(n, (name, values)): (usize, &(String, Vec<f64>))| {
        Line::new(name, colour::series(n, histories.len()), values.clone())
    };
    let lines = histories.iter().enumerate().map(line).collect();
    let measure = Measure::Logarithmic("Relative residual");
    let mut canvas = Canvas::new(CHART.0, CHART.1);
    let page = canvas.page();
    Chart { caption, x_axis, x: &cycles, measure, lines }.draw(&mut canvas, page);
    canvas
}
