//! Maps from `fields.nc` or `means.nc`, read one plane at a time.

use super::axis::{Axis, Notation};
use super::canvas::{Area, Canvas};
use super::mappable::{self, MAPPABLES, Mappable, Stacking};
use super::plane::{Plane, water_cells};
use super::shading::{Scale, Shading};
use super::time::{self, TimeUnit};
use crate::output::stored::Stored;
use crate::output::{FileError, SVERDRUP};
use ndarray::Array2;
use std::path::Path;

/// Larger values are the files' mark for land.
const MISSING: f64 = 1e36;

/// A field on one level, counted from 0.
#[derive(Clone, Copy)]
pub(super) struct Layer {
    pub field: &'static Mappable,
    pub level: usize,
}

pub(super) struct Maps {
    file: Stored,
    pub days: Vec<f64>,
    x: Axis,
    y: Axis,
    /// A cell's size along x and y (m).
    spacing: [f64; 2],
    water: Array2<bool>,
}

impl Maps {
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let file = Stored::open(path)?;
        let side = |name: &str, degrees: &str, label: &str, notation| {
            let ends = |name| match file.values(name, &[])?[..] {
                [first, .., last] if first < last && (last - first).is_finite() => {
                    Ok([first, last])
                }
                _ => Err(file.error(format!("its `{name}` does not increase"))),
            };
            let metres = ends(name)?;
            let axis = match file.has(degrees) {
                true => Axis { label: label.into(), ends: ends(degrees)?, notation },
                false => Axis::linear(name, "km", metres.map(|metres| metres / 1e3)),
            };
            let cells = file.length(name).unwrap_or(0).saturating_sub(1);
            Ok((axis, (metres[1] - metres[0]) / cells as f64, cells))
        };
        let (x, dx, _) = side("x", "lon", "Longitude", Notation::Longitude)?;
        let (y, dy, ny) = side("y", "lat", "Latitude", Notation::Latitude)?;
        let water = water_cells((file.rows("area", &[], 0..ny + 1)? / (dx * dy)).view());
        Ok(Self { days: time::times(&file)?, file, x, y, spacing: [dx, dy], water })
    }

    pub fn title(&self) -> String {
        self.file.attribute("title").unwrap_or_default()
    }

    /// Such as "192 × 192 cells, 3 levels".
    pub fn size(&self) -> String {
        let ((ny, nx), levels) = (self.water.dim(), self.file.length("z").unwrap_or(0));
        format!("{nx} × {ny} cells, {levels} level{}", if levels == 1 { "" } else { "s" })
    }

    /// The basin's width over its height.
    pub fn aspect(&self) -> f32 {
        let ((ny, nx), [dx, dy]) = (self.water.dim(), self.spacing);
        (nx as f64 * dx / (ny as f64 * dy)) as f32
    }

    /// The fields that are stored, or follow from ψ, which always is.
    pub fn available(&self) -> impl Iterator<Item = &'static Mappable> {
        MAPPABLES.iter().filter(|field| self.file.has(field.name) || field.follows_from_psi())
    }

    /// Checks that the file can show a field on a level.
    pub fn layer(&self, field: &'static Mappable, level: usize) -> Result<Layer, FileError> {
        if !self.available().any(|available| available == field) {
            let names: Vec<_> = self.available().map(|field| field.name).collect();
            let others = names.join(", ");
            let missing =
                format!("it holds no {} (see output.fields); it can show {others}", field.name);
            return Err(self.file.error(missing));
        }
        let levels = self.depths(field)?.len().max(1);
        if level >= levels {
            let name = field.name;
            return Err(self
                .file
                .error(format!("{name} has no level {}: its last is {levels}", level + 1)));
        }
        Ok(Layer { field, level })
    }

    /// The record with this number from 0, or counted back from the end if it is negative.
    pub fn record(&self, number: i64) -> Result<usize, FileError> {
        let count = self.days.len() as i64;
        let absent = || format!("it has no record {number}: they run from 0 to {}", count - 1);
        let present = (-count..count).contains(&number).then(|| number.rem_euclid(count) as usize);
        present.ok_or_else(|| self.file.error(absent()))
    }

    /// The time of a snapshot, or the span of a mean.
    pub fn when(&self, record: usize) -> Result<String, FileError> {
        let unit = TimeUnit::reaching(self.days[self.days.len() - 1]);
        if self.file.has("time_bnds")
            && let [start, end] = self.file.values("time_bnds", &[record])?[..]
        {
            return Ok(format!("mean of {}", TimeUnit::reaching(end).span([start, end])));
        }
        Ok(unit.instant(self.days[record]))
    }

    /// The field's name, with the level and its depth if there is a choice.
    fn caption(&self, Layer { field, level }: Layer) -> Result<String, FileError> {
        let (name, number, depths) = (field.caption, level + 1, self.depths(field)?);
        Ok(match field.stacking {
            Stacking::Interfaces => format!("{name} below level {number} ({:.0} m)", depths[level]),
            _ if depths.len() > 1 => format!("{name}, level {number} ({:.0} m)", depths[level]),
            _ => name.into(),
        })
    }

    pub fn plane(&self, Layer { field, level }: Layer, record: usize) -> Result<Plane, FileError> {
        let values = if self.file.has(field.name) {
            self.read(field.name, &[record, level][..1 + usize::from(field.has_levels())])?
        } else if *field == mappable::TRANSPORT {
            self.transport(record)?
        } else {
            self.derivative(field, &self.read(mappable::PSI.name, &[record, level])?)
        };
        Ok(Plane(values.mapv(|value| value as f32)))
    }

    pub fn draw(&self, canvas: &mut Canvas, panel: Area, map: &Map) {
        let (x, y, aspect) = (&self.x, &self.y, Some(self.aspect()));
        let shading = Shading {
            caption: map.caption.clone(),
            unit: map.unit,
            x,
            y,
            aspect,
            scale: map.scale,
        };
        shading.draw(canvas, panel, |across, up| map.plane.sample(&self.water, across, up));
    }

    /// One record's map, whose colours reach to `limit` or else suit its values.
    pub fn map(&self, layer: Layer, record: usize, limit: Option<f64>) -> Result<Map, FileError> {
        let (field, plane) = (layer.field, self.plane(layer, record)?);
        let suitable = || if field.peaked { plane.nearly_largest() } else { plane.largest() };
        let scale = plane.scale(limit.unwrap_or_else(suitable), *field != mappable::EDDY_ENERGY);
        Ok(Map { caption: self.caption(layer)?, unit: field.unit, plane, scale })
    }

    fn depths(&self, field: &Mappable) -> Result<Vec<f64>, FileError> {
        match field.stacking {
            Stacking::Single => Ok(Vec::new()),
            Stacking::Levels => self.file.values("z", &[]),
            Stacking::Interfaces => self.file.values("z_interface", &[]),
        }
    }

    fn read(&self, name: &str, outer: &[usize]) -> Result<Array2<f64>, FileError> {
        let values = self.file.rows(name, outer, 0..self.water.nrows() + 1)?;
        Ok(values.mapv_into(|value| if value.abs() < MISSING { value } else { f64::NAN }))
    }

    /// ΣH(ψ − U) in sverdrups.
    fn transport(&self, record: usize) -> Result<Array2<f64>, FileError> {
        let mut sum = Array2::zeros((self.water.nrows() + 1, self.water.ncols() + 1));
        for (level, thickness) in self.file.values("thickness", &[])?.into_iter().enumerate() {
            let psi = self.read(mappable::PSI.name, &[record, level])?;
            // The southernmost node that touches water is on the mainland.
            let wall = psi.iter().copied().find(|psi| psi.is_finite()).unwrap_or(0.0);
            sum.zip_mut_with(&psi, |sum, psi| *sum += thickness * (psi - wall) / SVERDRUP);
        }
        Ok(sum)
    }

    /// ζ, u or v by centred differences. On a coast they depend on its slip, and are left out.
    fn derivative(&self, field: &Mappable, psi: &Array2<f64>) -> Array2<f64> {
        let [dx, dy] = self.spacing;
        let [west, east, south, north] = if *field == mappable::U {
            [0.0, 0.0, 0.5 / dy, -0.5 / dy]
        } else if *field == mappable::V {
            [-0.5 / dx, 0.5 / dx, 0.0, 0.0]
        } else {
            [dx, dx, dy, dy].map(|spacing| spacing.powi(-2))
        };
        Array2::from_shape_fn(psi.dim(), |(j, i)| {
            let (below, left) = (j.wrapping_sub(1), i.wrapping_sub(1));
            let cells = [(below, left), (below, i), (j, left), (j, i)];
            if cells.iter().any(|&cell| self.water.get(cell) != Some(&true)) {
                return f64::NAN;
            }
            let rise = |node: [usize; 2]| psi[node] - psi[[j, i]];
            let along_x = west * rise([j, left]) + east * rise([j, i + 1]);
            along_x + south * rise([below, i]) + north * rise([j + 1, i])
        })
    }
}

/// A plane that is ready to draw.
pub(super) struct Map {
    pub caption: String,
    unit: &'static str,
    plane: Plane,
    pub scale: Scale,
}
