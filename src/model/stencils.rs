//! The model's finite differences, eight nodes at a time.

use crate::grid::MARGIN;
use crate::grid::simd::{Octet, Place, load, octets};
use fearless_simd::{f64x8, prelude::*};

/// A field on three neighbouring lines, as seen from each node of the middle one.
///
/// ```text
/// north   6 7 8
///         3 4 5
/// south   0 1 2
/// ```
pub(super) struct Patch<'a, S: Simd> {
    simd: S,
    lines: [&'a [Octet]; 3],
    /// On each line: the octet to the west, this one, and the one to the east.
    held: [[f64x8<S>; 3]; 3],
    n: usize,
}

impl<'a, S: Simd> Patch<'a, S> {
    /// With vectors of a whole cache line, shifting lanes in registers beats loading across two
    /// lines. Narrower ones have too few registers for that.
    const SHIFTS: bool = S::f64s::LEN == 8;

    #[inline(always)]
    pub fn new(simd: S, [south, line, north]: [&'a [f64]; 3], count: usize) -> Self {
        let (start, count) = (MARGIN - 8, count + 2);
        let lines =
            [octets(south, start, count), octets(line, start, count), octets(north, start, count)];
        Self { simd, lines, held: [[f64x8::splat(simd, 0.0); 3]; 3], n: 0 }
    }

    /// Moves to an octet. Unless it starts a run, it must be the next one.
    #[inline(always)]
    pub fn move_to(&mut self, place: Place<S>) {
        self.n = place.n;
        for (held, line) in self.held.iter_mut().zip(self.lines).filter(|_| Self::SHIFTS) {
            if place.starts_run {
                [held[1], held[2]] =
                    [load(self.simd, &line[place.n]), load(self.simd, &line[place.n + 1])];
            }
            *held = [held[1], held[2], load(self.simd, &line[place.n + 2])];
        }
    }

    #[inline(always)]
    fn at(&self, side: usize) -> f64x8<S> {
        let [west, here, east] = self.held[side / 3];
        match (Self::SHIFTS, side % 3) {
            (true, 0) => west.slide::<7>(here),
            (true, 1) => here,
            (true, _) => here.slide::<1>(east),
            (false, offset) => {
                let window = self.lines[side / 3][self.n..self.n + 3].as_flattened();
                f64x8::from_slice(self.simd, &window[7 + offset..][..8])
            }
        }
    }

    /// The value at the node itself, or to its south or north; loaded afresh to spare a register.
    #[inline(always)]
    fn straight(&self, line: usize) -> f64x8<S> {
        load(self.simd, &self.lines[line][self.n + 1])
    }

    #[inline(always)]
    pub fn centre(&self) -> f64x8<S> {
        self.at(4)
    }

    /// East less west, and north less south.
    #[inline(always)]
    pub fn differences(&self) -> [f64x8<S>; 2] {
        [self.at(5) - self.at(3), self.straight(2) - self.straight(0)]
    }

    /// The five-point Laplacian. `spacing` is 1/dx² and 1/dy².
    #[inline(always)]
    pub fn laplacian(&self, spacing: [f64; 2]) -> f64x8<S> {
        let along = self.centre().mul_add(-2.0, self.at(3) + self.at(5));
        let across = self.centre().mul_add(-2.0, self.straight(0) + self.straight(2));
        along.mul_add(spacing[0], across * spacing[1])
    }

    /// 12·dx·dy times Arakawa's J(ψ, q), where this is ψ; and 2·dx·dy times |u|/dx + |v|/dy.
    #[inline(always)]
    pub fn jacobian(&self, q: &Self) -> (f64x8<S>, f64x8<S>) {
        let (sw, s, se) = (self.at(0), self.at(1), self.at(2));
        let (w, e) = (self.at(3), self.at(5));
        let (nw, north, ne) = (self.at(6), self.at(7), self.at(8));
        let (eastward, northward) = (s - north, e - w);
        let along = q.at(5).mul_sub(eastward + (se - ne), q.at(3) * (eastward + (sw - nw)));
        let across = q.at(7).mul_add(northward + (ne - nw), along);
        let sides = q.at(1).mul_add((sw - se) - northward, across);
        let rising = q.at(8).mul_add(e - north, q.at(0) * (w - s));
        let corners = q.at(6).mul_add(north - w, q.at(2).mul_add(s - e, rising));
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
