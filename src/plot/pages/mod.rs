//! Lays out whole pages: where the title and the panels go.
//!
//! An argument called `ending` completes the sentence "The run …". It is `None` for a run that
//! finished.

pub(crate) mod animation;
pub(crate) mod comparison;
pub(crate) mod energy_cycle;
pub(crate) mod probe;
pub(crate) mod study;

use super::draw::axis::Axis;
use super::draw::canvas::{Area, Canvas};
use super::draw::colour::{self, INK, WARNING};
use super::panels::budgets::Mass;
use super::panels::chart::{Chart, Line, MOST_LINES, Measure};
use super::panels::history::{CHANNEL_TRANSPORT, History, Panel};
use super::panels::maps::Map;
use super::panels::section::{Cut, Section};
use super::panels::shading::{frame_in, panel_size};
use super::read::mappable::{Mappable, Slice};
use super::read::moment::Moment;
use crate::output::FileError;

/// The size of a slide.
pub(super) const SLIDE: (f32, f32) = (1920.0, 1080.0);
const CHART: (f32, f32) = (1120.0, 700.0);
pub(super) const TITLE_HEIGHT: f32 = 56.0;
const NOTE_HEIGHT: f32 = 30.0;
/// With at least this many levels, the summary includes a vertical section.
pub(super) const MANY_LEVELS: usize = 5;

/// A page with a title, and the area below it.
pub(super) fn titled((width, height): (f32, f32), title: &str, size: f32) -> (Canvas, Area) {
    let mut canvas = Canvas::new(width, height);
    let page = canvas.page();
    canvas.fitted_text(title, page.inside([24.0, 10.0, 24.0, height - TITLE_HEIGHT]), size);
    (canvas, page.inside([4.0, TITLE_HEIGHT, 4.0, 4.0]))
}

/// Writes a line at the top of the body, which shrinks to make room.
fn note(canvas: &mut Canvas, body: &mut Area, text: &str, is_warning: bool) {
    canvas.ink = if is_warning { WARNING } else { INK };
    canvas.fitted_text(text, Area { height: NOTE_HEIGHT - 2.0, ..*body }, 20.0);
    canvas.ink = INK;
    *body = body.inside([0.0, NOTE_HEIGHT, 0.0, 0.0]);
}

fn note_ending(canvas: &mut Canvas, body: &mut Area, ending: Option<&str>) {
    if let Some(ending) = ending {
        note(canvas, body, &format!("The run {ending}"), true);
    }
}

/// Returns the time of a map, with a note if it is not drawn to scale.
fn circumstances(moment: &Moment) -> String {
    let stretched = if moment.records.shown().is_stretched() { ", not to scale" } else { "" };
    format!("{}{stretched}", moment.label)
}

/// The latest maps, and the run's history.
pub(super) fn summary(
    moment: &Moment,
    history: &History,
    ending: Option<&str>,
) -> Result<Canvas, FileError> {
    let basin = &moment.records.basin;
    let (mut canvas, mut body) = titled(SLIDE, &history.title(), 34.0);
    note(&mut canvas, &mut body, &format!("{}, {}", basin.size(), circumstances(moment)), false);
    note_ending(&mut canvas, &mut body, ending);
    let (map_areas, chart_areas) = arrange(body, basin.aspect());
    for (slice, area) in Slice::HEADLINES.into_iter().zip(map_areas) {
        Map::new(moment, slice, None)?.draw(&mut canvas, area);
    }
    for (panel, area) in summary_panels(moment, history)?.into_iter().zip(chart_areas) {
        panel(&mut canvas, area);
    }
    Ok(canvas)
}

/// Returns the panels that go beside the maps. The last is left out if there is no room for it.
fn summary_panels<'a>(
    moment: &Moment<'a>,
    history: &'a History,
) -> Result<Vec<Panel<'a>>, FileError> {
    let basin = &moment.records.basin;
    let mut panels =
        vec![history.kinetic_energy()?.into_panel(), history.potential_energy()?.into_panel()];
    let is_channel = history.file.has(CHANNEL_TRANSPORT);
    panels.push(if is_channel {
        history.channel_transport()?.into_panel()
    } else {
        history.wall()?
    });
    if is_channel && basin.levels() <= MOST_LINES {
        let flow = Section::new(moment, Mappable::U, Cut::Zonal, None)?;
        panels.push(flow.profiles("Zonal-mean flow", Mappable::U.unit()).into_panel());
    } else if basin.levels() >= MANY_LEVELS {
        let cut = if is_channel { Cut::Zonal } else { Cut::Peak };
        let section = Section::new(moment, Mappable::U, cut, None)?;
        panels.push(Box::new(move |canvas, area| section.draw(canvas, area)));
    }
    let mass = Mass::of(history)?;
    let caption = if mass.fault.is_some() { "Mass: FAILED" } else { "Mass: conserved" };
    panels.extend([mass.errors(caption).into_panel(), history.cycles()?.into_panel()]);
    Ok(panels)
}

/// Areas for the maps and for five or six charts. The maps go above the charts or beside them,
/// whichever shows this basin larger.
fn arrange(body: Area, aspect: f32) -> (Vec<Area>, Vec<Area>) {
    const CHART_HEIGHT: f32 = 400.0;
    let maps = Slice::HEADLINES.len();
    let frame = |area: Area, columns, rows| {
        let first = area.cells(columns, rows).next().unwrap_or(area);
        frame_in(first, Some(aspect))
    };
    let size = |frame: Area| frame.width.max(frame.height);
    let in_row = frame(body.inside([0.0, 0.0, 0.0, CHART_HEIGHT]), maps, 1);
    let left = body.inside([0.0, 0.0, 880.0, 0.0]);
    let (columns, rows) = if aspect > 1.0 { (1, maps) } else { (maps, 1) };
    if size(frame(left, columns, rows)) > size(in_row) {
        let right = body.inside([left.width, 0.0, 0.0, 0.0]);
        return (left.cells(columns, rows).collect(), right.cells(2, 3).collect());
    }
    let top =
        Area { height: (panel_size(in_row).1 + 24.0).min(body.height - CHART_HEIGHT), ..body };
    (top.cells(maps, 1).collect(), body.inside([0.0, top.height, 0.0, 0.0]).cells(5, 1).collect())
}

/// One map, on a page cut to fit it. `longest` bounds the page's width; its height is less.
pub(super) fn map(moment: &Moment, map: Map, longest: f32) -> Canvas {
    titled_map(&moment.records.title(), moment, map, longest)
}

/// The same page under any title.
pub(super) fn titled_map(title: &str, moment: &Moment, mut map: Map, longest: f32) -> Canvas {
    let room = Area { left: 0.0, top: 0.0, width: longest, height: 0.65 * longest };
    let (width, height) = panel_size(frame_in(room, Some(moment.records.shown().aspect())));
    let page = (width.max(760.0) + 8.0, height + TITLE_HEIGHT + 4.0);
    let (mut canvas, body) = titled(page, title, 28.0);
    map.caption += &format!(", {}", circumstances(moment));
    map.draw(&mut canvas, body);
    canvas
}

pub(super) fn section(moment: &Moment, mut section: Section) -> Canvas {
    let (mut canvas, body) = titled(CHART, &moment.records.title(), 28.0);
    section.caption += &format!(", {}", moment.label);
    section.draw(&mut canvas, body);
    canvas
}

/// The failed state, on the level and round the place where its vorticity is largest.
pub(super) fn blow_up(moment: &Moment) -> Result<Canvas, FileError> {
    let basin = &moment.records.basin;
    let map = |field, level| Map::new(moment, Slice { field, level }, None);
    let (mut level, mut node, mut worst) = (0, (0, 0), -1.0);
    for k in 0..basin.levels() {
        let (place, size) = map(Mappable::Zeta, k)?.peak();
        if size > worst {
            (level, node, worst) = (k, place, size);
        }
    }
    let (mut canvas, mut body) = titled((SLIDE.0, 940.0), &moment.records.title(), 34.0);
    let (east, north) =
        (basin.x.position(node.1, basin.units), basin.y.position(node.0, basin.units));
    let finding = if worst.is_finite() { "is largest" } else { "is not finite (green), first" };
    let text = format!(
        "The state that failed, at {}. Its vorticity {finding} on level {} at {east}, {north}.",
        circumstances(moment),
        level + 1
    );
    note(&mut canvas, &mut body, &text, true);
    let (columns, rows) = if basin.aspect() > 2.0 { (1, 2) } else { (2, 1) };
    for (field, area) in [Mappable::Psi, Mappable::Zeta].into_iter().zip(body.cells(columns, rows))
    {
        let mut map = map(field, level)?;
        map.ringed = Some(node);
        map.draw(&mut canvas, area);
    }
    Ok(canvas)
}

pub(super) fn mass(history: &History, ending: Option<&str>) -> Result<Canvas, FileError> {
    let mass = Mass::of(history)?;
    let (mut canvas, mut body) = titled((CHART.0, 860.0), &history.title(), 28.0);
    note(&mut canvas, &mut body, &mass.verdict(), mass.fault.is_some());
    note_ending(&mut canvas, &mut body, ending);
    let charts = [mass.errors("Error in each level's mass: |⟨ψ⟩ − F| / max |ψ|"), mass.volumes()];
    charts.iter().zip(body.cells(1, 2)).for_each(|(chart, area)| chart.draw(&mut canvas, area));
    Ok(canvas)
}

/// One chart of a run's history.
pub(super) fn chart(history: &History, chart: &Chart, ending: Option<&str>) -> Canvas {
    let (mut canvas, mut body) = titled(CHART, &history.title(), 28.0);
    note_ending(&mut canvas, &mut body, ending);
    chart.draw(&mut canvas, body);
    canvas
}

/// Named histories of a solver's residual, one value after each cycle.
pub(super) fn convergence(caption: &str, histories: &[(String, Vec<f64>)]) -> Canvas {
    let longest = histories.iter().map(|(_, residuals)| residuals.len()).max().unwrap_or(0);
    let cycles: Vec<f64> = (1..=longest).map(|cycle| cycle as f64).collect();
    let x_axis = &Axis::linear("Cycle", "", [0.0, longest as f64]);
    let line = |(n, (name, values)): (usize, &(String, Vec<f64>))| {
        Line::new(name, colour::series(n, histories.len()), &cycles, values.clone())
    };
    let lines = histories.iter().enumerate().map(line).collect();
    let mut canvas = Canvas::new(CHART.0, CHART.1);
    let page = canvas.page();
    Chart::new(caption, x_axis, Measure::Logarithmic("Relative residual"), lines)
        .draw(&mut canvas, page);
    canvas
}
