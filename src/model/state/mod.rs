//! Everything that changes as a model runs. [`table`] gives each part its name.

pub(crate) mod clock;
pub(crate) mod control;
pub(crate) mod initial;
pub(crate) mod integrals;
mod inversion;
pub(crate) mod restore;
pub(crate) mod table;

use super::diagnostics::eddies::Eddies;
use super::diagnostics::means::Means;
use super::diagnostics::totals::Tally;
use super::particles::Particles;
use super::setup::geometry::REACH;
use crate::elliptic::{Changes, Nodal, Reductions};
use crate::grid::{AnyField, Domain, Field, HALO, Precision};
use clock::Clock;
use control::StepControl;
use integrals::Integrals;

#[derive(Clone)]
pub(super) struct State {
    pub clock: Clock,
    pub psi: Nodal,
    pub psi_changes: Changes,
    /// Potential vorticity without βy and topography. It is zero off the wet nodes, and also holds
    /// each island's total.
    pub q: Nodal,
    /// The last two values of ∂q/∂t, newest first.
    pub tendencies: [AnyField; 2],
    /// The share of the friction that each of those leaves out, because it was stepped forward.
    pub forward_shares: [f64; 2],
    pub integrals: Integrals,
    /// For each term, the largest value that it monitored in the last step and in the one before.
    pub monitored: Vec<[f64; 2]>,
    pub control: StepControl,
    pub reductions: Reductions,
    pub tally: Tally,
    pub means: Means,
    pub eddies: Option<Eddies>,
    pub tracers: Vec<Field>,
    pub particles: Particles,
}

impl State {
    /// An ocean at rest, with no terms as yet.
    pub fn at_rest(domain: &Domain, precision: Precision) -> Self {
        Self {
            clock: Clock::default(),
            psi: Nodal::zeros(domain, HALO),
            psi_changes: Changes::zeros(domain, precision),
            q: Nodal::zeros(domain, REACH),
            tendencies: [(); 2]
                .map(|()| AnyField::new(domain.own.clone(), domain.layout, precision)),
            forward_shares: [0.0; 2],
            integrals: Integrals::zeros(domain.grid.coast_count(), domain.levels()),
            monitored: Vec::new(),
            control: StepControl::default(),
            reductions: Reductions::UNKNOWN,
            tally: Tally::new(domain.levels()),
            means: Means::off(domain),
            eddies: None,
            tracers: Vec::new(),
            particles: Particles::default(),
        }
    }

    /// Reorders the histories, so that the tendency and the rates that were just stored come first.
    pub fn rotate_histories(&mut self) {
        self.tendencies.swap(0, 1);
        self.integrals.histories().for_each(|rates| rates.0.swap(0, 1));
    }

    /// Clears the histories, so that the next step uses nothing but ψ and q.
    pub fn forget_the_past(&mut self) {
        self.tendencies.iter_mut().for_each(|tendency| tendency.untyped_mut().clear());
        self.forward_shares = [0.0; 2];
        self.psi_changes.clear();
        self.integrals.histories().flat_map(|rates| &mut rates.0).for_each(|rates| rates.fill(0.0));
        (self.clock.lengths, self.control, self.reductions) =
            ([0.0; 2], StepControl::default(), Reductions::UNKNOWN);
    }
}
