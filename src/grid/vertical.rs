//! The vertical operator Z and its modes.

use super::tridiagonal::eigen;
use ndarray::Array2;

/// `(Zu)[k] = (c[k]·(u[k-1] − u[k]) + c[k+1]·(u[k+1] − u[k])) / thickness[k]`, with u = 0 beyond
/// the ends. A zero coupling at an end is a rigid boundary.
#[derive(Clone, Debug)]
pub(crate) struct Vertical {
    pub thickness: Vec<f64>,
    /// c: one for the top of each level, and one for the bottom of the last.
    pub coupling: Vec<f64>,
}

/// `Z = from_modes · diag(−eigenvalues) · to_modes`, gravest mode first.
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

    /// The coefficient of the level above `k`.
    #[inline]
    pub fn above(&self, k: usize) -> f64 {
        self.coupling[k] / self.thickness[k]
    }

    /// The coefficient of the level below `k`.
    #[inline]
    pub fn below(&self, k: usize) -> f64 {
        self.coupling[k + 1] / self.thickness[k]
    }

    /// Whether Z ignores a depth-independent field.
    pub fn has_rigid_ends(&self) -> bool {
        self.coupling[0] == 0.0 && self.coupling[self.levels()] == 0.0
    }

    /// `(Zu)[k]` for the column whose values `u` gives.
    #[inline(always)]
    pub fn apply(&self, k: usize, u: impl Fn(usize) -> f64) -> f64 {
        let here = u(k);
        let upper = if k > 0 { u(k - 1) } else { 0.0 };
        let lower = if k + 1 < self.levels() { u(k + 1) } else { 0.0 };
        self.above(k) * (upper - here) + self.below(k) * (lower - here)
    }

    /// The matrix that undoes Z, and leaves out a depth mean that Z ignores.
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
