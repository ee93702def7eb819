//! The time step: advance q, then invert it for ψ.

use super::adams_bashforth::{self, Advance};
use super::fast_water::{FastWater, LongStep, Marks, Survey};
use super::step_length::Plan;
use crate::elliptic::{Changes, Defect, Iteration, Outcome, RightHandSide, Totals, timed};
use crate::grid::{AnyField, Precision};
use crate::model::equation::pass::{self, AnyTerm, Pass, Sums};
use crate::model::setup::parameters::MOST_CYCLES;
use crate::model::state::clock::Clock;
use crate::model::state::clock::Weights;
use crate::model::{Advection, Constraint, Model, ModelError};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// No stable flow reaches this Courant number.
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
    pub fast_water: Duration,
    /// The cycles, and adding their corrections.
    pub cycles: Duration,
    pub residual_checks: Duration,
    pub tracers: Duration,
    pub particles: Duration,
}

/// Working arrays that are reused, so that a step need not allocate them. No step reads what an
/// earlier one left in them, so a checkpoint leaves them out.
#[derive(Default)]
pub(crate) struct Workspace {
    pub pass: pass::Workspace,
    adams_bashforth: adams_bashforth::Scratch,
    marks: Option<Marks>,
    surveys: Vec<Survey>,
    /// What Adams-Bashforth added to q in the step, once a step has needed that.
    gain_of_q: Option<AnyField>,
    fast_water: FastWater,
    /// What gives ψ in one part of a long step, for the tracers and the particles.
    pub(super) changes_in_part: Option<Changes>,
}

/// The terms with their forcing at a step's middle and at its end.
type LaterTerms = [Vec<Arc<dyn AnyTerm>>; 2];

impl Model {
    /// Steps until the time is exactly `time` (s). It fails as [`step_towards`](Self::step_towards)
    /// does.
    pub fn run_until(&mut self, time: f64) -> Result<(), ModelError> {
        while self.time() != time {
            self.step_towards(time)?;
        }
        Ok(())
    }

    /// Takes one step, and returns what it did. Successive calls land exactly on `target` (s).
    ///
    /// If a forcing or a custom term fails, the model is left unchanged. After a blow-up or a failed
    /// inversion the time is unchanged but the flow is spoilt, and every further step gives the same
    /// error until the flow is set anew.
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
        self.terms = self.present_terms()?;
        let (planning, control) = (Instant::now(), self.state.control);
        self.watch_energy();
        let plan = self.plan_step(target);
        self.times.planning += planning.elapsed();

        let taken = self.take_step(plan, target);
        if !matches!(taken, Ok(Some(_))) {
            (self.state.clock, self.state.control) = (clock, control);
        }
        let taken = taken.inspect_err(|error| {
            self.failure = (!matches!(error, ModelError::Input(_))).then(|| error.clone());
        })?;
        // A first step that proved too long has shown how short the next attempt must be.
        let Some(inverted) = taken else { return self.step_towards(target) };
        self.state.control.energy.add_step(plan.length);
        self.state.tally.add(&inverted);
        self.accumulate_means(plan.end == target);
        Ok(Step {
            length: plan.length,
            cycles: inverted.cycles,
            cfl: self.courant(),
            stability: self.stability(),
        })
    }

    /// Steps the flow, and then the tracers and the particles. Returns `None` if a first step proved
    /// too long, and was undone.
    fn take_step(&mut self, plan: Plan, target: f64) -> Result<Option<Outcome>, ModelError> {
        let clock = self.state.clock;
        // Whatever must be read is read first, so that a failure to read it changes nothing.
        self.prepare_tracers(plan.length, plan.short_steps)?;
        let later_terms = plan.has_fast_water.then(|| self.later_terms(plan)).transpose()?;
        self.sample_eddies_if_due(plan.length, target - plan.end);
        if plan.end == target || clock.steps.is_multiple_of(STEPS_BETWEEN_CHECKS) {
            self.state.reductions.expire();
        }
        let inverted = if clock.is_starting() {
            let Some(inverted) = self.heun(plan)? else { return Ok(None) };
            inverted
        } else {
            self.adams_bashforth(plan, later_terms.as_ref())?
        };
        if let Some([_, at_end]) = later_terms {
            // The next step starts with the patterns of the forcing that have just been read.
            self.terms = at_end;
        }
        self.accumulate_tracer_means(plan.length);
        self.carry_tracers_and_particles(plan.short_steps)?;
        Ok(Some(inverted))
    }

    /// Reads the forcing for the Runge-Kutta stages. A custom term needs a whole state, which those
    /// stages lack, so it keeps the values that it had at the step's start.
    fn later_terms(&mut self, plan: Plan) -> Result<LaterTerms, ModelError> {
        let (start, at_start) = (self.time(), self.terms.clone());
        let mut terms_at = |time: f64, known: &[Arc<dyn AnyTerm>]| {
            self.state.clock.time = time;
            let at_this_time = |term: &Arc<dyn AnyTerm>| {
                // A forcing whose records end within the step keeps its values too.
                let forcings = term.forcings();
                let is_known = forcings.iter().all(|forcing| time <= forcing.last_time());
                let updated =
                    if is_known && !forcings.is_empty() { term.updated(self)? } else { None };
                Ok(updated.unwrap_or_else(|| term.clone()))
            };
            let terms: Result<Vec<_>, ModelError> = known.iter().map(at_this_time).collect();
            self.state.clock.time = start;
            terms
        };
        let at_middle = terms_at(start + plan.length / 2.0, &at_start)?;
        let at_end = terms_at(plan.end, &at_middle)?;
        Ok([at_middle, at_end])
    }

    /// Takes a third-order step, or one of lower order if there are not yet two steps behind it.
    fn adams_bashforth(
        &mut self,
        plan: Plan,
        later_terms: Option<&LaterTerms>,
    ) -> Result<Outcome, ModelError> {
        let clock = self.state.clock;
        let weights = clock.weights(plan.length);
        self.begin_budget_step(plan.length);
        self.state.clock.tick(plan.length, plan.end);
        let mut sums = self.advance_q(plan, weights);
        if let Some(later_terms) = later_terms {
            self.step_fast_water(clock, plan, later_terms);
        }
        let (totals, survey) = self.sum_over_ranks(&mut sums);
        self.advance_integrals(sums, weights);
        self.state.rotate_histories();
        self.state.forward_shares = [plan.forward_share, self.state.forward_shares[0]];
        self.state.psi_changes.begin(&mut self.state.psi, weights.changes);

        let defect = self.defect_of_guess(totals);
        self.learn_from_step(clock, plan, survey, &defect);
        self.invert_q(defect)
    }

    /// Takes a first step. Without a past, Adams-Bashforth's would be Euler's. Correcting that to
    /// Heun's keeps the whole run third order.
    ///
    /// Nothing tells beforehand how quickly a forcing will speed up the flow. So if Euler's step ends
    /// in a flow that needs a shorter step, it is undone, and `None` is returned.
    fn heun(&mut self, plan: Plan) -> Result<Option<Outcome>, ModelError> {
        let state = &self.state;
        let (start, monitored) = (
            (state.psi.clone(), state.q.clone(), state.integrals.clone()),
            state.monitored.clone(),
        );
        let (scale, budget) =
            (self.inverter.scale, state.eddies.as_ref().map(|eddies| eddies.budget.clone()));
        let undo = |model: &mut Self| {
            (model.state.psi, model.state.q, model.state.integrals) = start;
            if let (Some(eddies), Some(budget)) = (&mut model.state.eddies, budget) {
                eddies.budget = budget;
            }
            model.state.forget_the_past();
            model.inverter.scale = scale;
        };
        let predicted = self.adams_bashforth(plan, None)?;
        match self.present_terms() {
            Ok(terms) => self.terms = terms,
            Err(error) => {
                undo(self);
                self.state.monitored = monitored;
                return Err(error);
            }
        }
        let weights = Weights::corrector(plan.length);
        let mut sums = self.advance_q(plan, weights);
        let (totals, _) = self.sum_over_ranks(&mut sums);
        if self.first_step_proved_too_long() {
            // What the terms have just monitored is kept, and makes the next plan shorter.
            undo(self);
            return Ok(None);
        }
        self.advance_integrals(sums, weights);
        self.state.reductions.expire();
        let corrected = self.invert_q(self.defect_of_guess(totals))?;
        Ok(Some(Outcome { cycles: predicted.cycles + corrected.cycles, ..corrected }))
    }

    /// Makes the pass that steps q on the wet nodes, finds the fast nodes, and records the defect of
    /// the first guess of ψ. Returns the sums over this rank's rows.
    fn advance_q(&mut self, plan: Plan, weights: Weights) -> Sums {
        let Self { geometry, terms, state, inverter, workspace, .. } = self;
        let (instructions, precision) = (inverter.instructions.level, self.parameters.precision());
        let (domain, psi) = (&*geometry.domain, &state.psi);
        let marks = workspace.marks.get_or_insert_with(|| Marks::new(domain));
        let new_field = || AnyField::new(domain.own.clone(), domain.layout, precision);
        let advance = Advance {
            weights,
            q: &mut state.q.field,
            tendencies: &mut state.tendencies,
            changes: &state.psi_changes,
            inverter,
            forward_shares: [plan.forward_share, state.forward_shares[0], state.forward_shares[1]],
            rounds_defect: state.control.rounds_defect != 0,
            marker: marks.marker(domain, plan.fast_frequency, &mut workspace.surveys),
            gain_of_q: plan
                .has_fast_water
                .then(|| workspace.gain_of_q.get_or_insert_with(new_field)),
            budget: state.eddies.as_mut().map(|eddies| &mut eddies.budget),
        };
        let pass = Pass { geometry, instructions, precision, terms, psi };
        let memory = (&mut workspace.pass, &mut workspace.adams_bashforth);
        timed(&mut self.times.pass, || advance.run(&pass, memory))
    }

    /// Has the fast nodes take the step again, by Runge-Kutta. `clock` is as it was at the start.
    fn step_fast_water(&mut self, clock: Clock, plan: Plan, [at_middle, at_end]: &LaterTerms) {
        let Workspace { marks: Some(marks), gain_of_q: Some(gain_of_q), fast_water, .. } =
            &mut self.workspace
        else {
            unreachable!("the pass has found the fast nodes, and kept what q gained")
        };
        let state = &mut self.state;
        // The pass has put the new tendency in the place of the oldest.
        let [last_tendency, new_tendency] = &state.tendencies;
        let step = LongStep {
            geometry: &self.geometry,
            instructions: self.inverter.instructions.level,
            clock,
            length: plan.length,
            terms: [&self.terms, at_middle, at_end],
            psi: &state.psi,
            changes: &state.psi_changes,
            tendencies: [new_tendency, last_tendency],
            gain_of_q,
        };
        let (q, defect) = (&mut state.q.field, self.inverter.defect_rows());
        let budget = state.eddies.as_mut().map(|eddies| eddies.budget.corrections());
        timed(&mut self.times.fast_water, || match self.parameters.precision() {
            Precision::Single => fast_water.step::<f32>(&step, marks, q, (defect, budget)),
            Precision::Double => fast_water.step::<f64>(&step, marks, q, (defect, budget)),
        });
    }

    /// Turns this rank's `sums` into those of the whole basin, in one message. The same message
    /// brings the totals of the defect and of the search for fast nodes, which are returned.
    fn sum_over_ranks(&mut self, sums: &mut Sums) -> (Totals, Survey) {
        let survey = self.workspace.surveys.iter().copied().fold(Survey::default(), Survey::merge);
        let count = [survey.fast_nodes as f64];
        let mut added =
            [&count[..], &sums.correlations, &sums.island_tendencies, &sums.forces].concat();
        let mut largest = [&[survey.highest_frequency][..], &sums.largest].concat();
        let totals = self.inverter.total(&sums.island_fluxes, &mut added, &mut largest);

        sums.forces = added.split_off(added.len() - sums.forces.len());
        sums.island_tendencies = added.split_off(1 + sums.correlations.len());
        sums.correlations = added.split_off(1);
        for (monitored, &largest) in self.state.monitored.iter_mut().zip(&largest[1..]) {
            *monitored = [largest, monitored[0]];
        }
        (totals, Survey { fast_nodes: added[0] as usize, highest_frequency: largest[0] })
    }

    fn defect_of_guess(&self, totals: Totals) -> Defect {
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
