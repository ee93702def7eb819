//! One grid of the hierarchy, and the relaxation of its coasts.

use super::coasts::{CoastEquations, CoastSum};
use super::descent::Descent;
use super::equations::{Equations, Tally};
use super::stencils::Stencils;
use super::sums::Sums;
use super::sweeps::Finish;
use crate::grid::MAINLAND;
use crate::parallel::simd::Lanes;
use crate::parallel::{Ranks, Rows};
use fearless_simd::Level as Simd;
use std::ops::Range;

/// The strip follows the wall, and so overshoots the mean. The paper mends that by relaxing both
/// twice, and the wall once more before restricting. A lone relaxation of this portion does as well.
const LONE_PORTION: f64 = 0.7;

/// The correction equations on one grid.
pub(super) struct Level {
    pub simd: Simd,
    pub shape: (usize, usize),
    /// The rows that this rank answers for; the arrays also hold an overlap.
    pub own: Range<usize>,
    pub stencils: Stencils,
    pub coasts: CoastEquations,
    /// The first coast that is relaxed by its own equation: 1, unless the mainland is too.
    pub first_coast: usize,
    /// The wet nodes' pull on those coasts.
    pub pull: CoastSum,
    pub descent: Option<Descent>,
    pub correction: Rows<Lanes>,
    pub rhs: Rows<Lanes>,
    pub coast_correction: Vec<f32>,
    pub coast_rhs: Vec<f64>,
    /// What the correction's mean still lacks on each level; used only if `is_constrained`.
    pub deficit: Vec<f64>,
    pub is_constrained: bool,
    /// How much the last sweep raised the sum over each row and level.
    pub moved: Vec<Tally>,
    /// The correction's sums over the wet nodes, once a cycle has ended.
    pub sums: Sums,
}

impl Level {
    pub fn equations(&self) -> Equations<'_> {
        let Self { simd, stencils, rhs, coast_correction: coasts, moved, .. } = self;
        Equations { level: *simd, stencils, rhs, coasts, moved, look_ahead: 3 }
    }

    /// Relaxes the islands, the wall and the strip beside them, so many times.
    pub fn relax_margins(&mut self, times: usize, finish: Finish) {
        for time in 1..=times {
            self.relax_coasts(None);
            if self.is_constrained {
                self.relax_wall(if times == 1 { LONE_PORTION } else { 1.0 });
            }
            if time == times {
                return self.relax_strip(finish);
            }
            self.relax_strip(Finish::Nothing);
        }
    }

    /// The paper's equation (30): the wall alone makes up `portion` of what each level's mean lacks.
    pub fn relax_wall(&mut self, portion: f64) {
        for (k, share) in self.coasts.share(MAINLAND).iter().enumerate() {
            self.coast_correction[k] += (portion * self.deficit[k] / share) as f32;
            self.deficit[k] *= 1.0 - portion;
        }
    }

    /// Each coast's right-hand side plus the pull of the wet nodes.
    pub fn pull_on_coasts(&self, ranks: Option<&Ranks>) -> Vec<f64> {
        let mut pulls = vec![0.0; self.coast_rhs.len()];
        for j in self.pull.rows() {
            self.pull.add_row(
                self.simd,
                &self.stencils.table,
                (j, self.correction.row(j)),
                self.stencils.levels,
                &mut pulls,
            );
        }
        ranks.inspect(|ranks| ranks.sum(&mut pulls));
        pulls.iter_mut().zip(&self.coast_rhs).for_each(|(pull, rhs)| *pull += rhs);
        pulls
    }

    /// Solves each coast's column in turn. `ranks` are those that share this grid, if any do.
    pub fn relax_coasts(&mut self, ranks: Option<&Ranks>) {
        if self.first_coast == self.coasts.count() {
            return;
        }
        let nz = self.stencils.levels;
        for (coast, values) in
            self.pull_on_coasts(ranks).chunks_mut(nz).enumerate().skip(self.first_coast)
        {
            self.coasts.finish_residual(coast, &self.coast_correction, values);
            self.coasts.solve(coast, values);
            for (k, change) in values.iter().enumerate() {
                self.coast_correction[coast * nz + k] += *change as f32;
                self.deficit[k] -= change * self.coasts.share(coast)[k];
            }
        }
    }
}
