//! The model's finite differences, a vector of nodes at a time.

use crate::grid::MARGIN;
use crate::grid::lines::{Doubles, Octet, Spot, padded, padded_mut};
use crate::parallel::simd::unrolled;
use fearless_simd::prelude::*;

/// `R` lines, [`padded`].
#[inline(always)]
pub(super) fn stack<'a, const R: usize>(
    count: usize,
    line: impl Fn(usize) -> &'a [f64],
) -> [&'a [Octet]; R] {
    let mut lines = [&[][..]; R];
    unrolled!(row in 0..R => { lines[row] = padded(line(row), count) });
    lines
}

#[inline(always)]
pub(super) fn stack_mut<'a, const R: usize>(
    count: usize,
    lines: &'a mut [&mut [f64]; R],
) -> [&'a mut [Octet]; R] {
    let (mut padded, mut lines) = ([const { None }; R], lines.iter_mut());
    unrolled!(row in 0..R => { padded[row] = lines.next().map(|line| padded_mut(line, count)) });
    padded.map(Option::unwrap_or_default)
}

/// A field on a stack of `R` lines, numbered from 1, and on the line to either side.
pub(super) struct Patch<'a, const R: usize> {
    south: &'a [Octet],
    stack: [&'a [Octet]; R],
    north: &'a [Octet],
}

impl<'a, const R: usize> Patch<'a, R> {
    #[inline(always)]
    pub fn new(count: usize, line: impl Fn(usize) -> &'a [f64]) -> Self {
        Self {
            south: padded(line(0), count),
            stack: stack(
                count,
                #[inline(always)]
                |row| line(row + 1),
            ),
            north: padded(line(R + 1), count),
        }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &'a [Octet] {
        match row {
            0 => self.south,
            _ if row > R => self.north,
            _ => self.stack[row - 1],
        }
    }

    /// A row between its neighbours, as whole lines.
    #[inline(always)]
    pub fn around(&self, row: usize) -> [&'a [f64]; 3] {
        const { assert!(MARGIN == 8, "a padded line starts where the line does") };
        [
            self.row(row - 1).as_flattened(),
            self.row(row).as_flattened(),
            self.row(row + 1).as_flattened(),
        ]
    }

    #[inline(always)]
    pub fn cross<S: Simd>(&self, row: usize, spot: Spot<S>) -> Cross<S> {
        Cross {
            here: spot.here(self.row(row)),
            along: [spot.west(self.row(row)), spot.east(self.row(row))],
            across: [spot.here(self.row(row - 1)), spot.here(self.row(row + 1))],
        }
    }
}

/// A field at some nodes and at their four nearest neighbours.
#[derive(Clone, Copy)]
pub(super) struct Cross<S: Simd> {
    pub here: Doubles<S>,
    along: [Doubles<S>; 2],
    across: [Doubles<S>; 2],
}

impl<S: Simd> Cross<S> {
    /// East less west, and north less south.
    #[inline(always)]
    pub fn differences(self) -> [Doubles<S>; 2] {
        [self.along[1] - self.along[0], self.across[1] - self.across[0]]
    }

    /// The five-point Laplacian. `spacing` is 1/dx² and 1/dy².
    #[inline(always)]
    pub fn laplacian(self, spacing: [f64; 2]) -> Doubles<S> {
        let along = self.here.mul_add(-2.0, self.along[0] + self.along[1]);
        let across = self.here.mul_add(-2.0, self.across[0] + self.across[1]);
        along.mul_add(spacing[0], across * spacing[1])
    }

    /// The same for less, but with the round-off of any large constant in the field.
    #[inline(always)]
    pub fn quick_laplacian(self, spacing: [f64; 2]) -> Doubles<S> {
        let sum = self.here * (-2.0 * (spacing[0] + spacing[1]));
        let sum = (self.across[0] + self.across[1]).mul_add(spacing[1], sum);
        (self.along[0] + self.along[1]).mul_add(spacing[0], sum)
    }
}

/// ψ and q, as points in a plane.
#[derive(Clone, Copy)]
pub(super) struct Point<S: Simd> {
    pub psi: Doubles<S>,
    pub q: Doubles<S>,
}

/// The edges that lead east from some nodes.
///
/// 12·dx·dy times Arakawa's J(ψ, q) is twice the area, in the plane of ψ and q, of the diamond
/// through a node's four nearest neighbours plus that of the ring through all eight. Neighbouring
/// nodes share most of the cross products, so it is summed by edges.
#[derive(Clone, Copy)]
pub(super) struct Edges<S: Simd> {
    ends: [Point<S>; 2],
    sum: Point<S>,
    cross: Doubles<S>,
}

impl<S: Simd> Edges<S> {
    #[inline(always)]
    pub fn new(west: Point<S>, east: Point<S>) -> Self {
        let sum = Point { psi: west.psi + east.psi, q: west.q + east.q };
        Self { ends: [west, east], sum, cross: west.psi.mul_sub(east.q, west.q * east.psi) }
    }

    /// What these edges, between those to the south and north, add to that sum at their western
    /// ends, and what they take from it at their eastern ends.
    #[inline(always)]
    pub fn jacobian_parts(&self, south: &Self, north: &Self) -> [Doubles<S>; 2] {
        let ([west, east], along) = (self.ends, north.cross - south.cross);
        let rise = Point::<S> { psi: north.sum.psi - south.sum.psi, q: north.sum.q - south.sum.q };
        [
            east.psi.mul_sub(rise.q, east.q.mul_add(rise.psi, along)),
            west.psi.mul_sub(rise.q, west.q.mul_sub(rise.psi, along)),
        ]
    }
}

/// 12·dx·dy times the Jacobian at one node. Values of q inland are multiplied by exactly zero.
pub(super) fn jacobian_at(psi: [[f64; 3]; 3], q: [[f64; 3]; 3]) -> f64 {
    let [[sw, s, se], [w, _, e], [nw, n, ne]] = psi;
    let sides = q[1][2] * ((s - n) + (se - ne)) - q[1][0] * ((s - n) + (sw - nw))
        + q[2][1] * ((e - w) + (ne - nw))
        - q[0][1] * ((e - w) + (se - sw));
    sides + q[2][2] * (e - n) + q[0][0] * (w - s) + q[2][0] * (n - w) + q[0][2] * (s - e)
}
