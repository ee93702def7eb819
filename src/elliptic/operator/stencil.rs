//! `A u` along a line of wet nodes, in double precision.

use super::Operator;
use crate::grid::vectors::VectorIndex;
use crate::parallel::real::{Doubles, Real};
use fearless_simd::Simd;

/// Which of the operator's coefficients vary from node to node: none, only the couplings between
/// the levels, or those on all the faces.
pub(crate) mod varying {
    pub const NONE: u8 = 0;
    pub const COUPLINGS: u8 = 1;
    pub const FACES: u8 = 2;
}

/// What it takes to apply the operator along one line: the line, its neighbours and the
/// coefficients. `VARYING` is one of the constants in [`varying`].
pub(crate) struct Stencil<'a, const VARYING: u8> {
    pub here: &'a [f64],
    /// The lines to the south, to the north, above and below.
    neighbours: [&'a [f64]; 4],
    /// The coefficients on the faces to the east, south and north, above and below.
    faces: [&'a [f64]; 5],
    spacing: [f64; 2],
    above: f64,
    below: f64,
}

impl Operator {
    /// Returns which of the coefficients vary, as one of the constants in [`varying`].
    #[inline(always)]
    pub(crate) fn varying(&self) -> u8 {
        match (&self.faces, &self.vertical.variation) {
            (Some(_), _) => varying::FACES,
            (None, Some(_)) => varying::COUPLINGS,
            (None, None) => varying::NONE,
        }
    }

    /// Returns the stencil of level `k` of row `j`, given the rows `j − 1`, `j` and `j + 1` of u.
    #[inline(always)]
    pub(crate) fn stencil<'a, const VARYING: u8>(
        &'a self,
        (k, j): (usize, usize),
        [south, row, north]: [&'a [f64]; 3],
    ) -> Stencil<'a, VARYING> {
        let layout = self.domain.layout;
        let (above, below) = (self.vertical.above(k), self.vertical.below(k));
        let level = |k: usize| match k < layout.levels {
            true => layout.line(row, k),
            false => &self.zeros[..layout.stride],
        };
        let here = layout.line(row, k);
        let neighbours =
            [layout.line(south, k), layout.line(north, k), level(k.wrapping_sub(1)), level(k + 1)];
        let faces = match (&self.faces, &self.vertical.variation) {
            (Some(faces), _) if VARYING == varying::FACES => [
                &faces.east.line(k, j)[..layout.stride],
                &faces.north.line(k, j - 1)[..layout.stride],
                &faces.north.line(k, j)[..layout.stride],
                &faces.below.line(k.saturating_sub(1), j)[..layout.stride],
                &faces.below.line(k, j)[..layout.stride],
            ],
            (_, Some(variation)) if VARYING == varying::COUPLINGS => {
                let factors = |k: usize| &variation.line(k, j)[..layout.stride];
                [here, here, here, factors(k), factors(k + 1)]
            }
            _ => [here; 5],
        };
        Stencil { here, neighbours, faces, spacing: self.spacing, above, below }
    }
}

impl<const VARYING: u8> Stencil<'_, VARYING> {
    /// Returns the jump of u to the level below, times the factor of their coupling.
    #[inline(always)]
    pub fn jump<S: Simd>(&self, at: VectorIndex<S>) -> Doubles<S> {
        let ([.., lower], [.., factors]) = (self.neighbours, self.faces);
        (at.load(lower) - at.load(self.here)) * at.load(factors)
    }

    /// Returns `A u − source` on a vector of nodes. Differences of u are taken first, so that a
    /// large constant in u costs no accuracy.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, at: VectorIndex<S>, source: Doubles<S>) -> Doubles<S> {
        let [south, north, upper, lower] = self.neighbours;
        let u = at.around([south, self.here, north]);
        let (upper, lower) = (u.here - at.load(upper), u.here - at.load(lower));
        let ([along, across], upper, lower) = if VARYING == varying::FACES {
            let [beside, to_south, to_north, above, below] = self.faces;
            let (beside, [west, east, south, north]) = (at.around([beside; 3]), u.rises());
            let along = west.times_plus(beside.w, east * beside.here);
            let across = south.times_plus(at.load(to_south), north * at.load(to_north));
            ([along, across], upper * at.load(above), lower * at.load(below))
        } else if VARYING == varying::COUPLINGS {
            let [.., above, below] = self.faces;
            (u.bends(), upper * at.load(above), lower * at.load(below))
        } else {
            (u.bends(), upper, lower)
        };
        let vertical = upper.scaled_plus(-self.above, lower.scaled_plus(-self.below, -source));
        along.scaled_plus(self.spacing[0], across.scaled_plus(self.spacing[1], vertical))
    }
}
