//! Reduced gravities from every column of an atlas.
//!
//! The atlas is sampled on a coarse grid over the basin. In each of its columns, the integral of N² is
//! taken from one of the atlas's depths to the next. Where the atlas's bottom or its coast leaves
//! such a piece out, the nearest columns that have the piece supply it. That fills N² and not the
//! water's properties, since water from two places would make a false step where it met. The pieces
//! are added up from one level's centre to the next, and the sums are smoothed onto the model's nodes.

use super::samples::Meaning;
use super::seawater::Parcel;
use super::{Column, Curve, Profile, Property, screening};
use crate::Grid;
use crate::input::field::map::read_slices;
use crate::input::field::reading::Summary;
use crate::input::regrid::fill_gaps;
use crate::input::{Edition, Measure, Plane, Points, Reading, Remarks};
use crate::model::GRAVITY;
use ndarray::{Array2, Zip};

/// The coarse grid has at most so many cells along a side.
const MOST_CELLS: usize = 256;

/// One quantity at some depths, on the nodes of the coarse grid. It is NaN where it has no value.
pub(crate) struct Atlas {
    /// The depths increase, and span the levels' centres.
    slices: Vec<(f64, Array2<f64>)>,
    property: Property,
}

/// The coarse grid, and the smoothing that leads from it to the model's nodes.
pub(crate) struct Sampling {
    plane: Plane,
    /// Whether each of its nodes lies in the model's water. Other seas must not count.
    is_water: Array2<bool>,
    /// The standard deviation of the Gaussian that smooths (m).
    pub smoothing: f64,
}

impl Sampling {
    /// The coarse cells are half as wide as the `smoothing`, where the model's grid allows. The
    /// smoothing is widened if it would not join up the samples.
    pub fn new(plane: &Plane, grid: &Grid, smoothing: f64) -> Self {
        let sides = [(plane.nx, plane.lx), (plane.ny, plane.ly)];
        let [nx, ny] = sides.map(|(cells, length)| {
            ((2.0 * length / smoothing).ceil() as usize).clamp(32, MOST_CELLS).min(cells)
        });
        let coarser = sides.into_iter().zip([nx, ny]).filter(|&((cells, _), fewer)| fewer < cells);
        let widest = coarser.map(|((_, length), cells)| length / cells as f64).fold(0.0, f64::max);
        let coarse = Plane { nx, ny, ..plane.clone() };
        let nearest = |n: usize, cells: usize, of_model: usize| (n * of_model + cells / 2) / cells;
        let is_water = |(j, i)| {
            grid.area(nearest(j, ny, plane.ny), nearest(i, nx, plane.nx) % grid.columns()) > 0.0
        };
        let shape = (ny + 1, nx + usize::from(!plane.is_periodic));
        let is_water = Array2::from_shape_fn(shape, is_water);
        Self { plane: coarse, is_water, smoothing: smoothing.max(widest / 2.0) }
    }

    /// Returns the Gaussian means of a coarse map round each of the nodes of the model's `plane`.
    fn smoothed(&self, values: &Array2<f64>, plane: &Plane) -> Array2<f64> {
        let ([x, y], [from_x, from_y]) =
            (plane.metres(Points::Nodes), self.plane.metres(Points::Nodes));
        let weights = |to: &[f64], from: &[f64], period: f64| {
            let mut weights = Array2::from_shape_fn((to.len(), from.len()), |(n, m)| {
                let distance = (to[n] - from[m]).abs();
                (-0.5 * (distance.min(period - distance) / self.smoothing).powi(2)).exp()
            });
            for mut row in weights.rows_mut() {
                row /= row.sum();
            }
            weights
        };
        let period = if plane.is_periodic { plane.lx } else { f64::INFINITY };
        let (along_y, along_x) =
            (weights(&y, &from_y, f64::INFINITY), weights(&x, &from_x, period));
        // Unlike a tuned matrix product, these sums round alike on every processor.
        let blend = |weights: &Array2<f64>, rows: ndarray::ArrayView2<f64>| {
            let mut sums = Array2::zeros((weights.nrows(), rows.ncols()));
            for ((n, m), &weight) in weights.indexed_iter().filter(|(_, weight)| **weight > 1e-18) {
                sums.row_mut(n).scaled_add(weight, &rows.row(m));
            }
            sums
        };
        blend(&along_y, blend(&along_x, values.t()).t().as_standard_layout().view())
    }
}

impl Atlas {
    /// Reads the depths of a NetCDF variable that the levels need. Fails as a profile does if the
    /// variable holds another quantity, or a value that no sea has.
    pub fn read(
        reading: &mut Reading,
        measure: Measure,
        (sampling, column): (&Sampling, &Column),
    ) -> Result<Self, String> {
        let options = reading.options;
        if options.fill.is_some() || options.repeat.is_some() || options.start.is_some() {
            return Err("gives steady columns whose gaps are all filled, so fill, repeat and start have no effect".into());
        }
        let span = [column.centres[0], column.centres[column.centres.len() - 1]];
        let (mut slices, description) = read_slices(reading, measure, &sampling.plane, span)?;
        for (_, values) in &mut slices {
            Zip::from(values).and(&sampling.is_water).for_each(|value, &is_water| {
                *value = if is_water { *value } else { f64::NAN };
            });
        }
        let given = Summary::of(slices.iter().flat_map(|(_, values)| values).copied());
        let meaning = Meaning::of(reading, measure, &description, &given)?;
        let measure = meaning.property.measure();
        for (depth, values) in &mut slices {
            values
                .mapv_inplace(|value| if value.is_nan() { value } else { meaning.convert(value) });
            let is_bad =
                |value: f64| value.is_infinite() || !screening::is_possible(measure, value);
            if let Some((node, &value)) =
                values.indexed_iter().find(|(_, it)| !it.is_nan() && is_bad(**it))
            {
                let place = sampling.plane.place(Points::Nodes, node);
                return Err(format!(
                    "has a bad value at {place}: {}",
                    screening::impossible(measure, *depth, value)
                ));
            }
            if values.iter().all(|value| value.is_nan()) {
                return Err(format!(
                    "has no value in the basin's water at a depth of {depth:.0} m, which the levels need, \
                     since their centres lie from {:.0} m to {:.0} m",
                    span[0], span[1]
                ));
            }
        }
        let found = Summary::of(slices.iter().flat_map(|(_, values)| values).copied());
        meaning.remark(reading, &format!("in its variable {}", description.name), &found);

        let mean = |(depth, values): &(f64, Array2<f64>)| {
            (*depth, Summary::of(values.iter().copied()).mean())
        };
        if measure == Measure::Density {
            let profile = meaning.profile(Curve::Samples(slices.iter().map(mean).collect()));
            profile
                .check_compression(column, &mut reading.remarks)
                .map_err(|why| format!("will not do: {why}"))?;
        }
        Ok(Self { slices, property: meaning.property })
    }

    /// The same profile in every column, at the depths of an `atlas`.
    pub fn of_profile(profile: &Profile, atlas: &Self) -> Self {
        let slice = |(depth, values): &(f64, Array2<f64>)| {
            (*depth, Array2::from_elem(values.dim(), profile.at(*depth)))
        };
        Self { slices: atlas.slices.iter().map(slice).collect(), property: profile.property }
    }

    /// The values at a depth, on the straight line between the slices above and below it.
    fn at(&self, depth: f64) -> Array2<f64> {
        let next = self.slices.partition_point(|slice| slice.0 < depth).min(self.slices.len() - 1);
        let [(upper, above), (lower, below)] =
            [next.saturating_sub(1), next].map(|n| &self.slices[n]);
        if next == 0 || depth >= *lower {
            return below.clone();
        }
        above + &((below - above) * ((depth - upper) / (lower - upper)))
    }

    /// Returns the g′ between each pair of levels on the nodes of the model's `plane`, from this
    /// atlas of N² or of density; or of temperature, if there is one of `salinity`.
    pub fn reduced_gravities(
        &self,
        salinity: Option<&Self>,
        (sampling, column): (&Sampling, &Column),
        plane: &Plane,
        remarks: &mut Remarks,
    ) -> Result<Vec<Array2<f64>>, String> {
        let (mut gravities, mut is_short) = (Vec::new(), sampling.is_water.mapv(|_| false));
        for centres in column.centres.windows(2) {
            let all = [Some(self), salinity].into_iter().flatten().flat_map(|atlas| &atlas.slices);
            let between =
                all.map(|slice| slice.0).filter(|&depth| centres[0] < depth && depth < centres[1]);
            let mut depths: Vec<f64> = between.chain(centres.iter().copied()).collect();
            depths.sort_by(f64::total_cmp);
            depths.dedup();
            let mut sum = Array2::zeros(is_short.dim());
            for ends in depths.windows(2) {
                let mut piece = self.integral(salinity, [ends[0], ends[1]], column)?;
                is_short.zip_mut_with(&piece, |is_short, value| *is_short |= value.is_nan());
                fill_gaps(&mut piece, 2 * MOST_CELLS, Edition::LATEST);
                if piece.iter().any(|value| value.is_nan()) {
                    return Err(format!(
                        "no column in the water has values at both {:.0} m and {:.0} m",
                        ends[0], ends[1]
                    ));
                }
                sum += &piece;
            }
            gravities.push(sampling.smoothed(&sum, plane));
        }
        let count = |flags: &Array2<bool>| flags.iter().filter(|&&flag| flag).count() as f64;
        let share = count(&(is_short & &sampling.is_water)) / count(&sampling.is_water);
        remarks.notice(format!(
            "took g′ from every column of the atlas. In {:.0}% of the water the atlas ends above the \
             deepest level's centre or has gaps, so N² there is that of the nearest columns that have \
             values. Then g′ was smoothed by a Gaussian with a standard deviation of {:.0} km \
             (stratification.smoothing)",
            100.0 * share,
            sampling.smoothing / 1e3
        ));
        Ok(gravities)
    }

    /// The integral of N² between two depths, in each column that has values at both.
    fn integral(
        &self,
        salinity: Option<&Self>,
        depths @ [top, bottom]: [f64; 2],
        column: &Column,
    ) -> Result<Array2<f64>, String> {
        let [above, below] = depths.map(|depth| self.at(depth));
        let Some(salinity) = salinity else {
            return Ok(match self.property.measure() {
                Measure::Density => (below - above) * (GRAVITY / column.rho0),
                _ => (above + below) * ((bottom - top) / 2.0),
            });
        };
        let (temperatures, salinities) = ([above, below], depths.map(|depth| salinity.at(depth)));
        let mut integrals = &temperatures[0] + &temperatures[1] + &salinities[0] + &salinities[1];
        for (node, integral) in integrals.indexed_iter_mut().filter(|(_, sum)| !sum.is_nan()) {
            let parcel = |n: usize| {
                let temperature = (temperatures[n][node], self.property);
                Parcel::new(
                    temperature,
                    (salinities[n][node], salinity.property),
                    depths[n],
                    column.latitude,
                )
            };
            let jump = parcel(0)
                .and_then(|upper| upper.reduced_gravity_above(parcel(1)?, column.latitude));
            *integral = jump.map_err(|why| format!("is outside the range of TEOS-10: {why:?}"))?;
        }
        Ok(integrals)
    }
}
