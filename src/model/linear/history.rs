//! The flow at every step of a trajectory: stored if it fits, and otherwise computed again.
//!
//! A long run keeps a checkpoint at the start of each of some pieces. The adjoint takes the pieces
//! from the last to the first, running each again to store its flows. If that still needs too much
//! memory, the pieces are cut into pieces in their turn. Each level of pieces costs one more run.

use super::lines::{Base, combine, for_each_row};
use super::{LinearError, ShouldStop, stop_if_asked};
use crate::elliptic::Nodal;
use crate::grid::{AnyField, Field, Layout, MARGIN, Precision};
use crate::model::state::State;
use crate::model::{Model, ModelError};
use crate::parallel::can_allocate;
use crate::parallel::real::Float;
use fearless_simd::Level;
use std::ops::Range;

/// Flows are stored in blocks of about this many bytes, which the system provides far more quickly
/// than it does many small ones.
const BLOCK_BYTES: usize = 32 << 20;
/// A checkpoint has ψ and q in double precision, and this many fields in the model's precision.
const FIELDS_OF_THE_PAST: usize = 4;

/// ψ at one time, in the precision of the model's tendencies.
#[derive(Clone, Copy)]
pub(super) struct StoredFlow<'a> {
    /// It holds ψ less its value on the mainland, from `first_row` on.
    pub field: &'a AnyField,
    pub first_row: usize,
    pub wall: &'a [f64],
}

/// A list of flows.
pub(super) struct Flows {
    instructions: Level,
    layout: Layout,
    rows: usize,
    precision: Precision,
    flows_per_block: usize,
    blocks: Vec<AnyField>,
    walls: Vec<Vec<f64>>,
}

impl Flows {
    /// Returns an empty list that is expected to hold up to `count` flows.
    pub fn new(model: &Model, count: usize) -> Self {
        let domain = &model.geometry.domain;
        Self {
            instructions: model.inverter.instructions.level,
            layout: domain.layout,
            rows: domain.grid.rows(),
            precision: model.parameters.precision(),
            flows_per_block: (BLOCK_BYTES / Sizes::of(model).flow as usize).min(count).max(1),
            blocks: Vec::new(),
            walls: Vec::new(),
        }
    }

    pub fn push(&mut self, psi: &Nodal) {
        let (block, first_row) = self.place(self.walls.len());
        if block == self.blocks.len() {
            let rows = 0..self.flows_per_block * self.rows;
            self.blocks.push(AnyField::new(rows, self.layout, self.precision));
        }
        let rows = first_row..first_row + self.rows;
        match &mut self.blocks[block] {
            AnyField::Single(field) => store(self.instructions, psi, field, rows),
            AnyField::Double(field) => store(self.instructions, psi, field, rows),
        }
        self.walls.push(psi.wall().to_vec());
    }

    pub fn get(&self, n: usize) -> StoredFlow<'_> {
        let (block, first_row) = self.place(n);
        StoredFlow { field: &self.blocks[block], first_row, wall: &self.walls[n] }
    }

    /// Empties the list, and keeps its memory.
    pub fn clear(&mut self) {
        self.walls.clear();
    }

    /// Returns the block that holds a flow, and the flow's first row in that block.
    fn place(&self, n: usize) -> (usize, usize) {
        (n / self.flows_per_block, n % self.flows_per_block * self.rows)
    }
}

fn store<T: Float>(instructions: Level, psi: &Nodal, block: &mut Field<T>, rows: Range<usize>) {
    let layout = block.layout;
    for_each_row(block.rows.rows_mut(rows), layout.width(), &|j, row| {
        for (k, wall) in psi.wall().iter().enumerate() {
            let nodes = &mut layout.line_mut(row, k)[MARGIN..][..layout.nodes];
            let values = &psi.field.line(k, j)[MARGIN..];
            combine(instructions, nodes, Base::Constant(-wall), &[(1.0, values)]);
        }
    });
}

/// The bytes that one stored flow and one checkpoint take.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub flow: f64,
    pub checkpoint: f64,
}

impl Sizes {
    fn of(model: &Model) -> Self {
        let domain = &model.geometry.domain;
        let values = domain.grid.rows() * domain.layout.width();
        let bytes = if model.parameters.precision() == Precision::Single { 4 } else { 8 };
        let checkpoint = values * (2 * 8 + FIELDS_OF_THE_PAST * bytes);
        Self { flow: (values * bytes) as f64, checkpoint: checkpoint as f64 }
    }

    /// Returns the number of steps in a piece at each level, the longest first, and the bytes that
    /// this needs. It takes the fewest levels that fit in `memory`, or else those that need least.
    pub fn plan(self, steps: usize, memory: f64) -> (Vec<usize>, f64) {
        let mut best = (Vec::new(), steps as f64 * self.flow);
        for levels in 1.. {
            // The sum is least when each level's checkpoints take as much as the stored flows.
            let flows_in_checkpoints = steps as f64 * self.flow / self.checkpoint;
            let pieces = flows_in_checkpoints.powf(1.0 / f64::from(levels + 1)).round().max(2.0);
            let shortest = (steps as f64 / pieces.powi(levels)).ceil();
            let bytes = f64::from(levels) * pieces * self.checkpoint + shortest * self.flow;
            if best.1 <= memory || best.1 <= bytes {
                break;
            }
            let length = |level| (shortest * pieces.powi(level)) as usize;
            best = ((0..levels).rev().map(length).collect(), bytes);
        }
        best
    }
}

/// All that a model needs to go on exactly as it did.
struct Checkpoint {
    state: State,
    inverter_scale: f64,
}

/// Is given each flow, with its place in the history.
pub(super) type Visit<'a> = &'a mut dyn FnMut(usize, StoredFlow) -> Result<(), LinearError>;

/// A model, and the flows from which it has stepped.
pub(super) struct History {
    pub model: Model,
    /// The times that the steps land on (s).
    pub times: Vec<f64>,
    /// The number of steps in a piece at each level. It is empty if every flow is stored.
    piece_lengths: Vec<usize>,
    /// Those of the longest pieces.
    checkpoints: Vec<Checkpoint>,
    /// Every flow, or those of the piece that was last run again.
    flows: Flows,
    count: usize,
}

impl History {
    /// Prepares to keep about so many `steps` of a model in about so many bytes of `memory`.
    pub fn new(model: Model, times: &[f64], steps: usize, memory: f64) -> Result<Self, ModelError> {
        let (piece_lengths, bytes) = Sizes::of(&model).plan(steps, memory);
        if !can_allocate(bytes) {
            return Err(ModelError::Memory { bytes });
        }
        let flows = Flows::new(&model, piece_lengths.last().copied().unwrap_or(steps));
        let (times, checkpoints) = (times.to_vec(), Vec::new());
        Ok(Self { model, times, piece_lengths, checkpoints, flows, count: 0 })
    }

    /// Adds the model's present flow to the history.
    pub fn keep(&mut self) {
        match self.piece_lengths.first() {
            None => self.flows.push(&self.model.state.psi),
            Some(&length) if self.count.is_multiple_of(length) => {
                self.checkpoints.push(self.checkpoint());
            }
            Some(_) => {}
        }
        self.count += 1;
    }

    /// Takes the model's next step.
    pub fn step(&mut self, should_stop: ShouldStop) -> Result<crate::Step, LinearError> {
        stop_if_asked(should_stop)?;
        let next = self.times.partition_point(|&time| time <= self.model.time());
        Ok(self.model.step_towards(self.times[next])?)
    }

    /// Visits the flows from the first to the last.
    pub fn forwards(&mut self, should_stop: ShouldStop, visit: Visit) -> Result<(), LinearError> {
        let Some(first) = self.checkpoints.first() else {
            return (0..self.count).try_for_each(|n| visit(n, self.flows.get(n)));
        };
        first.restore(&mut self.model);
        for n in 0..self.count {
            if n > 0 {
                self.step(should_stop)?;
            }
            self.flows.clear();
            self.flows.push(&self.model.state.psi);
            visit(n, self.flows.get(0))?;
        }
        Ok(())
    }

    /// Visits the flows from the last to the first.
    pub fn backwards(&mut self, should_stop: ShouldStop, visit: Visit) -> Result<(), LinearError> {
        let checkpoints = std::mem::take(&mut self.checkpoints);
        let outcome = self.back_through(0..self.count, 0, &checkpoints, should_stop, visit);
        self.checkpoints = checkpoints;
        outcome
    }

    /// Visits some `steps` backwards, given the checkpoints of their pieces at one level. Below the
    /// last level their flows are stored instead.
    fn back_through(
        &mut self,
        steps: Range<usize>,
        level: usize,
        checkpoints: &[Checkpoint],
        should_stop: ShouldStop,
        visit: Visit,
    ) -> Result<(), LinearError> {
        let Some(&length) = self.piece_lengths.get(level) else {
            return steps.clone().rev().try_for_each(|n| visit(n, self.flows.get(n - steps.start)));
        };
        let inner_length = self.piece_lengths.get(level + 1).copied();
        for (n, checkpoint) in checkpoints.iter().enumerate().rev() {
            let start = steps.start + n * length;
            let (piece, mut inner) = (start..steps.end.min(start + length), Vec::new());
            checkpoint.restore(&mut self.model);
            self.flows.clear();
            for kept in piece.clone().step_by(inner_length.unwrap_or(1)) {
                if kept > start {
                    for _ in 0..inner_length.unwrap_or(1) {
                        self.step(should_stop)?;
                    }
                }
                match inner_length {
                    Some(_) => inner.push(self.checkpoint()),
                    None => self.flows.push(&self.model.state.psi),
                }
            }
            self.back_through(piece, level + 1, &inner, should_stop, visit)?;
        }
        Ok(())
    }

    fn checkpoint(&self) -> Checkpoint {
        Checkpoint { state: self.model.state.clone(), inverter_scale: self.model.inverter.scale }
    }
}

impl Checkpoint {
    fn restore(&self, model: &mut Model) {
        (model.state, model.inverter.scale) = (self.state.clone(), self.inverter_scale);
    }
}
