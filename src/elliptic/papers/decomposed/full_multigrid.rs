//! Full multigrid on two processors. The paper's two algorithms differ only in a cycle's first leg.

use super::processors::{Processor, Traffic, genuine};
use super::wave::{Norms, Wave};

/// Takes the problem from a grid down to the coarsest, and solves that.
pub(super) type FirstLeg = fn(&mut [Processor; 2], usize, &mut Traffic);

#[derive(Clone, Copy, Debug)]
pub(super) struct Schedule {
    /// ν0, or section 6's ν: sweeps after the interpolation to a new grid.
    pub first_sweeps: usize,
    /// ν2, or section 6's ν′: sweeps after each correction.
    pub post_sweeps: usize,
    /// J on the finest grid, which must be even.
    pub overlap: usize,
    /// How much J grows from each grid to the next coarser one.
    pub widening: usize,
    /// n: cycles on each grid but the finest.
    pub cycles: usize,
}

impl Schedule {
    /// DDF(2, 2; 2; 1), which the paper recommends.
    pub const USUAL: Self =
        Self { first_sweeps: 2, post_sweeps: 2, overlap: 2, widening: 0, cycles: 1 };
}

pub(super) struct Outcome {
    /// The algebraic error after the interpolation to the finest grid, after the first sweeps, and
    /// then after the correction and at the end of each cycle: Table 1's stages.
    pub stages: Vec<Norms>,
    pub traffic: Traffic,
}

impl Outcome {
    /// The algebraic error at the end of a cycle on the finest grid, counted from 1.
    pub fn after(&self, cycle: usize) -> Norms {
        self.stages[2 * cycle + 1]
    }
}

/// Solves with `last_cycles` cycles on the finest grid.
pub(super) fn run(
    wave: &Wave,
    first_leg: FirstLeg,
    schedule: Schedule,
    last_cycles: usize,
) -> Outcome {
    let finest = wave.grids.len() - 1;
    let mut processors =
        Processor::pair(wave, |k| schedule.overlap + schedule.widening * (finest - k));
    let (mut stages, mut traffic) = (Vec::new(), Traffic::default());
    for top in 1..=finest {
        let mut stage = |processors: &mut [Processor; 2], work: &dyn Fn(&mut Processor)| {
            processors.iter_mut().for_each(work);
            if top == finest {
                stages.push(wave.algebraic_error(&genuine(processors, top)));
            }
        };
        stage(&mut processors, &|p| p.interpolate(top));
        stage(&mut processors, &|p| p.relax(top, schedule.first_sweeps));
        for _ in 0..if top == finest { last_cycles } else { schedule.cycles } {
            first_leg(&mut processors, top, &mut traffic);
            stage(&mut processors, &|p| {
                for k in 1..top {
                    p.correct(k);
                    p.relax(k, schedule.post_sweeps);
                }
                p.correct(top);
            });
            stage(&mut processors, &|p| p.relax(top, schedule.post_sweeps));
        }
    }
    Outcome { stages, traffic }
}
