//! Values on a grid's wet nodes, and between those and the coasts, while the grids are built.

use crate::elliptic::operator::NodeIndex;
use crate::parallel::large_vec;
use std::collections::BTreeMap;

const DRY: u32 = 0;

/// A value for each plane on each wet node.
///
/// Other nodes read as the default value, and so does the row just past the last. With a single
/// plane, equal values along a row are stored once, so open water takes little memory.
pub(super) struct NodeMap<T> {
    pub rows: usize,
    pub columns: usize,
    pub planes: usize,
    slots: Vec<u32>,
    stored: Vec<T>,
    /// Which rows are known to be the same as the row two to their south.
    is_repeat: Vec<bool>,
}

impl<T: Copy + Default + PartialEq> NodeMap<T> {
    /// Returns a map with no wet nodes.
    pub fn new((rows, columns): (usize, usize), planes: usize) -> Self {
        let mut stored = large_vec(if planes > 1 { (rows * columns + 1) * planes } else { 0 });
        stored.resize(planes, T::default());
        Self {
            rows,
            columns,
            planes,
            slots: vec![DRY; (rows + 1) * columns],
            stored,
            is_repeat: vec![false; rows],
        }
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    #[inline]
    pub fn is_wet(&self, (j, i): NodeIndex) -> bool {
        self.slots[j * self.columns + i] != DRY
    }

    #[inline]
    pub fn get(&self, (j, i): NodeIndex) -> &[T] {
        &self.stored[self.slots[j * self.columns + i] as usize * self.planes..][..self.planes]
    }

    /// Marks a node as wet, and sets its values.
    #[inline]
    pub fn set(&mut self, (j, i): NodeIndex, values: &[T]) {
        // Interpolation weights repeat every two columns, so look for equal values there.
        let earlier = (j, i.saturating_sub(2));
        self.slots[j * self.columns + i] =
            if self.planes == 1 && self.is_wet(earlier) && self.get(earlier)[0] == values[0] {
                self.slots[j * self.columns + earlier.1]
            } else {
                values.iter().for_each(|&value| self.stored.push(value));
                (self.stored.len() / self.planes - 1) as u32
            };
    }

    /// Makes row `j` a *repeat*: a copy of row `j − 2`. Between straight coasts nearly all rows are
    /// repeats, which saves nearly all the work.
    pub fn repeat(&mut self, j: usize) {
        self.slots.copy_within((j - 2) * self.columns..(j - 1) * self.columns, j * self.columns);
        self.is_repeat[j] = true;
    }

    /// Returns whether row `j` and the `more` rows to its south are all [repeats](Self::repeat).
    pub fn repeats(&self, j: usize, more: usize) -> bool {
        self.is_repeat.get(j.wrapping_sub(more)..j + 1).is_some_and(|rows| !rows.contains(&false))
    }

    /// Returns `j − 2` if row `j` and both rows next to it are repeats.
    pub fn earlier(&self, j: usize) -> Option<usize> {
        self.repeats(j + 1, 2).then(|| j - 2)
    }

    /// Returns the columns to the west and east of column `i`. They wrap round even in a closed
    /// basin, where the first column, which is land, then stands for the eastern wall too.
    #[inline]
    pub fn beside(&self, i: usize) -> [usize; 2] {
        [if i == 0 { self.columns } else { i } - 1, if i + 1 == self.columns { 0 } else { i + 1 }]
    }

    pub fn wet_count(&self) -> usize {
        self.slots.iter().filter(|&&slot| slot != DRY).count()
    }

    pub fn wet_nodes(&self) -> impl Iterator<Item = NodeIndex> {
        let nodes = (0..self.rows).flat_map(|j| (0..self.columns).map(move |i| (j, i)));
        nodes.filter(|&node| self.is_wet(node))
    }
}

/// A value for each plane, for some pairs of a wet node and a coast.
#[derive(Clone)]
pub(super) struct CoastMap {
    planes: usize,
    /// Keyed by column and coast.
    rows: Vec<BTreeMap<(usize, usize), Vec<f64>>>,
}

impl CoastMap {
    pub fn new(rows: usize, planes: usize) -> Self {
        Self { planes, rows: vec![BTreeMap::new(); rows] }
    }

    /// Adds `value(plane)`, unless it is zero on every plane.
    pub fn add(&mut self, (j, i): NodeIndex, coast: usize, value: impl Fn(usize) -> f64) {
        if (0..self.planes).any(|plane| value(plane) != 0.0) {
            let sums = self.rows[j].entry((i, coast)).or_insert_with(|| vec![0.0; self.planes]);
            sums.iter_mut().enumerate().for_each(|(plane, sum)| *sum += value(plane));
        }
    }

    /// Makes row `j` the same as row `j − 2`.
    pub fn repeat(&mut self, j: usize) {
        self.rows[j] = self.rows[j - 2].clone();
    }

    /// Returns the coasts that have values for one node, with those values.
    pub fn at(&self, (j, i): NodeIndex) -> impl Iterator<Item = (usize, &[f64])> {
        self.rows[j].range((i, 0)..(i + 1, 0)).map(|(&(_, coast), values)| (coast, &values[..]))
    }

    /// Returns the column, the coast and the values of each pair in row `j`.
    pub fn in_row(&self, j: usize) -> impl Iterator<Item = (usize, usize, &[f64])> {
        self.rows[j].iter().map(|(&(i, coast), values)| (i, coast, &values[..]))
    }

    pub fn iter(&self) -> impl Iterator<Item = (NodeIndex, usize, &[f64])> {
        let in_row = |j| self.in_row(j).map(move |(i, coast, values)| ((j, i), coast, values));
        (0..self.rows.len()).flat_map(in_row)
    }
}
