//! The cycles: the order in which the grids are swept.

mod distributed;
mod restriction;
mod sweeps;
mod system;
mod times;

pub(crate) use times::{GridTimes, timed};

use super::schedule::{Schedule, Smoothing};
use super::setup::{self, Hierarchy};
use crate::elliptic::operator::Operator;
use crate::parallel::simd::{Instructions, Lanes};
use crate::parallel::{Band, Ranks, Rows};
use std::sync::Arc;
use sweeps::{Finish, Start};
use system::System;

/// The grids of one operator, and the working arrays for cycling on them. A clone shares the grids,
/// and has arrays of its own.
pub(crate) struct Multigrid {
    hierarchy: Arc<Hierarchy>,
    /// The working arrays of each grid, finest first.
    systems: Vec<System>,
    schedule: Schedule,
    ranks: Ranks,
    unit: f64,
    /// Whether the next solve starts from the coarsest grid.
    pub start_full: bool,
    pub smoothing: Smoothing,
    times: Vec<GridTimes>,
}

/// Where a grid's correction starts from.
#[derive(Clone, Copy, PartialEq)]
enum Guess {
    Zero,
    /// It starts from the next coarser grid's correction, interpolated.
    Coarse,
    /// It keeps its own correction, and adds the next coarser grid's.
    PlusCoarse,
}

impl Guess {
    fn start(self, coarse: &System) -> Start<'_> {
        Start { clears: self != Self::PlusCoarse, coarse: (self != Self::Zero).then_some(coarse) }
    }
}

impl Clone for Multigrid {
    fn clone(&self) -> Self {
        let (hierarchy, ranks) = (self.hierarchy.clone(), self.ranks.clone());
        let blank = Self::on(hierarchy, self.schedule, ranks, self.unit);
        Self { start_full: self.start_full, smoothing: self.smoothing, ..blank }
    }
}

impl Multigrid {
    pub fn new(operator: &Operator, schedule: Schedule) -> Self {
        let unit = operator.largest_a * operator.spacing[0].max(operator.spacing[1]);
        let hierarchy = Arc::new(setup::build(operator, unit, &schedule));
        Self::on(hierarchy, schedule, operator.domain.ranks.clone(), unit)
    }

    fn on(hierarchy: Arc<Hierarchy>, schedule: Schedule, ranks: Ranks, unit: f64) -> Self {
        let rank_count = |n: usize| if n < hierarchy.distributed { ranks.count() } else { 1 };
        let grids = hierarchy.grids.iter();
        Self {
            systems: grids
                .clone()
                .enumerate()
                .map(|(n, grid)| System::new(grid, rank_count(n)))
                .collect(),
            times: grids
                .map(|grid| GridTimes { shape: grid.shape, ..GridTimes::default() })
                .collect(),
            hierarchy,
            schedule,
            ranks,
            unit,
            start_full: false,
            smoothing: Smoothing::Plain,
        }
    }

    /// Returns the scale that brings the operator to order one: the cycle solves with `−A / unit`.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// Returns the time that each grid has taken since this was last called.
    pub fn take_times(&mut self) -> Vec<GridTimes> {
        let restart = |grid: &mut GridTimes| {
            std::mem::replace(grid, GridTimes { shape: grid.shape, ..GridTimes::default() })
        };
        self.times.iter_mut().map(restart).collect()
    }

    /// Returns the finest grid's right-hand side, for the caller to fill before a solve.
    pub fn finest_rhs(&mut self) -> Band<'_, Lanes> {
        self.systems[0].rhs.band()
    }

    /// Returns the last solve's result, on the wet nodes and on the coasts.
    pub fn correction(&self) -> (&Rows<Lanes>, &[f32]) {
        (&self.systems[0].correction, &self.systems[0].coast_correction)
    }

    /// Runs one cycle from a correction of zero. `coasts` is the right-hand side on the coasts, and
    /// `deficit` is the mean that the correction must have on each level.
    pub fn solve(&mut self, instructions: Instructions, coasts: &[f64], deficit: &[f64]) {
        self.systems.iter_mut().for_each(|system| system.instructions = instructions.level);
        self.systems[0].coast_rhs.copy_from_slice(coasts);
        self.systems[0].deficit.copy_from_slice(deficit);
        match (self.schedule.distribution, std::mem::take(&mut self.start_full)) {
            (Some(distribution), true) => self.distributed_full_cycle(distribution.overlap),
            (Some(distribution), false) => self.distributed_cycle(distribution.overlap),
            (None, true) => self.full_cycle(0),
            (None, false) if self.schedule.is_fused => self.fused_cycle(),
            (None, false) => self.v_cycle(0, Guess::Zero),
        }
    }

    /// Returns how far the correction's mean falls short on each level, as the cycle has tracked it
    /// in single precision. Returns `None` for a cycle across ranks, which does not track it.
    pub fn deficit(&self) -> Option<&[f64]> {
        self.schedule.distribution.is_none().then_some(&self.systems[0].deficit)
    }

    /// Returns the correction's sum over this rank's wet nodes on each level.
    pub fn sums(&self) -> Vec<f64> {
        self.systems[0].sums()
    }

    /// Runs a V-cycle from grid `n` down to the coarsest and back.
    fn v_cycle(&mut self, n: usize, guess: Guess) {
        if n + 1 == self.systems.len() {
            let (system, solver) = (&mut self.systems[n], &self.hierarchy.coarsest);
            return timed(&mut self.times[n].sweeps, || system.solve_directly(solver));
        }
        let Schedule { pre_sweeps, post_sweeps, wall_sweeps, .. } = self.schedule;
        if self.schedule.is_fused && guess == Guess::Zero {
            self.sweep_and_restrict(n);
        } else {
            self.smooth(n, guess, pre_sweeps);
            let (fine, coarse) = pair(&mut self.systems, n);
            if fine.operator.is_constrained && pre_sweeps > 0 && !fine.damps_wall(wall_sweeps) {
                fine.relax_wall(1.0);
            }
            timed(&mut self.times[n].restriction, || fine.restrict_residual(coarse));
        }
        self.v_cycle(n + 1, Guess::Zero);
        self.smooth(n, Guess::PlusCoarse, post_sweeps);
    }

    /// Sweeps grid `n` once from zero and restricts its residual, in one pass over memory.
    fn sweep_and_restrict(&mut self, n: usize) {
        let ((fine, coarse), times) = (pair(&mut self.systems, n), &mut self.times[n]);
        timed(&mut times.restriction, || fine.sweep(Start::ZERO, 1, Finish::Restrict(coarse)));
    }

    /// Starts grid `n` from `guess`, and sweeps it. After each sweep it relaxes the coasts and
    /// their strips.
    fn smooth(&mut self, n: usize, guess: Guess, sweeps: usize) {
        let ((system, coarse), times) = (pair(&mut self.systems, n), &mut self.times[n]);
        let mut start = guess.start(coarse);
        if sweeps == 0 {
            system.sweep(start, 0, Finish::Nothing);
        }
        for _ in 0..sweeps {
            timed(&mut times.sweeps, || system.sweep(start, 1, Finish::Nothing));
            let wall_sweeps = self.schedule.wall_sweeps;
            timed(&mut times.coasts, || system.relax_boundaries(wall_sweeps));
            start = Start::AS_IT_IS;
        }
    }

    /// Full multigrid: each grid's cycle starts from the next coarser grid's solution.
    fn full_cycle(&mut self, n: usize) {
        if n + 1 < self.systems.len() {
            let (fine, coarse) = pair(&mut self.systems, n);
            let from_water = fine.restrict_rhs(coarse, coarse.rhs.range());
            fine.restrict_coast_rhs(coarse, &from_water);
            self.full_cycle(n + 1);
        }
        self.v_cycle(n, Guess::Coarse);
    }

    /// Runs a V-cycle that passes over each grid's memory only twice, and relaxes the coasts only
    /// after the coarse-grid correction.
    fn fused_cycle(&mut self) {
        self.sweep_and_restrict(0);
        self.v_cycle(1, Guess::Zero);
        let ((fine, coarse), times) = (pair(&mut self.systems, 0), &mut self.times[0]);
        let (start, boosts) =
            (Guess::PlusCoarse.start(coarse), self.smoothing.boosts(self.hierarchy.is_stretched));
        timed(&mut times.sweeps, || fine.sweep_boosted(start, &boosts));
        let wall_sweeps = self.smoothing.wall_sweeps(self.hierarchy.has_square_cells);
        timed(&mut times.coasts, || fine.relax_boundaries(wall_sweeps));
    }
}

/// Returns grid `n` and the next coarser one.
fn pair(systems: &mut [System], n: usize) -> (&mut System, &mut System) {
    let (finer, coarser) = systems.split_at_mut(n + 1);
    (&mut finer[n], &mut coarser[0])
}
