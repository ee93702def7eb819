//! The finite differences, each written once: for one node or a vector of them.

use super::Grid;
use crate::parallel::real::Real;

/// The reciprocals of a cell's sides, which the differences multiply by.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spacing {
    /// 1/dx and 1/dy.
    pub inverse: [f64; 2],
    /// 1/dx² and 1/dy².
    pub inverse_squares: [f64; 2],
    /// 1/(dx·dy).
    pub inverse_area: f64,
}

impl Spacing {
    pub fn new(dx: f64, dy: f64) -> Self {
        Self {
            inverse: [1.0 / dx, 1.0 / dy],
            inverse_squares: [1.0 / (dx * dx), 1.0 / (dy * dy)],
            inverse_area: 1.0 / (dx * dy),
        }
    }

    pub fn of(grid: &Grid) -> Self {
        Self::new(grid.dx(), grid.dy())
    }

    /// Returns the largest eigenvalue of −∇² on this grid (1/m²), which belongs to the two-cell
    /// wave.
    pub fn finest_curvature(self) -> f64 {
        4.0 * (self.inverse_squares[0] + self.inverse_squares[1])
    }
}

/// The values of a field at a node and at its eight neighbours, which are named by the points of
/// the compass. The compiler drops the loads of those that a formula does not use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Around<R> {
    pub nw: R,
    pub n: R,
    pub ne: R,
    pub w: R,
    pub here: R,
    pub e: R,
    pub sw: R,
    pub s: R,
    pub se: R,
}

impl<R: Real> Around<R> {
    /// Gathers `value(row, column)`, where rows count 0 to 2 from the south and columns 0 to 2 from
    /// the west.
    #[inline(always)]
    #[rustfmt::skip]
    pub fn new(value: impl Fn(usize, usize) -> R) -> Self {
        Self {
            nw: value(2, 0), n: value(2, 1),    ne: value(2, 2),
            w: value(1, 0),  here: value(1, 1), e: value(1, 2),
            sw: value(0, 0), s: value(0, 1),    se: value(0, 2),
        }
    }

    /// Returns the product of two fields, node by node.
    #[inline(always)]
    #[rustfmt::skip]
    pub fn times(self, other: Self) -> Self {
        Self {
            nw: self.nw * other.nw, n: self.n * other.n,          ne: self.ne * other.ne,
            w: self.w * other.w,    here: self.here * other.here, e: self.e * other.e,
            sw: self.sw * other.sw, s: self.s * other.s,          se: self.se * other.se,
        }
    }

    /// Returns the value at the western, eastern, southern and northern neighbour, each less the
    /// value at the node.
    #[inline(always)]
    pub fn rises(self) -> [R; 4] {
        [self.w - self.here, self.e - self.here, self.s - self.here, self.n - self.here]
    }

    /// Returns the second differences in x and in y, not yet divided by the spacing.
    #[inline(always)]
    pub fn bends(self) -> [R; 2] {
        [self.here.scaled_plus(-2.0, self.w + self.e), self.here.scaled_plus(-2.0, self.s + self.n)]
    }

    /// Returns the five-point Laplacian.
    #[inline(always)]
    pub fn laplacian(self, spacing: Spacing) -> R {
        let ([along, across], [per_dx2, per_dy2]) = (self.bends(), spacing.inverse_squares);
        along.scaled_plus(per_dx2, across * per_dy2)
    }

    /// Returns u = −ψ_y and v = ψ_x, where `self` is ψ.
    #[inline(always)]
    pub fn velocity(self, spacing: Spacing) -> [R; 2] {
        let [per_dx, per_dy] = spacing.inverse;
        [(self.s - self.n) * (per_dy / 2.0), (self.e - self.w) * (per_dx / 2.0)]
    }

    /// Returns |u|/dx + |v|/dy, where `self` is ψ. This is the CFL number of a step of one second.
    #[inline(always)]
    pub fn cfl_rate(self, spacing: Spacing) -> R {
        ((self.s - self.n).abs() + (self.e - self.w).abs()) * (spacing.inverse_area / 2.0)
    }

    /// Returns the rate of strain √((u_x − v_y)² + (u_y + v_x)²), where `self` is ψ.
    #[inline(always)]
    pub fn strain_rate(self, spacing: Spacing) -> R {
        let ([along, across], [per_dx2, per_dy2]) = (self.bends(), spacing.inverse_squares);
        let tension = ((self.ne - self.nw) - (self.se - self.sw)) * (spacing.inverse_area / 2.0);
        let shear = along * per_dx2 - across * per_dy2;
        tension.length_with(shear)
    }

    /// Returns the coefficient of q at each neighbour in 12·dx·dy times Arakawa's J(ψ, q), where
    /// `self` is ψ.
    ///
    /// The coefficients are differences of ψ. So a constant in ψ costs no accuracy, and a q that
    /// lies inland, where ψ is uniform, is multiplied by exactly zero.
    #[inline(always)]
    pub fn arakawa_weights(self) -> Self {
        let (eastward, northward) = (self.s - self.n, self.e - self.w);
        Self {
            e: eastward + (self.se - self.ne),
            w: (self.nw - self.sw) - eastward,
            n: northward + (self.ne - self.nw),
            s: (self.sw - self.se) - northward,
            ne: self.e - self.n,
            sw: self.w - self.s,
            nw: self.n - self.w,
            se: self.s - self.e,
            here: self.here.like(0.0),
        }
    }

    /// Returns the sum of `self` times `other` over the eight neighbours.
    #[inline(always)]
    pub fn weighted_sum(self, other: Self) -> R {
        let sides = self.e.times_plus(other.e, self.w * other.w);
        let sides = self.n.times_plus(other.n, self.s.times_plus(other.s, sides));
        let corners = self.ne.times_plus(other.ne, self.sw * other.sw);
        sides + self.nw.times_plus(other.nw, self.se.times_plus(other.se, corners))
    }

    /// Returns Arakawa's J(ψ, q) = u·∇q, where `self` is ψ.
    #[inline(always)]
    pub fn jacobian(self, q: Self, spacing: Spacing) -> R {
        self.arakawa_weights().weighted_sum(q) * (spacing.inverse_area / 12.0)
    }

    /// Returns `factor` times Arakawa's J(ψ, y), where `self` is ψ. That Jacobian is v, averaged
    /// over three rows.
    ///
    /// Pass β as the factor, and do not multiply afterwards. The constants are then rounded only
    /// once, which keeps a long Rossby wave in phase.
    #[inline(always)]
    pub fn jacobian_with_y(self, factor: f64, spacing: Spacing) -> R {
        let beside = (self.ne - self.nw) - (self.sw - self.se);
        (self.e - self.w).scaled_plus(4.0, beside) * (factor * spacing.inverse[0] / 12.0)
    }
}
