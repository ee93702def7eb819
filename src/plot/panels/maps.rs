//! A field on the basin, ready to draw.

use super::shading::Shading;
use super::tracks::Tracks;
use crate::output::FileError;
use crate::plot::draw::axis::round_step;
use crate::plot::draw::canvas::{Area, Canvas, Point};
use crate::plot::draw::contours::{self, Place};
use crate::plot::panels::scale::{Scale, round_off};
use crate::plot::read::basin::Basin;
use crate::plot::read::mappable::{Mappable, Slice};
use crate::plot::read::moment::Moment;
use crate::plot::read::records::Records;
use ndarray::Array2;

/// The most contours on each side of zero.
const MOST_CONTOURS: f64 = 12.0;

pub(crate) struct Map<'a> {
    pub caption: String,
    pub scale: Scale,
    /// A node to draw a ring round, as `(j, i)`.
    pub ringed: Option<(usize, usize)>,
    basin: &'a Basin,
    field: Mappable,
    unit: String,
    values: Array2<f64>,
    tracks: Option<Tracks>,
}

impl<'a> Map<'a> {
    /// `limit` is in the file's units.
    pub fn new(moment: &Moment<'a>, slice: Slice, limit: Option<f64>) -> Result<Self, FileError> {
        if slice.field != Mappable::Particles {
            return Self::of_values(moment, slice, moment.map(slice)?, limit);
        }
        let blank = Array2::zeros(moment.records.basin.nodes());
        let tracks = Some(Tracks::new(moment, slice.level)?);
        Ok(Self { tracks, ..Self::of_values(moment, slice, blank, Some(1.0))? })
    }

    /// A field in one run less the same field in another, whose basin must have the same size. If
    /// their grids differ, the second is interpolated to the first's nodes.
    pub fn of_difference(
        [first, second]: [&Moment<'a>; 2],
        slice: Slice,
        limit: Option<f64>,
    ) -> Result<Self, FileError> {
        let (ours, theirs) = (&first.records.basin, &second.records.basin);
        let sizes = [ours, theirs].map(|basin| [basin.x.length(), basin.y.length()]);
        if (0..2).any(|side| (sizes[0][side] / sizes[1][side] - 1.0).abs() > 1e-6) {
            let cause = "its basin is not the size of the first run's, so they have no difference";
            return Err(second.records.file.error(cause));
        }
        let (mut values, other) = (first.map(slice)?, second.map(slice)?);
        if other.dim() == values.dim() {
            values -= &other;
        } else {
            for ((j, i), value) in values.indexed_iter_mut() {
                let (across, up) = (i as f64 / ours.x.cells as f64, j as f64 / ours.y.cells as f64);
                *value -= theirs.sample(&other, across, up).unwrap_or(f64::NAN);
            }
        }
        Self::of_values(first, slice, values, limit)
    }

    fn of_values(
        moment: &Moment<'a>,
        slice: Slice,
        values: Array2<f64>,
        limit: Option<f64>,
    ) -> Result<Self, FileError> {
        let (records, field) = (moment.records, slice.field);
        let values = records.cropped(values);
        let least = || moment.psi_size().map(|size| round_off(field, &records.basin, size));
        let scale = match limit {
            Some(limit) => Scale::reaching(limit, &values),
            None if field.is_peaked() => Scale::nearly_spanning(&values, least()?),
            None => Scale::spanning(&values, least()?),
        };
        let (caption, unit, basin) =
            (caption(records, slice), records.unit(field), records.shown());
        Ok(Self { caption, scale, ringed: None, basin, field, unit, values, tracks: None })
    }

    /// The node with the largest size, as `(j, i)`, and that size.
    pub fn peak(&self) -> ((usize, usize), f64) {
        peak(&self.values)
    }

    pub fn draw(&self, canvas: &mut Canvas, panel: Area) {
        let (basin, limit) = (self.basin, self.scale.limit);
        let has_contours = self.field.is_streamfunction() && limit > 0.0;
        let is_transport = self.field == Mappable::Transport;
        let shading = Shading {
            caption: &self.caption,
            unit: &self.unit,
            per_value: if is_transport { basin.units.per_sverdrup() } else { 1.0 },
            x: &basin.x.axis,
            y: &basin.y.axis,
            aspect: Some(basin.aspect()),
            scale: self.scale,
            contour_interval: has_contours.then(|| round_step(limit / MOST_CONTOURS)),
            has_bar: self.tracks.is_none(),
        };
        let area =
            shading.draw(canvas, panel, &|across, up| basin.sample(&self.values, across, up));
        let point = |[east, north]: Place| -> Point {
            let (across, up) = (east / basin.x.cells as f64, north / basin.y.cells as f64);
            (area.left + across as f32 * area.width, area.bottom() - up as f32 * area.height)
        };
        if let Some(interval) = shading.contour_interval {
            let pieces = contours::pieces(&self.values, &basin.water, interval, limit);
            canvas.contours(pieces.into_iter().map(|piece| piece.map(point)));
        }
        if let Some(tracks) = &self.tracks {
            tracks.draw(canvas, area);
        }
        if let Some((j, i)) = self.ringed {
            canvas.ring(point([i as f64, j as f64]));
        }
    }
}

/// The node with the largest size, as `(j, i)`, and that size.
pub(crate) fn peak(values: &Array2<f64>) -> ((usize, usize), f64) {
    let sizes = values.indexed_iter().map(|(node, value)| (node, value.abs()));
    let middle = (values.nrows() / 2, values.ncols() / 2);
    sizes.fold((middle, 0.0), |peak, other| if other.1 > peak.1 { other } else { peak })
}

/// The field's name, with the level and its depth if there is a choice.
fn caption(records: &Records, Slice { field, level }: Slice) -> String {
    let (basin, number) = (&records.basin, level + 1);
    let name = match field {
        Mappable::Particles => "Particles from the south (blue) and north (red)".into(),
        _ => field.caption(),
    };
    if records.is_on_interfaces(field) {
        let depth = basin.units.depth_note(basin.thickness[..number].iter().sum());
        format!("{name} below level {number}{depth}")
    } else if field.has_levels() && basin.levels() > 1 {
        format!("{name}, level {number}{}", basin.units.depth_note(basin.depths[level]))
    } else {
        name
    }
}
