//! A sponge, which drags the velocity towards that of a given flow: −∇·(c∇(ψ − ψ_target)), where c
//! is its rate. It moves no mass.

use crate::grid::{Grid, Map};
use crate::model::equation::{Account, EquationTerm, Forced, Form, Node, Rates};
use crate::model::setup::validation::require;
use crate::model::{Forcing, Model, ModelError, Parameters, Relaxation};
use ndarray::Array2;
use std::sync::Arc;

pub(super) struct Sponge {
    levels: Vec<Option<Level>>,
    fastest_rate: f64,
}

struct Level {
    rate: Map,
    /// ∇·(c∇ψ_target), unless the target is rest.
    pull: Option<Forced>,
}

impl Sponge {
    pub fn new(parameters: &Parameters) -> Result<Option<Self>, ModelError> {
        let Parameters { sponge, layers, grid, .. } = parameters;
        let (given, needed) = (sponge.len(), layers.count());
        require(
            given == 0 || given == needed,
            format!("the sponge has {given} entries for {needed} levels"),
        )?;
        let mut fastest_rate = 0.0_f64;
        let mut level = |relaxation: &Relaxation| {
            let (rates, largest) = relaxation.rate_in_water("the sponge's rate", grid)?;
            fastest_rate = fastest_rate.max(largest);
            let rate = Map::new(grid, 0..grid.rows(), parameters.precision(), |j, i| rates[[j, i]]);
            let pull = |target| {
                Forced::new("the sponge's psi", target, grid, move |grid, psi, node| {
                    flux_divergence(grid, &rates, psi, node)
                })
            };
            Ok(Level { rate, pull: relaxation.target.as_ref().map(pull).transpose()? })
        };
        let levels =
            sponge.iter().map(|relaxation| relaxation.as_ref().map(&mut level).transpose());
        let levels = levels.collect::<Result<_, ModelError>>()?;
        Ok((fastest_rate > 0.0).then_some(Self { levels, fastest_rate }))
    }
}

/// ∇·(c∇ψ) at a node that touches water, with c averaged from the nodes onto each edge.
fn flux_divergence(
    grid: &Grid,
    c: &Array2<f64>,
    psi: &dyn Fn((usize, usize)) -> f64,
    node @ (j, i): (usize, usize),
) -> f64 {
    let lengths = [grid.dx(), grid.dx(), grid.dy(), grid.dy()];
    let edges = grid.neighbours(j, i).into_iter().zip(grid.edge_shares(j, i)).zip(lengths);
    let inflow = edges.filter_map(|((other, share), length)| {
        let other = other?;
        Some(share * c[node].midpoint(c[other]) * (psi(other) - psi(node)) / (length * length))
    });
    inflow.sum::<f64>() / grid.weight(j, i)
}

impl EquationTerm for Sponge {
    const NAME: &'static str = "sponge";
    const FORM: Form = Form::Source;

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        let Some(Level { rate, pull }) = &self.levels[at.level()] else { return at.constant(0.0) };
        let drag = at.drag_at_rate(at.around(rate));
        match pull {
            Some(pull) => drag + pull.at(at, 1.0),
            None => drag,
        }
    }

    fn account(&self) -> Option<Account> {
        Some(Account::work("sponge_work", "work done by the sponge since the start"))
    }

    fn acts_on(&self, level: usize) -> bool {
        self.levels[level].is_some()
    }

    fn rates(&self, _: f64) -> Rates {
        Rates { drag: self.fastest_rate, ..Rates::default() }
    }

    fn updated(&self, model: &Model) -> Result<Option<Self>, ModelError> {
        if self.forcings().is_empty() {
            return Ok(None);
        }
        let update = |Level { rate, pull }: &Level| {
            let pull = pull.as_ref().map(|pull| pull.updated(model)).transpose()?;
            Ok(Level { rate: rate.clone(), pull })
        };
        let levels = self.levels.iter().map(|level| level.as_ref().map(update).transpose());
        Ok(Some(Self { levels: levels.collect::<Result<_, ModelError>>()?, ..*self }))
    }

    fn forcings(&self) -> Vec<&Arc<dyn Forcing>> {
        let pulls = self.levels.iter().flatten().flat_map(|level| &level.pull);
        pulls.map(|pull| &pull.forcing).collect()
    }
}
