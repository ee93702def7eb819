//! A given source of potential vorticity on any level. It moves no mass.

use crate::model::equation::{Account, EquationTerm, Forced, Form, Node};
use crate::model::setup::validation::require;
use crate::model::{Forcing, Model, ModelError, Parameters};
use std::sync::Arc;

pub(super) struct Source {
    levels: Vec<Option<Forced>>,
}

impl Source {
    pub fn new(parameters: &Parameters) -> Result<Option<Self>, ModelError> {
        let (given, needed) = (parameters.source.len(), parameters.layers.count());
        require(
            given == 0 || given == needed,
            format!("the source has {given} fields for {needed} levels"),
        )?;
        let forced =
            |forcing| Forced::new("the source", forcing, &parameters.grid, Forced::AS_IT_IS);
        let levels = parameters.source.iter().map(|level| level.as_ref().map(forced).transpose());
        let levels: Vec<_> = levels.collect::<Result<_, _>>()?;
        Ok(levels.iter().any(Option::is_some).then_some(Self { levels }))
    }
}

impl EquationTerm for Source {
    const NAME: &'static str = "source";
    const FORM: Form = Form::Source;

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        match &self.levels[at.level()] {
            Some(source) => source.at(at, 1.0),
            None => at.constant(0.0),
        }
    }

    fn account(&self) -> Option<Account> {
        Some(Account::work("source_work", "work done by the source of q since the start"))
    }

    fn acts_on(&self, level: usize) -> bool {
        self.levels[level].is_some()
    }

    fn updated(&self, model: &Model) -> Result<Option<Self>, ModelError> {
        let update =
            |level: &Option<Forced>| level.as_ref().map(|source| source.updated(model)).transpose();
        Ok(Some(Self { levels: self.levels.iter().map(update).collect::<Result<_, _>>()? }))
    }

    fn forcings(&self) -> Vec<&Arc<dyn Forcing>> {
        self.levels.iter().flatten().map(|source| &source.forcing).collect()
    }
}
