//! A channel's transport, and the zonal momentum budget of each level.
//!
//! Multiplying the equation for q by y, and summing over the channel, gives the equation for zonal
//! momentum. So each term of ∂q/∂t gives a force, which is summed along with the term's work.

use crate::grid::{MAINLAND, MARGIN};
use crate::model::Model;
use crate::model::equation::Force;
use crate::model::setup::parameters::Advection;
use crate::model::state::clock::Weights;
use crate::parallel::real::Float;

/// The eastward forces on each level of a channel, for each unit of its area, as means over some
/// steps (N/m²). The first seven add up to the last.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MomentumBudget {
    /// The wind's stress.
    pub wind: Vec<f64>,
    /// The form stress on the interface above the level.
    pub form_above: Vec<f64>,
    /// The form stress on the interface below it; for the deepest level, on the bottom.
    pub form_below: Vec<f64>,
    /// Bottom drag.
    pub drag: Vec<f64>,
    /// Friction along the walls, and the pressure on any coast. Where g′ varies along the channel,
    /// the form stresses on an interface's two sides differ, and this holds their difference too.
    pub walls: Vec<f64>,
    /// The Coriolis force on the net northward flow, which tilts the interfaces or is entrained.
    pub coriolis: Vec<f64>,
    /// Sources of potential vorticity, and custom terms.
    pub source: Vec<f64>,
    /// The rate at which the level's momentum changed, from its transport.
    pub change: Vec<f64>,
}

impl Model {
    /// Each level's eastward transport between the southern and the northern coast (m³/s). It is
    /// zero if land joins the two.
    pub(crate) fn channel_transport(&self) -> Vec<f64> {
        let (thickness, psi) = (&self.geometry.vertical.thickness, &self.state.psi.coasts);
        let north = self.parameters.grid.northern_coast().unwrap_or(MAINLAND) * thickness.len();
        thickness.iter().enumerate().map(|(k, depth)| depth * (psi[k] - psi[north + k])).collect()
    }

    /// Adds one step's forces to the budget's sums. It must be called before ψ changes. Collective.
    pub(crate) fn advance_momentum(&mut self, forces: Vec<f64>, weights: Weights) {
        if self.geometry.northing.is_none() {
            return;
        }
        if self.state.integrals.momentum.elapsed == 0.0 {
            self.state.integrals.momentum.at_start = self.moments_in_y();
        }
        let tally = &mut self.state.integrals.momentum;
        tally.impulses.advance(forces, weights);
        tally.elapsed += weights.tendencies.iter().sum::<f64>();
    }

    /// Returns the momentum budget since it was last taken, or `None` unless water flows round a
    /// channel. Collective.
    pub(crate) fn take_momentum_budget(&mut self) -> Option<MomentumBudget> {
        self.geometry.northing.as_ref()?;
        let (tally, vertical) = (&self.state.integrals.momentum, &self.geometry.vertical);
        let (levels, moments) = (vertical.levels(), self.moments_in_y());
        let per_second = if tally.elapsed > 0.0 { tally.elapsed.recip() } else { 0.0 };
        let unit = self.parameters.rho0 * per_second / self.parameters.grid.total_weight();

        let sum = |k: usize, force: Force| tally.impulses.values[k * Force::COUNT + force as usize];
        let stress = |k: usize, force: Force| unit * vertical.thickness[k] * sum(k, force);
        let gain =
            |n: usize| unit * vertical.thickness[n % levels] * (moments[n] - tally.at_start[n]);
        let is_nonlinear = self.parameters.advection == Advection::Arakawa;
        // The form stress that a level exerts on the one below it.
        let passed_down = |k: usize| match is_nonlinear && k + 1 < levels {
            true => vertical.below(k) * stress(k, Force::Interface),
            false => 0.0,
        };
        let from_above = |k: usize| k.checked_sub(1).map_or(0.0, passed_down);
        let by_level = |value: &dyn Fn(usize) -> f64| (0..levels).map(|k| value(k) + 0.0).collect();
        let budget = MomentumBudget {
            wind: by_level(&|k| stress(k, Force::Wind)),
            form_above: by_level(&from_above),
            form_below: by_level(&|k| stress(k, Force::Bottom) - passed_down(k)),
            drag: by_level(&|k| stress(k, Force::Drag)),
            // Advection's force is the sum of the form stresses and the pressure on the coasts, so
            // take the form stresses out.
            walls: by_level(&|k| stress(k, Force::Walls) - from_above(k) + passed_down(k)),
            coriolis: by_level(&|k| stress(k, Force::Coriolis) - gain(levels + k)),
            source: by_level(&|k| stress(k, Force::Source)),
            change: by_level(&gain),
        };
        self.state.integrals.momentum.begin_again();
        Some(budget)
    }

    /// Returns the sum of ζ on each level, weighted by the northing, which is the level's momentum.
    /// The same sums of the stretching Zψ follow. Collective.
    fn moments_in_y(&self) -> Vec<f64> {
        let (geometry, levels) = (&self.geometry, self.geometry.domain.levels());
        let Some(northing) = &geometry.northing else { return Vec::new() };
        let (psi, vertical) = (&self.state.psi.field, &geometry.vertical);
        let of_stretching: Vec<f64> = if vertical.variation.is_some() {
            self.moments_of(|k, (j, i)| vertical.apply_at(k, (j, i), |k| psi.at(k, j, i)))
        } else {
            let of_psi = self.moments_of(|k, (j, i)| psi.at(k, j, i));
            (0..levels).map(|k| vertical.apply(k, |k| of_psi[k])).collect()
        };
        let transports = self.channel_transport().into_iter().zip(&geometry.vertical.thickness);
        let of_zeta = transports.map(|(transport, depth)| northing.conductance * transport / depth);
        of_zeta.chain(of_stretching).collect()
    }

    /// Σy·w·value(level, node) on each level. Collective.
    fn moments_of(&self, value: impl Fn(usize, (usize, usize)) -> f64) -> Vec<f64> {
        let on_level = |k: usize| match self.parameters.precision() {
            crate::grid::Precision::Single => self.own_moment::<f32>(|node| value(k, node)),
            crate::grid::Precision::Double => self.own_moment::<f64>(|node| value(k, node)),
        };
        let mut moments: Vec<f64> = (0..self.geometry.domain.levels()).map(on_level).collect();
        self.ranks().sum(&mut moments);
        moments
    }

    /// Σy·w·value(node) on this rank's rows.
    fn own_moment<T: Float>(&self, value: impl Fn((usize, usize)) -> f64) -> f64 {
        let (geometry, domain) = (&self.geometry, &self.geometry.domain);
        let Some(northing) = &geometry.northing else { return 0.0 };
        let on_row = |j: usize| {
            let y = northing.line::<T>(j);
            let product = |i: usize| y[MARGIN + i].into() * value((j, i));
            let coastal = geometry.coastline.row(j).nodes.iter();
            domain.wet_runs(j).flatten().map(product).sum::<f64>()
                + coastal.map(|node| node.weight * product(node.column)).sum::<f64>()
        };
        self.rows().map(on_row).sum()
    }
}
