//! Panels against time, from `diagnostics.nc`.

use super::axis::Axis;
use super::canvas::{Area, Canvas};
use super::chart::{Chart, Line, Measure};
use super::colour::{self, INK};
use super::shading::{Scale, Shading};
use super::time::{self, TimeUnit};
use crate::output::FileError;
use crate::output::stored::Stored;
use ndarray::{Array2, ArrayView1, s};
use std::path::Path;

/// More levels than this make a tangle of lines.
const MOST_LINES: usize = 6;

pub(super) struct History {
    file: Stored,
    /// In the axis's unit.
    times: Vec<f64>,
    axis: Axis,
    thickness: Vec<f64>,
}

/// Draws one panel.
pub(super) type Panel = fn(&History, &mut Canvas, Area) -> Result<(), FileError>;

impl History {
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let file = Stored::open(path)?;
        let days = time::times(&file)?;
        let unit = TimeUnit::reaching(days[days.len() - 1]);
        let times = days.iter().map(|&days| unit.count(days)).collect();
        Ok(Self { thickness: file.values("thickness", &[])?, axis: unit.axis(&days), file, times })
    }

    pub fn title(&self) -> String {
        self.file.attribute("title").unwrap_or_default()
    }

    pub fn energy(&self, canvas: &mut Canvas, panel: Area) -> Result<(), FileError> {
        let kinetic =
            self.table("kinetic_energy")?.outer_iter().map(|levels| levels.sum()).collect();
        let lines = vec![
            Line::new("kinetic", colour::series(0, 3), kinetic),
            Line::new("potential", colour::series(1, 3), self.series("potential_energy")?),
            Line::new("total", INK, self.series("energy")?),
        ];
        self.chart("Energy", Measure::Linear("", "J"), lines).draw(canvas, panel);
        Ok(())
    }

    /// U(z, t): a line for each level, or a section if there are many.
    pub fn wall(&self, canvas: &mut Canvas, panel: Area) -> Result<(), FileError> {
        const CAPTION: &str = "Wall value U(z, t)";
        let wall = self.table("wall_psi")?;
        if self.thickness.len() <= MOST_LINES {
            self.chart(CAPTION, Measure::Linear("", "m²/s"), self.level_lines(&wall))
                .draw(canvas, panel);
            return Ok(());
        }
        let deepen =
            |depth: &mut f64, thickness: &f64| Some(std::mem::replace(depth, *depth + thickness));
        let tops: Vec<f64> = self.thickness.iter().scan(0.0, deepen).collect();
        let depth: f64 = self.thickness.iter().sum();
        let limit = wall.iter().filter(|value| value.is_finite()).fold(0.0, |a, b| b.abs().max(a));
        let section = Shading {
            caption: CAPTION.into(),
            unit: "m²/s",
            x: &self.axis,
            y: &Axis::linear("Depth", "m", [depth, 0.0]),
            aspect: None,
            scale: Scale { limit, signed: true, clipped: false },
        };
        let [start, end] = self.axis.ends;
        section.draw(canvas, panel.inside([0.0, 0.0, 20.0, 0.0]), |across, up| {
            let level = tops.partition_point(|&top| top < (1.0 - up) * depth).saturating_sub(1);
            Some(interpolate(&self.times, wall.column(level), start + across * (end - start)))
        });
        Ok(())
    }

    /// Each level's error in ⟨ψ⟩, after the solver's final shift and before it.
    pub fn mass_error(&self, canvas: &mut Canvas, panel: Area) -> Result<(), FileError> {
        let scale = self.table("psi_scale")?;
        let sizes: Vec<f64> = scale
            .outer_iter()
            .map(|levels| levels.fold(f64::MIN_POSITIVE, |a, b| b.max(a)))
            .collect();
        let relative = |errors: Array2<f64>| {
            self.level_lines(&Array2::from_shape_fn(errors.dim(), |(n, k)| {
                errors[[n, k]].abs() / sizes[n]
            }))
        };
        let mut lines = relative(self.table("mean_psi")? - self.table("mass_target")?);
        lines.iter_mut().for_each(|line| line.joined = false);
        let mut before_shift = self.table("solver_mass_error")?;
        before_shift.slice_mut(s![0, ..]).fill(f64::NAN);
        let faded = |Line { colour, values, .. }| Line::new("", colour::pale(colour), values);
        lines.extend(relative(before_shift).into_iter().map(faded));
        lines.push(Line::new("pale: before the final shift", colour::pale(INK), Vec::new()));
        self.chart("Mass error", Measure::Logarithmic("|⟨ψ⟩ − F| / max |ψ|"), lines)
            .draw(canvas, panel);
        Ok(())
    }

    pub fn cycles(&self, canvas: &mut Canvas, panel: Area) -> Result<(), FileError> {
        let mut cycles = self.series("cycles")?;
        // No step comes before the first record.
        cycles[0] = f64::NAN;
        let lines = vec![Line::new("", colour::series(0, 1), cycles)];
        self.chart("Solver", Measure::Linear("Cycles per step", ""), lines).draw(canvas, panel);
        Ok(())
    }

    /// What each force has added since the first record, beside the change in energy.
    pub fn budget(&self, canvas: &mut Canvas, panel: Area) -> Result<(), FileError> {
        const TERMS: [(&str, &str, f64); 5] = [
            ("wind", "wind_work", 1.0),
            ("entrainment", "entrainment_work", 1.0),
            ("bottom drag", "bottom_drag_loss", -1.0),
            ("viscosity", "viscous_loss", -1.0),
            ("biharmonic friction", "biharmonic_loss", -1.0),
        ];
        let change = |name: &str, sign: f64| -> Result<Vec<f64>, FileError> {
            let values = self.series(name)?;
            Ok(values.iter().map(|value| sign * (value - values[0])).collect())
        };
        let mut unexplained = change("energy", 1.0)?;
        let mut lines = vec![Line::new("change in energy", INK, unexplained.clone())];
        for (n, (name, variable, sign)) in TERMS.into_iter().enumerate() {
            let added = change(variable, sign)?;
            unexplained.iter_mut().zip(&added).for_each(|(rest, added)| *rest -= added);
            if added.iter().any(|&added| added != 0.0) {
                lines.push(Line::new(name, colour::series(n, TERMS.len()), added));
            }
        }
        lines.push(Line::new("unexplained", colour::LAND, unexplained));
        self.chart("Energy budget", Measure::Linear("Energy added", "J"), lines)
            .draw(canvas, panel);
        Ok(())
    }

    fn chart<'a>(&'a self, caption: &'a str, measure: Measure, lines: Vec<Line>) -> Chart<'a> {
        Chart { caption, x_axis: &self.axis, x: &self.times, measure, lines }
    }

    /// Of many levels, the key names the top, the middle and the bottom.
    fn level_lines(&self, table: &Array2<f64>) -> Vec<Line> {
        let count = table.ncols();
        let level = |k: usize| {
            let is_named = count <= MOST_LINES || [0, (count - 1) / 2, count - 1].contains(&k);
            let name = if is_named { format!("level {}", k + 1) } else { String::new() };
            Line::new(&name, colour::series(k, count), table.column(k).to_vec())
        };
        (0..count).map(level).collect()
    }

    fn series(&self, name: &str) -> Result<Vec<f64>, FileError> {
        self.records(name, 1)
    }

    /// Indexed by time and level.
    fn table(&self, name: &str) -> Result<Array2<f64>, FileError> {
        let shape = (self.times.len(), self.thickness.len());
        Array2::from_shape_vec(shape, self.records(name, shape.1)?)
            .map_err(|error| self.file.error(error))
    }

    /// Leaves out any records that a running experiment has added since the times were read.
    fn records(&self, name: &str, width: usize) -> Result<Vec<f64>, FileError> {
        let (mut values, length) = (self.file.values(name, &[])?, self.times.len() * width);
        if values.len() < length {
            return Err(self.file.error(format!("its `{name}` is not given at every time")));
        }
        values.truncate(length);
        Ok(values)
    }
}

/// Linear between the times, and constant beyond them.
fn interpolate(times: &[f64], values: ArrayView1<f64>, time: f64) -> f64 {
    let after = times.partition_point(|&earlier| earlier < time);
    if after == 0 || after == times.len() {
        return values[after.saturating_sub(1)];
    }
    let share = (time - times[after - 1]) / (times[after] - times[after - 1]);
    values[after - 1] + share * (values[after] - values[after - 1])
}
