//! One horizontal slice of a NetCDF variable, regridded to the model.

use super::axis::{Axis, Between, REACH, Window};
use super::dataset::text_of;
use super::netcdf::layout::{self, Dimension, Role};
use super::netcdf::packing::Packing;
use super::plane::{Plane, Points};
use super::timeline::Timeline;
use super::{Dataset, FileField, Measure};
use crate::Grid;
use ndarray::{Array2, Zip, s};
use netcdf::Extent;
use std::ops::Range;
use std::sync::Arc;

/// Reads are at most this many rows and columns, so that a fine atlas is never held whole.
const BLOCK: [usize; 2] = [512, 16_384];

/// Which level or interface a field is wanted on.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    pub index: usize,
    pub count: usize,
    pub depth: f64,
}

pub(crate) struct Map {
    dataset: Arc<Dataset>,
    pub(super) source: FileField,
    packing: Packing,
    factor: f64,
    plane: Plane,
    points: Points,
    /// The file's northward and eastward axes, where the field varies along them.
    sides: [Option<Side>; 2],
    /// Each with its place among the variable's dimensions.
    depth: Option<(usize, Between)>,
    pub(super) time: Option<(usize, Timeline)>,
}

struct Side {
    position: usize,
    axis: Axis,
    /// The model's points, in the axis's coordinate.
    targets: Vec<f64>,
    in_degrees: bool,
}

/// The file's values round some rows of the model's points.
pub(super) struct Patch {
    pub values: Array2<f64>,
    windows: [Window; 2],
    first_row: usize,
}

impl Map {
    pub fn new(
        (dataset, source): (Arc<Dataset>, &FileField),
        measure: Measure,
        plane: &Plane,
        level: Option<Level>,
        notices: &mut Vec<String>,
    ) -> Result<Self, String> {
        let points = if measure == Measure::Mask { Points::Centres } else { Points::Nodes };
        let variable = dataset.variable(source)?;
        let units = text_of(&variable, "units");
        let factor = measure.field_factor(source.units.as_deref(), units.as_deref(), notices)?;
        let (mut sides, mut depth, mut time) = ([None, None], None, None);
        for dimension in layout::dimensions(dataset.file()?, &variable)? {
            let position = dimension.position;
            match (dimension.role, level) {
                (Some(Role::Y | Role::Lat), _) if sides[0].is_none() => {
                    sides[0] = Some(Side::new(&dimension, plane, points)?);
                }
                (Some(Role::X | Role::Lon), _) if sides[1].is_none() => {
                    sides[1] = Some(Side::new(&dimension, plane, points)?);
                }
                (Some(Role::Depth), Some(level)) if depth.is_none() => {
                    depth = Some((position, level.within(&dimension)?));
                }
                (Some(Role::Time), _)
                    if time.is_none() && !matches!(measure, Measure::Mask | Measure::Length) =>
                {
                    time = Some((position, Timeline::new(&dimension, source, notices)?));
                }
                _ => {
                    let Dimension { name, length, .. } = dimension;
                    return Err(format!(
                        "has {length} values along {name}, which is no axis that this field can \
                         have; select one, or mark the axis by its units or an axis attribute"
                    ));
                }
            }
        }
        if time.is_none() {
            source.check_steady()?;
        }
        let (packing, source, plane) = (Packing::of(&variable), source.clone(), plane.clone());
        Ok(Self { dataset, source, packing, factor, plane, points, sides, depth, time })
    }

    /// The values at the cells' centres, with missing data as land.
    pub fn mask(&self) -> Result<Array2<f64>, String> {
        let mut patch = self.patch(0, 0..self.plane.ny)?;
        patch.values.mapv_inplace(|value| if value.is_nan() { 0.0 } else { value });
        let values = patch.interpolate();
        match values.indexed_iter().find(|(_, value)| !value.is_finite()) {
            Some((cell, _)) => Err(self.fault(&patch, cell)),
            None => Ok(values),
        }
    }

    /// Fills the patch's narrow gaps and gives its values on the nodes, with zero on land that has
    /// none.
    pub(super) fn regrid(&self, mut patch: Patch, grid: &Grid) -> Result<Array2<f64>, String> {
        fill_gaps(&mut patch.values);
        let mut values = patch.interpolate();
        crate::input::field::zero_undefined_land(&mut values, patch.first_row, grid)
            .map_err(|node| self.fault(&patch, node))?;
        Ok(values)
    }

    /// Why a point has no value.
    fn fault(&self, patch: &Patch, (j, i): (usize, usize)) -> String {
        let place = self.plane.place(self.points, (j, i));
        let [north, east] =
            [patch.windows[0].targets[j - patch.first_row], patch.windows[1].targets[i]];
        let (Some(north), Some(east)) = (north, east) else {
            let side = self.sides[usize::from(north.is_some())].as_ref();
            let extent = side.map(|side| side.extent(north.is_some())).unwrap_or_default();
            return format!("does not cover the basin at {place}: it spans {extent}");
        };
        if patch
            .values
            .slice(s![north.low..=north.high, east.low..=east.high])
            .iter()
            .any(|v| v.is_infinite())
        {
            format!("has a transform that is not finite at {place}")
        } else {
            format!(
                "has a gap over the water at {place}, more than {REACH} of its cells from any valid value"
            )
        }
    }

    pub(super) fn patch(&self, record: usize, rows: Range<usize>) -> Result<Patch, String> {
        let columns = 0..self.plane.nx + usize::from(self.points == Points::Nodes);
        let window = |side: &Option<Side>, span: Range<usize>| match side {
            Some(side) => side.axis.window(&side.targets[span]),
            None => Window::uniform(span.len()),
        };
        let windows = [window(&self.sides[0], rows.clone()), window(&self.sides[1], columns)];
        let depth = self.depth.map_or(Between::only(0), |depth| depth.1);
        let mut values = self.read(record, depth.low, &windows)?;
        if depth.high != depth.low {
            let deeper = self.read(record, depth.high, &windows)?;
            Zip::from(&mut values).and(&deeper).for_each(|a, b| *a += depth.share * (b - *a));
        }
        values.mapv_inplace(|value| self.source.transformed(value * self.factor));
        Ok(Patch { values, windows, first_row: rows.start })
    }

    fn read(
        &self,
        record: usize,
        level: usize,
        windows: &[Window; 2],
    ) -> Result<Array2<f64>, String> {
        let variable = self.dataset.variable(&self.source)?;
        let mut part = vec![Extent::from(0..1); variable.dimensions().len()];
        let mut select = |position: Option<usize>, span: Range<usize>| {
            position.into_iter().for_each(|position| part[position] = span.clone().into());
            part.clone()
        };
        select(self.time.as_ref().map(|time| time.0), record..record + 1);
        select(self.depth.map(|depth| depth.0), level..level + 1);
        let [north, east] =
            self.sides.each_ref().map(|side| side.as_ref().map(|side| side.position));
        let span = |stretch: &[(usize, usize)]| stretch[0].0..stretch[stretch.len() - 1].0 + 1;
        let mut values = Array2::zeros((windows[0].indices.len(), windows[1].indices.len()));
        for rows in windows[0].stretches(BLOCK[0]) {
            for columns in windows[1].stretches(BLOCK[1]) {
                let (ys, xs) = (span(&rows), span(&columns));
                select(north, ys.clone());
                let block = self.packing.read(&variable, select(east, xs.clone()).into())?;
                let strides = if north < east { [xs.len(), 1] } else { [1, ys.len()] };
                for &(y, j) in &rows {
                    for &(x, i) in &columns {
                        values[[j, i]] =
                            block[(y - ys.start) * strides[0] + (x - xs.start) * strides[1]];
                    }
                }
            }
        }
        Ok(values)
    }
}

impl Side {
    fn new(dimension: &Dimension, plane: &Plane, points: Points) -> Result<Self, String> {
        let in_degrees = matches!(dimension.role, Some(Role::Lon | Role::Lat));
        let axis = match dimension.role {
            Some(Role::Lon) => Axis::longitude(&dimension.values()?),
            Some(Role::Lat) => Axis::new(&dimension.values()?),
            _ => Axis::new(&dimension.metres()?),
        }?;
        let [east, north] = if in_degrees {
            plane
                .degrees(points)
                .ok_or("is in degrees, so the basin needs basin.lon and basin.lat")?
        } else {
            plane.metres(points)
        };
        let targets =
            if matches!(dimension.role, Some(Role::X | Role::Lon)) { east } else { north };
        Ok(Self { position: dimension.position, axis, targets, in_degrees })
    }

    fn extent(&self, eastward: bool) -> String {
        let [start, end] = self.axis.extent();
        let [length, angle] = if eastward { ["x", "lon"] } else { ["y", "lat"] };
        if self.in_degrees {
            format!("{angle} = {start:.2} to {end:.2}")
        } else {
            format!("{length} = {:.1} to {:.1} km", start / 1e3, end / 1e3)
        }
    }
}

impl Level {
    /// By depth where the file gives depths, and by number where it only counts its levels.
    fn within(self, dimension: &Dimension) -> Result<Between, String> {
        let Dimension { name, length, .. } = dimension;
        let units = dimension.attribute("units");
        if units.is_none_or(|units| Measure::Length.factor(&units).is_err()) {
            return (*length == self.count).then(|| Between::only(self.index)).ok_or_else(|| {
                format!(
                    "has {length} values along {name}, with no depths in m, but {} are needed",
                    self.count
                )
            });
        }
        let depths: Vec<f64> = dimension.metres()?.into_iter().map(f64::abs).collect();
        let found = Axis::new(&depths)?.neighbours(self.depth);
        found.ok_or_else(|| format!("does not cover the depth of {} m", self.depth))
    }
}

impl Patch {
    /// Bilinear values at the model's points; NaN where the file has none.
    pub fn interpolate(&self) -> Array2<f64> {
        let [north, east] = self.windows.each_ref().map(|window| &window.targets);
        Array2::from_shape_fn((north.len(), east.len()), |(j, i)| match (north[j], east[i]) {
            (Some(north), Some(east)) => north.blend(|y| east.blend(|x| self.values[[y, x]])),
            _ => f64::NAN,
        })
    }
}

/// Grows the valid values by [`REACH`] rings, each the mean of its valid neighbours.
fn fill_gaps(values: &mut Array2<f64>) {
    let (rows, columns) = values.dim();
    let near = |n: usize, length: usize| n.saturating_sub(1)..(n + 2).min(length);
    for _ in 0..REACH {
        let gaps = values.indexed_iter().filter(|(_, value)| value.is_nan());
        let mend = |((j, i), _)| {
            let around = near(j, rows).flat_map(|y| near(i, columns).map(move |x| (y, x)));
            let valid = around.map(|point| values[point]).filter(|value| value.is_finite());
            let (sum, count) =
                valid.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
            (count > 0.0).then(|| ((j, i), sum / count))
        };
        for (point, value) in gaps.filter_map(mend).collect::<Vec<_>>() {
            values[point] = value;
        }
    }
}
