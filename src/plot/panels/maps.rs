//! A field on the basin, ready to draw.

use super::shading::Shading;
use super::tracks::Tracks;
use crate::output::FileError;
use crate::plot::draw::axis::round_step;
use crate::plot::draw::canvas::{Area, Canvas, Point};
use crate::plot::draw::contours::{self, Place};
use crate::plot::draw::scale::{Scale, round_off};
use crate::plot::read::basin::Basin;
use crate::plot::read::mappable::{Mappable, Slice};
use crate::plot::read::moment::Moment;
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
        let (basin, field) = (&moment.records.basin, slice.field);
        let (values, tracks) = match field {
            Mappable::Particles => {
                (Array2::zeros(basin.nodes()), Some(Tracks::new(moment, slice.level)?))
            }
            _ => (moment.map(slice)?, None),
        };
        let least = || moment.psi_size().map(|size| round_off(field, basin, size));
        let scale = match limit {
            Some(limit) => Scale::reaching(limit, &values),
            None if tracks.is_some() => Scale::reaching(1.0, &values),
            None if field.is_peaked() => Scale::nearly_spanning(&values, least()?),
            None => Scale::spanning(&values, least()?),
        };
        let (caption, unit) = (caption(basin, slice), moment.records.unit(field));
        Ok(Self { caption, scale, ringed: None, basin, field, unit, values, tracks })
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
fn caption(basin: &Basin, Slice { field, level }: Slice) -> String {
    let number = level + 1;
    let name = match field {
        Mappable::Particles => "Particles from the south (blue) and north (red)",
        _ => field.caption(),
    };
    if field == Mappable::Eta {
        let depth = basin.units.depth_note(basin.thickness[..number].iter().sum());
        format!("{name} below level {number}{depth}")
    } else if field.has_levels() && basin.levels() > 1 {
        format!("{name}, level {number}{}", basin.units.depth_note(basin.depths[level]))
    } else {
        name.into()
    }
}
