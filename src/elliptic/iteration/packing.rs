//! Moving values between lines of nodes and the multigrid's blocks of even and odd nodes.

use crate::elliptic::multigrid::Packing;
use crate::grid::Layout;
use crate::grid::ahead::Ahead;
use crate::grid::vectors::VectorIndex;
use crate::parallel::Prefetch;
use crate::parallel::real::{Singles, Vector};
use crate::parallel::simd::Lanes;
use fearless_simd::prelude::*;

/// One level of a packed row: the block of each group's even nodes, and that of its odd ones.
#[derive(Clone, Copy)]
pub(crate) struct PackedLine<Blocks>([Blocks; 2]);

impl<'a> PackedLine<&'a [Lanes]> {
    #[inline(always)]
    pub fn of(row: &'a [Lanes], layout: Layout, k: usize) -> Self {
        let half = |half| &row[Packing::of(layout).start(k, half)..][..layout.groups];
        Self([half(0), half(1)])
    }

    /// Loads the vector `at` and the next one to its east.
    #[inline(always)]
    pub fn unpack<S: Simd>(self, at: VectorIndex<S>) -> [Singles<S>; 2] {
        let even = Singles::load(at.simd, &self.0[0][at.group].0[at.lane / 2..]);
        let odd = Singles::load(at.simd, &self.0[1][at.group].0[at.lane / 2..]);
        let (west, east) = even.0.interleave(odd.0);
        [Singles(west), Singles(east)]
    }
}

impl<'a> PackedLine<&'a mut [Lanes]> {
    #[inline(always)]
    pub fn of_mut(row: &'a mut [Lanes], layout: Layout, k: usize) -> Self {
        let (even, odd) = row[Packing::of(layout).start(k, 0)..].split_at_mut(layout.groups + 1);
        Self([&mut even[..layout.groups], &mut odd[..layout.groups]])
    }

    /// Stores the vector `at` and the next one to its east.
    #[inline(always)]
    pub fn pack<S: Simd>(&mut self, at: VectorIndex<S>, [west, east]: [Singles<S>; 2]) {
        let (even, odd) = west.0.deinterleave(east.0);
        Singles::<S>(even).store(&mut self.0[0][at.group].0[at.lane / 2..]);
        Singles::<S>(odd).store(&mut self.0[1][at.group].0[at.lane / 2..]);
    }
}

impl PackedLine<Prefetch> {
    /// That of level `k`, in the row so many rows on from this one. It need not exist.
    #[inline(always)]
    pub fn later(row: &[Lanes], layout: Layout, k: usize, rows_on: isize) -> Self {
        let half = |half| Prefetch::beside(row, rows_on).skip(Packing::of(layout).start(k, half));
        Self([half(0), half(1)])
    }
}

impl Ahead for PackedLine<Prefetch> {
    #[inline(always)]
    fn fetch(self, group: usize) {
        self.0[0].skip(group).fetch();
        self.0[1].skip(group).fetch();
    }
}
