//! The values that a picture's colours span. White is always zero.

use crate::model::GRAVITY;
use crate::output::SVERDRUP;
use crate::plot::read::basin::Basin;
use crate::plot::read::mappable::Mappable::{self, *};
use crate::plot::read::moment::largest;
use ndarray::Array2;

/// The share of a peaked field's nodes that its colours must cover.
const COVERED: f64 = 0.995;
/// A share of ψ's size that is negligible, yet well above both its round-off in single precision
/// and the solver's error.
pub(crate) const NEGLIGIBLE: f64 = 1e-5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scale {
    /// The size at which the colours are darkest.
    pub limit: f64,
    /// The lowest and the highest value that is drawn.
    pub range: [f64; 2],
}

impl Scale {
    /// Returns a scale that reaches the largest of the values, or `least` if that is more.
    pub fn spanning(values: &Array2<f64>, least: f64) -> Self {
        Self::reaching(largest(values).max(least), values)
    }

    /// Returns a scale that reaches all but the few largest values.
    pub fn nearly_spanning(values: &Array2<f64>, least: f64) -> Self {
        let sizes = values.iter().map(|value| value.abs());
        let mut sizes: Vec<f64> = sizes.filter(|size| size.is_normal()).collect();
        let rank = (COVERED * sizes.len() as f64) as usize;
        let most =
            (rank < sizes.len()).then(|| *sizes.select_nth_unstable_by(rank, f64::total_cmp).1);
        Self::reaching(most.unwrap_or(0.0).max(least), values)
    }

    pub fn reaching(limit: f64, values: &Array2<f64>) -> Self {
        let finite = values.iter().filter(|value| value.is_finite());
        let range =
            finite.fold([0.0_f64; 2], |[low, high], &value| [low.min(value), high.max(value)]);
        Self { limit, range }
    }

    /// Returns a scale that covers both this one and `other`.
    pub fn joined(self, other: Self) -> Self {
        let range = [self.range[0].min(other.range[0]), self.range[1].max(other.range[1])];
        Self { limit: self.limit.max(other.limit), range }
    }

    /// The ends of the colour bar, as shares of the limit. A field of one sign needs only half.
    pub fn bar(self) -> [f64; 2] {
        match self.range.map(|end| end.abs() > 0.01 * self.limit) {
            [true, false] => [-1.0, 0.0],
            [false, true] => [0.0, 1.0],
            _ => [-1.0, 1.0],
        }
    }

    /// Whether values lie below the bar, and above it.
    pub fn clipped(self) -> [bool; 2] {
        self.range.map(|end| end.abs() > self.limit)
    }
}

/// Returns the least that a field's colour scale must span, if the round-off in a ψ of this size is
/// to be drawn as white.
pub(crate) fn round_off(field: Mappable, basin: &Basin, psi_size: f64) -> f64 {
    let cell = basin.x.spacing.min(basin.y.spacing);
    let longest = basin.x.length().max(basin.y.length());
    let per_psi = match field {
        Psi => 1.0,
        Transport => basin.thickness.iter().sum::<f64>() / SVERDRUP,
        Ssh => basin.f0.abs() / GRAVITY,
        Eta => largest(&basin.couplings) / basin.f0.abs(),
        U | V => 1.0 / cell,
        // On a fine grid, a gyre's true vorticity is itself a small share of ψ/dx², so the limit
        // must not exceed it.
        Zeta | Q => (NEGLIGIBLE * cell.powi(-2)).min(longest.powi(-2)) / NEGLIGIBLE,
        EddyEnergy => psi_size / longest.powi(2),
        TauX | TauY | Topography | Particles | Named(_) => 0.0,
    };
    NEGLIGIBLE * psi_size * per_psi
}
