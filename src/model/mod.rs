//! The ocean model: its equation, its state and its time step.
//!
//! [`setup`] describes an experiment. [`terms`] has the terms of the equation, one to a file, and
//! [`equation`] evaluates them. [`state`] holds everything that changes, and [`stepping`] advances
//! it. [`tracers`] and [`particles`] follow the flow, and [`diagnostics`] measures it. Read
//! `terms/mod.rs` first.

mod diagnostics;
mod equation;
mod error;
pub mod linear;
mod particles;
mod setup;
mod state;
mod stepping;
mod terms;
#[cfg(test)]
mod tests;
mod tracers;

pub use diagnostics::derived::Quantity;
pub(crate) use diagnostics::eddies::{FlowMaps, Statistic, Work};
pub use diagnostics::momentum::MomentumBudget;
pub use diagnostics::totals::{BudgetEntry, Diagnostics, EnergyBudget, Statistics};
pub use error::ModelError;
pub use setup::carried::{Particle, Tracer};
pub use setup::custom_term::CustomTerm;
pub use setup::forcing::{Forcing, Term};
pub use setup::friction::Friction;
pub(crate) use setup::layers::GRAVITY;
pub use setup::layers::Layers;
pub use setup::parameters::{Advection, Constraint, FrictionMaps, Inversion, Parameters, TimeStep};
pub use setup::relaxation::Relaxation;
pub(crate) use state::restore::StoredState;
pub(crate) use state::table::Held;
pub use stepping::ensemble::MemberError;
pub(crate) use stepping::limits::STABLE_CFL;
pub use stepping::limits::StepLimits;
pub use stepping::step::Step;
pub(crate) use stepping::step::StepTimes;

use crate::elliptic::{Direct, Distribution, GridTimes, Inverter, Operator, Schedule, Wall};
use crate::parallel::{Ranks, can_allocate};
use equation::pass::AnyTerm;
use ndarray::{Array2, ArrayView3};
use setup::geometry::Geometry;
use state::State;
use std::ops::Range;
use std::sync::Arc;
use stepping::step::Workspace;

/// A quasigeostrophic ocean in a closed basin or a channel.
///
/// It steps on the current rayon pool, with the same results on any number of threads. Stepping is
/// quickest from inside [`rayon::ThreadPool::install`] or [`rayon::scope`]. A clone goes on exactly
/// as the original would.
pub struct Model {
    parameters: Arc<Parameters>,
    geometry: Arc<Geometry>,
    /// The inverse of the stretching operator Z, which turns entrainment into a change of each
    /// level's mean ψ.
    unstretch: Option<Array2<f64>>,
    terms: Vec<Arc<dyn AnyTerm>>,

    state: State,
    /// The error of the step that left the state unusable, if one has.
    failure: Option<ModelError>,

    inverter: Inverter,
    workspace: Workspace,
    /// The working storage of the tracers, if there are any.
    carrier: Option<tracers::Carrier>,
    times: StepTimes,
}

impl Clone for Model {
    fn clone(&self) -> Self {
        Self {
            parameters: self.parameters.clone(),
            geometry: self.geometry.clone(),
            unstretch: self.unstretch.clone(),
            terms: self.terms.clone(),
            state: self.state.clone(),
            failure: self.failure.clone(),
            inverter: self.fresh_inverter(),
            carrier: self.carrier.clone(),
            workspace: Workspace::default(),
            times: StepTimes::default(),
        }
    }
}

impl Model {
    /// Returns an ocean at rest, at time 0.
    ///
    /// # Errors
    ///
    /// Fails if the parameters are invalid, if a forcing cannot be read, or if there is not enough
    /// memory.
    pub fn new(parameters: Parameters) -> Result<Self, ModelError> {
        Self::on_ranks(parameters, Ranks::default())
    }

    /// Returns an ocean at rest that is shared among processes. All of them must then make the same
    /// calls in the same order.
    ///
    /// # Errors
    ///
    /// Fails as [`new`](Self::new) does, and also if the grid has too few rows for so many ranks.
    pub fn on_ranks(parameters: Parameters, ranks: Ranks) -> Result<Self, ModelError> {
        parameters.validate(&ranks)?;
        check_memory(&parameters, &ranks)?;
        let terms = terms::equation(&parameters)?;
        let geometry = Arc::new(Geometry::new(&parameters, ranks));
        let moves_mass = terms.iter().any(|term| !term.mass_flux().is_empty());
        let mut model = Self {
            unstretch: moves_mass.then(|| geometry.vertical.inverse()),
            terms: Vec::new(),
            state: State::at_rest(&geometry.domain, parameters.precision()),
            failure: None,
            inverter: inverter(&parameters, &geometry),
            carrier: None,
            workspace: Workspace::default(),
            times: StepTimes::default(),
            parameters: Arc::new(parameters),
            geometry,
        };
        model.adopt_terms(terms);
        model.release_tracers()?;
        model.release_particles()?;
        // A forcing that cannot be read is reported now, and not at the first step.
        for n in 0..model.terms.len() {
            if !model.terms[n].forcings().is_empty()
                && let Some(term) = model.terms[n].updated(&model)?
            {
                model.terms[n] = term;
            }
        }
        Ok(model)
    }

    /// Returns a clone. Collective.
    ///
    /// # Errors
    ///
    /// Fails if there is not enough memory for one.
    pub fn try_clone(&self) -> Result<Self, ModelError> {
        check_memory(&self.parameters, self.ranks()).map(|()| self.clone())
    }

    /// Adds a term to ∂q/∂t from the next step on.
    ///
    /// # Errors
    ///
    /// Fails if the term's name is invalid or taken, or if its rate of decay is negative or not
    /// finite.
    pub fn add_term(&mut self, term: Arc<dyn CustomTerm>) -> Result<(), ModelError> {
        let mut parameters = Parameters::clone(&self.parameters);
        parameters.custom_terms.push(term);
        self.adopt_terms(terms::equation(&parameters)?);
        self.parameters = Arc::new(parameters);
        Ok(())
    }

    /// Removes and returns the custom term of this name, if there is one. Its past work stays in
    /// the budget.
    pub fn remove_term(&mut self, name: &str) -> Option<Arc<dyn CustomTerm>> {
        let custom = &mut Arc::make_mut(&mut self.parameters).custom_terms;
        let place = custom.iter().position(|term| term.name() == name)?;
        let mut terms = self.terms.clone();
        terms.remove(terms.len() - custom.len() + place);
        let removed = custom.remove(place);
        self.adopt_terms(terms);
        Some(removed)
    }

    /// Replaces the terms. Only the custom ones, which come last, may differ from those that the
    /// model had.
    fn adopt_terms(&mut self, terms: Vec<Arc<dyn AnyTerm>>) {
        self.state.integrals.open_accounts(&terms);
        self.state.monitored.resize(terms.len(), [0.0; 2]);
        // A mean budget is of one set of terms.
        self.state.eddies = None;
        self.terms = terms;
    }

    /// Returns a new inverter that gives the same results as this model's, but whose working memory
    /// is clean.
    fn fresh_inverter(&self) -> Inverter {
        let mut fresh = inverter(&self.parameters, &self.geometry);
        (fresh.scale, fresh.instructions) = (self.inverter.scale, self.inverter.instructions);
        fresh
    }

    /// The bytes that a model needs, on all its ranks together.
    pub(crate) fn memory_estimate(nx: usize, ny: usize, levels: usize, averaging: bool) -> f64 {
        // The bytes per point are for ψ and q with their copies for a first step, four fields of
        // their past, and two multigrid hierarchies. The past is counted in double precision. The
        // last term is for the masks, the wind and the set-up.
        let per_point =
            4.0 * 8.0 + 4.0 * 8.0 + 2.0 * 4.0 * 1.5 + if averaging { 16.0 } else { 0.0 };
        (nx as f64 + 40.0) * (ny as f64 + 1.0) * (per_point * levels as f64 + 50.0)
    }

    /// Returns the parameters that the model was built from.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// Returns the processes that share the model.
    pub fn ranks(&self) -> &Ranks {
        &self.geometry.domain.ranks
    }

    /// Returns the rows of nodes that this rank owns, which in a single process is all of them.
    pub fn rows(&self) -> Range<usize> {
        self.geometry.domain.own.clone()
    }

    /// Returns the time since the start (s).
    pub fn time(&self) -> f64 {
        self.state.clock.time
    }

    /// Sets the clock (s), at which the forcing is read. The flow stays as it is.
    ///
    /// # Errors
    ///
    /// Fails if the time is negative or not finite.
    pub fn set_time(&mut self, time: f64) -> Result<(), ModelError> {
        setup::validation::require(
            time.is_finite() && time >= 0.0,
            "the time must be finite and not negative",
        )?;
        self.state.clock.time = time;
        Ok(())
    }

    /// Returns the number of steps since the start.
    pub fn steps(&self) -> u64 {
        self.state.clock.steps
    }

    /// Returns the streamfunction on this rank's rows, indexed `[level, j, i]` (m²/s).
    pub fn psi(&self) -> ArrayView3<'_, f64> {
        self.state.psi.field.view(self.rows())
    }

    /// The time spent since this was last called, by operation and by grid.
    pub(crate) fn take_times(&mut self) -> (StepTimes, Vec<GridTimes>) {
        (std::mem::take(&mut self.times), self.inverter.take_grid_times())
    }
}

fn check_memory(parameters: &Parameters, ranks: &Ranks) -> Result<(), ModelError> {
    let (grid, levels) = (&parameters.grid, parameters.layers.count());
    let for_flow = Model::memory_estimate(grid.nx(), grid.ny(), levels, false);
    let for_tracers = Model::tracer_memory(grid.nx(), grid.ny(), levels, parameters.tracers.len());
    let bytes = (for_flow + for_tracers) / ranks.count() as f64;
    let mut refusals = [f64::from(!can_allocate(bytes))];
    ranks.sum(&mut refusals);
    if refusals[0] == 0.0 { Ok(()) } else { Err(ModelError::Memory { bytes }) }
}

fn inverter(parameters: &Parameters, geometry: &Geometry) -> Inverter {
    let Geometry { domain, vertical, .. } = geometry;
    let wall = match parameters.constraint {
        Constraint::Conserved => Wall::Constrained,
        Constraint::None => Wall::Given,
    };
    let distribution = (domain.ranks.count() > 1).then(|| Distribution::suiting(domain));
    let operator = Operator::new(domain.clone(), 1.0, vertical.clone(), None, wall);
    match parameters.inversion {
        Inversion::Multigrid => Inverter::new(operator, Schedule::for_steps(distribution)),
        Inversion::Direct => {
            let direct = Direct::new(&domain.grid, 1.0, vertical, wall);
            Inverter::with_corrector(operator, Box::new(direct))
        }
    }
}
