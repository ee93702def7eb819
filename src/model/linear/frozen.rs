//! The equation linearised about a flow that is held fixed, for steady states and their stability.

use super::controls::{Control, checked};
use super::history::Flows;
use super::tangent::Tangent;
use super::trajectory::{Stage, model_of_flow};
use super::{LinearError, ShouldStop, stop_if_asked};
use crate::elliptic::Nodal;
use crate::grid::{HALO, MAINLAND};
use crate::model::setup::validation::require;
use crate::model::{Constraint, Model, ModelError, Parameters};
use ndarray::{Array3, ArrayView3};

/// The tolerance of the inversions. It is low enough that the model's maps are kept in double precision.
const TOLERANCE: f64 = 5e-8;

/// The tendency and its derivative in one flow. Python's `steady_state` and `eigenmodes` are built
/// on this, and it is no part of the library's promised interface.
///
/// Tendencies are d(wq)/dt on each node, where w is the node's water area in cells. An island's
/// equation is the sum over its nodes, and the mainland has none.
pub struct FrozenFlow {
    model: Model,
    tangent: Tangent,
}

impl FrozenFlow {
    /// Linearises about `psi`, with the forcing of the given model time (s). It fails if the model
    /// cannot be built, or has a custom term.
    pub fn new(
        parameters: &Parameters,
        time: f64,
        psi: ArrayView3<f64>,
    ) -> Result<Self, ModelError> {
        require(parameters.custom_terms.is_empty(), "a custom term cannot be held fixed")?;
        let parameters = Parameters { tolerance: TOLERANCE, ..parameters.clone() };
        let mut model = model_of_flow(&parameters, time, psi, None)?;
        model.terms = model.present_terms()?;
        let mut frozen = Self { tangent: Tangent::new(&model, &[]), model };
        frozen.set_flow(psi).map(|()| frozen)
    }

    /// Linearises about another ψ. It fails as [`Model::set_psi`] does.
    pub fn set_flow(&mut self, psi: ArrayView3<f64>) -> Result<(), ModelError> {
        self.model.set_psi(psi)?;
        let mut flows = Flows::new(&self.model, 1);
        flows.push(&self.model.state.psi);
        self.tangent.equation.set_flow(flows.get(0));
        Ok(())
    }

    /// Returns whether the wind, the entrainment and the source are all steady.
    pub fn has_steady_forcing(&self) -> bool {
        let mut forcings = self.model.terms.iter().flat_map(|term| term.forcings());
        forcings.all(|forcing| forcing.time_scale() == f64::INFINITY)
    }

    /// Returns each level's mass F in the flow `psi` (m²/s), and the rate at which the terms change
    /// it (m²/s²). It fails as [`Model::set_psi`] does.
    pub fn masses(&mut self, psi: ArrayView3<f64>) -> Result<[Vec<f64>; 2], ModelError> {
        self.model.set_psi(psi)?;
        let (masses, mut terms) = (self.model.target(), self.model.present_terms()?);
        terms.retain(|term| !term.mass_flux().is_empty());
        let mut rates = vec![0.0; masses.len()];
        if self.model.parameters.constraint == Constraint::Conserved {
            for term in self.model.tendency_by_term(&terms, self.model.flow()) {
                rates.iter_mut().zip(term.basin.mass_target).for_each(|(sum, rate)| *sum += rate);
            }
        }
        Ok([masses, rates])
    }

    /// Returns the longest step that is safe in this flow (s).
    pub fn longest_step(&self) -> f64 {
        self.model.short_step()
    }

    /// Returns the model's own tendency in the flow `psi` (1/s²), with each island's total shared
    /// among its nodes. It fails as [`Model::set_psi`] does.
    pub fn tendency(&mut self, psi: ArrayView3<f64>) -> Result<Array3<f64>, ModelError> {
        self.model.set_psi(psi)?;
        let Self { model, .. } = self;
        let (domain, mut sum) = (&model.geometry.domain, Array3::zeros(psi.dim()));
        let mut islands = vec![0.0; model.state.q.coasts.len()];
        for term in model.tendency_by_term(&model.present_terms()?, model.flow()) {
            for (k, mut level) in sum.outer_iter_mut().enumerate() {
                level += &term.q.untyped().level(k, model.rows());
            }
            islands.iter_mut().zip(term.islands).for_each(|(total, part)| *total += part);
        }
        for j in model.rows() {
            for (i, island) in domain.coastal_nodes(j).filter(|&(_, coast)| coast != MAINLAND) {
                let share = domain.grid.weight(j, i) / domain.coast_weights[island];
                for k in 0..domain.levels() {
                    sum[[k, j, i]] = share * islands[island * domain.levels() + k];
                }
            }
        }
        Ok(sum)
    }

    /// Returns the first-order change of the tendency. The `change` of ψ is taken node by node,
    /// with no averaging along the coasts, and the mainland's value is that of the first node. It
    /// fails if the change has the wrong shape or is not finite.
    pub fn tendency_change(&mut self, change: ArrayView3<f64>) -> Result<Array3<f64>, ModelError> {
        let mut by_node = Nodal::zeros(&self.model.geometry.domain, HALO);
        by_node.field.view_mut(self.model.rows()).assign(&self.checked(change)?);
        for (k, level) in change.outer_iter().enumerate() {
            by_node.coasts[k] = level[[0, 0]];
        }
        self.tangent.equation.evaluate(&[(1.0, &by_node)], |_| 1.0);
        Ok(self.tangent.equation.output_by_node())
    }

    /// Returns the rate at which a small change of ψ changes (m²/s²). It fails if the change has
    /// the wrong shape or is not finite.
    pub fn rate_of(&mut self, change: ArrayView3<f64>) -> Result<Array3<f64>, LinearError> {
        self.tangent.start(self.checked(change)?.view());
        Ok(self.tangent.differentiate(self.model.time())?.to_owned())
    }

    /// Returns what a small change of ψ becomes in so many `steps` of the given `length` (s). It
    /// fails as [`rate_of`](Self::rate_of) does, or if the change overflows.
    pub fn evolve(
        &mut self,
        change: ArrayView3<f64>,
        steps: usize,
        length: f64,
        should_stop: ShouldStop,
    ) -> Result<Array3<f64>, LinearError> {
        self.tangent.start(self.checked(change)?.view());
        let step = |n: usize| (length, self.model.time() + n as f64 * length, 0);
        let stages = Stage::of_steps(&(0..steps).map(step).collect::<Vec<_>>());
        for (number, stage) in stages.iter().enumerate() {
            stop_if_asked(should_stop)?;
            self.tangent.advance(number, stage)?;
        }
        Ok(self.tangent.psi().to_owned())
    }

    fn checked(&self, change: ArrayView3<f64>) -> Result<Array3<f64>, ModelError> {
        let parameters = self.model.parameters();
        checked("the change of psi", &parameters.grid, Control::Psi.shape(parameters), change)
    }
}
