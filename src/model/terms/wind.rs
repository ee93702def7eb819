//! The wind: curl τ/(ρ0·H) on the top level.

use crate::grid::Grid;
use crate::model::equation::{Account, EquationTerm, Force, Forced, Form, Node, Use};
use crate::model::{Forcing, Model, ModelError, Parameters};
use std::sync::Arc;

pub(super) const ACCOUNT: Account =
    Account::work("wind_work", "work done by the wind since the start");

pub(super) struct Wind {
    /// The curl of the eastward stress, and that of the northward one, where they are given.
    curls: [Option<Forced>; 2],
    /// 1/(ρ0·H).
    per_mass: f64,
}

impl Wind {
    pub fn new(parameters: &Parameters) -> Result<Option<Self>, ModelError> {
        let curl = |name, stress: &Option<_>, curl: Use| {
            stress
                .as_ref()
                .map(|stress| Forced::new(name, stress, &parameters.grid, curl))
                .transpose()
        };
        let curls = [
            curl("tau_x", &parameters.tau_x, curl_of_eastward)?,
            curl("tau_y", &parameters.tau_y, curl_of_northward)?,
        ];
        let per_mass = 1.0 / (parameters.rho0 * parameters.layers.thickness[0]);
        Ok(curls.iter().any(Option::is_some).then_some(Self { curls, per_mass }))
    }
}

impl EquationTerm for Wind {
    const NAME: &'static str = "wind";
    const FORM: Form = Form::Source;
    const FORCE: Force = Force::Wind;

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        let mut sum = at.constant(0.0);
        if let Some(curl) = &self.curls[0] {
            sum = curl.at(at, self.per_mass);
        }
        if let Some(curl) = &self.curls[1] {
            sum = sum + curl.at(at, self.per_mass);
        }
        sum
    }

    fn account(&self) -> Option<Account> {
        Some(ACCOUNT)
    }

    fn acts_on(&self, level: usize) -> bool {
        level == 0
    }

    fn updated(&self, model: &Model) -> Result<Option<Self>, ModelError> {
        let update = |n: usize| self.curls[n].as_ref().map(|curl| curl.updated(model)).transpose();
        Ok(Some(Self { curls: [update(0)?, update(1)?], ..*self }))
    }

    fn forcings(&self) -> Vec<&Arc<dyn Forcing>> {
        self.curls.iter().flatten().map(|curl| &curl.forcing).collect()
    }
}

type Stress<'a> = &'a dyn Fn((usize, usize)) -> f64;

pub(crate) fn curl_of_eastward(grid: &Grid, stress: Stress, node: (usize, usize)) -> f64 {
    let [_, _, south, north] = grid.neighbours(node.0, node.1);
    circulation(grid, stress, node, [south, north]) / grid.dy()
}

pub(crate) fn curl_of_northward(grid: &Grid, stress: Stress, node: (usize, usize)) -> f64 {
    let [west, east, _, _] = grid.neighbours(node.0, node.1);
    circulation(grid, stress, node, [east, west]) / grid.dx()
}

/// Returns the stress halfway to one neighbour minus that halfway to the opposite one, per unit of
/// the node's water area. The stress between two nodes of one coast would cancel in the coast's
/// total, and is left out.
fn circulation(
    grid: &Grid,
    stress: Stress,
    node: (usize, usize),
    sides: [Option<(usize, usize)>; 2],
) -> f64 {
    let coast = grid.coast(node.0, node.1);
    let is_beyond = |&(j, i): &(usize, usize)| coast.is_none() || grid.coast(j, i) != coast;
    let [with, against] =
        sides.map(|side| side.filter(is_beyond).map_or(0.0, |side| stress(node) + stress(side)));
    let weight = if coast.is_some() { grid.weight(node.0, node.1) } else { 1.0 };
    (with - against) / (2.0 * weight)
}
