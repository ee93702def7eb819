//! The model's finite differences, eight nodes at a time.

use crate::grid::MARGIN;
use crate::grid::simd::{Octet, octets};
use fearless_simd::{f64x8, prelude::*};

/// A field on three neighbouring lines, as seen from each node of the middle one.
///
/// ```text
/// north   6 7 8
///         3 4 5
/// south   0 1 2
/// ```
pub(super) struct Patch<'a>([&'a [Octet]; 3]);

impl<'a> Patch<'a> {
    #[inline(always)]
    pub fn new([south, line, north]: [&'a [f64]; 3], count: usize) -> Self {
        let start = MARGIN - 8;
        Self([
            octets(south, start, count + 2),
            octets(line, start, count + 2),
            octets(north, start, count + 2),
        ])
    }

    #[inline(always)]
    fn at<S: Simd>(&self, simd: S, side: usize, n: usize) -> f64x8<S> {
        let window = self.0[side / 3][n..n + 3].as_flattened();
        f64x8::from_slice(simd, &window[7 + side % 3..][..8])
    }

    #[inline(always)]
    pub fn centre<S: Simd>(&self, simd: S, n: usize) -> f64x8<S> {
        self.at(simd, 4, n)
    }

    /// The five-point Laplacian. `spacing` is 1/dx² and 1/dy².
    #[inline(always)]
    pub fn laplacian<S: Simd>(&self, simd: S, n: usize, spacing: [f64; 2]) -> f64x8<S> {
        let centre = self.centre(simd, n);
        let along = centre.mul_add(-2.0, self.at(simd, 3, n) + self.at(simd, 5, n));
        let across = centre.mul_add(-2.0, self.at(simd, 1, n) + self.at(simd, 7, n));
        along.mul_add(spacing[0], across * spacing[1])
    }

    /// 12·dx·dy times Arakawa's J(ψ, q), where this is ψ; and 2·dx·dy times |u|/dx + |v|/dy.
    #[inline(always)]
    pub fn jacobian<S: Simd>(&self, simd: S, q: &Patch, n: usize) -> (f64x8<S>, f64x8<S>) {
        let (sw, s, se) = (self.at(simd, 0, n), self.at(simd, 1, n), self.at(simd, 2, n));
        let (w, e) = (self.at(simd, 3, n), self.at(simd, 5, n));
        let (nw, north, ne) = (self.at(simd, 6, n), self.at(simd, 7, n), self.at(simd, 8, n));
        let (eastward, northward) = (s - north, e - w);
        let along = q
            .at(simd, 5, n)
            .mul_sub(eastward + (se - ne), q.at(simd, 3, n) * (eastward + (sw - nw)));
        let across = q.at(simd, 7, n).mul_add(northward + (ne - nw), along);
        let sides = q.at(simd, 1, n).mul_add((sw - se) - northward, across);
        let rising = q.at(simd, 8, n).mul_add(e - north, q.at(simd, 0, n) * (w - s));
        let corners = q.at(simd, 6, n).mul_add(north - w, q.at(simd, 2, n).mul_add(s - e, rising));
        (sides + corners, eastward.abs() + northward.abs())
    }
}

/// The same Jacobian at one node. Values of q inland are multiplied by exactly zero.
pub(super) fn jacobian_at(psi: [&[f64]; 3], q: [&[f64]; 3], at: usize) -> f64 {
    let three = |line: &[f64]| [line[at - 1], line[at], line[at + 1]];
    let ([[sw, s, se], [w, _, e], [nw, n, ne]], q) = (psi.map(three), q.map(three));
    let sides = q[1][2] * ((s - n) + (se - ne)) - q[1][0] * ((s - n) + (sw - nw))
        + q[2][1] * ((e - w) + (ne - nw))
        - q[0][1] * ((e - w) + (se - sw));
    sides + q[2][2] * (e - n) + q[0][0] * (w - s) + q[2][0] * (n - w) + q[0][2] * (s - e)
}
