//! A NetCDF variable's horizontal slices, on the model's grid.

use super::reading::Summary;
use crate::Grid;
use crate::input::meaning::measure::Component;
use crate::input::meaning::{Conversion, Description, constant_result};
use crate::input::netcdf::Progress;
use crate::input::netcdf::layout::{Dimension, Role};
use crate::input::netcdf::{Chosen, Places, Slices, refuse_flat_grid, refuse_unread_grid};
use crate::input::regrid::{Patch, Side, Window, fill_gaps, vertical};
use crate::input::time::{TimeAxis, Timeline};
use crate::input::{Edition, Level, Measure, Plane, Points, Reading, Rule, limits};
use ndarray::{Array2, Zip, s};
use std::ops::Range;

/// About the most of a file's values that are regridded at once, so that a fine atlas is never held
/// whole.
const BAND: usize = 4 << 20;

/// What a field on the grid is wanted for.
#[derive(Clone, Copy)]
pub(crate) struct Purpose {
    pub measure: Measure,
    pub component: Option<Component>,
    pub level: Option<Level>,
}

impl From<Measure> for Purpose {
    fn from(measure: Measure) -> Self {
        Self { measure, component: None, level: None }
    }
}

pub(crate) struct Map {
    raw: Raw,
    conversion: Conversion,
    plane: Plane,
    points: Points,
    edition: Edition,
    pub timeline: Option<Timeline>,
    /// Those that the file states.
    pub units: Option<String>,
}

/// A reader of the file's own numbers in and around the basin, before any conversion.
struct Raw {
    slices: Slices,
    /// The northward and the eastward side.
    sides: [Side; 2],
    columns: Window,
    rows_per_band: usize,
    /// How many of the file's cells a gap is filled across.
    reach: usize,
    /// Each record's weight, where the field is their mean.
    mean: Option<Vec<f64>>,
}

/// A record on some rows of nodes.
pub(crate) struct Regridded {
    pub values: Array2<f64>,
    /// The nodes in the water that lay in gaps.
    pub filled: usize,
}

impl Map {
    pub fn new(reading: &mut Reading, purpose: Purpose) -> Result<Self, String> {
        let (options, plane) = (reading.options, reading.plane);
        let Purpose { measure, component, level } = purpose;
        let points = if measure == Measure::Mask { Points::Centres } else { Points::Nodes };
        if options.kind.is_some() {
            return Err("is read as a map, so kind has no effect; it is for profiles".into());
        }
        let (raw, timeline, description) = Raw::new(reading, measure, level, (plane, points))?;
        let conversion =
            Conversion::of_map(reading, (measure, component), &description, &|| raw.summary())?;
        Ok(Self {
            raw,
            conversion,
            plane: plane.clone(),
            points,
            edition: reading.edition,
            timeline,
            units: description.units,
        })
    }

    /// Whether a record takes so long to regrid that it is worth keeping.
    pub fn is_costly(&self) -> bool {
        self.raw.mean.is_some() || self.raw.sides.iter().any(Side::is_averaged)
    }

    /// Each record's weight, if the field is their mean.
    pub fn weights(&self) -> Option<&[f64]> {
        self.raw.mean.as_deref()
    }

    /// One of the records of a field that is their mean, on all the nodes. Narrow gaps are filled,
    /// and wider ones are NaN.
    pub fn record_of_mean(&self, record: usize) -> Result<Array2<f64>, String> {
        let rows = 0..self.raw.sides[0].len();
        let mut all = Array2::zeros((rows.len(), self.raw.sides[1].len()));
        let convert = |value| self.conversion.apply(value);
        self.raw.for_each_band(
            (record, None),
            rows,
            &|_, _| (),
            &convert,
            &mut |band, mut patch| {
                all.slice_mut(s![band, ..]).assign(&self.filled(&mut patch, &mut |_| ()));
                Ok(())
            },
        )?;
        Ok(all)
    }

    /// A patch's values at the model's points, with its narrow gaps filled. `in_gap` is told of each
    /// point that lay in a gap.
    fn filled(&self, patch: &mut Patch, in_gap: &mut dyn FnMut((usize, usize))) -> Array2<f64> {
        let mut values = patch.regridded();
        if values.iter().any(|value| value.is_nan()) {
            fill_gaps(&mut patch.values, self.raw.reach, self.edition);
            for (point, value) in values.indexed_iter_mut().filter(|(_, value)| value.is_nan()) {
                *value = patch.at(point);
                in_gap(point);
            }
        }
        values
    }

    pub fn reach(&self) -> usize {
        self.raw.reach
    }

    /// The share of water in each cell, with missing data as land.
    pub fn mask(&self, progress: Progress) -> Result<Array2<f64>, String> {
        let rows = 0..self.raw.sides[0].len();
        let mut mask = Array2::zeros((rows.len(), self.raw.sides[1].len()));
        self.for_each_band(0, rows, progress, &mut |band, mut patch| {
            patch.values.mapv_inplace(|value| if value.is_nan() { 0.0 } else { value });
            let values = patch.regridded();
            if let Some((cell, _)) = values.indexed_iter().find(|(_, value)| !value.is_finite()) {
                return Err(self.fault(&mut patch, band.start, cell));
            }
            mask.slice_mut(s![band, ..]).assign(&values);
            Ok(())
        })?;
        Ok(mask)
    }

    /// Fills a record's narrow gaps and gives its values on the nodes, with zero on land that has
    /// none.
    pub fn on_nodes(
        &self,
        record: usize,
        rows: Range<usize>,
        grid: &Grid,
        progress: Progress,
    ) -> Result<Regridded, String> {
        let (first, mut filled) = (rows.start, 0);
        let mut all = Array2::zeros((rows.len(), self.raw.sides[1].len()));
        self.for_each_band(record, rows, progress, &mut |band, mut patch| {
            let mut count = |(j, i)| filled += usize::from(grid.area(band.start + j, i) > 0.0);
            let mut values = self.filled(&mut patch, &mut count);
            super::zero_undefined_land(&mut values, band.start, grid)
                .map_err(|(j, i)| self.fault(&mut patch, band.start, (j - band.start, i)))?;
            all.slice_mut(s![band.start - first..band.end - first, ..]).assign(&values);
            Ok(())
        })?;
        Ok(Regridded { values: all, filled })
    }

    /// A record's values round the basin, and a hash of where they are missing or undefined. This is
    /// much less work than regridding a coarse file.
    pub fn survey(&self, record: usize) -> Result<(Summary, u64), String> {
        let (mut summary, mut gaps) = (Summary::EMPTY, 0_u64);
        self.for_each_band(record, 0..self.raw.sides[0].len(), &|_, _| (), &mut |_, patch| {
            for &value in &patch.values {
                summary.add(value);
                let kind = u64::from(value.is_nan()) + 2 * u64::from(value.is_infinite());
                gaps = (gaps.rotate_left(5) ^ kind).wrapping_mul(0x517c_c1b7_2722_0a95);
            }
            Ok(())
        })?;
        Ok((summary, gaps))
    }

    /// Warns if the transform has turned values that vary into a constant. `found` summarises its
    /// results.
    pub fn check_variation(
        &self,
        reading: &mut Reading,
        measure: Measure,
        found: &Summary,
    ) -> Result<(), String> {
        if reading.options.transform().is_some() && !found.varies() {
            let given = self.raw.summary()?;
            if given.varies() {
                let warning =
                    constant_result(reading, measure, &self.conversion, &given, found.least);
                reading.remarks.warn(warning);
            }
        }
        Ok(())
    }

    fn for_each_band(
        &self,
        record: usize,
        rows: Range<usize>,
        progress: Progress,
        visit: Visit,
    ) -> Result<(), String> {
        let convert = |value| self.conversion.apply(value);
        self.raw.for_each_band((record, self.weights()), rows, progress, &convert, visit)
    }

    /// Returns the error for a point that has no value, in the band that starts at `first_row`.
    fn fault(&self, patch: &mut Patch, first_row: usize, (j, i): (usize, usize)) -> String {
        let place = self.plane.place(self.points, (first_row + j, i));
        let [north, east] = &self.raw.sides;
        let short =
            [(north, first_row + j), (east, i)].into_iter().find(|(side, at)| !side.covers(*at));
        if let Some((side, _)) = short {
            return format!("does not cover the basin at {place}: it spans {}", side.extent());
        } else if patch.is_undefined_at((j, i)) {
            return format!("has a transform that is not finite at {place}");
        } else if !patch.values.iter().any(|value| value.is_finite()) {
            return format!(
                "has a gap over the water at {place}, and no valid value anywhere near it"
            );
        }
        // No gap is wider than the part of the file that the basin covers.
        let enough = patch.values.nrows().max(patch.values.ncols()).min(limits::FILL);
        format!(
            "has a gap over the water at {place}, more than {} of its cells from any valid value; \
             raise that with the option fill (fill = {enough} closes every gap), or make the place land",
            self.raw.reach
        )
    }
}

/// A function that is given a band of the model's rows, and the file's values round it.
type Visit<'a> = &'a mut dyn FnMut(Range<usize>, Patch) -> Result<(), String>;

impl Raw {
    /// Finds the variable's axes, for a field on these `points` of a `plane`. Returns its numbers,
    /// its records' times if it may change with time, and what the file says of it.
    fn new(
        reading: &mut Reading,
        measure: Measure,
        level: Option<Level>,
        (plane, points): (&Plane, Points),
    ) -> Result<(Self, Option<Timeline>, Description), String> {
        let (dataset, options) = (reading.dataset.clone(), reading.options);
        if reading.edition.has(Rule::RefuseFlatGrids) {
            refuse_flat_grid(reading)?;
        }
        let chosen = Chosen::new(&dataset, reading)?;
        if reading.edition.has(Rule::RefuseUnreadGrids) {
            refuse_unread_grid(reading, &chosen.path, &chosen.free)?;
        }
        let [columns, rows] = plane.metres(points).map(|points| Side::uniform(points.len()));
        let (mut sides, mut places) = ([rows, columns], Places::default());
        let (mut timeline, mut mean, reach) = (None, None, options.reach());
        let is_horizontal =
            |found: &Dimension| !matches!(found.role, None | Some(Role::Depth | Role::Time));
        for dimension in &chosen.free {
            let side = usize::from(matches!(dimension.role, Some(Role::X | Role::Lon)));
            match (dimension.role, level) {
                (Some(Role::X | Role::Lon | Role::Y | Role::Lat), _)
                    if places.sides[side].is_none() =>
                {
                    places.sides[side] = Some(dimension.position);
                    sides[side] = Side::along(dimension, plane, points, reach)?;
                }
                (Some(Role::Depth), Some(level)) if places.depth.is_none() => {
                    let levels = level.within(
                        dimension,
                        plane.latitude(),
                        reading.thickness.iter().sum(),
                    )?;
                    places.depth = Some((dimension.position, levels));
                }
                (Some(Role::Time), _) if places.time.is_none() && options.is_mean() => {
                    places.time = Some(dimension.position);
                    mean = Some(TimeAxis::weights(dimension, reading));
                }
                (Some(Role::Time), _) if places.time.is_none() && measure.may_vary() => {
                    places.time = Some(dimension.position);
                    timeline = Some(Timeline::new(TimeAxis::read(dimension, reading)?, reading)?);
                }
                // Picking one value along each such dimension would leave a constant.
                (None, _) if !chosen.free.iter().any(is_horizontal) => {
                    return Err(format!(
                        "has {} values along {}, and no coordinates that say where they are; give \
                         it lon and lat, or x and y, with their units",
                        dimension.length, dimension.name
                    ));
                }
                _ => return Err(dimension.must_be_chosen()),
            }
        }
        if places.time.is_none() {
            options.check_steady(chosen.has_one_record)?;
        }
        let [rows, columns] = sides.each_ref().map(|side| side.window(0..side.len()));
        let bands = (rows.indices.len() * columns.indices.len()).div_ceil(BAND).max(1);
        let region = [rows.indices, columns.indices.clone()];
        let slices = Slices::new(&dataset, &chosen, places, region, reading.edition)?;
        let rows_per_band = sides[0].len().div_ceil(bands);
        let raw = Raw { slices, sides, columns, rows_per_band, reach, mean };
        let description = Description::of(&dataset.variable(&chosen.path)?);
        Ok((raw, timeline, description))
    }

    /// Visits one `record`, or the mean of all the records if that has weights.
    fn for_each_band(
        &self,
        (record, mean): (usize, Option<&[f64]>),
        rows: Range<usize>,
        progress: Progress,
        convert: &dyn Fn(f64) -> f64,
        visit: Visit,
    ) -> Result<(), String> {
        let bands = rows.len().div_ceil(self.rows_per_band);
        for (number, start) in rows.clone().step_by(self.rows_per_band).enumerate() {
            let band = start..(start + self.rows_per_band).min(rows.end);
            let window = self.sides[0].window(band.clone());
            let read = |record| {
                let values = self.slices.slice(record, [&window.indices, &self.columns.indices])?;
                Ok(values.mapv_into(convert))
            };
            let values = match mean {
                None => read(record).inspect(|_| progress(number, bands))?,
                Some(weights) => {
                    let count = weights.len();
                    mean_of(weights, &|record| {
                        read(record).inspect(|_| progress(number * count + record, bands * count))
                    })?
                }
            };
            visit(band, Patch { values, windows: [&window, &self.columns] })?;
        }
        Ok(())
    }

    /// The unconverted values of the first record, or of the mean.
    fn summary(&self) -> Result<Summary, String> {
        let mut summary = Summary::EMPTY;
        self.for_each_band(
            (0, self.mean.as_deref()),
            0..self.sides[0].len(),
            &|_, _| (),
            &|value| value,
            &mut |_, patch| {
                patch.values.iter().for_each(|&value| summary.add(value));
                Ok(())
            },
        )?;
        Ok(summary)
    }
}

/// The weighted mean, at each point, of the records that have a value there.
pub(crate) fn mean_of(
    weights: &[f64],
    read: &dyn Fn(usize) -> Result<Array2<f64>, String>,
) -> Result<Array2<f64>, String> {
    let mut sums: Option<Array2<[f64; 2]>> = None;
    for (record, &weight) in weights.iter().enumerate() {
        let values = read(record)?;
        let sums = sums.get_or_insert_with(|| Array2::from_elem(values.dim(), [0.0; 2]));
        Zip::from(sums).and(&values).for_each(|[sum, total], &value| {
            if !value.is_nan() {
                (*sum, *total) = (*sum + weight * value, *total + weight);
            }
        });
    }
    Ok(sums.unwrap_or_default().mapv(|[sum, total]| sum / total))
}

/// The share of water in each of the model's cells.
pub(crate) fn read_mask(reading: &mut Reading) -> Result<Array2<f64>, String> {
    if reading.options.fill.is_some() {
        return Err("is a mask, whose gaps are land, so fill has no effect".into());
    }
    let map = Map::new(reading, Measure::Mask.into())?;
    let mask = map.mask(reading.progress)?;
    let found = Summary::of(mask.iter().copied());
    if found.most <= 0.5 {
        let given = map.raw.summary()?;
        let hint = match given.least {
            f64::INFINITY => "it has no values there".into(),
            0.0.. if given.most > 100.0 => format!(
                "its values there are {}; if they are depths, positive down, set transform = \"value > 0\"",
                given.range("")
            ),
            _ => format!("its values there are {}", given.range("")),
        };
        return Err(format!("leaves no water in the basin: {hint}"));
    }
    map.check_variation(reading, Measure::Mask, &found)?;
    reading.remarks.range = Some(found.range(""));
    Ok(mask)
}

/// A map at each of some depths (m).
pub(crate) type AtDepths = Vec<(f64, Array2<f64>)>;

/// Returns a variable's unconverted values on the nodes of a `plane`, with NaN in its gaps. They are at
/// those of its own depths that it takes to span from `top` to `bottom`, from the top down.
///
/// Fails unless the variable has depths that reach so far, and varies from place to place.
pub(crate) fn read_slices(
    reading: &mut Reading,
    measure: Measure,
    plane: &Plane,
    [top, bottom]: [f64; 2],
) -> Result<(AtDepths, Description), String> {
    let dataset = reading.dataset.clone();
    let chosen = Chosen::new(&dataset, reading)?;
    let axis = chosen.free.iter().find(|found| found.role == Some(Role::Depth));
    let depths =
        axis.map(|axis| vertical::depths(axis, plane.latitude(), reading.thickness.iter().sum()));
    let mut depths = depths
        .transpose()?
        .flatten()
        .ok_or("needs an axis of depths or of pressures, with its units")?;
    if !chosen
        .free
        .iter()
        .any(|found| matches!(found.role, Some(Role::X | Role::Y | Role::Lon | Role::Lat)))
    {
        return Err("holds one profile, and not the columns of an atlas; take out stratification.varying, or this file's at and select".into());
    }
    depths.sort_by(f64::total_cmp);
    let first = depths.iter().rposition(|&depth| depth <= top * (1.0 + 1e-6));
    let last = depths.iter().position(|&depth| depth >= bottom * (1.0 - 1e-6));
    let Some((first, last)) = first.zip(last) else {
        return Err(format!(
            "does not cover the levels: it runs from {:.1} m to {:.1} m, and their centres from {top:.1} m to {bottom:.1} m",
            depths[0],
            depths[depths.len() - 1]
        ));
    };
    let mut slices = Vec::new();
    for &depth in &depths[first..=last] {
        let level = Some(Level { index: 0, count: 1, depth });
        let (raw, ..) = Raw::new(reading, measure, level, (plane, Points::Nodes))?;
        let mut all = Array2::zeros((raw.sides[0].len(), raw.sides[1].len()));
        let (records, rows) = ((0, raw.mean.as_deref()), 0..all.nrows());
        raw.for_each_band(records, rows, &|_, _| (), &|value| value, &mut |band, patch| {
            all.slice_mut(s![band, ..]).assign(&patch.regridded());
            Ok(())
        })?;
        slices.push((depth, all));
        (reading.progress)(slices.len(), last + 1 - first);
    }
    Ok((slices, Description::of(&dataset.variable(&chosen.path)?)))
}
