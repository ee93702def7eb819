//! `noise(length, seed)`: a smooth random field with zero mean and unit variance.
//!
//! Independent random numbers sit on a square lattice, and the field is their average under a
//! Gaussian kernel. Its correlation over a distance r is then exp(−r²/2L²), where L is the length.
//! Each number is a hash of the seed and its place in the lattice, so the field is a function of x
//! and y alone: it does not depend on the grid, or on how the rows are shared among threads or ranks.

use super::scope::Extent;
use std::collections::BTreeMap;
use std::f64::consts::SQRT_2;
use twox_hash::XxHash64;

/// The kernel is cut off at this many of its standard deviations, where it has fallen to 1.5e-8.
const REACH: f64 = 6.0;
/// The shortest length, as a share of the basin. No grid is as fine as this.
const SHORTEST: f64 = 1e-7;
/// A bound on the field's size. The random numbers are bounded, and only a few of them contribute
/// at any place.
pub(super) const BOUND: f64 = 25.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Noise {
    /// The kernel's standard deviation (m).
    width: f64,
    seed: u64,
    /// The length of the channel round which the field is periodic (m), if there is one.
    period: Option<f64>,
}

impl Noise {
    /// Fails unless the length (m) is positive and the seed is a whole number.
    pub(super) fn new(length: f64, seed: f64, basin: Extent) -> Result<Self, String> {
        if !length.is_finite() || length <= SHORTEST * basin.lx.max(basin.ly) {
            return Err(format!(
                "the length in noise(length, seed) must be positive, in metres, and over \
                 {SHORTEST:e} of the basin's side, not {length}"
            ));
        }
        if seed.fract() != 0.0 || !(0.0..=1e15).contains(&seed) {
            return Err(format!(
                "the seed in noise(length, seed) must be a whole number from 0 to 1e15, not {seed}"
            ));
        }
        let period = basin.is_periodic.then_some(basin.lx);
        Ok(Self { width: length / SQRT_2, seed: seed as u64, period })
    }

    /// The field at every pair of `x` and `y`, row by row from the first `y`.
    pub(super) fn map(&self, x: &[f64], y: &[f64]) -> Vec<f64> {
        // The kernel is a product, so each row of the lattice is smoothed along x only once.
        let columns: Vec<_> = x.iter().map(|&x| self.weights(x, self.period)).collect();
        let smooth_along_x = |row: i64| -> Vec<f64> {
            let share = |&(column, weight): &(i64, f64)| weight * self.random_number(column, row);
            columns.iter().map(|weights| weights.iter().map(share).sum()).collect()
        };
        let mut smoothed_rows = BTreeMap::new();
        let mut field = vec![0.0; x.len() * y.len()];
        for (values, &y) in field.chunks_mut(x.len()).zip(y) {
            for (row, weight) in self.weights(y, None) {
                let smoothed = smoothed_rows.entry(row).or_insert_with(|| smooth_along_x(row));
                values.iter_mut().zip(smoothed).for_each(|(sum, value)| *sum += weight * *value);
            }
        }
        field
    }

    /// Returns the lattice points that contribute at a position along one axis, with weights whose
    /// squares sum to one. That makes the variance exactly one everywhere.
    fn weights(&self, position: f64, period: Option<f64>) -> Vec<(i64, f64)> {
        // A whole number of lattice points must fit round a channel.
        let points_round = period.map(|period| (period / self.width).ceil());
        let spacing = period.zip(points_round).map_or(self.width, |(period, count)| period / count);
        if points_round == Some(1.0) {
            return vec![(0, 1.0)];
        }
        let first = ((position - REACH * self.width) / spacing).ceil() as i64;
        let last = ((position + REACH * self.width) / spacing).floor() as i64;
        let mut weights: BTreeMap<i64, f64> = BTreeMap::new();
        for point in first..=last {
            let distance = (position - point as f64 * spacing) / self.width;
            let wrapped = points_round.map_or(point, |count| point.rem_euclid(count as i64));
            *weights.entry(wrapped).or_default() += (-0.5 * distance * distance).exp();
        }
        let norm = weights.values().map(|weight| weight * weight).sum::<f64>().sqrt();
        weights.into_iter().map(|(point, weight)| (point, weight / norm)).collect()
    }

    /// The sum of four uniform numbers, which is nearly normal, with zero mean and unit variance.
    fn random_number(&self, column: i64, row: i64) -> f64 {
        let place = [column.to_le_bytes(), row.to_le_bytes()];
        let bits = XxHash64::oneshot(self.seed, place.as_flattened());
        let uniform = |part: u32| (f64::from((bits >> (16 * part)) as u16) + 0.5) / 65_536.0 - 0.5;
        (0..4).map(uniform).sum::<f64>() * 3_f64.sqrt()
    }
}
