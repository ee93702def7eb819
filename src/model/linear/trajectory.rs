//! A run from one ψ that keeps what its derivatives need.
//!
//! The run takes plain Adams-Bashforth steps of a fixed length. The derivatives are those of that
//! scheme with an exact inversion, so neither the choice of step nor the solver's cycles enter them.

use super::controls::{Addition, Control};
use super::history::{Flows, History, StoredFlow, Visit};
use super::inversions::REMEMBERED;
use super::{LinearError, ShouldStop, stop_if_asked};
use crate::model::setup::validation::require;
use crate::model::state::clock::Clock;
use crate::model::{CustomTerm, Model, ModelError, Parameters, TimeStep};
use crate::parallel::can_allocate;
use ndarray::{Array3, Array4, ArrayView3, ArrayView4, Axis};
use std::sync::{Arc, Mutex, PoisonError};

/// An automatic step is this share of a short step, so that the flow may speed up a little.
const SHARE_OF_SHORT_STEP: f64 = 0.9;
/// If the flow outgrows it all the same, the run starts again with at most this share of that step.
const NEXT_SHARE: f64 = 0.8;
/// The run is given up after so many choices of step.
const MOST_ATTEMPTS: usize = 6;
/// An automatic step is at most this share of the span, even in an ocean that is at rest at first.
const LONGEST_SHARE_OF_SPAN: f64 = 1.0 / 16.0;
/// A run of more steps than this could not be finished.
const MOST_STEPS: f64 = 1e9;

/// The name of the addition that stands for the custom terms.
pub(super) const CUSTOM: &str = "custom";

/// When a [`Trajectory`] starts, when it gives ψ, and how it gets there.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Span {
    /// The model time at the start, from which the forcing is read (s).
    pub start: f64,
    /// The model times at which ψ is wanted, in rising order and after the start (s).
    pub times: Vec<f64>,
    /// About the most memory to use for the flow's history (bytes). A run that needs more keeps
    /// checkpoints and computes the flow again between them, with the same results.
    pub memory: f64,
}

impl Span {
    /// Returns a span that may use 1 GB for its history.
    pub fn new(start: f64, times: &[f64]) -> Self {
        Self { start, times: times.to_vec(), memory: 1e9 }
    }

    fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    fn validate(&self) -> Result<(), ModelError> {
        let all = [&[self.start], &self.times[..]].concat();
        require(
            all.len() > 1 && all.windows(2).all(|pair| pair[0] < pair[1] && pair[1].is_finite()),
            "a trajectory needs one or more finite times, in rising order and after its start",
        )?;
        require(self.memory > 0.0, "memory must be a positive number of bytes")
    }
}

/// One evaluation of the tendency, and the advance that follows it. Heun's first step has two
/// stages, and every later step has one.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    /// When the tendency is evaluated (s).
    pub time: f64,
    /// What multiplies this stage's tendency, and those of the stages before it (s).
    pub weights: [f64; REMEMBERED],
    /// Which of the span's times it is heading for.
    pub interval: usize,
    /// Whether it arrives there.
    pub ends_interval: bool,
}

impl Stage {
    /// Returns the stages of some steps, each given as its length, the time at its start and its
    /// interval.
    pub fn of_steps(steps: &[(f64, f64, usize)]) -> Vec<Self> {
        let (mut stages, mut clock) = (Vec::new(), Clock::default());
        for (n, &(length, time, interval)) in steps.iter().enumerate() {
            let ends_interval = steps.get(n + 1).is_none_or(|next| next.2 != interval);
            let stage = |time, weights| Self { time, weights, interval, ends_interval };
            let [new, last, earlier] = clock.weights(length).tendencies;
            // The tendency of Heun's prediction, at the second stage, is not used again.
            match n {
                0 => stages.extend([
                    Self { ends_interval: false, ..stage(time, [length, 0.0, 0.0, 0.0]) },
                    stage(time + length, [length / 2.0, -length / 2.0, 0.0, 0.0]),
                ]),
                1 => stages.push(stage(time, [new, 0.0, last, 0.0])),
                2 => stages.push(stage(time, [new, last, 0.0, earlier])),
                _ => stages.push(stage(time, [new, last, earlier, 0.0])),
            }
            clock.tick(length, time + length);
        }
        stages
    }
}

/// A run from one ψ, with its [`tangent`](Self::tangent) and its [`adjoint`](Self::adjoint).
///
/// All three work on the current rayon pool, with the same results on any number of threads.
/// Tracers and particles do not act on the flow, and are left out.
pub struct Trajectory {
    pub(super) history: History,
    /// The flows of the first two stages, which come before the history.
    opening: Flows,
    pub(super) stages: Vec<Stage>,
    psi: Array4<f64>,
    step: f64,
}

impl Model {
    /// Returns the trajectory from this model's ψ to each of the given model times (s). The model
    /// is left as it is.
    ///
    /// It fails if the model is shared among ranks, and otherwise as [`Trajectory::new`] does.
    pub fn linearise(&self, times: &[f64]) -> Result<Trajectory, LinearError> {
        require(self.ranks().count() == 1, "only a model in one process can be linearised")?;
        Trajectory::new(&self.parameters, self.psi(), &Span::new(self.time(), times), &|| false)
    }
}

impl Trajectory {
    /// Runs a model from `psi`, as after [`Model::set_psi`], over a span.
    ///
    /// A fixed [`Parameters::step`] is used as it is. An automatic one becomes a fixed step that is
    /// stable throughout the span. `should_stop` is asked before every step.
    ///
    /// It fails if the model cannot be built or stepped, or if a fixed step is too long for plain
    /// Adams-Bashforth steps.
    pub fn new(
        parameters: &Parameters,
        psi: ArrayView3<f64>,
        span: &Span,
        should_stop: ShouldStop,
    ) -> Result<Self, LinearError> {
        span.validate()?;
        let prediction = Arc::new(Prediction::default());
        let at_start = || model_of_flow(parameters, span.start, psi, Some(prediction.clone()));
        let run = |model, step| Self::run(model, step, &prediction, span, should_stop);
        let model = at_start()?;
        if let TimeStep::Fixed(step) = parameters.step {
            return run(model, step);
        }

        let mut step = automatic_step(&model, span);
        let mut outcome = run(model, step);
        for attempt in 1..MOST_ATTEMPTS {
            if !outcome.as_ref().is_err_and(LinearError::may_come_of_a_long_step) {
                break;
            }
            step *= NEXT_SHARE;
            if attempt == 1 {
                let model = model_of_flow(parameters, span.start, psi, None)?;
                step = step.min(SHARE_OF_SHORT_STEP * shortest_step(model, span, should_stop)?);
            }
            outcome = run(at_start()?, step);
        }
        outcome
    }

    fn run(
        mut model: Model,
        step: f64,
        prediction: &Prediction,
        span: &Span,
        should_stop: ShouldStop,
    ) -> Result<Self, LinearError> {
        Arc::make_mut(&mut model.parameters).step = TimeStep::Fixed(step);
        let (levels, rows, columns) = model.psi().dim();
        let times = &span.times;
        let expected_steps = (span.end() - span.start) / step + times.len() as f64;
        require(
            expected_steps < MOST_STEPS,
            format!("the span is too long for steps of {step} s"),
        )?;
        let bytes = 8.0 * (times.len() * levels * rows * columns) as f64;
        if !can_allocate(bytes) {
            return Err(ModelError::Memory { bytes }.into());
        }
        let mut psi = Array4::zeros((times.len(), levels, rows, columns));
        let mut opening = Flows::new(&model, 2);
        opening.push(&model.state.psi);
        let mut history = History::new(model, times, expected_steps as usize, span.memory)?;

        let mut steps = Vec::new();
        for (interval, &target) in times.iter().enumerate() {
            while history.model.time() < target {
                if !steps.is_empty() {
                    history.keep();
                }
                let time = history.model.time();
                if !history.model.next_step_is_plain(target) {
                    let safe = history.model.short_step();
                    return Err(LinearError::StepTooLong { step, safe, time });
                }
                let taken = history.step(should_stop)?;
                if steps.is_empty() {
                    prediction.hand_over(&mut history.model, &mut opening);
                }
                steps.push((taken.length, time, interval));
            }
            psi.index_axis_mut(Axis(0), interval).assign(&history.model.psi());
        }
        let stages = Stage::of_steps(&steps);
        Ok(Self { history, opening, stages, psi, step })
    }

    /// Returns the model times at which it has ψ (s).
    pub fn times(&self) -> &[f64] {
        &self.history.times
    }

    /// Returns ψ at each of those times, indexed `[time, level, j, i]` (m²/s).
    pub fn psi(&self) -> ArrayView4<'_, f64> {
        self.psi.view()
    }

    /// Returns its fixed step (s). Steps are shortened evenly to land on each of its times.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// Returns the number of steps that it took.
    pub fn steps(&self) -> usize {
        self.stages.len() - 1
    }

    pub(super) fn model(&self) -> &Model {
        &self.history.model
    }

    /// Returns what the changes of some controls, and those of the custom terms, add to the equation.
    pub(super) fn additions(&self, controls: &[Control]) -> Result<Vec<Addition>, ModelError> {
        let (parameters, mut additions) = (self.model().parameters(), Vec::new());
        for (n, control) in controls.iter().enumerate() {
            require(
                !controls[..n].contains(control),
                format!("{} is given twice", control.name()),
            )?;
            additions.extend(control.addition(parameters)?);
        }
        if !parameters.custom_terms.is_empty() {
            additions.push(Addition::source(CUSTOM, parameters.layers.count()));
        }
        Ok(additions)
    }

    /// Visits the flow of each stage, from the first to the last.
    pub(super) fn forwards(&mut self, stop: ShouldStop, visit: Visit) -> Result<(), LinearError> {
        (0..2).try_for_each(|stage| visit(stage, self.opening.get(stage)))?;
        self.history.forwards(stop, &mut |n, flow| visit(n + 2, flow))
    }

    /// Visits the flow of each stage, from the last to the first.
    pub(super) fn backwards(&mut self, stop: ShouldStop, visit: Visit) -> Result<(), LinearError> {
        self.history.backwards(stop, &mut |n, flow| visit(n + 2, flow))?;
        (0..2).rev().try_for_each(|stage| visit(stage, self.opening.get(stage)))
    }
}

/// Returns a model without tracers and particles that has the given time and ψ, and perhaps one
/// more custom term. It fails if the model cannot be built, or if ψ does not suit it.
pub(super) fn model_of_flow(
    parameters: &Parameters,
    time: f64,
    psi: ArrayView3<f64>,
    further_term: Option<Arc<dyn CustomTerm>>,
) -> Result<Model, ModelError> {
    let mut parameters = parameters.clone();
    (parameters.tracers, parameters.particles) = Default::default();
    parameters.custom_terms.extend(further_term);
    let mut model = Model::new(parameters)?;
    model.set_time(time)?;
    model.set_psi(psi)?;
    Ok(model)
}

/// Returns a step that suits the model's present flow, and its forcing when that changes fastest.
fn automatic_step(model: &Model, span: &Span) -> f64 {
    let forcings = model.terms.iter().flat_map(|term| term.forcings());
    let for_forcing = forcings.map(|forcing| 0.1 * forcing.time_scale());
    let for_span = LONGEST_SHARE_OF_SPAN * (span.end() - span.start);
    for_forcing.fold(for_span.min(SHARE_OF_SHORT_STEP * model.short_step()), f64::min)
}

/// Runs a model over a span with steps of its own choice, and returns the shortest short step that
/// its flow allowed on the way (s).
fn shortest_step(mut model: Model, span: &Span, stop: ShouldStop) -> Result<f64, LinearError> {
    let mut shortest = f64::INFINITY;
    while model.time() < span.end() {
        stop_if_asked(stop)?;
        model.step_towards(span.end())?;
        shortest = shortest.min(model.short_step());
    }
    Ok(shortest)
}

/// A term that adds nothing, and notes the flow that it was last asked about. After the first step
/// that is Heun's prediction, which the model does not keep.
#[derive(Default)]
struct Prediction(Mutex<Option<crate::elliptic::Nodal>>);

impl Prediction {
    /// Takes this term out of the model, and adds the flow that it noted to a list.
    fn hand_over(&self, model: &mut Model, flows: &mut Flows) {
        model.remove_term(self.name());
        let noted = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        flows.push(&noted.expect("a first step evaluates every term"));
    }
}

impl CustomTerm for Prediction {
    fn name(&self) -> &str {
        "heuns_prediction"
    }

    fn tendency(&self, model: &Model) -> Result<Array3<f64>, String> {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(model.state.psi.clone());
        Ok(Array3::zeros(model.psi().dim()))
    }
}

impl StoredFlow<'_> {
    /// Returns the sum of what `derivative` gives for each of a model's custom terms in this flow.
    pub(super) fn sum_over_custom_terms(
        self,
        parameters: &Parameters,
        derivative: impl Fn(&dyn CustomTerm, ArrayView3<f64>) -> Result<Array3<f64>, String>,
    ) -> Result<Array3<f64>, ModelError> {
        let shape = Control::Psi.shape(parameters);
        let (mut psi, mut sum) = (Array3::zeros(shape), Array3::zeros(shape));
        for (k, mut level) in psi.outer_iter_mut().enumerate() {
            let rows = self.first_row..self.first_row + shape.1;
            level.assign(&(self.field.untyped().level(k, rows) + self.wall[k]));
        }
        for term in &parameters.custom_terms {
            let values = derivative(term.as_ref(), psi.view()).map_err(ModelError::Input)?;
            let name = format!("the derivative of the term {}", term.name());
            sum += &super::controls::checked(&name, &parameters.grid, shape, values.view())?;
        }
        Ok(sum)
    }
}
