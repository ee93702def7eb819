//! The semicoarsened, constrained V-cycle of Brandt, Israeli, Yavneh and Siegel (2000).
//!
//! It solves for a correction, so single precision is ample. Grids are coarsened in x and y only,
//! whole columns are relaxed at once, and every coast is an unknown on every grid.

mod blocks;
mod coarsest;
mod coasts;
mod column;
mod descent;
mod divided;
mod equations;
mod galerkin;
mod hierarchy;
mod interpolation;
mod level;
mod mesh;
mod skyline;
mod stencils;
mod sums;
mod sweeps;
mod transfer;
mod uniform;
mod varying;

pub(crate) use divided::Distribution;

use super::operator::Operator;
use crate::parallel::simd::{Instructions, Lanes};
use crate::parallel::{Band, Ranks, Rows};
use hierarchy::Hierarchy;
use level::Level;
use std::time::{Duration, Instant};
use sweeps::{Finish, Start};

/// The shape of a cycle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Schedule {
    pub pre_sweeps: usize,
    pub post_sweeps: usize,
    pub wall_sweeps: usize,
    pub strip_width: usize,
    /// Whether to solve directly as soon as that is affordable. A grid coarser than the patches of
    /// a rough coefficient cannot tell them apart.
    pub stops_early: bool,
    /// Whether the finest grid, which must be uniform, takes the [short way](Multigrid::fused_cycle).
    pub is_fused: bool,
    /// How the finest grids are shared among ranks, if they are.
    pub distribution: Option<Distribution>,
}

impl Default for Schedule {
    fn default() -> Self {
        Self {
            pre_sweeps: 1,
            post_sweeps: 1,
            wall_sweeps: 2,
            strip_width: 1,
            stops_early: false,
            is_fused: false,
            distribution: None,
        }
    }
}

impl Schedule {
    /// For improving a good first guess, with constant coefficients.
    pub fn for_steps(distribution: Option<Distribution>) -> Self {
        Self { wall_sweeps: 1, is_fused: distribution.is_none(), distribution, ..Self::default() }
    }
}

/// The time that one grid has taken.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct GridTimes {
    /// Its rows and columns of nodes.
    pub shape: (usize, usize),
    /// Sweeps, with the interpolation that is fused into them; or the direct solve.
    pub sweeps: Duration,
    pub coasts: Duration,
    /// With the sweep that a lean cycle fuses into it.
    pub restriction: Duration,
}

pub(crate) fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}

pub(crate) struct Multigrid {
    grids: Hierarchy,
    schedule: Schedule,
    ranks: Ranks,
    unit: f64,
    /// Whether the next solve starts from the coarsest grid. Ranks ignore it.
    pub start_full: bool,
    /// Whether lean or divided cycles give the finest grid one more sweep, which cuts a rough residual about
    /// fourfold for a fraction of another cycle's cost.
    pub extra_sweep: bool,
    pub times: Vec<GridTimes>,
}

impl Multigrid {
    pub fn new(operator: &Operator, schedule: Schedule) -> Self {
        let unit = operator.largest_a * operator.spacing[0].max(operator.spacing[1]);
        let grids = hierarchy::build(operator, unit, &schedule);
        let times = grids
            .levels
            .iter()
            .map(|level| GridTimes { shape: level.shape, ..GridTimes::default() })
            .collect();
        Self {
            grids,
            schedule,
            ranks: operator.domain.ranks.clone(),
            unit,
            start_full: false,
            extra_sweep: false,
            times,
        }
    }

    /// The cycle's operator is `−A / unit`.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    pub fn finest_rhs(&mut self) -> Band<'_, Lanes> {
        self.grids.levels[0].rhs.band()
    }

    /// The last solve's result, on the wet nodes and on the coasts.
    pub fn correction(&self) -> (&Rows<Lanes>, &[f32]) {
        (&self.grids.levels[0].correction, &self.grids.levels[0].coast_correction)
    }

    /// One cycle from zero, on the finest right-hand side with these for the coasts and the means.
    /// Returns the correction's sum over this rank's wet nodes on each level.
    pub fn solve(
        &mut self,
        instructions: Instructions,
        coasts: &[f64],
        deficit: &[f64],
    ) -> Vec<f64> {
        self.grids.levels.iter_mut().for_each(|level| level.simd = instructions.level);
        self.grids.levels[0].coast_rhs.copy_from_slice(coasts);
        self.grids.levels[0].deficit.copy_from_slice(deficit);
        let (is_full, mut is_summed) = (std::mem::take(&mut self.start_full), false);
        match self.schedule.distribution {
            Some(distribution) => self.divided_cycle(distribution),
            None if is_full => self.full_cycle(0),
            None if self.schedule.is_fused => {
                self.fused_cycle();
                is_summed = true;
            }
            None => self.v_cycle(0, Guess::Zero),
        }
        if !is_summed {
            self.grids.levels[0].sum();
        }
        self.grids.levels[0].sums.take()
    }

    /// A V-cycle that spends as little as it can on the finest grid, where most of the time goes.
    ///
    /// With the coasts left until the end, the first sweep leaves a residual on the red nodes
    /// alone, and all the later sweeps share one pass over memory.
    fn fused_cycle(&mut self) {
        let ((fine, coarse), times) = (pair(&mut self.grids.levels, 0), &mut self.times[0]);
        timed(&mut times.restriction, || fine.sweep(Start::ZERO, 1, Finish::Restrict(coarse)));
        self.v_cycle(1, Guess::Zero);
        let ((fine, coarse), times) = (pair(&mut self.grids.levels, 0), &mut self.times[0]);
        let sweeps = 1 + usize::from(self.extra_sweep) + usize::from(self.grids.is_stretched);
        timed(&mut times.sweeps, || {
            fine.sweep(Start { clear: false, coarse: Some(coarse) }, sweeps, Finish::Sum)
        });
        timed(&mut times.coasts, || fine.relax_margins(2, Finish::Sum));
    }

    fn v_cycle(&mut self, n: usize, guess: Guess) {
        if n + 1 == self.grids.levels.len() {
            return timed(&mut self.times[n].sweeps, || {
                self.grids.coarsest.solve(&mut self.grids.levels[n])
            });
        }
        self.smooth(n, guess, self.schedule.pre_sweeps);
        if self.grids.levels[n].is_constrained
            && self.schedule.pre_sweeps > 0
            && self.schedule.wall_sweeps != 1
        {
            self.grids.levels[n].relax_wall(1.0);
        }
        let (fine, coarse) = pair(&mut self.grids.levels, n);
        timed(&mut self.times[n].restriction, || fine.restrict_residual(coarse));
        self.v_cycle(n + 1, Guess::Zero);
        self.smooth(n, Guess::PlusCoarse, self.schedule.post_sweeps);
    }

    /// Full multigrid: each grid's cycle starts from the next coarser grid's solution.
    fn full_cycle(&mut self, n: usize) {
        if n + 1 < self.grids.levels.len() {
            let (fine, coarse) = pair(&mut self.grids.levels, n);
            let from_water = fine.restrict_rhs(coarse, coarse.rhs.range());
            fine.restrict_coast_rhs(coarse, &from_water);
            self.full_cycle(n + 1);
        }
        self.v_cycle(n, Guess::Coarse);
    }

    /// Takes up the guess; then relaxes the interior, and after each sweep the coasts.
    fn smooth(&mut self, n: usize, guess: Guess, sweeps: usize) {
        let ((level, coarse), times) = (pair(&mut self.grids.levels, n), &mut self.times[n]);
        let mut start = Start {
            clear: guess != Guess::PlusCoarse,
            coarse: (guess != Guess::Zero).then_some(coarse),
        };
        if sweeps == 0 {
            level.sweep(start, 0, Finish::Nothing);
        }
        for _ in 0..sweeps {
            timed(&mut times.sweeps, || {
                level.sweep(std::mem::replace(&mut start, Start::AS_IT_IS), 1, Finish::Nothing)
            });
            timed(&mut times.coasts, || {
                level.relax_margins(self.schedule.wall_sweeps, Finish::Nothing)
            });
        }
    }
}

/// Where a grid's correction starts from.
#[derive(Clone, Copy, PartialEq)]
enum Guess {
    Zero,
    /// The next coarser grid's, interpolated.
    Coarse,
    /// What it has, plus that.
    PlusCoarse,
}

/// Grid `n` and the next coarser one.
fn pair(levels: &mut [Level], n: usize) -> (&mut Level, &mut Level) {
    let (finer, coarser) = levels.split_at_mut(n + 1);
    (&mut finer[n], &mut coarser[0])
}
