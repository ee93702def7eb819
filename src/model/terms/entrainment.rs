//! Entrainment, the flow through the interfaces: f0·(e above − e below)/H, with e positive upward.
//! It moves mass between levels.

use crate::model::equation::{Account, EquationTerm, Force, Forced, Form, Node};
use crate::model::setup::validation::require;
use crate::model::{Forcing, Model, ModelError, Parameters};
use std::sync::Arc;

pub(super) const ACCOUNT: Account =
    Account::work("entrainment_work", "energy brought by entrainment since the start");

pub(super) struct Entrainment {
    /// The velocity through the interface below each level that has one.
    flows: Vec<Forced>,
    /// f0/H of each level.
    stretching: Vec<f64>,
}

impl Entrainment {
    pub fn new(parameters: &Parameters) -> Result<Option<Self>, ModelError> {
        let Parameters { entrainment, layers, grid, f0, .. } = parameters;
        let (given, needed) = (entrainment.len(), layers.interfaces().len());
        require(
            given == 0 || given == needed,
            format!("entrainment has {given} fields for {needed} interfaces"),
        )?;
        let flow = |forcing| Forced::new("entrainment", forcing, grid, Forced::AS_IT_IS);
        let flows = entrainment.iter().map(flow).collect::<Result<_, _>>()?;
        let stretching = layers.thickness.iter().map(|thickness| f0 / thickness).collect();
        Ok((given > 0).then_some(Self { flows, stretching }))
    }
}

impl EquationTerm for Entrainment {
    const NAME: &'static str = "entrainment";
    const FORM: Form = Form::Source;
    const FORCE: Force = Force::Coriolis;

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        let (level, mut sum) = (at.level(), at.constant(0.0));
        if level > 0 {
            sum = self.flows[level - 1].at(at, self.stretching[level]);
        }
        if let Some(below) = self.flows.get(level) {
            sum = sum - below.at(at, self.stretching[level]);
        }
        sum
    }

    fn account(&self) -> Option<Account> {
        Some(ACCOUNT)
    }

    fn updated(&self, model: &Model) -> Result<Option<Self>, ModelError> {
        let flows = self.flows.iter().map(|flow| flow.updated(model)).collect::<Result<_, _>>()?;
        Ok(Some(Self { flows, stretching: self.stretching.clone() }))
    }

    fn forcings(&self) -> Vec<&Arc<dyn Forcing>> {
        self.flows.iter().map(|flow| &flow.forcing).collect()
    }

    fn mass_flux(&self) -> Vec<f64> {
        self.flows.iter().map(Forced::mean).collect()
    }
}
