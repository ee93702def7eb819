//! The model's rows or columns, placed along a file's axis.

use super::axis::{Axis, Between, Stencil};
use crate::input::field::reading::Summary;
use crate::input::netcdf::layout::{Dimension, Role};
use crate::input::{Plane, Points, Rule};
use std::ops::Range;

pub(crate) struct Side {
    /// The file's axis, or `None` if the field does not vary along this side.
    axis: Option<Axis>,
    /// The stencil of each of the model's points, or `None` for one that the file does not cover.
    stencils: Vec<Option<Stencil>>,
    /// How many of the file's cells a gap is filled across.
    reach: usize,
    is_eastward: bool,
    in_degrees: bool,
}

/// The part of an axis that some of the model's points need.
pub(crate) struct Window {
    /// Indices in the file: those in the stencils, and all within reach of them.
    pub indices: Vec<usize>,
    /// The stencils, with their points numbered by position in `indices`.
    pub(super) stencils: Vec<Option<Stencil>>,
}

/// If a file's longitudes go once round a periodic sector, short of its last cell, returns them in
/// the sector's own convention, with the sector's width.
fn sector_lap(longitudes: &[f64], plane: &Plane) -> Option<(Vec<f64>, f64)> {
    let [[west, east], _] = plane.edges.filter(|_| plane.is_periodic)?;
    let (width, opposite) = (east - west, (west + east) / 2.0 - 180.0);
    let turned: Vec<f64> =
        longitudes.iter().map(|lon| opposite + (lon - opposite).rem_euclid(360.0)).collect();
    let Summary { least, most, .. } = Summary::of(turned.iter().copied());
    let spacing = (most - least) / (turned.len() - 1) as f64;
    let is_within = least > west - spacing / 4.0 && most < east + spacing / 4.0;
    let lacks_one_cell = (0.5..=1.5).contains(&((width - (most - least)) / spacing));
    (width < 360.0 && is_within && lacks_one_cell).then_some((turned, width))
}

impl Side {
    pub fn along(
        dimension: &Dimension,
        plane: &Plane,
        points: Points,
        reach: usize,
    ) -> Result<Self, String> {
        let in_degrees = matches!(dimension.role, Some(Role::Lon | Role::Lat));
        let is_eastward = matches!(dimension.role, Some(Role::X | Role::Lon));
        let mut values = if in_degrees { dimension.degrees()? } else { dimension.metres()? };
        let [east, north] = if in_degrees {
            plane
                .degrees(points)
                .ok_or("is in degrees, so the basin needs basin.lon and basin.lat")?
        } else {
            plane.metres(points)
        };
        let targets = if is_eastward { east } else { north };
        let width =
            Some(targets[1] - targets[0]).filter(|_| dimension.edition.has(Rule::AverageFineFiles));

        let (least, most) =
            values.iter().fold((values[0], values[0]), |(a, b), &v| (a.min(v), b.max(v)));
        let spacing = (most - least) / (values.len() - 1) as f64;
        let is_one_lap =
            (plane.lx - 1.5 * spacing..=plane.lx + spacing / 2.0).contains(&(most - least));
        let joins_sectors = dimension.edition.has(Rule::JoinSectors);
        let period = match (is_eastward, in_degrees) {
            (true, true) => match sector_lap(&values, plane).filter(|_| joins_sectors) {
                Some((longitudes, width)) => {
                    values = longitudes;
                    Some(width)
                }
                None => Some(360.0),
            },
            (true, false) if plane.is_periodic && is_one_lap => Some(plane.lx),
            _ => None,
        };
        let axis = match period {
            Some(period) => {
                let in_a_cell =
                    |count: usize| (count as f64 * width.unwrap_or(0.0) / period).ceil();
                Axis::periodic(&values, period, |count| reach + 1 + in_a_cell(count) as usize)
            }
            None => Axis::new(&values),
        }?;
        let stencils = targets.iter().map(|&target| axis.stencil(target, width)).collect();
        Ok(Self { axis: Some(axis), stencils, reach, is_eastward, in_degrees })
    }

    /// For a field that does not vary along a side of `count` points.
    pub fn uniform(count: usize) -> Self {
        let stencils = vec![Some(Stencil::Interpolated(Between::only(0))); count];
        Self { axis: None, stencils, reach: 0, is_eastward: false, in_degrees: false }
    }

    /// The number of the model's points.
    pub fn len(&self) -> usize {
        self.stencils.len()
    }

    pub fn is_averaged(&self) -> bool {
        self.stencils.iter().flatten().any(|stencil| matches!(stencil, Stencil::Averaged(_)))
    }

    pub fn covers(&self, point: usize) -> bool {
        self.stencils[point].is_some()
    }

    pub fn window(&self, points: Range<usize>) -> Window {
        let stencils = &self.stencils[points];
        let Some(axis) = &self.axis else {
            return Window { indices: vec![0], stencils: stencils.to_vec() };
        };
        let mut is_kept = vec![false; axis.len()];
        for stencil in stencils.iter().flatten() {
            let used = stencil.weights().into_iter().map(|(point, _)| point);
            let (low, high) =
                used.fold((usize::MAX, 0), |(low, high), at| (low.min(at), high.max(at)));
            is_kept[low.saturating_sub(self.reach)..(high + self.reach + 1).min(axis.len())]
                .fill(true);
        }
        let kept: Vec<usize> = (0..axis.len()).filter(|&point| is_kept[point]).collect();
        let place = |point: usize| kept.partition_point(|&other| other < point);
        Window {
            indices: kept.iter().map(|&point| axis.index(point)).collect(),
            stencils: stencils
                .iter()
                .map(|found| Some(found.as_ref()?.renumbered(place)))
                .collect(),
        }
    }

    /// What the file spans, for a message.
    pub fn extent(&self) -> String {
        let [start, end] = self.axis.as_ref().map_or([0.0; 2], Axis::extent);
        let [length, angle] = if self.is_eastward { ["x", "lon"] } else { ["y", "lat"] };
        if self.in_degrees {
            format!("{angle} = {start:.2} to {end:.2}")
        } else {
            format!("{length} = {:.1} to {:.1} km", start / 1e3, end / 1e3)
        }
    }
}
