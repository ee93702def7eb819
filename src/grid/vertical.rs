//! The vertical operator Z and its modes.

use super::{Variation, tridiagonal};
use ndarray::{Array2, Axis, aview1};
use std::sync::Arc;

/// The stretching operator Z, which couples each level to those above and below:
///
/// `(Zu)[k] = (c[k]·(u[k-1] − u[k]) + c[k+1]·(u[k+1] − u[k])) / thickness[k]`
///
/// u is zero above the top and below the bottom. A coupling of zero there makes that end rigid.
///
/// The couplings may vary from place to place. A method whose name ends in `_at` is then for the
/// column at one node, and any other is for the couplings' area means.
#[derive(Clone, Debug)]
pub(crate) struct Vertical {
    pub thickness: Vec<f64>,
    /// The couplings c: one for the top of each level, and one for the bottom of the last. In the
    /// ocean model they are f0²/g′.
    pub coupling: Vec<f64>,
    /// How the couplings vary from place to place, if they do.
    pub variation: Option<Arc<Variation>>,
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
    /// Returns the operator whose couplings are the same everywhere.
    pub fn uniform(thickness: Vec<f64>, coupling: Vec<f64>) -> Self {
        Self { thickness, coupling, variation: None }
    }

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
        let [upper, lower] = self.rises(k, u);
        self.above(k) * upper + self.below(k) * lower
    }

    /// Returns coupling `k` at the node `(j, i)`, divided by its area mean.
    #[inline]
    pub fn factor_at(&self, k: usize, node: (usize, usize)) -> f64 {
        self.variation.as_ref().map_or(1.0, |variation| variation.at(k, node))
    }

    /// Returns the coefficients of the levels above and below in the equation of level `k`, at one
    /// node.
    #[inline]
    pub fn neighbours_at(&self, k: usize, node: (usize, usize)) -> [f64; 2] {
        [self.above(k) * self.factor_at(k, node), self.below(k) * self.factor_at(k + 1, node)]
    }

    /// Returns `(Zu)[k]` at one node, where `u(level)` gives the values in its column.
    #[inline]
    pub fn apply_at(&self, k: usize, node: (usize, usize), u: impl Fn(usize) -> f64) -> f64 {
        let ([above, below], [upper, lower]) = (self.neighbours_at(k, node), self.rises(k, u));
        above * upper + below * lower
    }

    /// Returns by how much u on the levels above and below exceeds that on level `k`.
    #[inline(always)]
    pub fn rises(&self, k: usize, u: impl Fn(usize) -> f64) -> [f64; 2] {
        let here = u(k);
        let upper = if k > 0 { u(k - 1) } else { 0.0 };
        let lower = if k + 1 < self.levels() { u(k + 1) } else { 0.0 };
        [upper - here, lower - here]
    }

    /// Returns the *mass* of a field u on each level: the horizontally uniform field that has the
    /// same area mean of Zu, and so in the ocean gives each level the same volume. Between rigid
    /// ends it also has the same depth mean as u.
    ///
    /// `means` are the area means of u. `jumps[k]` is the area mean of `u[k+1] − u[k]` times the
    /// factor of their coupling. Where the couplings do not vary, the mass is the mean.
    pub fn mass(&self, means: &[f64], jumps: &[f64]) -> Vec<f64> {
        let levels = self.levels();
        // The jumps across the surface and across each interface add up to zero in a uniform field.
        // What they lack of that goes to a rigid end, or else is shared so as to leave Zu unchanged.
        let mut jumps = [&means[..1], jumps].concat();
        let misfit: f64 = jumps.iter().sum();
        if self.coupling[0] == 0.0 {
            jumps[0] -= misfit;
        } else if self.coupling[levels] != 0.0 {
            let total: f64 = self.coupling.iter().map(|coupling| coupling.recip()).sum();
            for (jump, coupling) in jumps.iter_mut().zip(&self.coupling) {
                *jump -= misfit / (coupling * total);
            }
        }
        let mut mass: Vec<f64> = (1..=levels).map(|count| jumps[..count].iter().sum()).collect();
        if self.has_rigid_ends() {
            let lacking = (0..levels).map(|k| self.thickness[k] * (means[k] - mass[k]));
            let shift = lacking.sum::<f64>() / self.thickness.iter().sum::<f64>();
            mass.iter_mut().for_each(|value| *value += shift);
        }
        mass
    }

    /// Returns one eigenvalue of −Z at a node, counted from 0 at the smallest.
    ///
    /// It bisects, which costs far less than finding all the modes. The number of eigenvalues below
    /// a trial value is the number of negative pivots of −Z less that value.
    pub fn eigenvalue_at(&self, number: usize, node: (usize, usize)) -> f64 {
        let rows: Vec<[f64; 2]> = (0..self.levels()).map(|k| self.neighbours_at(k, node)).collect();
        let largest = rows.iter().map(|[above, below]| 2.0 * (above + below)).fold(0.0, f64::max);
        let (mut low, mut high) = (0.0, largest);
        while high - low > 1e-10 * high {
            let (trial, mut from_above, mut negative) = (low.midpoint(high), 0.0, 0);
            for [above, below] in &rows {
                let pivot = above + below - trial - above * from_above;
                negative += usize::from(pivot < 0.0);
                from_above = below / pivot;
            }
            *(if negative > number { &mut high } else { &mut low }) = trial;
        }
        low.midpoint(high)
    }

    /// Returns the inverse of Z. With rigid ends Z is singular, and this is its inverse on fields
    /// whose depth mean is zero.
    pub fn inverse(&self) -> Array2<f64> {
        let (n, thickness) = (self.levels(), aview1(&self.thickness));
        if self.coupling[1..n].contains(&0.0) {
            // Without rotation the levels are not coupled, and Z is zero.
            return Array2::zeros((n, n));
        }
        // Z is a chain of conductances c. Its response at one level to a source at another follows
        // from the resistances between those levels and the two ends. If both ends are rigid, any
        // resistance will do at the bottom, since a source of zero depth mean sends nothing there.
        let resistance = |k: usize| match self.coupling[k] {
            _ if k == n && self.has_rigid_ends() => 0.0,
            coupling => coupling.recip(),
        };
        let to_top: Vec<f64> = (0..n).map(|k| (0..=k).map(resistance).sum()).collect();
        let to_bottom: Vec<f64> = (0..n).map(|k| (k + 1..=n).map(resistance).sum()).collect();
        let mut response = Array2::from_shape_fn((n, n), |(row, column)| {
            let (upper, lower) = (row.min(column), row.max(column));
            match (to_top[upper], to_bottom[lower]) {
                (f64::INFINITY, open) | (open, f64::INFINITY) => open,
                (above, below) => above * below / (above + to_bottom[upper]),
            }
        });
        if self.has_rigid_ends() {
            // Remove the depth mean from the source, and then from the result.
            let shares = &thickness / thickness.sum();
            response -= &response.dot(&shares).insert_axis(Axis(1));
            response -= &shares.dot(&response);
        }
        -response * thickness
    }

    /// Returns the eigenvalues of −Z in increasing order, which cost less than its modes.
    pub fn eigenvalues(&self) -> Vec<f64> {
        let (diagonal, beside, size) = self.symmetric_form();
        self.sorted(tridiagonal::eigenvalues(diagonal, beside), size)
    }

    pub fn modes(&self) -> Modes {
        let n = self.levels();
        let root: Vec<f64> = self.thickness.iter().map(|h| h.sqrt()).collect();
        let (diagonal, beside, size) = self.symmetric_form();
        let (values, vectors) = tridiagonal::eigen(diagonal, beside);
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let vector = |level: usize, mode: usize| vectors[[order[mode], level]];
        Modes {
            eigenvalues: self.sorted(values, size),
            to_modes: Array2::from_shape_fn((n, n), |(mode, k)| vector(k, mode) * root[k]),
            from_modes: Array2::from_shape_fn((n, n), |(k, mode)| vector(k, mode) / root[k]),
        }
    }

    /// Scaling by √thickness makes −Z symmetric. This returns the diagonal of that form and the
    /// entries beside it, both divided by the largest entry, and then that entry.
    fn symmetric_form(&self) -> (Vec<f64>, Vec<f64>, f64) {
        let (n, root) = (self.levels(), |k: usize| self.thickness[k].sqrt());
        let diagonal: Vec<f64> = (0..n).map(|k| self.above(k) + self.below(k)).collect();
        let size = diagonal.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let beside = (1..n).map(|k| -self.coupling[k] / (root(k - 1) * root(k)) / size).collect();
        (diagonal.iter().map(|entry| entry / size).collect(), beside, size)
    }

    /// Turns the eigenvalues of the symmetric form into those of −Z, in increasing order.
    fn sorted(&self, mut values: Vec<f64>, size: f64) -> Vec<f64> {
        values.sort_by(f64::total_cmp);
        values.iter_mut().for_each(|value| *value = value.max(0.0) * size);
        if self.has_rigid_ends() {
            values[0] = 0.0;
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::PI;

    /// Uneven levels, with couplings that span some `decades`, and each end rigid or not.
    fn column(levels: usize, decades: f64, [top, bottom]: [bool; 2]) -> Vertical {
        let mut random = fastrand::Rng::with_seed(levels as u64);
        let thickness = (0..levels).map(|_| 1.0 + 9.0 * random.f64()).collect();
        let mut coupling: Vec<_> =
            (0..=levels).map(|_| 10f64.powf(-decades * random.f64())).collect();
        coupling[0] *= f64::from(!top);
        coupling[levels] *= f64::from(!bottom);
        Vertical::uniform(thickness, coupling)
    }

    fn matrix(vertical: &Vertical) -> Array2<f64> {
        let n = vertical.levels();
        Array2::from_shape_fn((n, n), |(k, source)| vertical.apply(k, |k| f64::from(k == source)))
    }

    #[track_caller]
    fn assert_small(error: Array2<f64>, bound: f64) {
        let worst = error.iter().find(|error| error.abs() >= bound || error.is_nan());
        assert_eq!(worst, None, "with {} levels", error.nrows());
    }

    #[test]
    fn the_modes_of_many_levels_are_independent_and_rebuild_the_operator() {
        let uniform = |coupling| Vertical::uniform(vec![1.0; 70], coupling);
        // Two like halves that barely touch have their eigenvalues in almost equal pairs.
        let halves = uniform((0..=70).map(|k| if k % 35 == 0 { 1e-20 } else { 1.0 }).collect());
        let uneven = [(65, 0.0), (90, 3.0), (130, 9.0)].map(|(n, span)| column(n, span, [true; 2]));
        for vertical in uneven.into_iter().chain([halves, uniform(vec![0.0; 71])]) {
            let Modes { eigenvalues, to_modes, from_modes } = vertical.modes();
            assert_eq!(eigenvalues, vertical.eigenvalues());
            assert_small(to_modes.dot(&from_modes) - Array2::<f64>::eye(vertical.levels()), 1e-12);
            let rebuilt = (from_modes * aview1(&eigenvalues)).dot(&to_modes);
            assert_small(rebuilt + matrix(&vertical), 1e-12);
        }
    }

    #[test]
    fn a_thousand_equal_levels_have_the_eigenvalues_of_cosines() {
        let coupling = (0..=1000).map(|k| f64::from(k % 1000 != 0)).collect();
        let found = Vertical::uniform(vec![1.0; 1000], coupling).eigenvalues();
        for (mode, value) in found.into_iter().enumerate() {
            assert!((value - 2.0 + 2.0 * (PI * mode as f64 / 1e3).cos()).abs() < 1e-13);
        }
    }

    #[test]
    fn the_inverse_undoes_the_operator_between_any_ends() {
        for ends in [[true, true], [true, false], [false, true], [false, false]] {
            for n in [1, 2, 7] {
                let vertical = column(n, 2.0, ends);
                let depth: f64 = vertical.thickness.iter().sum();
                let mean = aview1(&vertical.thickness).mapv(|h| h / depth);
                let identity = Array2::<f64>::eye(n) - mean * f64::from(vertical.has_rigid_ends());
                assert_small(vertical.inverse().dot(&matrix(&vertical)) - &identity, 1e-12);
                assert_small(matrix(&vertical).dot(&vertical.inverse()) - &identity, 1e-12);
            }
        }
    }
}
