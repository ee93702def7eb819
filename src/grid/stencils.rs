//! The finite differences, each written once: for one node or a vector of them.

use super::Grid;
use crate::parallel::real::Real;

/// The sides of a cell (m).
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

    /// The largest value of −∇² on this grid: that of the two-cell wave (1/m²).
    pub fn finest_curvature(self) -> f64 {
        4.0 * (self.inverse_squares[0] + self.inverse_squares[1])
    }
}

/// A field at a node and at its eight neighbours. Values that go unused are never loaded.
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
    /// From the value on each of three rows from the south, at each of three columns from the west.
    #[inline(always)]
    #[rustfmt::skip]
    pub fn new(value: impl Fn(usize, usize) -> R) -> Self {
        Self {
            nw: value(2, 0), n: value(2, 1),    ne: value(2, 2),
            w: value(1, 0),  here: value(1, 1), e: value(1, 2),
            sw: value(0, 0), s: value(0, 1),    se: value(0, 2),
        }
    }

    /// The product of two fields.
    #[inline(always)]
    #[rustfmt::skip]
    pub fn times(self, other: Self) -> Self {
        Self {
            nw: self.nw * other.nw, n: self.n * other.n,          ne: self.ne * other.ne,
            w: self.w * other.w,    here: self.here * other.here, e: self.e * other.e,
            sw: self.sw * other.sw, s: self.s * other.s,          se: self.se * other.se,
        }
    }

    /// The rise from the node to its neighbours in the west, east, south and north.
    #[inline(always)]
    pub fn rises(self) -> [R; 4] {
        [self.w - self.here, self.e - self.here, self.s - self.here, self.n - self.here]
    }

    /// The second differences in x and in y.
    #[inline(always)]
    pub fn bends(self) -> [R; 2] {
        [self.here.scaled_plus(-2.0, self.w + self.e), self.here.scaled_plus(-2.0, self.s + self.n)]
    }

    /// The five-point Laplacian.
    #[inline(always)]
    pub fn laplacian(self, spacing: Spacing) -> R {
        let ([along, across], [per_dx2, per_dy2]) = (self.bends(), spacing.inverse_squares);
        along.scaled_plus(per_dx2, across * per_dy2)
    }

    /// u = −ψ_y and v = ψ_x, if the field is ψ.
    #[inline(always)]
    pub fn velocity(self, spacing: Spacing) -> [R; 2] {
        let [per_dx, per_dy] = spacing.inverse;
        [(self.s - self.n) * (per_dy / 2.0), (self.e - self.w) * (per_dx / 2.0)]
    }

    /// |u|/dx + |v|/dy, if the field is ψ: the CFL number per second of step.
    #[inline(always)]
    pub fn cfl_rate(self, spacing: Spacing) -> R {
        ((self.s - self.n).abs() + (self.e - self.w).abs()) * (spacing.inverse_area / 2.0)
    }

    /// √((u_x − v_y)² + (u_y + v_x)²), if the field is ψ.
    #[inline(always)]
    pub fn strain_rate(self, spacing: Spacing) -> R {
        let ([along, across], [per_dx2, per_dy2]) = (self.bends(), spacing.inverse_squares);
        let tension = ((self.ne - self.nw) - (self.se - self.sw)) * (spacing.inverse_area / 2.0);
        let shear = along * per_dx2 - across * per_dy2;
        tension.length_with(shear)
    }

    /// What multiplies q at each neighbour in 12·dx·dy times Arakawa's J(ψ, q), if the field is ψ.
    ///
    /// Only differences of ψ enter, so single precision cancels nothing, and a q that lies inland
    /// is multiplied by exactly zero.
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

    /// The sum over the eight neighbours of this field times another.
    #[inline(always)]
    pub fn weighted_sum(self, other: Self) -> R {
        let sides = self.e.times_plus(other.e, self.w * other.w);
        let sides = self.n.times_plus(other.n, self.s.times_plus(other.s, sides));
        let corners = self.ne.times_plus(other.ne, self.sw * other.sw);
        sides + self.nw.times_plus(other.nw, self.se.times_plus(other.se, corners))
    }

    /// Arakawa's J(ψ, q) = u·∇q, if the field is ψ.
    #[inline(always)]
    pub fn jacobian(self, q: Self, spacing: Spacing) -> R {
        self.arakawa_weights().weighted_sum(q) * (spacing.inverse_area / 12.0)
    }

    /// `factor` times Arakawa's J(ψ, y), if the field is ψ: v, averaged over three rows. With β as
    /// the factor the constants are rounded once, which matters to a long wave's phase.
    #[inline(always)]
    pub fn jacobian_with_y(self, factor: f64, spacing: Spacing) -> R {
        let beside = (self.ne - self.nw) - (self.sw - self.se);
        (self.e - self.w).scaled_plus(4.0, beside) * (factor * spacing.inverse[0] / 12.0)
    }
}
