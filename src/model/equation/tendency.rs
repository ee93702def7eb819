//! The whole equation in one place: from a state to its rate of change, term by term.
//!
//! A state is q on the wet nodes, the total of q on each island, which fixes the circulation round
//! it, and the mass F of each level. Inverting those gives ψ. Each term's formula then gives its
//! share of the rate of change of all three.

use super::pass::{AnyTerm, Pass, Workspace};
use crate::elliptic::Nodal;
use crate::grid::AnyField;
use crate::model::{Model, ModelError};
use ndarray::Array3;
use std::sync::Arc;

/// A complete state, with its streamfunction.
#[derive(Clone, Copy)]
pub(crate) struct Flow<'a> {
    /// Potential vorticity without βy and topography, with each island's total. On several ranks,
    /// its halo must be up to date.
    pub q: &'a Nodal,
    /// The inversion of `q` for the levels' masses, as [`Model::solve`] gives it.
    pub psi: &'a Nodal,
}

/// One term's share of the rate of change of a state.
pub(crate) struct TermTendency {
    /// ∂q/∂t on this rank's wet nodes, and zero on its other nodes (1/s²).
    pub q: AnyField,
    /// The rate of change of each island's total of q, indexed `coast * levels + level` (1/s²).
    pub islands: Vec<f64>,
    pub basin: BasinTendency,
}

/// What one term does to the totals over the basin.
pub(crate) struct BasinTendency {
    /// dF/dt on each level (m²/s²).
    pub mass_target: Vec<f64>,
    /// The rate at which each level gains volume (m³/s).
    pub volume: Vec<f64>,
    /// The rate at which the flow gains energy (W).
    pub power: f64,
}

impl Model {
    /// Returns the tendency that each of the `terms` gives to a `flow`, in the terms' order and in
    /// the model's precision. Their sum is the complete tendency. Collective.
    pub(crate) fn tendency_by_term(
        &self,
        terms: &[Arc<dyn AnyTerm>],
        flow: Flow,
    ) -> Vec<TermTendency> {
        let mut workspace = Workspace::default();
        let of_term = |term: &Arc<dyn AnyTerm>| {
            let pass = self.pass(std::slice::from_ref(term), flow.psi);
            let (q, mut sums) = pass.tendency(&flow.q.field, &mut workspace);
            self.ranks().sum(&mut sums.island_tendencies);
            self.ranks().sum(&mut sums.correlations);
            let basin = self.basin_tendency(term.as_ref(), sums.correlations[0], flow.psi);
            TermTendency { q, islands: sums.island_tendencies, basin }
        };
        terms.iter().map(of_term).collect()
    }

    /// Returns ∂q/∂t now, from all the terms, in the shape of [`psi`](Self::psi) (1/s²). It is zero
    /// off the wet nodes. Collective.
    ///
    /// It fails if a forcing cannot be read at this time, or if a custom term fails.
    pub fn tendency(&self) -> Result<Array3<f64>, ModelError> {
        let mut sum = Array3::zeros(self.psi().dim());
        for term in self.tendency_by_term(&self.present_terms()?, self.flow()) {
            sum += &self.stack_levels(|k| term.q.untyped().level(k, self.rows()));
        }
        Ok(sum)
    }

    /// Returns each term's name and its share of the [`tendency`](Self::tendency), and fails as that
    /// does. `advection` includes β, and the flow over topography is a term of its own. Collective.
    pub fn tendencies(&self) -> Result<Vec<(String, Array3<f64>)>, ModelError> {
        let terms = self.present_terms()?;
        let values =
            |term: TermTendency| self.stack_levels(|k| term.q.untyped().level(k, self.rows()));
        let tendencies = self.tendency_by_term(&terms, self.flow()).into_iter().map(values);
        Ok(term_names(&terms).into_iter().zip(tendencies).collect())
    }

    /// The model's present state.
    pub(crate) fn flow(&self) -> Flow<'_> {
        Flow { q: &self.state.q, psi: &self.state.psi }
    }

    /// Returns the terms, with their forcing at the present time and any custom term's values in
    /// the present state.
    pub(crate) fn present_terms(&self) -> Result<Vec<Arc<dyn AnyTerm>>, ModelError> {
        let updated =
            |term: &Arc<dyn AnyTerm>| Ok(term.updated(self)?.unwrap_or_else(|| term.clone()));
        self.terms.iter().map(updated).collect()
    }

    /// Prepares to evaluate the sum of some terms in the flow whose streamfunction is `psi`.
    pub(crate) fn pass<'a>(&'a self, terms: &'a [Arc<dyn AnyTerm>], psi: &'a Nodal) -> Pass<'a> {
        Pass {
            geometry: &self.geometry,
            instructions: self.inverter.instructions.level,
            precision: self.parameters.precision(),
            terms,
            psi,
        }
    }

    /// Returns what a term does to the basin's totals. `correlation` is the sum over the whole
    /// basin of H·(ψ − U)·d(wq)/dt, which a pass finds for each term.
    pub(crate) fn basin_tendency(
        &self,
        term: &dyn AnyTerm,
        correlation: f64,
        psi: &Nodal,
    ) -> BasinTendency {
        let (parameters, thickness) = (&self.parameters, &self.geometry.vertical.thickness);
        let (grid, levels, wall) = (&parameters.grid, thickness.len(), psi.wall());
        let mut power = -parameters.rho0 * grid.dx() * grid.dy() * correlation;
        // The mean speed at which water enters each level through its interfaces.
        let mut inflow = vec![0.0; levels];
        for (upper, upward) in term.mass_flux().into_iter().enumerate() {
            inflow[upper] += upward;
            if let Some(lower) = inflow.get_mut(upper + 1) {
                *lower -= upward;
            }
            // The correlation is the work done on ψ − U. A term that moves mass works on U too.
            let shear = wall[upper] - wall.get(upper + 1).unwrap_or(&0.0);
            power += parameters.rho0 * parameters.f0 * grid.total_area() * upward * shear;
        }

        // The rate of change of Z·F is the area mean of the stretching that the inflow causes.
        let stretching = |k: usize| -parameters.f0 * inflow[k] / thickness[k];
        let mass_rate = |k: usize| match &self.unstretch {
            Some(inverse) => (0..levels).map(|level| inverse[[k, level]] * stretching(level)).sum(),
            None => 0.0,
        };
        BasinTendency {
            mass_target: (0..levels).map(mass_rate).collect(),
            volume: inflow.iter().map(|speed| speed * grid.total_area()).collect(),
            power,
        }
    }
}

/// Returns a distinct name for each term. A custom term has its own, followed by `_custom` if that
/// would also name a built-in term or a part of advection.
pub(crate) fn term_names(terms: &[Arc<dyn AnyTerm>]) -> Vec<String> {
    let name = |term: &Arc<dyn AnyTerm>| {
        let account = term.account().filter(|_| term.name() == "custom");
        let Some(own) = account.as_ref().and_then(|account| account.name.strip_suffix("_work"))
        else {
            return term.name().to_owned();
        };
        let is_taken = ["mean_advection", "eddy_advection"].contains(&own)
            || own != "custom" && terms.iter().any(|other| other.name() == own);
        if is_taken { format!("{own}_custom") } else { own.to_owned() }
    };
    terms.iter().map(name).collect()
}
