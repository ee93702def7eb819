//! Reads a run's time series from `diagnostics.nc`, and draws the summary's panels of them.

use super::chart::{Chart, Line, MOST_LINES, Measure, level_lines};
use super::section::interpolate;
use super::shading::Shading;
use crate::output::file::stored::Stored;
use crate::output::{FILL, FileError};
use crate::plot::draw::axis::Axis;
use crate::plot::draw::canvas::{Area, Canvas};
use crate::plot::draw::colour::{self, INK};
use crate::plot::panels::scale::{NEGLIGIBLE, Scale};
use crate::plot::read::moment::largest;
use crate::plot::read::units::Units;
use ndarray::{Array1, Array2};
use std::path::Path;

/// The variable that only a channel has.
pub(crate) const CHANNEL_TRANSPORT: &str = "channel_transport";

/// A function that draws one panel in an area of the page.
pub(crate) type Panel<'a> = Box<dyn Fn(&mut Canvas, Area) + 'a>;

impl Chart {
    pub fn into_panel(self) -> Panel<'static> {
        Box::new(move |canvas, area| self.draw(canvas, area))
    }
}

pub(crate) struct History {
    pub file: Stored,
    pub units: Units,
    /// The time of each record in days. There is at least one.
    pub days: Vec<f64>,
    /// The time of each record in the unit of `axis`.
    pub times: Vec<f64>,
    pub axis: Axis,
}

impl History {
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let file = Stored::open(path)?;
        let (units, days) = (Units::of(&file)?, file.days()?);
        let (Some(&first), Some(&last)) = (days.first(), days.last()) else {
            return Err(file.error("it holds no records yet"));
        };
        let unit = units.time(last);
        let times = days.iter().map(|&days| unit.count(days)).collect();
        Ok(Self { file, units, days, times, axis: unit.axis([first, last]) })
    }

    pub fn title(&self) -> String {
        self.file.attribute("title").unwrap_or_default()
    }

    /// A variable with a row for each time, and NaN where it was not stored.
    pub fn table(&self, name: &str) -> Result<Array2<f64>, FileError> {
        let table = self.file.table(name, self.days.len())?;
        Ok(table.mapv_into(|value| if value == FILL { f64::NAN } else { value }))
    }

    /// A variable against time, summed over the levels if it has them.
    pub fn total(&self, name: &str) -> Result<Array1<f64>, FileError> {
        Ok(self.table(name)?.sum_axis(ndarray::Axis(1)))
    }

    pub fn chart(&self, caption: &str, measure: Measure, lines: Vec<Line>) -> Chart {
        Chart::new(caption, &self.axis, measure, lines)
    }

    pub fn kinetic_energy(&self) -> Result<Chart, FileError> {
        let lines = self.levels_and_total(&self.table("kinetic_energy")?);
        Ok(self.chart("Kinetic energy", self.energy_measure()?, lines))
    }

    pub fn potential_energy(&self) -> Result<Chart, FileError> {
        let lines = vec![Line::new("", INK, &self.times, self.total("potential_energy")?)];
        Ok(self.chart("Potential energy", self.energy_measure()?, lines))
    }

    pub fn channel_transport(&self) -> Result<Chart, FileError> {
        let per_sverdrup = self.units.per_sverdrup();
        let lines = self.levels_and_total(&(self.table(CHANNEL_TRANSPORT)? * per_sverdrup));
        let size =
            largest(&self.table("transport_max")?).max(largest(&self.table("transport_min")?));
        let measure = Measure::linear(self.units.name("Sv"));
        Ok(self.chart(
            "Eastward transport",
            measure.spanning(NEGLIGIBLE * size * per_sverdrup),
            lines,
        ))
    }

    /// Returns a panel of ψ on the wall against time. It has a line for each level, or is a section
    /// if there are many.
    pub fn wall(&self) -> Result<Panel<'_>, FileError> {
        const CAPTION: &str = "ψ on the wall";
        let (wall, unit) = (self.table("wall_psi")?, self.units.name("m²/s"));
        let least = NEGLIGIBLE * largest(&self.table("psi_scale")?);
        if wall.ncols() <= MOST_LINES {
            let lines = level_lines(&self.times, &wall);
            return Ok(self
                .chart(CAPTION, Measure::linear(unit).spanning(least), lines)
                .into_panel());
        }
        let (depths, bottom) =
            (self.file.values("z", &[])?, self.file.values("thickness", &[])?.iter().sum());
        Ok(Box::new(move |canvas, panel| {
            let shading = Shading {
                caption: CAPTION,
                unit,
                per_value: 1.0,
                x: &self.axis,
                y: &self.units.depth_axis(bottom),
                aspect: None,
                scale: Scale::spanning(&wall, least),
                contour_interval: None,
                has_bar: true,
            };
            let [start, end] = self.axis.ends;
            shading.draw(canvas, panel, &|across, up| {
                let time = start + across * (end - start);
                let record = self.times.partition_point(|&earlier| earlier < time);
                let levels = wall.row(record.min(self.times.len() - 1));
                Some(interpolate(&depths, levels, (1.0 - up) * bottom))
            });
        }))
    }

    pub fn cycles(&self) -> Result<Chart, FileError> {
        // The first record is left out, because no step comes before it.
        let cycles = self.total("cycles")?.into_iter().skip(1);
        let lines = vec![Line::new("", colour::series(0, 1), &self.times[1..], cycles)];
        Ok(self.chart("Solver", Measure::linear("Cycles per step"), lines))
    }

    /// Returns the vertical axis for energy, with a least span that keeps round-off from being
    /// magnified. Energy goes as the square of ψ, and so does its round-off.
    fn energy_measure(&self) -> Result<Measure, FileError> {
        let least = NEGLIGIBLE.powi(2) * largest(&self.total("energy")?);
        Ok(Measure::linear(self.units.name("J")).spanning(least))
    }

    fn levels_and_total(&self, table: &Array2<f64>) -> Vec<Line> {
        let total = |name| Line::new(name, INK, &self.times, table.sum_axis(ndarray::Axis(1)));
        if table.ncols() == 1 {
            return vec![total("")];
        }
        level_lines(&self.times, table).into_iter().chain([total("total")]).collect()
    }
}
