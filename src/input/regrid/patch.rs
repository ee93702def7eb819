//! A file's values round some rows of the model's points.

use super::axis::Stencil;
use super::side::Window;
use crate::input::{Edition, Rule};
use ndarray::Array2;

pub(crate) struct Patch<'a> {
    /// The values, which are NaN where they are missing, and infinite where the transform is
    /// undefined.
    pub values: Array2<f64>,
    /// The northward and the eastward window.
    pub windows: [&'a Window; 2],
}

impl Patch<'_> {
    /// The values at the model's points; NaN where the file has none.
    pub fn regridded(&self) -> Array2<f64> {
        let shape = (self.windows[0].stencils.len(), self.windows[1].stencils.len());
        Array2::from_shape_fn(shape, |point| self.at(point))
    }

    pub fn at(&self, (j, i): (usize, usize)) -> f64 {
        match (&self.windows[0].stencils[j], &self.windows[1].stencils[i]) {
            (Some(Stencil::Interpolated(north)), Some(Stencil::Interpolated(east))) => {
                north.blend(|y| east.blend(|x| self.values[[y, x]]))
            }
            (Some(north), Some(east)) => self.mean(&north.weights(), &east.weights()),
            _ => f64::NAN,
        }
    }

    /// Returns the weighted mean over a cell. If the cell is partly missing, as on a coast, that is
    /// the mean of the rest.
    fn mean(&self, rows: &[(usize, f64)], columns: &[(usize, f64)]) -> f64 {
        let (mut whole, mut valid, mut valid_weight) = (0.0, 0.0, 0.0);
        for &(y, north) in rows {
            for &(x, east) in columns {
                let (value, weight) = (self.values[[y, x]], north * east);
                whole += weight * value;
                if !value.is_nan() && north > 0.0 && east > 0.0 {
                    valid += weight * value;
                    valid_weight += weight;
                }
            }
        }
        if whole.is_nan() { valid / valid_weight } else { whole }
    }

    /// Whether the transform is undefined at any value that a point needs.
    pub fn is_undefined_at(&self, (j, i): (usize, usize)) -> bool {
        let [north, east] = [&self.windows[0].stencils[j], &self.windows[1].stencils[i]]
            .map(|stencil| stencil.as_ref().map_or_else(Vec::new, Stencil::weights));
        north.iter().any(|&(y, _)| east.iter().any(|&(x, _)| self.values[[y, x]].is_infinite()))
    }
}

/// Grows the valid values by some rings, each value the mean of its valid neighbours.
///
/// Where some of those face each other, only they count, since their mean is exact for a slope.
pub(crate) fn fill_gaps(values: &mut Array2<f64>, rings: usize, edition: Edition) {
    let (rows, columns) = values.dim();
    let near = |n: usize, length: usize| n.saturating_sub(1)..(n + 2).min(length);
    let around = |(j, i)| near(j, rows).flat_map(move |y| near(i, columns).map(move |x| (y, x)));
    let gaps = values.indexed_iter().filter(|(_, value)| value.is_nan());
    let mut front: Vec<(usize, usize)> = gaps.map(|(point, _)| point).collect();
    for _ in 0..rings {
        let is_valid = |point| values.get(point).is_some_and(|value: &f64| value.is_finite());
        let mend = |&(j, i): &(usize, usize)| {
            let valid = around((j, i)).filter(|&point| is_valid(point));
            let is_faced = |&(y, x): &(usize, usize)| {
                is_valid(((2 * j).wrapping_sub(y), (2 * i).wrapping_sub(x)))
            };
            let has_pair = edition.has(Rule::FillFromFacingNeighbours)
                && valid.clone().any(|point| is_faced(&point));
            let (sum, count) = valid
                .filter(|point| !has_pair || is_faced(point))
                .fold((0.0, 0.0), |(sum, count), point| (sum + values[point], count + 1.0));
            (count > 0.0).then(|| ((j, i), sum / count))
        };
        let ring: Vec<_> = front.iter().filter_map(mend).collect();
        ring.iter().for_each(|&(point, value)| values[point] = value);
        let beyond = ring.iter().flat_map(|&(point, _)| around(point));
        front = beyond.filter(|&point| values[point].is_nan()).collect();
        front.sort_unstable();
        front.dedup();
    }
}
