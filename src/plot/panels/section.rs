//! A field against depth along a line, or in the zonal mean.

use super::chart::{Chart, Measure, level_lines};
use super::maps::peak;
use super::shading::Shading;
use crate::output::FileError;
use crate::plot::draw::canvas::{Area, Canvas};
use crate::plot::panels::scale::{Scale, round_off};
use crate::plot::read::basin::{Basin, Side, locate};
use crate::plot::read::mappable::{Mappable, Slice};
use crate::plot::read::moment::Moment;
use ndarray::{Array1, Array2, ArrayView1, s};

/// Where a section runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cut {
    /// From south to north, through the top level's largest value.
    Peak,
    /// From south to north, averaged along x over the water.
    Zonal,
    /// At a distance east (m).
    X(f64),
    /// At a distance north (m).
    Y(f64),
    Longitude(f64),
    Latitude(f64),
    /// From south to north, along this column of nodes.
    Column(usize),
}

/// A cut, on a particular grid.
#[derive(Clone, Copy)]
enum Track {
    Column(usize),
    Row(usize),
    Zonal,
}

pub(crate) struct Section<'a> {
    pub caption: String,
    /// The ending that is added to a picture's name, such as "_column96".
    pub suffix: String,
    basin: &'a Basin,
    unit: String,
    track: Track,
    /// Indexed by node and level.
    values: Array2<f64>,
    pub scale: Scale,
}

impl<'a> Section<'a> {
    /// It fails if the field lies on the interfaces, or if the cut is outside the basin.
    pub fn new(
        moment: &Moment<'a>,
        field: Mappable,
        cut: Cut,
        limit: Option<f64>,
    ) -> Result<Self, FileError> {
        if moment.records.is_on_interfaces(field) {
            let name = field.name();
            let cause =
                format!("a section needs a field that every level has, and {name} is not one");
            return Err(moment.records.file.error(cause));
        }
        let (basin, top) = (&moment.records.basin, moment.map(Slice::top(field))?);
        let track =
            Track::of(cut, basin, &top).map_err(|cause| moment.records.file.error(cause))?;
        let mut values = Array2::zeros((track.side(basin).cells + 1, basin.levels()));
        for (level, mut column) in values.columns_mut().into_iter().enumerate() {
            column.assign(&track.through(basin, &moment.map(Slice { field, level })?));
        }
        let (place, suffix) = match track {
            Track::Column(i) => (basin.x.position(i, basin.units), format!("_column{i}")),
            Track::Row(j) => (basin.y.position(j, basin.units), format!("_row{j}")),
            Track::Zonal => ("zonal mean".into(), "_zonal".into()),
        };
        let scale = match limit {
            Some(limit) => Scale::reaching(limit, &values),
            None => Scale::spanning(&values, round_off(field, basin, moment.psi_size()?)),
        };
        let caption = format!("{}, {place}", field.caption());
        Ok(Self { caption, suffix, basin, unit: moment.records.unit(field), track, values, scale })
    }

    /// The column of nodes that it runs along, if it does.
    pub fn column(&self) -> Option<usize> {
        if let Track::Column(i) = self.track { Some(i) } else { None }
    }

    pub fn draw(&self, canvas: &mut Canvas, panel: Area) {
        let (basin, side) = (self.basin, self.track.side(self.basin));
        let bottom = basin.thickness.iter().sum();
        let shading = Shading {
            caption: &self.caption,
            unit: &self.unit,
            per_value: 1.0,
            x: &side.axis,
            y: &basin.units.depth_axis(bottom),
            aspect: None,
            scale: self.scale,
            contour_interval: None,
            has_bar: true,
        };
        shading.draw(canvas, panel, &|across, up| {
            let (cell, [before, after]) = locate(across, side.cells);
            let at = |node| interpolate(&basin.depths, self.values.row(node), (1.0 - up) * bottom);
            // A node that has no value takes its neighbour's.
            match [at(cell), at(cell + 1)] {
                _ if !self.track.is_water(basin, cell) => None,
                [a, b] if a.is_nan() && b.is_nan() => Some(0.0),
                [only, none] | [none, only] if none.is_nan() => Some(only),
                [a, b] => Some(before * a + after * b),
            }
        });
    }

    /// The same values as a line for each level.
    pub fn profiles(&self, caption: &str, unit: &str) -> Chart {
        let side = self.track.side(self.basin);
        let [first, last] = side.axis.ends;
        let positions = Array1::linspace(first, last, side.cells + 1).to_vec();
        let measure = Measure::linear(self.basin.units.name(unit));
        let lines = level_lines(&positions, &self.values);
        Chart::new(caption, &side.axis, measure.spanning(self.scale.limit), lines)
    }
}

impl Track {
    fn of(cut: Cut, basin: &Basin, top: &Array2<f64>) -> Result<Self, String> {
        let (x, y) = (&basin.x, &basin.y);
        match cut {
            Cut::Peak => Ok(Self::Column(peak(top).0.1)),
            Cut::Column(i) => Ok(Self::Column(i)),
            Cut::Zonal => Ok(Self::Zonal),
            Cut::X(metres) | Cut::Y(metres)
                if metres > 0.0 && metres < x.spacing.min(y.spacing) / 2.0 =>
            {
                Err(format!("a section's x and y are in metres, and {metres} m is on its wall"))
            }
            Cut::X(metres) => x.nearest_node(metres, false).map(Self::Column),
            Cut::Y(metres) => y.nearest_node(metres, false).map(Self::Row),
            Cut::Longitude(lon) => x.nearest_node(lon, true).map(Self::Column),
            Cut::Latitude(lat) => y.nearest_node(lat, true).map(Self::Row),
        }
    }

    /// The direction that it runs in.
    fn side(self, basin: &Basin) -> &Side {
        if let Self::Row(_) = self { &basin.x } else { &basin.y }
    }

    fn through(self, basin: &Basin, map: &Array2<f64>) -> Array1<f64> {
        let zonal_mean = |j: usize| {
            let columns = 0..basin.x.cells + usize::from(!basin.is_periodic);
            let nodes = columns.map(|i| (map[[j, i]], basin.water_round(j, i) as f64));
            let known = nodes.filter(|(value, _)| !value.is_nan());
            let (sum, total) = known.fold((0.0, 0.0), |(sum, total), (value, weight)| {
                (sum + weight * value, total + weight)
            });
            sum / total
        };
        match self {
            Self::Column(i) => map.column(i).to_owned(),
            Self::Row(j) => map.row(j).to_owned(),
            Self::Zonal => (0..map.nrows()).map(zonal_mean).collect(),
        }
    }

    /// Whether there is water beside the track between one node and the next.
    fn is_water(self, basin: &Basin, cell: usize) -> bool {
        let beside = |node: usize, side: &Side| node.saturating_sub(1)..side.cells.min(node + 1);
        let cells = match self {
            Self::Column(i) => basin.water.slice(s![cell, beside(i, &basin.x)]),
            Self::Row(j) => basin.water.slice(s![beside(j, &basin.y), cell]),
            Self::Zonal => basin.water.row(cell),
        };
        cells.iter().any(|&is_water| is_water)
    }
}

/// Interpolates linearly between increasing positions. Beyond them the value is constant.
pub(crate) fn interpolate(positions: &[f64], values: ArrayView1<f64>, position: f64) -> f64 {
    let after = positions.partition_point(|&earlier| earlier < position);
    if after == 0 || after == positions.len() {
        return values[after.saturating_sub(1)];
    }
    let share = (position - positions[after - 1]) / (positions[after] - positions[after - 1]);
    values[after - 1] + share * (values[after] - values[after - 1])
}
