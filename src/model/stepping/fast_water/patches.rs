//! Compact arrays for the marked nodes and their surroundings, which form patches in the basin.
//!
//! An array holds just those vectors of nodes that a patch touches, in the order of the model's
//! fields: by row, then by level, then from west to east. So a node's eastern and western
//! neighbours lie beside it, and each vector's [`Place`] says where the vectors to its south and
//! north are. A vector's other nodes hold finite values that never reach a marked node.

use super::marks::{Marks, has_bit};
use crate::grid::{Domain, GROUP};
use crate::model::equation::pass::{CoastalPlace, Place, Places};
use crate::model::setup::geometry::Geometry;
use crate::parallel::bands::{Split, Workload, for_each_band};
use crate::parallel::real::Float;
use crate::parallel::simd::Lanes;
use std::ops::Range;

/// The fewest nodes that repay handing a part of the patches to another thread.
const NODES_PER_THREAD: usize = 4000;

/// A list of things in the order of this rank's rows.
pub(super) struct ByRow<I> {
    items: Vec<I>,
    first_row: usize,
    /// Where each row's items begin, and where the last row's end.
    starts: Vec<usize>,
}

impl<I> Default for ByRow<I> {
    fn default() -> Self {
        Self { items: Vec::new(), first_row: 0, starts: Vec::new() }
    }
}

impl<I> ByRow<I> {
    fn begin(&mut self, first_row: usize) {
        self.items.clear();
        (self.first_row, self.starts) = (first_row, vec![0]);
    }

    fn end_row(&mut self) {
        self.starts.push(self.items.len());
    }

    pub fn on(&self, rows: &Range<usize>) -> &[I] {
        &self.items
            [self.starts[rows.start - self.first_row]..self.starts[rows.end - self.first_row]]
    }
}

/// Where everything lies in the compact arrays of one step.
#[derive(Default)]
pub(super) struct Patches {
    /// Every vector of the grid that is held on this rank's own rows.
    pub held: ByRow<Place>,
    /// The vectors on which the fluxes' coefficients are needed.
    with_fluxes: ByRow<Place>,
    /// The vectors that have a marked node.
    pub marked: ByRow<Place>,
    /// The coastal nodes whose vorticity is needed.
    pub coastal: ByRow<CoastalPlace>,
    /// For each copy of a node beyond a channel's end, its offset and that of the node itself.
    seam: Vec<[usize; 2]>,

    /// The first row that is held, which on several ranks may be a neighbour's.
    first_row: usize,
    /// The offset at which each row begins, and at which the last one ends.
    row_offsets: Vec<usize>,
    /// The offset of every vector of the grid. It is out of date for those that are not held.
    offsets: Vec<u32>,
    /// The rows at which the threads' shares begin, and at which the last one ends.
    thread_edges: Vec<usize>,
}

impl Patches {
    /// Gives the marked nodes and their neighbours places in the compact arrays, in groups of `width`
    /// adjacent nodes.
    pub fn arrange(&mut self, geometry: &Geometry, marks: &Marks, width: usize) {
        let domain = &*geometry.domain;
        self.assign_offsets(domain, marks, width);
        self.list_places(geometry, marks, width);
        let nodes_in_row = |j: usize| self.values_on(j..j + 1).len();
        let workload = Workload::new(domain.own.clone(), nodes_in_row);
        let most = rayon::current_num_threads().min(domain.own.len());
        self.thread_edges =
            workload.divide((workload.total() / NODES_PER_THREAD).clamp(1, most), 1);
    }

    fn assign_offsets(&mut self, domain: &Domain, marks: &Marks, width: usize) {
        let (rows, per_line) = (domain.with_halo(1), vectors_per_line(domain, width));
        self.first_row = rows.start;
        self.offsets.resize(rows.len() * domain.levels() * per_line, 0);
        self.row_offsets.clear();
        // The arrays begin with a spare line, because a coastal node is read as if it lay in one.
        let mut next = domain.layout.stride.next_multiple_of(GROUP);
        for (row, offsets) in self.offsets.chunks_mut(domain.levels() * per_line).enumerate() {
            self.row_offsets.push(next);
            for (k, offsets) in offsets.chunks_mut(per_line).enumerate() {
                for_each_vector(marks.held.line(k, rows.start + row), width, |bit| {
                    offsets[bit >> width.trailing_zeros()] = next as u32;
                    next += width;
                });
            }
        }
        self.row_offsets.push(next);
    }

    fn list_places(&mut self, geometry: &Geometry, marks: &Marks, width: usize) {
        let domain = &*geometry.domain;
        let Self { held, with_fluxes, marked, coastal, seam, .. } = self;
        let (layout, per_line) = (domain.layout, vectors_per_line(domain, width));
        let offset = |(k, j): (usize, usize), bit: usize| {
            let line = (j - self.first_row) * layout.levels + k;
            self.offsets[line * per_line + (bit >> width.trailing_zeros())]
        };
        for list in [&mut *held, with_fluxes, marked] {
            list.begin(domain.own.start);
        }
        coastal.begin(domain.own.start);
        seam.clear();

        for j in domain.own.clone() {
            for k in 0..layout.levels {
                let line = marks.held.line(k, j);
                if line.iter().all(|&word| word == 0) {
                    continue;
                }
                let [south, _, north] = domain.rows_around(j);
                let place = |bit: usize| Place {
                    level: k as u32,
                    row: j as u32,
                    column: (bit - GROUP) as u32,
                    offsets: [
                        offset((k, south), bit),
                        offset((k, j), bit),
                        offset((k, north), bit),
                    ],
                };
                let (fluxes, marks_here) = (marks.with_fluxes.line(k, j), marks.marked.line(k, j));
                for_each_vector(line, width, |bit| {
                    if (GROUP..GROUP + layout.nodes).contains(&bit) {
                        let place = place(bit);
                        held.items.push(place);
                        if bit - GROUP < layout.groups * GROUP
                            && vector_bits(fluxes, bit, width) != 0
                        {
                            with_fluxes.items.push(place);
                        }
                        if vector_bits(marks_here, bit, width) != 0 {
                            marked.items.push(place);
                        }
                    }
                });
                for (number, node) in geometry.coastline.row(j).nodes.iter().enumerate() {
                    if marks.with_vorticity.contains((k, j), node.column) {
                        let vector = place((node.column + GROUP) & !(width - 1));
                        coastal.items.push(CoastalPlace { vector, number });
                    }
                }
                if layout.is_periodic {
                    let at = |bit: usize| offset((k, j), bit) as usize + bit % width;
                    let (first, last) = (GROUP, GROUP + layout.nodes - 1);
                    for (beyond, inside) in [(first - 1, last), (last + 1, first)] {
                        if has_bit(line, beyond) {
                            seam.push([at(beyond), at(inside)]);
                        }
                    }
                }
            }
            for list in [&mut *held, with_fluxes, marked] {
                list.end_row();
            }
            coastal.end_row();
        }
    }

    /// The offsets of the values on some rows.
    pub fn values_on(&self, rows: Range<usize>) -> Range<usize> {
        self.row_offsets[rows.start - self.first_row]..self.row_offsets[rows.end - self.first_row]
    }

    /// Where the potentials and the rates of drag must be evaluated on some rows.
    pub fn for_fluxes(&self, rows: &Range<usize>) -> Places<'_> {
        Places { vectors: self.with_fluxes.on(rows), coastal: self.coastal.on(rows) }
    }

    /// Where the tendency must be evaluated on some rows.
    pub fn for_tendency(&self, rows: &Range<usize>) -> Places<'_> {
        Places { vectors: self.marked.on(rows), coastal: &[] }
    }

    /// Makes `memory` long enough for one array, and returns that array.
    pub fn array<'a, T: Float>(&self, memory: &'a mut Vec<Lanes>) -> &'a mut [T] {
        // A vector is read with one more node to its east, which the spare values at the end allow.
        let length = self.row_offsets[self.row_offsets.len() - 1] + GROUP;
        let blocks = (length * size_of::<T>()).div_ceil(size_of::<Lanes>());
        if memory.len() < blocks {
            memory.reserve_exact(blocks + blocks / 8 - memory.len());
            memory.resize(blocks, Lanes::default());
        }
        &mut bytemuck::cast_slice_mut(memory)[..length]
    }

    /// Prepares an array to be divided among the threads.
    pub fn part<'a, T>(&'a self, array: &'a mut [T]) -> Part<'a, T> {
        Part { values: array, first: 0, patches: self }
    }

    /// Calls `work` on each thread's rows, with its share of the `outputs`. The threads get equal
    /// numbers of nodes, however unevenly the patches are spread over the rows.
    pub fn share_out<D: Split>(&self, outputs: D, work: &(impl Fn(Range<usize>, D) + Sync)) {
        for_each_band(&self.thread_edges, outputs, work);
    }

    /// Brings some arrays up to date across a channel's seam and on the rows of the neighbouring
    /// ranks. Collective.
    pub fn fill_halos<T: Float>(&self, domain: &Domain, arrays: &mut [&mut [T]]) {
        for array in arrays.iter_mut() {
            self.seam.iter().for_each(|&[beyond, inside]| array[beyond] = array[inside]);
        }
        if domain.ranks.count() == 1 {
            return;
        }
        let (own, held) = (domain.own.clone(), domain.with_halo(1));
        let halos = [held.start..own.start, own.end..held.end];
        let edges = [own.start..own.start + halos[0].len(), own.end - halos[1].len()..own.end];
        let (halos, edges) = (halos.map(|j| self.values_on(j)), edges.map(|j| self.values_on(j)));
        // Two neighbours must send each other messages of one length, so the shorter is padded.
        let lengths = [0, 1].map(|side| halos[side].len().max(edges[side].len()) * size_of::<T>());
        let outgoing = [0, 1].map(|side| {
            let mut bytes = Vec::with_capacity(lengths[side] * arrays.len());
            for (n, array) in arrays.iter().enumerate() {
                bytes.extend_from_slice(bytemuck::cast_slice(&array[edges[side].clone()]));
                bytes.resize((n + 1) * lengths[side], 0);
            }
            bytes
        });
        for (side, bytes) in domain.ranks.exchange([&outgoing[0], &outgoing[1]]).iter().enumerate()
        {
            for (n, array) in arrays.iter_mut().enumerate() {
                let halo: &mut [u8] = bytemuck::cast_slice_mut(&mut array[halos[side].clone()]);
                halo.copy_from_slice(&bytes[n * lengths[side]..][..halo.len()]);
            }
        }
    }
}

fn vectors_per_line(domain: &Domain, width: usize) -> usize {
    (domain.layout.groups + 2) * GROUP / width
}

/// The bits of the vector that begins at a `bit` of a line.
#[inline]
pub(super) fn vector_bits(line: &[u32], bit: usize, width: usize) -> u32 {
    line[bit / GROUP] >> (bit % GROUP) & ((1 << width) - 1)
}

/// Visits the first bit of each vector in which any bit of a line is set.
#[inline]
fn for_each_vector(line: &[u32], width: usize, mut visit: impl FnMut(usize)) {
    for (n, &word) in line.iter().enumerate() {
        let mut rest = word;
        while rest != 0 {
            let first = rest.trailing_zeros() as usize & !(width - 1);
            visit(n * GROUP + first);
            rest &= !(((1 << width) - 1) << first);
        }
    }
}

/// The values of an array that one thread may change.
pub(super) struct Part<'a, T> {
    pub values: &'a mut [T],
    /// The offset of the first of them in the whole array.
    pub first: usize,
    patches: &'a Patches,
}

impl<T> Part<'_, T> {
    /// The values on some rows.
    #[inline(always)]
    pub fn on(&mut self, rows: &Range<usize>) -> &mut [T] {
        let offsets = self.patches.values_on(rows.clone());
        &mut self.values[offsets.start - self.first..offsets.end - self.first]
    }

    /// The values from an offset in the whole array onwards.
    #[inline(always)]
    pub fn from(&mut self, offset: usize) -> &mut [T] {
        &mut self.values[offset - self.first..]
    }
}

impl<T: Send> Split for Part<'_, T> {
    fn split(self, row: usize) -> (Self, Self) {
        let Self { values, first, patches } = self;
        let middle = patches.values_on(row..row).start;
        let (south, north) = values.split_at_mut(middle - first);
        (Self { values: south, first, patches }, Self { values: north, first: middle, patches })
    }
}

impl<T: Send, const N: usize> Split for [Part<'_, T>; N] {
    fn split(self, row: usize) -> (Self, Self) {
        let mut north = [const { None }; N];
        let mut places = north.iter_mut();
        let south = self.map(|part| {
            let (south, north) = part.split(row);
            *places.next().expect("there is a place for each part") = Some(north);
            south
        });
        (south, north.map(|part| part.expect("every part was split")))
    }
}
