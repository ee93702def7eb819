//! Several runs on one page.

use super::{SLIDE, TITLE_HEIGHT, titled};
use crate::output::FileError;
use crate::plot::draw::canvas::{Area, Canvas};
use crate::plot::draw::colour;
use crate::plot::panels::budgets::{MASS_ERROR, Mass, mass_bound};
use crate::plot::panels::chart::{Chart, Line, Measure, Style, draw_key};
use crate::plot::panels::history::{CHANNEL_TRANSPORT, History};
use crate::plot::panels::maps::Map;
use crate::plot::panels::shading::{frame_in, panel_size};
use crate::plot::read::labels::differences;
use crate::plot::read::mappable::Slice;
use crate::plot::read::moment::Moment;

const CHART_HEIGHT: f32 = 420.0;
const TALLEST_MAP: f32 = 560.0;
const KEY_SIZE: f32 = 20.0;

/// One of the runs that are compared.
pub(crate) struct Entrant<'a> {
    /// Its folder.
    pub name: String,
    /// How it ended, unless it finished.
    pub ending: Option<&'a str>,
    pub history: &'a History,
    pub moment: Moment<'a>,
}

/// A map of each run on one scale, and with `overlay` their histories on common axes.
pub(crate) fn page(
    runs: &[Entrant],
    slice: Slice,
    limit: Option<f64>,
    overlay: bool,
) -> Result<Canvas, FileError> {
    let configurations = runs.iter().map(|run| run.history.file.configuration());
    let settings = differences(&configurations.collect::<Result<Vec<_>, _>>()?);
    let key: Vec<Line> = (0..runs.len()).map(|n| key_entry(runs, n, &settings)).collect();
    let maps = runs.iter().map(|run| Map::new(&run.moment, slice, limit));
    let mut maps = maps.collect::<Result<Vec<_>, _>>()?;
    let title = format!("{}: {}", runs[0].history.title(), maps[0].caption);
    let scale = maps.iter().fold(maps[0].scale, |scale, map| scale.joined(map.scale));
    for (n, map) in maps.iter_mut().enumerate() {
        let is_brief = settings[n].chars().count() <= 30;
        let label =
            if is_distinct(&settings, n) && is_brief { &settings[n] } else { &runs[n].name };
        (map.caption, map.scale) = (format!("{label}, {}", runs[n].moment.label), scale);
    }

    let aspect = runs[0].moment.records.shown().aspect();
    let most_columns = if aspect > 2.0 { 2 } else { 4 };
    let rows = runs.len().div_ceil(most_columns);
    let columns = runs.len().div_ceil(rows);
    let cell = Area { left: 0.0, top: 0.0, width: SLIDE.0 / columns as f32, height: TALLEST_MAP };
    let maps_height = rows as f32 * (panel_size(frame_in(cell, Some(aspect))).1 + 10.0);
    let key_area = |body: Area| body.inside([40.0, 6.0, 60.0, 0.0]);
    // Draw the key once on a scratch canvas, to find how many rows it takes.
    let whole_width = Area { width: SLIDE.0 - 8.0, ..cell };
    let key_height = draw_key(&mut Canvas::new(1.0, 1.0), &key, key_area(whole_width), KEY_SIZE);
    let charts_height = if overlay { CHART_HEIGHT } else { 0.0 };
    let height = TITLE_HEIGHT + key_height + maps_height + charts_height + 10.0;

    let (mut canvas, body) = titled((SLIDE.0, height), &title, 30.0);
    draw_key(&mut canvas, &key, key_area(body), KEY_SIZE);
    let map_area = Area { top: body.top + key_height + 6.0, height: maps_height, ..body };
    for (map, panel) in maps.iter().zip(map_area.cells(columns, rows)) {
        map.draw(&mut canvas, panel);
    }
    if overlay {
        let chart_area = Area { top: map_area.bottom(), height: CHART_HEIGHT, ..body };
        for (chart, panel) in histories(runs)?.iter().zip(chart_area.cells(4, 1)) {
            chart.draw(&mut canvas, panel);
        }
    }
    Ok(canvas)
}

/// Whether one run's settings tell it from all the others.
fn is_distinct(settings: &[String], n: usize) -> bool {
    settings.iter().filter(|&other| *other == settings[n]).count() == 1
}

fn key_entry(runs: &[Entrant], n: usize, all_settings: &[String]) -> Line {
    let settings = &all_settings[n];
    let mut name = runs[n].name.clone();
    // A sweep's folders are named for their settings, which need not be said twice.
    if name.contains('=') && is_distinct(all_settings, n) {
        name.clone_from(settings);
    } else if !settings.is_empty() {
        name += &format!(": {settings}");
    }
    if let Some(ending) = runs[n].ending {
        name += &format!(" ({ending})");
    }
    Line::new(&name, colour::series(n, runs.len()), &[], [])
}

fn histories(runs: &[Entrant]) -> Result<[Chart; 4], FileError> {
    let days = || runs.iter().flat_map(|run| &run.history.days).copied();
    let extent = [days().fold(f64::INFINITY, f64::min), days().fold(0.0, f64::max)];
    let units = runs[0].history.units;
    let (time_unit, axis) = (units.time(extent[1]), units.time(extent[1]).axis(extent));
    let lines = |values: &dyn Fn(&History) -> Result<Vec<f64>, FileError>| {
        let line = |(n, run): (usize, &Entrant)| {
            let times: Vec<f64> =
                run.history.days.iter().map(|&day| time_unit.count(day)).collect();
            Ok(Line::new("", colour::series(n, runs.len()), &times, values(run.history)?))
        };
        runs.iter().enumerate().map(line).collect::<Result<Vec<Line>, FileError>>()
    };
    let totals = |caption: &str, name: &str, unit, factor: f64| {
        let lines = lines(&|history| Ok((history.total(name)? * factor).to_vec()))?;
        Ok::<_, FileError>(Chart::new(caption, &axis, Measure::linear(units.name(unit)), lines))
    };
    let transport = if runs.iter().all(|run| run.history.file.has(CHANNEL_TRANSPORT)) {
        totals("Eastward transport", CHANNEL_TRANSPORT, "Sv", units.per_sverdrup())?
    } else if runs.iter().all(|run| run.history.file.has("gyre_strength")) {
        totals("Gyre strength, all levels", "gyre_strength", "Sv", units.per_sverdrup())?
    } else {
        // A run from an earlier version has only each level's own transport.
        let strongest = |history: &History| {
            let (highs, lows) = (history.table("transport_max")?, history.table("transport_min")?);
            let pairs = highs.column(0).into_iter().zip(lows.column(0));
            Ok(pairs.map(|(high, low)| high.max(-low) * units.per_sverdrup()).collect())
        };
        let measure = Measure::linear(units.name("Sv"));
        Chart::new("Strongest gyre, level 1", &axis, measure, lines(&strongest)?)
    };
    let errors = lines(&|history| Ok(Mass::of(history)?.worst_errors()))?;
    let errors = errors.into_iter().map(|line| line.styled(Style::Dots));
    Ok([
        totals("Kinetic energy", "kinetic_energy", "J", 1.0)?,
        totals("Potential energy", "potential_energy", "J", 1.0)?,
        transport,
        Chart::new(
            "Mass error",
            &axis,
            MASS_ERROR,
            errors.chain([mass_bound(axis.ends)]).collect(),
        ),
    ])
}
