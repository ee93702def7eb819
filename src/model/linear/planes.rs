//! The fields that the recorded formulas read and write, and running a program over all their nodes.
//!
//! A plane is one level of one variable, stored row after row, so that a node's neighbours lie at
//! fixed distances in memory. It has a halo of one node all round, filled as the model's formulas
//! would see it: across a channel's seam it repeats the other end, and beyond the southern and
//! northern walls it repeats the wall's row.

use super::lines::{for_each_row, is_worth_sharing};
use super::program::{BATCH, BATCH_UNIT, Batch, Program};
use crate::grid::{Layout, MARGIN};
use crate::model::equation::derivative::{CoastalCoefficients, Name, Place, Variable};
use crate::model::setup::geometry::Geometry;
use crate::parallel::Rows;
use crate::parallel::real::Float;
use fearless_simd::Level;
use rayon::prelude::*;

/// The fewest values in the blocks of a plane that threads take one at a time.
const SHORTEST_BLOCK: usize = 4096;

/// Some coastal nodes: where each lies in a plane, and its coefficients.
type CoastalNodes = Vec<(usize, CoastalCoefficients)>;

pub(super) struct Planes<T> {
    instructions: Level,
    layout: Layout,
    rows: usize,
    names: Vec<Name>,
    planes: Vec<Rows<T>>,
    /// For each batch from the first row of wet nodes on, whether it holds any.
    has_water: Vec<bool>,
    /// The islands' nodes come first.
    coastal_nodes: CoastalNodes,
    island_nodes: usize,
}

/// A program, with the planes that it reads and adds to.
pub(super) struct BoundProgram {
    program: Program,
    /// For each input, its plane and its distance from the node.
    inputs: Vec<(usize, isize)>,
    /// For each output, its place among the `targets`, and its distance from the node.
    outputs: Vec<(usize, isize)>,
    /// The planes that it adds to, in their order.
    targets: Vec<usize>,
}

impl BoundProgram {
    /// Returns the names of all that it reads or adds to.
    pub fn names(&self) -> impl Iterator<Item = Name> {
        self.program.inputs.iter().chain(&self.program.outputs).map(|place| place.name)
    }
}

impl<T: Float> Planes<T> {
    pub fn new(geometry: &Geometry, instructions: Level) -> Self {
        let domain = &geometry.domain;
        let (layout, rows) = (Layout { levels: 1, ..domain.layout }, domain.grid.rows());
        let mut coastal: Vec<_> = (0..rows)
            .flat_map(|j| geometry.coastline.row(j).nodes.iter().map(move |node| (j, node)))
            .collect();
        coastal.sort_by_key(|(_, node)| node.island_slot.is_none());
        let position = |j: usize, i: usize| (j + 1) * layout.stride + MARGIN + i;
        let mut planes = Self {
            instructions,
            layout,
            rows,
            names: Vec::new(),
            planes: Vec::new(),
            has_water: Vec::new(),
            island_nodes: coastal.partition_point(|(_, node)| node.island_slot.is_some()),
            coastal_nodes: coastal
                .iter()
                .map(|&(j, node)| (position(j, node.column), CoastalCoefficients::of(node)))
                .collect(),
        };

        let wet = planes.index(Name::Value(Variable::Wet));
        planes.set(wet, &|j, line| {
            domain.wet_runs(j).for_each(|run| line[run].fill(T::rounded(1.0)));
        });
        planes.clear_halo(wet);
        let inner = &planes.planes[wet].row(0)[planes.inner_rows()];
        let has_water = |batch: &[T]| batch.iter().any(|&wet| wet.into() > 0.0);
        planes.has_water = inner.chunks(BATCH).map(has_water).collect();
        planes
    }

    /// Returns the part of a plane that holds the wet nodes, lengthened to whole vectors.
    fn inner_rows(&self) -> std::ops::Range<usize> {
        let (start, length) = (2 * self.layout.stride, (self.rows - 2) * self.layout.stride);
        start..start + length.next_multiple_of(BATCH_UNIT)
    }

    /// Returns the number of a plane. It is made, full of zeros, if there is none of that name.
    pub fn index(&mut self, name: Name) -> usize {
        self.find(name).unwrap_or_else(|| {
            let length = (self.rows + 2) * self.layout.stride + 2 * BATCH_UNIT;
            self.names.push(name);
            self.planes.push(Rows::exact(0..1, length));
            self.names.len() - 1
        })
    }

    /// Returns the number of a plane, if there is one of that name.
    pub fn find(&self, name: Name) -> Option<usize> {
        self.names.iter().position(|known| *known == name)
    }

    /// Returns the nodes of one row of a plane.
    pub fn line(&self, plane: usize, j: usize) -> &[T] {
        &self.planes[plane].row(0)[(j + 1) * self.layout.stride + MARGIN..][..self.layout.nodes]
    }

    /// Has `set_line` set the nodes of each row of a plane, and then fills its halo.
    pub fn set(&mut self, plane: usize, set_line: &(dyn Fn(usize, &mut [T]) + Sync)) {
        let Layout { stride, nodes, .. } = self.layout;
        let values = &mut self.planes[plane].row_mut(0)[stride..][..self.rows * stride];
        for_each_row(values, stride, &|j, line| set_line(j, &mut line[MARGIN..][..nodes]));
        self.fill_halo(plane);
    }

    /// Gives one value to every node of the plane of this name, if there is one.
    pub fn fill(&mut self, name: Name, value: f64) {
        if let Some(plane) = self.find(name) {
            self.set(plane, &|_, line| line.fill(T::rounded(value)));
        }
    }

    pub fn clear(&mut self, plane: usize) {
        bytemuck::fill_zeroes(self.planes[plane].row_mut(0));
    }

    pub fn fill_halo(&mut self, plane: usize) {
        let (layout, rows, values) = (self.layout, self.rows, self.planes[plane].row_mut(0));
        let stride = layout.stride;
        if layout.is_periodic {
            values.chunks_exact_mut(stride).skip(1).take(rows).for_each(|line| layout.wrap(line));
        }
        values.copy_within(stride..2 * stride, 0);
        values.copy_within(rows * stride..(rows + 1) * stride, (rows + 1) * stride);
    }

    /// The adjoint of [`fill_halo`](Self::fill_halo): it adds each node of the halo to the node
    /// that it repeats, and leaves the halo empty.
    pub fn fold_halo(&mut self, plane: usize) {
        let (layout, rows, values) = (self.layout, self.rows, self.planes[plane].row_mut(0));
        let stride = layout.stride;
        for i in 0..stride {
            for (from, to) in [(0, 1), (rows + 1, rows)] {
                let repeated = values[from * stride + i];
                add(&mut values[to * stride + i], repeated);
            }
        }
        if layout.is_periodic {
            let (west, east) = (MARGIN, MARGIN + layout.nodes - 1);
            for line in values.chunks_exact_mut(stride).skip(1).take(rows) {
                let [beyond_west, beyond_east] = [line[west - 1], line[east + 1]];
                add(&mut line[east], beyond_west);
                add(&mut line[west], beyond_east);
            }
        }
        self.clear_halo(plane);
    }

    pub fn clear_halo(&mut self, plane: usize) {
        let (layout, rows, values) = (self.layout, self.rows, self.planes[plane].row_mut(0));
        for (n, line) in values.chunks_exact_mut(layout.stride).take(rows + 2).enumerate() {
            if n == 0 || n == rows + 1 {
                bytemuck::fill_zeroes(line);
            }
            (line[MARGIN - 1], line[MARGIN + layout.nodes]) = Default::default();
        }
    }

    /// Finds or makes the planes that a program needs.
    pub fn bind(&mut self, program: Program) -> BoundProgram {
        let stride = self.layout.stride as isize;
        let mut locate = |&Place { name, offset: [north, east] }: &Place| match name {
            Name::Value(Variable::Coastal(coefficient)) => (coefficient, 0),
            _ => (self.index(name), north * stride + east),
        };
        let inputs = program.inputs.iter().map(&mut locate).collect();
        let mut outputs: Vec<_> = program.outputs.iter().map(&mut locate).collect();
        let mut targets: Vec<_> = outputs.iter().map(|&(plane, _)| plane).collect();
        targets.sort_unstable();
        targets.dedup();
        for (plane, _) in &mut outputs {
            *plane = targets.partition_point(|target| target < plane);
        }
        BoundProgram { program, inputs, outputs, targets }
    }

    /// Runs a program on every batch that has a wet node. It must add nothing from other nodes.
    ///
    /// An adjoint adds to each node's neighbours, so two threads must not work side by side. The
    /// plane is therefore cut into blocks, of which the even ones are done first and then the odd.
    /// The blocks do not depend on the number of threads, so neither does the order of any sum.
    pub fn run_in_open_water(&mut self, bound: &BoundProgram) {
        if bound.outputs.is_empty() {
            return;
        }
        let (inner, reach) = (self.inner_rows(), self.layout.stride + 1);
        let block_length = (2 * reach).max(SHORTEST_BLOCK).next_multiple_of(BATCH);
        let (mut sources, mut targets) = (vec![&[][..]; self.planes.len()], Vec::new());
        for (n, plane) in self.planes.iter_mut().enumerate() {
            if bound.targets.contains(&n) {
                targets.push(plane.row_mut(0));
            } else {
                sources[n] = plane.row(0);
            }
        }
        let in_window =
            |&(target, distance): &(usize, isize)| (target, reach.wrapping_add_signed(distance));
        let outputs: Vec<_> = bound.outputs.iter().map(in_window).collect();
        let (instructions, has_water) = (self.instructions, &self.has_water);
        let run_block = |registers: &mut Vec<T>, (first, mut windows): (usize, Vec<&mut [T]>)| {
            let source = |&(plane, distance): &(usize, isize)| {
                &sources[plane][first.wrapping_add_signed(distance)..]
            };
            let inputs: Vec<_> = bound.inputs.iter().map(source).collect();
            for start in (0..block_length.min(inner.end - first)).step_by(BATCH) {
                if has_water[(first + start - inner.start) / BATCH] {
                    let length = BATCH.min(inner.end - first - start);
                    let (inputs, targets, outputs) = (&inputs[..], &mut windows[..], &outputs[..]);
                    let batch = Batch { start, length, inputs, targets, outputs };
                    bound.program.run(instructions, batch, registers);
                }
            }
        };

        let mut registers = bound.program.new_registers();
        for first in [inner.start, inner.start + block_length] {
            let starts = (first..inner.end).step_by(2 * block_length);
            let mut blocks: Vec<_> = starts.map(|start| (start, Vec::new())).collect();
            for target in targets.iter_mut().filter(|_| first < inner.end) {
                let windows = target[first - reach..].chunks_mut(2 * block_length);
                blocks.iter_mut().zip(windows).for_each(|((_, all), window)| all.push(window));
            }
            if is_worth_sharing(inner.len()) {
                blocks.into_par_iter().for_each_init(|| bound.program.new_registers(), run_block);
            } else {
                blocks.into_iter().for_each(|block| run_block(&mut registers, block));
            }
        }
    }

    /// Runs a program on the islands' coasts, and on the mainland's too if it `includes_mainland`.
    /// The nodes' inputs are gathered side by side, so that the same vector loops serve.
    pub fn run_on_coasts(&mut self, bound: &BoundProgram, includes_mainland: bool) {
        let count = if includes_mainland { self.coastal_nodes.len() } else { self.island_nodes };
        if bound.outputs.is_empty() || count == 0 {
            return;
        }
        let (program, room) = (&bound.program, count.min(BATCH).next_multiple_of(BATCH_UNIT));
        let mut registers = program.new_registers();
        let mut gathered = vec![T::default(); bound.inputs.len() * room];
        let mut results = vec![T::default(); bound.outputs.len() * room];
        let outputs: Vec<_> = (0..bound.outputs.len()).map(|n| (0, n * room)).collect();
        for nodes in self.coastal_nodes[..count].chunks(BATCH) {
            for (n, values) in gathered.chunks_exact_mut(room).enumerate() {
                let (source, distance) = bound.inputs[n];
                if let Name::Value(Variable::Coastal(_)) = program.inputs[n].name {
                    for i in 0..nodes.len() {
                        values[i] = T::rounded(nodes[i].1.0[source]);
                    }
                } else {
                    let plane = self.planes[source].row(0);
                    for i in 0..nodes.len() {
                        values[i] = plane[nodes[i].0.wrapping_add_signed(distance)];
                    }
                }
            }
            bytemuck::fill_zeroes(&mut results);
            let batch = Batch {
                start: 0,
                length: nodes.len().next_multiple_of(BATCH_UNIT),
                inputs: &gathered.chunks_exact(room).collect::<Vec<_>>(),
                targets: &mut [&mut results[..]],
                outputs: &outputs,
            };
            program.run(self.instructions, batch, &mut registers);
            for (values, &(target, distance)) in results.chunks_exact(room).zip(&bound.outputs) {
                let plane = self.planes[bound.targets[target]].row_mut(0);
                for i in 0..nodes.len() {
                    add(&mut plane[nodes[i].0.wrapping_add_signed(distance)], values[i]);
                }
            }
        }
    }
}

#[inline(always)]
fn add<T: Float>(sum: &mut T, term: T) {
    *sum = T::rounded((*sum).into() + term.into());
}
