//! The physics and the step.

mod clock;
mod derived;
mod diagnostics;
mod error;
mod forcing;
mod friction;
mod initial;
mod integrals;
mod inversion;
mod layers;
mod means;
mod parameters;
mod pass;
mod physics;
mod rolling;
mod shore;
mod sources;
mod state;
mod stencils;
mod step;
mod tendency;
#[cfg(test)]
mod tests;
mod validation;

pub use clock::StepLimits;
pub use derived::Quantity;
pub use diagnostics::{Diagnostics, EnergyBudget, Statistics};
pub use error::ModelError;
pub use forcing::{Forcing, Term};
pub(crate) use inversion::StepTimes;
pub use layers::Layers;
pub use parameters::{Advection, Constraint, Friction, Inversion, Parameters, TimeStep};
pub(crate) use state::StateSource;
pub use step::Step;

use crate::elliptic::{Direct, Distribution, GridTimes, Inverter, Nodal, Operator, Schedule, Wall};
use crate::grid::{Domain, Field, HALO, Layout, MARGIN, Vertical};
use crate::parallel::Ranks;
use integrals::{Integrals, Rates};
use inversion::Reductions;
use ndarray::{Array2, ArrayView3};
use std::ops::Range;
use std::sync::Arc;

/// A quasigeostrophic ocean in a closed basin.
///
/// It steps on the current rayon pool, with the same results on any number of threads. Stepping is
/// quickest from inside [`rayon::ThreadPool::install`] or [`rayon::scope`].
pub struct Model {
    parameters: Parameters,
    domain: Arc<Domain>,
    vertical: Vertical,
    limits: StepLimits,
    shore: shore::Shore,
    /// f0·h/H of the bottom level.
    topography: Option<Field>,
    /// Z's inverse, which turns entrainment into a change of F.
    unstretch: Option<Array2<f64>>,

    clock: clock::Clock,
    q: Nodal,
    /// Newest first, as are the tendencies and rates.
    psi: [Nodal; 3],
    tendencies: [Field; 2],
    integrals: Integrals,
    rates: [Rates; 2],
    reductions: Reductions,
    tally: diagnostics::Tally,
    means: Option<means::Means>,

    sources: sources::Sources,
    inverter: Inverter,
    workspace: pass::Workspace,
    times: StepTimes,
}

impl Model {
    /// An ocean at rest, at time 0.
    pub fn new(parameters: Parameters) -> Result<Self, ModelError> {
        Self::on_ranks(parameters, Ranks::default())
    }

    /// The same, shared among processes. All must then make the same calls in the same order.
    pub fn on_ranks(parameters: Parameters, ranks: Ranks) -> Result<Self, ModelError> {
        parameters.validate(&ranks)?;
        let (nz, vertical) = (parameters.layers.count(), parameters.layers.vertical(parameters.f0));
        let domain = Arc::new(Domain::new(parameters.grid.clone(), nz, ranks));
        let shore =
            shore::Shore::new(&domain, domain.with_halo(HALO - 1), parameters.friction.slip_length);
        let q = Nodal::zeros(&domain, 1);
        let mut sources = sources::Sources::default();
        sources.update(&parameters, &domain, 0.0)?;
        Ok(Self {
            limits: parameters.step_limits(),
            topography: parameters
                .topography
                .as_ref()
                .map(|heights| topographic_pv(&parameters, &domain, heights)),
            unstretch: (!parameters.entrainment.is_empty()).then(|| vertical.inverse()),
            clock: clock::Clock::default(),
            psi: [(); 3].map(|()| Nodal::zeros(&domain, HALO)),
            tendencies: [(); 2].map(|()| domain.field(0)),
            integrals: Integrals::zeros(nz),
            rates: [(); 2]
                .map(|()| Rates { integrals: Integrals::zeros(nz), coasts: q.coasts.clone() }),
            reductions: Reductions::UNKNOWN,
            tally: diagnostics::Tally::new(nz),
            means: None,
            inverter: inverter(&parameters, &domain, &vertical),
            workspace: pass::Workspace::new(&domain, shore.most_islands_in_a_row()),
            times: StepTimes::default(),
            parameters,
            domain,
            vertical,
            shore,
            q,
            sources,
        })
    }

    /// The bytes that a model needs, on all its ranks together.
    pub(crate) fn memory_estimate(nx: usize, ny: usize, levels: usize, averaging: bool) -> f64 {
        // Six fields in double precision and two hierarchies in single; then masks, wind and set-up.
        let per_point = 6.0 * 8.0 + 2.0 * 4.0 * 1.5 + if averaging { 16.0 } else { 0.0 };
        (nx as f64 + 40.0) * (ny as f64 + 1.0) * (per_point * levels as f64 + 50.0)
    }

    /// What the model was built from.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// The processes that share it.
    pub fn ranks(&self) -> &Ranks {
        &self.domain.ranks
    }

    /// The rows of nodes that this rank owns: all of them, in a single process.
    pub fn rows(&self) -> Range<usize> {
        self.domain.own.clone()
    }

    /// The time since the start (s).
    pub fn time(&self) -> f64 {
        self.clock.time
    }

    /// The steps since the start.
    pub fn steps(&self) -> u64 {
        self.clock.steps
    }

    /// The streamfunction on this rank's rows, indexed `[level, j, i]` (m²/s).
    pub fn psi(&self) -> ArrayView3<'_, f64> {
        self.psi[0].field.view(self.rows())
    }

    /// The time spent since this was last called, by operation and by grid.
    pub(crate) fn take_times(&mut self) -> (StepTimes, Vec<GridTimes>) {
        let restart = |grid: &mut GridTimes| {
            std::mem::replace(grid, GridTimes { shape: grid.shape, ..GridTimes::default() })
        };
        (
            std::mem::take(&mut self.times),
            self.inverter.multigrid.times.iter_mut().map(restart).collect(),
        )
    }
}

fn inverter(parameters: &Parameters, domain: &Arc<Domain>, vertical: &Vertical) -> Inverter {
    let wall = match parameters.constraint {
        Constraint::Conserved => Wall::Constrained,
        Constraint::None => Wall::Given,
    };
    let distribution = (domain.ranks.count() > 1).then(|| Distribution::suiting(domain));
    let operator = Operator::new(domain.clone(), 1.0, vertical.clone(), None, wall);
    let mut inverter = Inverter::new(operator, Schedule::for_steps(distribution));
    if parameters.inversion == Inversion::Direct {
        inverter.corrector = Some(Box::new(Direct::new(&domain.grid, 1.0, vertical, wall)));
    }
    inverter
}

fn topographic_pv(parameters: &Parameters, domain: &Domain, heights: &Array2<f64>) -> Field {
    let mut field = Field::new(domain.with_halo(1), Layout::new(&domain.grid, 1));
    let factor = parameters.f0 / parameters.layers.thickness[domain.levels() - 1];
    for j in field.rows.range() {
        for (pv, height) in field.rows.row_mut(j)[MARGIN..].iter_mut().zip(heights.row(j)) {
            *pv = if height.is_finite() { factor * height } else { 0.0 };
        }
    }
    field
}
