//! The time step.

use super::clock::Weights;
use super::integrals::add_scaled;
use super::inversion::{Inverted, Reductions, STEPS_BETWEEN_CHECKS};
use super::pass::{Outputs, run_pass};
use super::physics::{FASTEST, Physics};
use super::{Advection, Constraint, Model, ModelError};
use crate::elliptic::{Defect, Goal, timed};
use crate::grid::Field;

/// A Courant number that no stable flow reaches.
const RUNAWAY_COURANT: f64 = 10.0;
/// A speed that no ocean reaches (m/s).
const RUNAWAY_SPEED: f64 = 1e4;

/// What one step did.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// Its length (s).
    pub length: f64,
    /// The solver's cycles.
    pub cycles: usize,
    /// The largest (|u|/dx + |v|/dy)·length at its start.
    pub cfl: f64,
}

impl Model {
    /// Steps until the time is exactly `time` (s).
    pub fn run_until(&mut self, time: f64) -> Result<(), ModelError> {
        while self.clock.time != time {
            self.step_towards(time)?;
        }
        Ok(())
    }

    /// Takes one third-order Adams-Bashforth step. Successive calls land exactly on `target` (s).
    pub fn step_towards(&mut self, target: f64) -> Result<Step, ModelError> {
        let now = self.clock.time;
        if !(target > now && target.is_finite()) {
            return Err(ModelError::Invalid(format!("cannot step from {now} s to {target} s")));
        }
        let (length, end) = self.clock.plan(&self.parameters, &self.limits, target);
        let (weights, is_first) = (self.clock.weights(length), self.clock.lengths[0] == 0.0);
        if end == target || self.clock.steps.is_multiple_of(STEPS_BETWEEN_CHECKS) {
            self.reductions = Reductions::UNKNOWN;
        }
        self.sources.update(&self.parameters, &self.domain, now)?;
        self.clock.tick(length, end);

        let defect = self.advance(weights);
        self.psi.rotate_right(1);
        self.tendencies.swap(0, 1);
        self.rates.swap(0, 1);
        let mut inverted = self.invert(defect)?;
        if is_first {
            inverted = self.correct_first_step(length, inverted.cycles)?;
        }

        self.tally.add(&inverted);
        self.accumulate_means(length);
        Ok(Step { length, cycles: inverted.cycles, cfl: self.clock.courant() })
    }

    /// Without a past the first step is Euler's. Making it Heun's keeps the run third order.
    fn correct_first_step(&mut self, length: f64, cycles: usize) -> Result<Inverted, ModelError> {
        self.sources.update(&self.parameters, &self.domain, self.clock.time)?;
        let defect = self.advance(Weights::corrector(length));
        self.psi.swap(0, 2);
        self.reductions = Reductions::UNKNOWN;
        let inverted = self.invert(defect)?;
        Ok(Inverted { cycles: cycles + inverted.cycles, ..inverted })
    }

    /// Steps q and the integrals. The newest tendency and the first guess of ψ take the places of
    /// the oldest. Returns the guess's defect.
    fn advance(&mut self, weights: Weights) -> Defect {
        let ([psi, previous_psi, guess], [previous_tendency, tendency]) =
            (&mut self.psi, &mut self.tendencies);
        let physics = Physics {
            parameters: &self.parameters,
            domain: &self.domain,
            vertical: &self.vertical,
            shore: &self.shore,
            topography: self.topography.as_ref(),
            sources: &self.sources,
            psi,
            previous_psi,
            previous_tendency,
            weights,
        };
        let outputs = Outputs { q: &mut self.q.field, tendency, guess };
        timed(&mut self.times.pass, || {
            run_pass(&physics, outputs, &mut self.workspace, &mut self.inverter)
        });

        let mut sums = physics.total_rows(&self.workspace.sums);
        let totals = self.inverter.total(guess, &mut sums);
        self.clock.crossing_rate = sums[FASTEST];
        let rates = physics.rates(sums, self.unstretch.as_ref());
        for (rates, weight) in
            [&rates, &self.rates[0], &self.rates[1]].into_iter().zip(weights.tendencies)
        {
            self.integrals.add_scaled(weight, &rates.integrals);
            add_scaled(&mut self.q.coasts, weight, &rates.coasts);
        }
        self.rates[1] = rates;
        let target = self.target();
        self.inverter.operator.defect(
            totals,
            &self.psi[2],
            Goal { source: &self.q, target: &target },
        )
    }

    /// F, or the wall's values if there is no constraint.
    pub(super) fn target(&self) -> Vec<f64> {
        match self.parameters.constraint {
            Constraint::Conserved => self.integrals.mass_target.clone(),
            Constraint::None => vec![0.0; self.domain.levels()],
        }
    }

    /// Takes the newest ψ, whose defect is given, to the tolerance.
    pub(super) fn invert(&mut self, defect: Defect) -> Result<Inverted, ModelError> {
        let speed = self.clock.crossing_rate * self.domain.grid.dx().min(self.domain.grid.dy());
        let outruns_grid = self.parameters.advection == Advection::Arakawa
            && self.clock.courant() > RUNAWAY_COURANT;
        if outruns_grid || speed > RUNAWAY_SPEED || !(defect.norm + defect.reference).is_finite() {
            return Err(self.blow_up());
        }
        let (target, tolerance) = (self.target(), self.parameters.tolerance);
        let (goal, start) = (Goal { source: &self.q, target: &target }, (&mut self.psi[0], defect));
        let inverted =
            self.reductions.invert(&mut self.inverter, start, goal, tolerance, &mut self.times);
        let fields = &mut [&mut self.psi[0].field, &mut self.q.field];
        Field::exchange_halos(fields, self.domain.own.clone(), &self.domain.ranks);
        match inverted.residual <= tolerance {
            true => Ok(inverted),
            false => Err(ModelError::NotConverged {
                time: self.clock.time,
                residual: inverted.residual,
                tolerance,
            }),
        }
    }

    /// Locates the largest potential vorticity.
    fn blow_up(&self) -> ModelError {
        let (own, grid) = (self.domain.own.clone(), &self.domain.grid);
        let size = |q: f64| if q.is_nan() { f64::INFINITY } else { q.abs() };
        let larger = |a: [f64; 4], b: [f64; 4]| if b[0] > a[0] { b } else { a };
        let q = self.q.field.view(own.clone());
        let nodes = q
            .indexed_iter()
            .map(|((k, j, i), &q)| [size(q), k as f64, (own.start + j) as f64, i as f64]);
        let each_rank = self.domain.ranks.share_alike(&[nodes.fold([0.0; 4], larger)]);
        let [_, level, j, i] = each_rank.into_iter().flatten().fold([0.0; 4], larger);
        let (time, cfl, step) = (self.clock.time, self.clock.courant(), self.clock.lengths[0]);
        ModelError::BlowUp {
            time,
            level: level as usize,
            x: i * grid.dx(),
            y: j * grid.dy(),
            cfl,
            step,
        }
    }
}
