//! Interfaces restored to given heights, which is how a layered model is heated and cooled.
//!
//! Water is entrained upward through an interface at e = rate·(η − height), where η is the
//! interface's own height. So an interface that stands too high sinks. This moves mass.

use crate::grid::{MARGIN, Map};
use crate::model::equation::derivative::{Dual, TracedNode};
use crate::model::equation::{Account, EquationTerm, Force, Forced, Form, Node, Rates};
use crate::model::setup::validation::require;
use crate::model::{Forcing, Model, ModelError, Parameters, Relaxation};
use ndarray::Array2;
use std::sync::Arc;

pub(super) struct Restoring {
    /// The interface below each level that has one, if it is restored.
    interfaces: Vec<Option<Interface>>,
    /// f0/H of each level.
    stretching: Vec<f64>,
    fastest_rate: f64,
}

struct Interface {
    /// rate·f0/g′, which turns the difference of ψ across the interface into rate·η.
    rate_per_psi: Arc<Array2<f64>>,
    /// The same, as the derivatives read it.
    rate_per_psi_map: Map,
    /// rate·η in the model's state when the term was last updated, and its area mean.
    from_state: Option<(Map, f64)>,
    /// rate·height, unless the height is zero.
    from_height: Option<Forced>,
}

impl Restoring {
    pub fn new(parameters: &Parameters) -> Result<Option<Self>, ModelError> {
        let Parameters { restoring, layers, grid, f0, .. } = parameters;
        let (given, needed) = (restoring.len(), layers.interfaces().len());
        require(
            given == 0 || given == needed,
            format!("restoring has {given} entries for {needed} interfaces"),
        )?;
        let (mut interfaces, mut fastest_rate) = (Vec::new(), 0.0_f64);
        for (k, relaxation) in restoring.iter().enumerate() {
            let Some(relaxation @ Relaxation { target, .. }) = relaxation else {
                interfaces.push(None);
                continue;
            };
            let (rate, largest) = relaxation.rate_in_water("the restoring rate", grid)?;
            fastest_rate = fastest_rate.max(largest);
            let per_psi = |node| rate[node] * f0 / layers.gravity_at(k, node);
            let rate_per_psi = Arc::new(Array2::from_shape_fn(grid.nodes(), per_psi));
            let rate_per_psi_map =
                Map::new(grid, 0..grid.rows(), parameters.precision(), |j, i| rate_per_psi[[j, i]]);
            let times_rate = |height| {
                Forced::new("the restoring height", height, grid, move |_, height, node| {
                    rate[node] * height(node)
                })
            };
            let from_height = target.as_ref().map(times_rate).transpose()?;
            interfaces.push(Some(Interface {
                rate_per_psi,
                rate_per_psi_map,
                from_state: None,
                from_height,
            }));
        }
        let stretching = layers.thickness.iter().map(|thickness| f0 / thickness).collect();
        Ok((fastest_rate > 0.0).then_some(Self { interfaces, stretching, fastest_rate }))
    }

    /// `factor` times the upward flow through the interface below level `k`, if there is one.
    #[inline(always)]
    fn flow<N: Node>(&self, at: N, k: usize, factor: f64) -> N::Real {
        let Some(Some(Interface { from_state: Some((from_state, _)), from_height, .. })) =
            self.interfaces.get(k)
        else {
            return at.constant(0.0);
        };
        match from_height {
            Some(from_height) => at.value(from_state) * factor - from_height.at(at, factor),
            None => at.value(from_state) * factor,
        }
    }
}

impl Interface {
    /// The interface below level `k`, in the model's present state. Collective.
    fn updated(&self, model: &Model, k: usize) -> Result<Self, ModelError> {
        let (domain, psi) = (&model.geometry.domain, &model.state.psi.field);
        let (abyss, mut sum) = (vec![0.0; domain.layout.stride], [0.0]);
        let precision = model.parameters.precision();
        let map = Map::by_rows(&domain.grid, model.rows(), precision, |j, flow| {
            let below = if k + 1 < domain.levels() { psi.line(k + 1, j) } else { &abyss };
            let (above, below) = (&psi.line(k, j)[MARGIN..], &below[MARGIN..]);
            let rates = self.rate_per_psi.row(j).to_slice().expect("its rows are contiguous");
            for i in 0..flow.len() {
                flow[i] = rates[i] * (below[i] - above[i]);
            }
            let coastal = model.geometry.coastline.row(j).nodes.iter();
            sum[0] += domain.wet_runs(j).map(|run| flow[run].iter().sum::<f64>()).sum::<f64>()
                + coastal.map(|node| node.weight * flow[node.column]).sum::<f64>();
        });
        domain.ranks.sum(&mut sum);
        Ok(Self {
            rate_per_psi: self.rate_per_psi.clone(),
            rate_per_psi_map: self.rate_per_psi_map.clone(),
            from_state: Some((map, sum[0] / domain.grid.total_weight())),
            from_height: self.from_height.as_ref().map(|part| part.updated(model)).transpose()?,
        })
    }

    /// The area mean of the upward flow (m/s).
    fn mean_flow(&self) -> f64 {
        self.from_state.as_ref().map_or(0.0, |(_, mean)| *mean)
            - self.from_height.as_ref().map_or(0.0, Forced::mean)
    }
}

impl EquationTerm for Restoring {
    const NAME: &'static str = "restoring";
    const FORM: Form = Form::Source;
    const FORCE: Force = Force::Coriolis;

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        let (level, stretching) = (at.level(), self.stretching[at.level()]);
        self.flow(at, level.wrapping_sub(1), stretching) - self.flow(at, level, stretching)
    }

    /// The formula reads rate·η from a map, which hides how that depends on ψ.
    fn traced<'a>(&self, at: TracedNode<'a>) -> Dual<'a> {
        let flow = |k: usize| match self.interfaces.get(k) {
            Some(Some(interface)) => {
                let is_abyss = k + 1 == self.stretching.len();
                let below = if is_abyss { at.constant(0.0) } else { at.whole_psi(k + 1) };
                at.value(&interface.rate_per_psi_map) * (below - at.whole_psi(k))
            }
            _ => at.constant(0.0),
        };
        (flow(at.level.wrapping_sub(1)) - flow(at.level)) * self.stretching[at.level]
    }

    fn account(&self) -> Option<Account> {
        Some(Account::work("restoring_work", "energy brought by restoring since the start"))
    }

    fn acts_on(&self, level: usize) -> bool {
        let is_restored = |k: usize| self.interfaces.get(k).is_some_and(Option::is_some);
        is_restored(level.wrapping_sub(1)) || is_restored(level)
    }

    /// Long waves decay at the rate itself, and short waves more slowly.
    fn rates(&self, _: f64) -> Rates {
        Rates { drag: self.fastest_rate, ..Rates::default() }
    }

    fn updated(&self, model: &Model) -> Result<Option<Self>, ModelError> {
        let update = |(k, interface): (usize, &Option<Interface>)| {
            interface.as_ref().map(|interface| interface.updated(model, k)).transpose()
        };
        let interfaces =
            self.interfaces.iter().enumerate().map(update).collect::<Result<_, _>>()?;
        Ok(Some(Self { interfaces, stretching: self.stretching.clone(), ..*self }))
    }

    /// Heights that never change are left out. A long step updates any term that has forcings twice
    /// more, and this one would pass over ψ each time for nothing.
    fn forcings(&self) -> Vec<&Arc<dyn Forcing>> {
        let heights = self.interfaces.iter().flatten().flat_map(|one| &one.from_height);
        let ever_changes = |height: &&Arc<dyn Forcing>| height.longest_step(0.0).is_finite();
        heights.map(|part| &part.forcing).filter(ever_changes).collect()
    }

    fn mass_flux(&self) -> Vec<f64> {
        self.interfaces.iter().map(|one| one.as_ref().map_or(0.0, Interface::mean_flow)).collect()
    }
}
