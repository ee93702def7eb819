//! The vertical operator Z and its modes.

use super::tridiagonal::eigen;
use ndarray::Array2;

/// The stretching operator Z, which couples each level to those above and below:
///
/// `(Zu)[k] = (c[k]·(u[k-1] − u[k]) + c[k+1]·(u[k+1] − u[k])) / thickness[k]`
///
/// u is zero above the top and below the bottom. A coupling of zero there makes that end rigid.
#[derive(Clone, Debug)]
pub(crate) struct Vertical {
    pub thickness: Vec<f64>,
    /// The couplings c: one for the top of each level, and one for the bottom of the last. In the
    /// ocean model they are f0²/g′.
    pub coupling: Vec<f64>,
}

/// The vertical modes, with the gravest first: `Z = from_modes · diag(−eigenvalues) · to_modes`.
pub(crate) struct Modes {
    pub eigenvalues: Vec<f64>,
    /// Indexed `[mode, level]`.
    pub to_modes: Array2<f64>,
    /// Indexed `[level, mode]`.
    pub from_modes: Array2<f64>,
}

impl Vertical {
    #[inline]
    pub fn levels(&self) -> usize {
        self.thickness.len()
    }

    /// Returns the coefficient of level `k − 1` in the equation of level `k`.
    #[inline]
    pub fn above(&self, k: usize) -> f64 {
        self.coupling[k] / self.thickness[k]
    }

    /// Returns the coefficient of level `k + 1` in the equation of level `k`.
    #[inline]
    pub fn below(&self, k: usize) -> f64 {
        self.coupling[k + 1] / self.thickness[k]
    }

    /// Returns whether both the top and the bottom are rigid, so that Z gives zero for a
    /// depth-independent field.
    pub fn has_rigid_ends(&self) -> bool {
        self.coupling[0] == 0.0 && self.coupling[self.levels()] == 0.0
    }

    /// Returns `(Zu)[k]`, where `u(level)` gives the values in one column.
    #[inline(always)]
    pub fn apply(&self, k: usize, u: impl Fn(usize) -> f64) -> f64 {
        let here = u(k);
        let upper = if k > 0 { u(k - 1) } else { 0.0 };
        let lower = if k + 1 < self.levels() { u(k + 1) } else { 0.0 };
        self.above(k) * (upper - here) + self.below(k) * (lower - here)
    }

    /// Returns the inverse of Z. With rigid ends Z is singular, and this is its inverse on fields
    /// whose depth mean is zero.
    pub fn inverse(&self) -> Array2<f64> {
        let Modes { eigenvalues, to_modes, from_modes } = self.modes();
        let modes = || eigenvalues.iter().enumerate().filter(|(_, value)| **value > 0.0);
        let entry = |(row, column)| {
            modes().map(|(m, value)| -from_modes[[row, m]] * to_modes[[m, column]] / value).sum()
        };
        Array2::from_shape_fn(to_modes.dim(), entry)
    }

    pub fn modes(&self) -> Modes {
        let n = self.levels();
        let root: Vec<f64> = self.thickness.iter().map(|h| h.sqrt()).collect();
        // Scaling by √thickness makes −Z symmetric.
        let diagonal: Vec<f64> = (0..n).map(|k| self.above(k) + self.below(k)).collect();
        let size = diagonal.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let beside = (1..n).map(|k| -self.coupling[k] / (root[k - 1] * root[k]) / size).collect();
        let (values, vectors) = eigen(diagonal.iter().map(|entry| entry / size).collect(), beside);
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let mut eigenvalues: Vec<f64> =
            order.iter().map(|&mode| values[mode].max(0.0) * size).collect();
        if self.has_rigid_ends() {
            eigenvalues[0] = 0.0;
        }
        let vector = |level: usize, mode: usize| vectors[[order[mode], level]];
        Modes {
            eigenvalues,
            to_modes: Array2::from_shape_fn((n, n), |(mode, k)| vector(k, mode) * root[k]),
            from_modes: Array2::from_shape_fn((n, n), |(k, mode)| vector(k, mode) / root[k]),
        }
    }
}
