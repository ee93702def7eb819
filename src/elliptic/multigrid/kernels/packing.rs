//! How a row of nodes is laid out in single precision.
//!
//! Each level's even nodes come first and then its odd ones, so that one colour of a red-black sweep
//! fills whole vectors, and its neighbours in x are the other half, shifted by at most one place:
//!
//! ```text
//! | guard | level 0, even | guard | level 0, odd | guard | level 1, even | ... | guard |
//! ```
//!
//! A guard is one block of padding. Guards, and nodes that are not wet, hold zero. In a channel,
//! the value just beyond each end is a copy of the node at the other end.

use crate::grid::{GROUP, Layout};
use crate::parallel::simd::Lanes;

/// The number of nodes in a *block*, which is the even or the odd half of a group.
pub const LANES: usize = GROUP / 2;
/// The two halves of a row.
pub const EVEN: usize = 0;
pub const ODD: usize = 1;

/// The shape of a packed row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Packing {
    pub levels: usize,
    /// The number of columns of nodes, not counting a closed basin's eastern wall.
    pub columns: usize,
    /// The number of blocks in each half of a level.
    pub groups: usize,
    pub is_periodic: bool,
}

impl Packing {
    pub fn new(columns: usize, levels: usize, is_periodic: bool) -> Self {
        Self { levels, columns, groups: columns.div_ceil(GROUP), is_periodic }
    }

    /// Returns the packing of the finest grid, whose fields have this layout.
    #[inline(always)]
    pub fn of(layout: Layout) -> Self {
        let Layout { levels, groups, is_periodic, .. } = layout;
        Self { levels, columns: layout.nodes - usize::from(!is_periodic), groups, is_periodic }
    }

    /// Returns the number of blocks in a row, guards included.
    #[inline(always)]
    pub fn row_length(self) -> usize {
        self.start(self.levels, EVEN)
    }

    /// Returns the distance in blocks from one level to the next.
    #[inline(always)]
    pub fn level_length(self) -> usize {
        2 * (self.groups + 1)
    }

    /// Returns the index of the first block in one half of level `k`. The block of group `n` is `n`
    /// further on.
    #[inline(always)]
    pub fn start(self, k: usize, half: usize) -> usize {
        (2 * k + half) * (self.groups + 1) + 1
    }

    /// Returns the index of node `i` of level `k` among a row's values.
    #[inline(always)]
    pub fn place(self, k: usize, i: usize) -> usize {
        self.start(k, i % 2) * LANES + i / 2
    }

    /// Returns the column of each node in a block, leaving out the lanes past the last column.
    pub fn columns_of(self, half: usize, group: usize) -> impl Iterator<Item = usize> + Clone {
        (group * GROUP + half..self.columns.min((group + 1) * GROUP)).step_by(2)
    }

    /// Returns whether a channel's seam joins two nodes of the same colour, as it does with an odd
    /// number of columns.
    pub fn has_odd_seam(self) -> bool {
        self.is_periodic && self.columns % 2 == 1
    }

    /// Fills the halo in x of every level of a row.
    #[inline(always)]
    pub fn wrap(self, row: &mut [Lanes]) {
        if self.is_periodic {
            let values: &mut [f32] = bytemuck::cast_slice_mut(row);
            for k in 0..self.levels {
                values[self.place(k, 1) - 1] = values[self.place(k, self.columns - 1)];
                values[self.place(k, self.columns)] = values[self.place(k, 0)];
            }
        }
    }
}
