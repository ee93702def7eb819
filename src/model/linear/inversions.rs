//! A series of inversions whose right-hand side changes a little from each to the next.
//!
//! The tangent inverts the change of q at every step. With the levels' thicknesses as weights the
//! inversion is symmetric, islands and mass included, so the adjoint uses the same solver.

use super::LinearError;
use super::lines::{Base, combine, for_each_row};
use crate::elliptic::{Changes, Inverter, Iteration, Nodal, Reductions, RightHandSide};
use crate::grid::HALO;
use crate::model::setup::parameters::MOST_CYCLES;
use crate::model::{Constraint, Model, ModelError};
use fearless_simd::Level;
use ndarray::{Array2, aview1};

/// A step's weights reach back over so many evaluations of the tendency, its own included.
pub(super) const REMEMBERED: usize = 4;
/// The residual is measured at least once in so many inversions, and estimated in between.
const SOLVES_BETWEEN_CHECKS: usize = 16;
/// Without a good first guess, what is left of the error is smooth, and so counts for more in ψ.
const TOLERANCE_WITHOUT_A_GUESS: f64 = 1e-6;
/// No residual above this is put down to round-off.
const MOST_ROUND_OFF: f64 = 1e-8;

pub(super) struct Inversions {
    pub inverter: Inverter,
    tolerance: f64,
    pub source: Nodal,
    /// The mass F of each level, or its value on the wall if mass is not conserved.
    pub target: Vec<f64>,
    /// The inverse of Z, unless mass is not conserved.
    unstretch: Option<Array2<f64>>,
    /// The last solutions, newest first.
    pub solutions: [Nodal; REMEMBERED],
    /// How many solutions have been found since the source last jumped.
    since_jump: usize,
    changes: Changes,
    reductions: Reductions,
}

impl Inversions {
    pub fn new(model: &Model) -> Self {
        let domain = &model.geometry.domain;
        let mut inverter = model.fresh_inverter();
        // The result must not depend on where the model's replays happened to leave it.
        inverter.scale = 1.0;
        Self {
            inverter,
            tolerance: model.parameters.tolerance,
            source: Nodal::zeros(domain, 0),
            target: vec![0.0; domain.levels()],
            unstretch: (model.parameters.constraint == Constraint::Conserved)
                .then(|| model.geometry.vertical.inverse()),
            solutions: std::array::from_fn(|_| Nodal::zeros(domain, HALO)),
            since_jump: 0,
            changes: Changes::zeros(domain, model.parameters.precision()),
            reductions: Reductions::UNKNOWN,
        }
    }

    pub fn conserves_mass(&self) -> bool {
        self.unstretch.is_some()
    }

    /// Changes the masses F so that Z·F gains `factor` times the `means`, as far as Z allows.
    pub fn add_mass(&mut self, factor: f64, means: &[f64]) {
        if let Some(unstretch) = &self.unstretch {
            let gains = unstretch.dot(&aview1(means));
            self.target.iter_mut().zip(gains).for_each(|(mass, gain)| *mass += factor * gain);
        }
    }

    /// Says that the next solution will not follow smoothly from the last ones.
    pub fn jump(&mut self) {
        self.since_jump = 0;
    }

    /// Inverts the source, and makes the result the newest of the solutions. `time` is for errors.
    pub fn solve(&mut self, time: f64) -> Result<(), LinearError> {
        self.solutions.rotate_right(1);
        let [solution, last, earlier, earliest] = &mut self.solutions;
        let has_guess = self.since_jump >= 3;
        let parabola = [(3.0, &*last), (-3.0, &*earlier), (1.0, &*earliest)];
        let guess = if has_guess { &parabola[..] } else { &[(1.0, &*last)] };
        add_fields(self.inverter.instructions.level, solution, Base::Constant(0.0), guess);

        let rhs = RightHandSide { source: &self.source, target: &self.target };
        let defect = self.inverter.measure(solution, rhs);
        if !(defect.norm + defect.reference).is_finite() {
            return Err(LinearError::Overflow { time });
        }
        if self.since_jump == 0 {
            self.inverter.start_full();
        }
        if self.since_jump % SOLVES_BETWEEN_CHECKS == 3 {
            self.reductions.expire();
        }
        self.since_jump += 1;
        let (wanted, reference) = (self.tolerance, defect.reference);
        let attainable = |inverter: &Inverter, solution: &Nodal| match wanted < MOST_ROUND_OFF {
            true => wanted.max(round_off(inverter, solution, reference)),
            false => wanted,
        };
        let loosest = if has_guess { f64::INFINITY } else { TOLERANCE_WITHOUT_A_GUESS };
        let tolerance = attainable(&self.inverter, solution).min(loosest);
        let series = has_guess.then_some((&mut self.changes, &mut self.reductions));
        let iteration =
            Iteration { tolerance, most_cycles: MOST_CYCLES, uses_krylov: false, series };
        let mut residual = iteration.converge(&mut self.inverter, solution, rhs, defect).residual;
        if residual > wanted && residual <= tolerance {
            // Round-off hides what is left of the smooth error, which two more cycles remove.
            let defect = self.inverter.measure(solution, rhs);
            let more =
                Iteration { tolerance: wanted, most_cycles: 2, uses_krylov: false, series: None };
            residual = more.converge(&mut self.inverter, solution, rhs, defect).residual;
        }
        if residual <= tolerance || residual <= attainable(&self.inverter, solution) {
            Ok(())
        } else if residual.is_finite() {
            Err(ModelError::NotConverged { time, residual, tolerance }.into())
        } else {
            Err(LinearError::Overflow { time })
        }
    }
}

/// Returns the residual, as a share of the `reference`, that the rounding of a solution may leave.
///
/// A tight tolerance can lie below this. The adjoint's source is often smooth, or moves mass under
/// a free surface, and its solution is then far larger than its differences from node to node.
fn round_off(inverter: &Inverter, solution: &Nodal, reference: f64) -> f64 {
    let largest = solution.field.values().iter().fold(0.0, |largest, x| x.abs().max(largest));
    (f64::EPSILON * largest * inverter.operator.largest_diagonal / reference).min(MOST_ROUND_OFF)
}

/// Sets a field to its `base` plus a multiple of each of up to four others.
pub(super) fn add_fields(
    instructions: Level,
    sum: &mut Nodal,
    base: Base,
    terms: &[(f64, &Nodal)],
) {
    let width = sum.field.layout.width();
    for_each_row(sum.field.values_mut(), width, &|j, row| {
        let mut rows: [(f64, &[f64]); REMEMBERED] = Default::default();
        for (to, (weight, term)) in rows.iter_mut().zip(terms) {
            *to = (*weight, term.field.rows.row(j));
        }
        combine(instructions, row, base, &rows[..terms.len()]);
    });
    let coasts: Vec<_> = terms.iter().map(|(weight, term)| (*weight, &term.coasts[..])).collect();
    combine(instructions, &mut sum.coasts, base, &coasts);
}
