//! Moving values between lines of nodes and the multigrid's blocks of even and odd nodes.

use super::multigrid::Packing;
use crate::grid::vectors::VectorIndex;
use crate::grid::{GROUP, Layout};
use crate::parallel::real::{Singles, Vector};
use crate::parallel::simd::Lanes;
use fearless_simd::prelude::*;

/// Where the even or odd block of a group of nodes on level `k` lies in a packed row.
#[inline(always)]
pub(super) fn place(layout: Layout, k: usize, group: usize, odd: bool) -> usize {
    Packing::of(layout).start(k, usize::from(odd)) + group
}

/// The places of the blocks that hold a pair of vectors, and the first lane that they fill.
#[inline(always)]
fn locate<S>(layout: Layout, k: usize, at: VectorIndex<S>) -> (usize, usize, usize) {
    let group = at.column / GROUP;
    (place(layout, k, group, false), place(layout, k, group, true), at.column % GROUP / 2)
}

/// Stores the vector `at` and the next one to its east.
#[inline(always)]
pub(super) fn pack<S: Simd>(
    (row, layout, k): (&mut [Lanes], Layout, usize),
    at: VectorIndex<S>,
    [west, east]: [Singles<S>; 2],
) {
    let ((even_block, odd_block, lane), (even, odd)) =
        (locate(layout, k, at), west.0.deinterleave(east.0));
    Singles::<S>(even).store(&mut row[even_block].0[lane..]);
    Singles::<S>(odd).store(&mut row[odd_block].0[lane..]);
}

/// Loads the vector `at` and the next one to its east.
#[inline(always)]
pub(super) fn unpack<S: Simd>(
    (row, layout, k): (&[Lanes], Layout, usize),
    at: VectorIndex<S>,
) -> [Singles<S>; 2] {
    let (even_block, odd_block, lane) = locate(layout, k, at);
    let even = Singles::load(at.simd, &row[even_block].0[lane..]);
    let odd = Singles::load(at.simd, &row[odd_block].0[lane..]);
    let (west, east) = even.0.interleave(odd.0);
    [Singles(west), Singles(east)]
}
