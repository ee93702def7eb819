//! The columns of a grid on which the couplings between the levels vary, and nothing else does.
//!
//! Such a grid shares its horizontal stencil among all its levels, as a uniform one does. Only the
//! couplings and the pivots are stored for each point.

use super::packing::Packing;
use super::section::Section;
use super::stencils::{Neighbours, Stencil};
use crate::parallel::simd::Lanes;
use crate::parallel::{Prefetch, Rows};
use fearless_simd::{f32x16, prelude::*};

/// The vertical part of each wet node's equation.
pub struct Columns {
    /// The layout of a row of `values`. Its first planes hold each level's inverse pivots, and the
    /// others hold the g of each coupling that is not zero.
    pub packing: Packing,
    pub values: Rows<Lanes>,
    /// The plane of each coupling. One that is zero may name any plane.
    pub planes_of_g: Vec<usize>,
}

impl Columns {
    /// Returns a function that gives a section's stencil on any level, from its `horizontal` part.
    #[inline(always)]
    pub(super) fn beneath<'a, Horizontal: Stencil>(
        &'a self,
        horizontal: Horizontal,
        Section { row, half, run, .. }: Section,
    ) -> impl Fn(usize) -> Varying<'a, Horizontal> + Copy {
        let (packing, row) = (self.packing, self.values.row(row));
        #[inline(always)]
        move |k| {
            let blocks = |plane: usize| run.take(&row[packing.start(plane, half)..], run.first);
            Varying {
                horizontal,
                inverse_pivots: blocks(k),
                g_above: blocks(self.planes_of_g[k]),
                g_below: blocks(self.planes_of_g[k + 1]),
                row_length: row.len(),
            }
        }
    }
}

/// A stencil whose vertical part differs from node to node.
#[derive(Clone, Copy)]
pub(super) struct Varying<'a, Horizontal> {
    horizontal: Horizontal,
    inverse_pivots: &'a [Lanes],
    g_above: &'a [Lanes],
    g_below: &'a [Lanes],
    row_length: usize,
}

impl<Horizontal: Stencil> Stencil for Varying<'_, Horizontal> {
    #[inline(always)]
    fn off_diagonal_sum<S: Simd>(self, n: usize, around: &Neighbours, rhs: f32x16<S>) -> f32x16<S> {
        self.horizontal.off_diagonal_sum(n, around, rhs)
    }

    #[inline(always)]
    fn diagonal<S: Simd>(self, simd: S, n: usize) -> f32x16<S> {
        self.horizontal.diagonal(simd, n)
    }

    #[inline(always)]
    fn inverse_pivot<S: Simd>(self, simd: S, n: usize) -> f32x16<S> {
        self.inverse_pivots[n].load(simd)
    }

    #[inline(always)]
    fn g<S: Simd>(self, simd: S, n: usize) -> f32x16<S> {
        self.g_below[n].load(simd)
    }

    #[inline(always)]
    fn g_above<S: Simd>(self, _upper: Self, simd: S, n: usize) -> f32x16<S> {
        self.g_above[n].load(simd)
    }

    #[inline(always)]
    fn area<S: Simd>(self, simd: S, n: usize) -> f32x16<S> {
        self.horizontal.area(simd, n)
    }

    #[inline(always)]
    fn fetch_column(self, n: usize, look_ahead: usize) {
        Prefetch::at(self.inverse_pivots, look_ahead * self.row_length + n).fetch();
        Prefetch::at(self.g_below, look_ahead * self.row_length + n).fetch();
    }
}
