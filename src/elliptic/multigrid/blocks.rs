//! The cycle's single-precision layout, and coefficients packed to match it.
//!
//! Each group of 32 nodes is two *blocks*, its even nodes and its odd ones, so that one colour
//! fills whole vectors. A block holds all its levels together. A row is
//!
//! ```text
//! | guard | even 0 | odd 0 | even 1 | odd 1 | ... | guard | guard |
//! ```
//!
//! so a block's neighbours in x are the blocks on either side. Dry nodes hold zero; coasts enter
//! through each block's list of shores. Equal coefficients are stored once, so open water, a coast
//! and a variable medium all run the same kernels.

use super::mesh::Shores;
use crate::elliptic::operator::Node;
use crate::grid::GROUP;
use crate::parallel::simd::{Lanes, Singles};
use crate::parallel::{Prefetch, Rows};
use fearless_simd::{f32x16, mask32x16, prelude::*};
use std::collections::HashMap;
use std::ops::Range;

const CACHED_TABLE_BYTES: usize = 128 << 10;

/// The groups that can hold a wet node, in a row of so many nodes.
pub(super) fn groups(nodes: usize) -> usize {
    (nodes - 1).div_ceil(GROUP)
}

/// The nodes of the block at `column` of row `j`.
pub(super) fn block_nodes(j: usize, column: usize) -> [Node; 16] {
    let (group, odd) = ((column - 1) / 2, (column - 1) % 2);
    std::array::from_fn(|lane| (j, group * GROUP + 2 * lane + odd))
}

/// The column and lane of node `i`.
pub(super) fn locate(i: usize) -> (usize, usize) {
    (2 * (i / GROUP) + i % 2 + 1, i % GROUP / 2)
}

/// The western and eastern neighbours of a block's nodes on one level. `span` runs from that level
/// of the block on its left to the same of the block on its right.
#[inline(always)]
pub(super) fn west_and_east<S: Simd>(simd: S, odd: bool, span: &[Lanes]) -> (f32x16<S>, f32x16<S>) {
    let (left, right) = (span[0].load(simd), span[span.len() - 1].load(simd));
    if Singles::<S>::LEN == 16 {
        return if odd { (left, left.slide::<1>(right)) } else { (left.slide::<15>(right), right) };
    }
    // Narrower vectors load out of line more cheaply than they shuffle.
    let values: &[f32] = bytemuck::cast_slice(span);
    let (start, stray, mended) =
        if odd { (1, 15, values.len() - 16) } else { (values.len() - 17, 0, 15) };
    let shifted = mask32x16::from_bitmask(simd, 1 << stray).select(
        f32x16::splat(simd, values[mended]),
        f32x16::from_slice(simd, &values[start..][..16]),
    );
    if odd { (left, shifted) } else { (shifted, right) }
}

pub(super) fn lanes(value: impl Fn(usize) -> f64) -> Lanes {
    Lanes(std::array::from_fn(|lane| value(lane) as f32))
}

/// A block with wet nodes, and where its coefficients are in a [`Table`].
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub column: u32,
    pub entry: u32,
    /// Its range of [`Table::shores`].
    pub shores: (u32, u32),
}

impl Block {
    /// Whether it holds the odd nodes of its group.
    #[inline(always)]
    pub fn is_odd(&self) -> bool {
        self.column.is_multiple_of(2)
    }

    #[inline(always)]
    pub fn has_shores(&self) -> bool {
        self.shores.0 != self.shores.1
    }
}

/// One block's coefficients for one coast: a [`Lanes`] per plane.
#[derive(Clone, Copy)]
pub(super) struct Shore {
    pub coast: u32,
    pub entry: u32,
}

pub(super) struct Table {
    /// One long row, to be on huge pages.
    values: Rows<Lanes>,
    pub shores: Vec<Shore>,
    /// The shores' entries. Kept apart, they leave the blocks' evenly spaced for prefetching.
    pub shore_values: Vec<Lanes>,
}

impl Table {
    #[inline(always)]
    pub fn values(&self) -> &[Lanes] {
        self.values.row(0)
    }

    /// How far on to prefetch: an even number of entries, to meet a block of like parity.
    ///
    /// A small table stays in cache, and prefetching past its end would be dear: an unmapped page is
    /// looked up afresh every time.
    #[inline(always)]
    pub fn ahead(&self, entry_length: usize) -> usize {
        let is_small = size_of_val(self.values()) <= CACHED_TABLE_BYTES;
        if is_small { 0 } else { 2 * entry_length * (1 + 48 / entry_length) }
    }

    #[inline(always)]
    pub fn shores(&self, block: &Block) -> &[Shore] {
        &self.shores[block.shores.0 as usize..block.shores.1 as usize]
    }
}

pub(super) struct TableBuilder {
    values: Vec<Lanes>,
    shores: Vec<Shore>,
    shore_values: Vec<Lanes>,
    planes: usize,
    /// Where each entry is, among the values and among the shores'.
    known: [HashMap<Vec<u32>, u32>; 2],
}

impl TableBuilder {
    pub fn new(planes: usize) -> Self {
        Self {
            values: Vec::new(),
            shores: Vec::new(),
            shore_values: Vec::new(),
            planes,
            known: Default::default(),
        }
    }

    pub fn entry(&mut self, values: &[Lanes]) -> u32 {
        intern(values, &mut self.values, (self.planes == 1).then_some(&mut self.known[0]))
    }

    pub fn finish(self) -> Table {
        let mut values = Rows::new(0..1, self.values.len());
        values.row_mut(0).copy_from_slice(&self.values);
        Table { values, shores: self.shores, shore_values: self.shore_values }
    }

    /// Packs the shores of each lane and plane.
    pub fn shores<'a>(
        &mut self,
        shores: impl Fn(usize, usize) -> Option<&'a Shores>,
    ) -> (u32, u32) {
        let start = self.shores.len() as u32;
        let mut coasts = Shores::default();
        for (lane, plane) in
            (0..16).flat_map(|lane| (0..self.planes).map(move |plane| (lane, plane)))
        {
            shores(lane, plane).inspect(|shores| coasts.add_scaled(1.0, shores));
        }
        for (coast, _) in coasts.0 {
            let pack =
                |plane| lanes(|lane| shores(lane, plane).map_or(0.0, |shores| shores.get(coast)));
            let values: Vec<Lanes> = (0..self.planes).map(pack).collect();
            let entry = intern(&values, &mut self.shore_values, Some(&mut self.known[1]));
            self.shores.push(Shore { coast: coast as u32, entry });
        }
        (start, self.shores.len() as u32)
    }
}

/// Finds `values` in `store`, or appends them. Coefficients that differ by level hardly ever
/// repeat, and are not looked for.
fn intern(
    values: &[Lanes],
    store: &mut Vec<Lanes>,
    known: Option<&mut HashMap<Vec<u32>, u32>>,
) -> u32 {
    let next = store.len() as u32;
    let entry = known
        .map_or(next, |known| *known.entry(bytemuck::cast_slice(values).to_vec()).or_insert(next));
    if entry == next {
        store.extend_from_slice(values);
    }
    entry
}

/// Loads one of an entry's values. If `streams`, it also asks for the like value `ahead` further on.
#[inline(always)]
pub(super) fn coefficient<S: Simd>(
    simd: S,
    value: &Lanes,
    streams: bool,
    ahead: usize,
) -> f32x16<S> {
    if streams {
        Prefetch::after(std::slice::from_ref(value), ahead).fetch();
    }
    value.load(simd)
}

/// A list of things for each of a range of rows.
pub(super) struct ByRow<T> {
    first: usize,
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T> ByRow<T> {
    pub fn new(rows: Range<usize>, mut row: impl FnMut(usize) -> Vec<T>) -> Self {
        let mut this = Self { first: rows.start, starts: vec![0], items: Vec::new() };
        for j in rows {
            this.items.extend(row(j));
            this.starts.push(this.items.len());
        }
        this
    }

    /// Makes the even rows first and then the odd, which is the order in which a sweep's stages
    /// will read their table entries.
    pub fn by_parity(rows: Range<usize>, mut row: impl FnMut(usize) -> Vec<T>) -> Self {
        let mut even =
            rows.clone().filter(|j| j % 2 == 0).map(&mut row).collect::<Vec<_>>().into_iter();
        Self::new(rows, |j| if j % 2 == 0 { even.next().unwrap_or_default() } else { row(j) })
    }

    /// Empty beyond the range.
    #[inline(always)]
    pub fn row(&self, j: usize) -> &[T] {
        match self.starts.get(j.wrapping_sub(self.first)..) {
            Some(&[start, end, ..]) => &self.items[start..end],
            _ => &[],
        }
    }
}
