//! The time step: advance q, then invert it for ψ.

use super::adams_bashforth::{Advance, Workspace};
use crate::elliptic::{Defect, Iteration, Outcome, RightHandSide, timed};
use crate::model::equation::pass::Pass;
use crate::model::setup::parameters::MOST_CYCLES;
use crate::model::state::clock::Weights;
use crate::model::{Advection, Constraint, Model, ModelError};
use std::time::{Duration, Instant};

/// A Courant number that no stable flow reaches.
const RUNAWAY_COURANT: f64 = 10.0;
/// A speed that no ocean reaches (m/s).
const RUNAWAY_SPEED: f64 = 1e4;
/// The residual is measured at least once in this many steps.
const STEPS_BETWEEN_CHECKS: u64 = 16;

/// What one step did.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// Its length (s).
    pub length: f64,
    /// The solver's cycles.
    pub cycles: usize,
    /// The largest (|u|/dx + |v|/dy)·length at its start. Among eddies a stable step can exceed 1.
    pub cfl: f64,
    /// Its length over the longest that is expected to be stable. It stays below 1 in a sound run.
    pub stability: f64,
}

/// The time spent on each part of a step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StepTimes {
    /// Choosing the step's length.
    pub planning: Duration,
    pub pass: Duration,
    /// The cycles, and adding their corrections.
    pub cycles: Duration,
    pub residual_checks: Duration,
    pub tracers: Duration,
    pub particles: Duration,
}

impl Model {
    /// Steps until the time is exactly `time` (s).
    pub fn run_until(&mut self, time: f64) -> Result<(), ModelError> {
        while self.time() != time {
            self.step_towards(time)?;
        }
        Ok(())
    }

    /// Takes one third-order Adams-Bashforth step. Successive calls land exactly on `target` (s).
    ///
    /// A step that fails leaves the time as it was. If a forcing or a custom term failed, so is
    /// everything else. After a blow-up or a failed inversion the flow is spoilt, and every further
    /// step gives the same error until the flow is set anew.
    pub fn step_towards(&mut self, target: f64) -> Result<Step, ModelError> {
        let clock = self.state.clock;
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        if !(target > clock.time && target.is_finite()) {
            return Err(ModelError::Invalid(format!(
                "cannot step from {} s to {target} s",
                clock.time
            )));
        }
        self.update_terms()?;
        let planning = Instant::now();
        let (length, end) = self.plan_step(target);
        self.times.planning += planning.elapsed();
        self.prepare_tracers(length)?;
        if end == target || clock.steps.is_multiple_of(STEPS_BETWEEN_CHECKS) {
            self.state.reductions.expire();
        }

        let stepped = if clock.is_starting() {
            self.heun(length, end)
        } else {
            self.adams_bashforth(length, end)
        };
        let stepped = stepped.and_then(|inverted| self.carry_passengers().map(|()| inverted));
        let inverted = stepped.inspect_err(|error| {
            self.state.clock = clock;
            self.failure = (!matches!(error, ModelError::Input(_))).then(|| error.clone());
        })?;
        self.state.tally.add(&inverted);
        self.accumulate_means(end == target);
        Ok(Step {
            length,
            cycles: inverted.cycles,
            cfl: self.courant(),
            stability: self.stability(),
        })
    }

    /// Takes the tracers and the particles through the step that the flow has just taken.
    fn carry_passengers(&mut self) -> Result<(), ModelError> {
        let start = Instant::now();
        // Particles go first, while the cache still holds the ψ that they read at random.
        self.carry_particles()?;
        let between = Instant::now();
        self.carry_tracers()?;
        self.times.particles += between - start;
        self.times.tracers += between.elapsed();
        Ok(())
    }

    /// With less than two steps behind it, this is of lower order.
    fn adams_bashforth(&mut self, length: f64, end: f64) -> Result<Outcome, ModelError> {
        let weights = self.state.clock.weights(length);
        self.state.clock.tick(length, end);
        let defect = self.advance_q(weights, Stage::NewStep);
        self.state.rotate_histories();
        self.invert_q(defect)
    }

    /// Without a past the first step is Euler's. Making it Heun's keeps the run third order.
    fn heun(&mut self, length: f64, end: f64) -> Result<Outcome, ModelError> {
        let state = &self.state;
        let start =
            (state.psi.clone(), state.q.clone(), state.integrals.clone(), state.monitored.clone());
        let scale = self.inverter.scale;
        let predicted = self.adams_bashforth(length, end)?;
        if let Err(error) = self.update_terms() {
            let state = &mut self.state;
            (state.psi, state.q, state.integrals, state.monitored) = start;
            state.forget_the_past();
            self.inverter.scale = scale;
            return Err(error);
        }
        let defect = self.advance_q(Weights::corrector(length), Stage::Corrector);
        self.state.reductions.expire();
        let corrected = self.invert_q(defect)?;
        Ok(Outcome { cycles: predicted.cycles + corrected.cycles, ..corrected })
    }

    /// Brings the terms that depend on the time or the state up to date.
    fn update_terms(&mut self) -> Result<(), ModelError> {
        self.terms = self.present_terms()?;
        Ok(())
    }

    /// Steps q and the integrals, and makes the first guess of ψ. Returns that guess's defect.
    fn advance_q(&mut self, weights: Weights, stage: Stage) -> Defect {
        let Self { geometry, terms, state, inverter, workspace, .. } = self;
        let (instructions, precision) = (inverter.instructions.level, self.parameters.precision());
        let pass = Pass { geometry, instructions, precision, terms, psi: &state.psi };
        let (q, tendencies, changes) =
            (&mut state.q.field, &mut state.tendencies, &state.psi_changes);
        let advance = Advance { weights, q, tendencies, changes, inverter };
        let mut sums = timed(&mut self.times.pass, || advance.run(&pass, workspace));

        let mut added = [&sums.correlations[..], &sums.island_tendencies, &sums.forces].concat();
        let totals = self.inverter.total(&sums.island_fluxes, &mut added, &mut sums.largest);
        sums.forces = added.split_off(added.len() - sums.forces.len());
        sums.island_tendencies = added.split_off(sums.correlations.len());
        sums.correlations = added;
        for (monitored, &largest) in self.state.monitored.iter_mut().zip(&sums.largest) {
            *monitored = [largest, monitored[0]];
        }
        self.advance_integrals(sums, weights);

        if stage == Stage::NewStep {
            self.state.psi_changes.begin(&mut self.state.psi, weights.changes);
        }
        let rhs = RightHandSide { source: &self.state.q, target: &self.target() };
        self.inverter.operator.defect(totals, &self.state.psi, rhs)
    }

    /// F, or the wall's values if there is no constraint.
    pub(crate) fn target(&self) -> Vec<f64> {
        match self.parameters.constraint {
            Constraint::Conserved => self.state.integrals.mass_target.values.clone(),
            Constraint::None => vec![0.0; self.geometry.domain.levels()],
        }
    }

    /// Takes ψ from the first guess, whose defect is given, to the tolerance.
    fn invert_q(&mut self, defect: Defect) -> Result<Outcome, ModelError> {
        if self.is_running_away() || !(defect.norm + defect.reference).is_finite() {
            return Err(self.blow_up());
        }
        let (target, state) = (self.target(), &mut self.state);
        let series = Some((&mut state.psi_changes, &mut state.reductions));
        let iteration = Iteration {
            tolerance: self.parameters.tolerance,
            most_cycles: MOST_CYCLES,
            uses_krylov: false,
            series,
        };
        let rhs = RightHandSide { source: &state.q, target: &target };
        let outcome = iteration.converge(&mut self.inverter, &mut state.psi, rhs, defect);
        self.times.cycles += outcome.cycling;
        self.times.residual_checks += outcome.measuring;

        let change = state.psi_changes.fields[0].untyped_mut();
        self.geometry.domain.exchange_halos(&mut [
            &mut state.psi.field,
            &mut state.q.field,
            change,
        ]);
        self.converged(outcome)
    }

    pub(crate) fn converged(&self, outcome: Outcome) -> Result<Outcome, ModelError> {
        let (time, residual, tolerance) =
            (self.time(), outcome.residual, self.parameters.tolerance);
        if residual <= tolerance {
            Ok(outcome)
        } else {
            Err(ModelError::NotConverged { time, residual, tolerance })
        }
    }

    /// The last step's Courant number.
    pub(crate) fn courant(&self) -> f64 {
        self.cfl_rate() * self.state.clock.lengths[0]
    }

    fn is_running_away(&self) -> bool {
        self.outruns_any_flow(self.cfl_rate())
    }

    /// Whether a flow that crosses so many cells per second has run away.
    pub(crate) fn outruns_any_flow(&self, cfl_rate: f64) -> bool {
        let (grid, courant) = (&self.parameters.grid, cfl_rate * self.state.clock.lengths[0]);
        let outruns_grid =
            self.parameters.advection == Advection::Arakawa && courant > RUNAWAY_COURANT;
        outruns_grid || cfl_rate * grid.dx().min(grid.dy()) > RUNAWAY_SPEED
    }

    /// Lets a model whose flow has been set anew step again.
    pub(crate) fn recover(&mut self) {
        if self.failure.take().is_some() {
            // Values that are not finite may linger in the spare memory.
            self.workspace = Workspace::default();
            self.inverter = self.fresh_inverter();
        }
    }

    /// Locates the largest potential vorticity.
    pub(crate) fn blow_up(&self) -> ModelError {
        let (own, grid) = (self.rows(), &self.parameters.grid);
        let size = |q: f64| if q.is_nan() { f64::INFINITY } else { q.abs() };
        let larger = |a: [f64; 4], b: [f64; 4]| if b[0] > a[0] { b } else { a };
        let q = self.state.q.field.view(own.clone());
        let nodes = q
            .indexed_iter()
            .map(|((k, j, i), &q)| [size(q), k as f64, (own.start + j) as f64, i as f64]);
        let each_rank = self.ranks().share_alike(&[nodes.fold([0.0; 4], larger)]);
        let [_, level, j, i] = each_rank.into_iter().flatten().fold([0.0; 4], larger);
        let (time, cfl, step) = (self.time(), self.courant(), self.state.clock.lengths[0]);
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

/// Why a pass is made.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    NewStep,
    /// To correct the step that was just taken.
    Corrector,
}
