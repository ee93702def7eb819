//! A probe's records: time series at a point or of a box's mean, and Hovmöller diagrams of a line.

use super::{TITLE_HEIGHT, note_ending, titled};
use crate::output::file::axes::INTERFACE;
use crate::output::file::stored::Stored;
use crate::output::{FILL, FileError, probes};
use crate::plot::draw::axis::{Axis, Notation};
use crate::plot::draw::canvas::{Area, Canvas};
use crate::plot::draw::colour;
use crate::plot::panels::chart::{Chart, Line, MOST_LINES, Measure};
use crate::plot::panels::history::Panel;
use crate::plot::panels::scale::Scale;
use crate::plot::panels::shading::Shading;
use crate::plot::read::basin::locate;
use crate::plot::read::mappable::Mappable;
use crate::plot::read::moment::Span;
use crate::plot::read::units::{Units, rounded};
use ndarray::{Array1, Array2};
use std::path::Path;

const SERIES_SIZE: (f32, f32) = (1400.0, 320.0);
const HOVMOLLER_SIZE: (f32, f32) = (640.0, 860.0);
const HOVMOLLER_COLUMNS: usize = 3;

/// What to draw of a probe. Whatever is not chosen is drawn whole.
#[derive(Clone, Copy)]
pub(crate) struct Choice {
    pub field: Option<Mappable>,
    /// From 0 at the top of the ocean. A Hovmöller diagram shows the probe's highest by default.
    pub level: Option<usize>,
    pub span: Span,
    /// Where a Hovmöller diagram's colours end.
    pub limit: Option<f64>,
}

/// A probe's file, and the records that are to be drawn.
struct Probe {
    file: Stored,
    units: Units,
    records: Vec<usize>,
    /// The records' times, in the unit of `time_axis`.
    times: Vec<f64>,
    time_axis: Axis,
    x: Vec<f64>,
    y: Vec<f64>,
    area: Vec<f64>,
}

pub(crate) fn page(path: &Path, choice: Choice, ending: Option<&str>) -> Result<Canvas, FileError> {
    let probe = Probe::open(path, choice.span)?;
    let is_line = (probe.x.len() > 1) != (probe.y.len() > 1);
    if choice.limit.is_some() && !is_line {
        return Err(probe
            .file
            .error("--limit has no effect on a time series, which has no colours"));
    }
    let fields = probe.fields(choice.field)?;
    let panel = |&field: &Mappable| {
        // A level that was chosen for the whole probe does not apply to its single maps.
        let levels = probe.levels(field, choice.level)?;
        match is_line {
            true => probe.hovmoller(field, levels[0], choice.limit),
            false => probe.time_series(field, &levels),
        }
    };
    let panels = fields.iter().map(panel).collect::<Result<Vec<_>, _>>()?;

    let ((width, height), columns) = match is_line {
        true => (HOVMOLLER_SIZE, panels.len().min(HOVMOLLER_COLUMNS)),
        false => (SERIES_SIZE, 1),
    };
    let rows = panels.len().div_ceil(columns);
    let size = ((width * columns as f32).max(900.0), height * rows as f32 + TITLE_HEIGHT + 30.0);
    let run: String = probe.file.attribute("title").unwrap_or_default();
    let (mut canvas, mut body) = titled(size, &format!("{run}: {}", probe.place()?), 28.0);
    note_ending(&mut canvas, &mut body, ending);
    for (panel, area) in panels.iter().zip(body.cells(columns, rows)) {
        panel(&mut canvas, area);
    }
    Ok(canvas)
}

/// One of a field's maps in a probe's file.
#[derive(Clone, Copy)]
struct ProbeLevel {
    /// Its place along the file's vertical dimension, and its level's number from 1 at the top of
    /// the ocean. A field that is a single map has neither.
    place_and_number: Option<(usize, usize)>,
    is_interface: bool,
}

impl ProbeLevel {
    fn name(self) -> String {
        match self.place_and_number {
            Some((_, number)) if self.is_interface => format!("below level {number}"),
            Some((_, number)) => format!("level {number}"),
            None => String::new(),
        }
    }
}

impl Probe {
    fn open(path: &Path, span: Span) -> Result<Self, FileError> {
        let file = Stored::open(path)?;
        let (units, days) = (Units::of(&file)?, file.days()?);
        let records: Vec<usize> = (0..days.len()).filter(|&n| span.holds([days[n]; 2])).collect();
        let [first, .., last] = records[..] else {
            return Err(file.error(format!(
                "a picture needs two records, and {} of its {} are within the span",
                records.len(),
                days.len()
            )));
        };
        let unit = units.time(days[last]);
        Ok(Self {
            times: records.iter().map(|&n| unit.count(days[n])).collect(),
            time_axis: unit.axis([days[first], days[last]]),
            x: file.values("x", &[])?,
            y: file.values("y", &[])?,
            area: file.values("area", &[])?,
            file,
            units,
            records,
        })
    }

    /// The chosen field, or else all that it has.
    fn fields(&self, chosen: Option<Mappable>) -> Result<Vec<Mappable>, FileError> {
        let names = self.file.names().into_iter().filter(|name| self.file.holds_maps(name));
        let held: Vec<Mappable> = names.filter_map(|name| Mappable::named(&name)).collect();
        match chosen {
            None if held.is_empty() => Err(self.file.error("it holds no field")),
            None => Ok(held),
            Some(field) if held.contains(&field) => Ok(vec![field]),
            Some(field) => {
                let names = held.iter().map(Mappable::name).collect::<Vec<_>>().join(", ");
                Err(self.file.error(format!("it holds no {}; it has {names}", field.name())))
            }
        }
    }

    /// A field's maps on the `chosen` level, or else on all the probe's. There is at least one.
    fn levels(&self, field: Mappable, chosen: Option<usize>) -> Result<Vec<ProbeLevel>, FileError> {
        let [_, (dimension, count), _, _] = &self.file.dimensions(field.name())?[..] else {
            return Ok(vec![ProbeLevel { place_and_number: None, is_interface: false }]);
        };
        let numbers = self.file.values(probes::LEVEL, &[])?;
        let numbers: Vec<usize> = numbers.iter().take(*count).map(|&n| n as usize).collect();
        let is_chosen = |&(_, number): &(usize, usize)| chosen.is_none_or(|k| k + 1 == number);
        let level = |both| ProbeLevel {
            place_and_number: Some(both),
            is_interface: dimension == INTERFACE,
        };
        let levels: Vec<_> =
            numbers.iter().copied().enumerate().filter(is_chosen).map(level).collect();
        if levels.is_empty() {
            let name = field.name();
            return Err(self.file.error(format!("it has {name} only on the levels {numbers:?}")));
        }
        Ok(levels)
    }

    /// One record's values, with NaN where there are none.
    fn read(
        &self,
        field: Mappable,
        level: ProbeLevel,
        record: usize,
    ) -> Result<Vec<f64>, FileError> {
        let place = level.place_and_number.map(|(place, _)| place);
        let outer: Vec<usize> = [record].into_iter().chain(place).collect();
        let values = self.file.values(field.name(), &outer)?;
        if values.len() != self.area.len() {
            return Err(self.file.error(format!("its `{}` is not on its nodes", field.name())));
        }
        Ok(values.into_iter().map(|value| if value == FILL { f64::NAN } else { value }).collect())
    }

    /// A line for each level: the value at a point, or the area mean over a box.
    fn time_series(&self, field: Mappable, levels: &[ProbeLevel]) -> Result<Panel<'_>, FileError> {
        let total: f64 = self.area.iter().sum();
        let mut lines = Vec::new();
        for (n, &level) in levels.iter().enumerate() {
            let mean = |&record: &usize| {
                let values = self.read(field, level, record)?;
                let water = values.iter().zip(&self.area).filter(|(_, area)| **area > 0.0);
                Ok(water.map(|(value, area)| value * area).sum::<f64>() / total)
            };
            let means = self.records.iter().map(mean).collect::<Result<Vec<_>, FileError>>()?;
            let is_named = levels.len() <= MOST_LINES || n == 0 || n + 1 == levels.len();
            let name = if is_named { level.name() } else { String::new() };
            lines.push(Line::new(&name, colour::series(n, levels.len()), &self.times, means));
        }
        let mean = if self.area.len() > 1 { ", area mean" } else { "" };
        let caption = format!("{}{mean}", caption(field));
        let unit = field.unit_in(&self.file, self.units);
        Ok(Chart::new(&caption, &self.time_axis, Measure::linear(&unit), lines).into_panel())
    }

    /// The field along the line, with time running up the page.
    fn hovmoller(
        &self,
        field: Mappable,
        level: ProbeLevel,
        limit: Option<f64>,
    ) -> Result<Panel<'_>, FileError> {
        let mut values = Array2::zeros((self.records.len(), self.area.len()));
        for (mut row, &record) in values.rows_mut().into_iter().zip(&self.records) {
            row.assign(&Array1::from(self.read(field, level, record)?));
        }
        let scale = match limit {
            Some(limit) => Scale::reaching(limit, &values),
            None => Scale::nearly_spanning(&values, 0.0),
        };
        let (along, unit) = (self.line_axis()?, field.unit_in(&self.file, self.units));
        let caption = format!("{}, {}", caption(field), level.name());
        Ok(Box::new(move |canvas: &mut Canvas, area: Area| {
            let shading = Shading {
                caption: caption.trim_end_matches(", "),
                unit: &unit,
                per_value: 1.0,
                x: &along,
                y: &self.time_axis,
                aspect: None,
                scale,
                contour_interval: None,
                has_bar: true,
            };
            shading.draw(canvas, area, &|across, up| self.sample(&values, across, up));
        }))
    }

    /// The value at fractions along the line and through the span, bilinear between the nodes and
    /// the records. There is none on land.
    fn sample(&self, values: &Array2<f64>, across: f64, up: f64) -> Option<f64> {
        let times = &self.times;
        let time = times[0] + up * (times[times.len() - 1] - times[0]);
        let later = times.partition_point(|&earlier| earlier < time).clamp(1, times.len() - 1);
        let share = (time - times[later - 1]) / (times[later] - times[later - 1]);
        let (cell, [before, after]) = locate(across, values.ncols() - 1);
        let at =
            |record: usize| before * values[[record, cell]] + after * values[[record, cell + 1]];
        Some((1.0 - share) * at(later - 1) + share * at(later)).filter(|value| !value.is_nan())
    }

    fn line_axis(&self) -> Result<Axis, FileError> {
        let (name, metres, degrees, label, notation) = match self.x.len() > 1 {
            true => ("x", &self.x, "lon", "Longitude", Notation::Longitude),
            false => ("y", &self.y, "lat", "Latitude", Notation::Latitude),
        };
        let ends = |values: &[f64]| [values[0], values[values.len() - 1]];
        Ok(match self.file.has(degrees) {
            true => {
                Axis { label: label.into(), ends: ends(&self.file.values(degrees, &[])?), notation }
            }
            false => self.units.distance_axis(name, ends(metres)),
        })
    }

    /// Where it is, such as "x = 500 km, y = 800 km to 1200 km".
    fn place(&self) -> Result<String, FileError> {
        let range = |values: &[f64], write: &dyn Fn(f64) -> String| match values {
            [first, .., last] => format!("{} to {}", write(*first), write(*last)),
            _ => values.iter().map(|&only| write(only)).collect(),
        };
        if !self.file.has("lon") {
            let [x, y] = [&self.x, &self.y].map(|side| range(side, &|m| self.units.distance(m)));
            return Ok(format!("x = {x}, y = {y}"));
        }
        let angles = |name, notation| -> Result<String, FileError> {
            let axis = Axis { label: String::new(), ends: [0.0; 2], notation };
            Ok(range(&self.file.values(name, &[])?, &|angle| axis.write(rounded(angle, 5), 0.1)))
        };
        Ok(format!(
            "{}, {}",
            angles("lon", Notation::Longitude)?,
            angles("lat", Notation::Latitude)?
        ))
    }
}

/// A probe need not reach the wall, so its ψ is drawn as it is stored.
fn caption(field: Mappable) -> String {
    if field == Mappable::Psi { "Streamfunction ψ".into() } else { field.caption() }
}
