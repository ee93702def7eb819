//! Asking what the equations give, without stepping.

use crate::elliptic::{Iteration, Nodal, RightHandSide};
use crate::grid::AnyField;
use crate::model::stepping::pass::{AnyTerm, Pass, Sums, Workspace};
use crate::model::stepping::step::MOST_CYCLES;
use crate::model::{Model, ModelError};
use ndarray::{Array3, ArrayView3};
use std::sync::Arc;

/// Without a step's first guess, what is left of the error is smooth, and so counts for more in ψ.
const TOLERANCE_WITHOUT_A_GUESS: f64 = 1e-6;

impl Model {
    /// ∂q/∂t now, from all the terms, in the shape of [`psi`](Self::psi) (1/s²). It is zero off
    /// the wet nodes. Collective.
    pub fn tendency(&self) -> Result<Array3<f64>, ModelError> {
        let (tendency, _) = self.evaluate(&self.present_terms()?, &mut Workspace::default());
        Ok(self.stack_levels(|k| tendency.untyped().level(k, self.rows())))
    }

    /// The ψ that [`set_q`](Self::set_q) would give, on this rank's rows. The model is left as it
    /// was. Collective.
    pub fn invert(&mut self, q: ArrayView3<f64>) -> Result<Array3<f64>, ModelError> {
        let q = self.stored_form_of(q)?;
        let psi = self.solve(&q, &self.target())?;
        Ok(psi.field.view(self.rows()).to_owned())
    }

    /// The terms at the present time and state.
    pub(crate) fn present_terms(&self) -> Result<Vec<Arc<dyn AnyTerm>>, ModelError> {
        self.terms
            .iter()
            .map(|term| Ok(term.updated(self)?.unwrap_or_else(|| term.clone())))
            .collect()
    }

    /// The sum of some terms in the present flow, with this rank's sums.
    pub(crate) fn evaluate(
        &self,
        terms: &[Arc<dyn AnyTerm>],
        workspace: &mut Workspace,
    ) -> (AnyField, Sums) {
        let (instructions, precision) =
            (self.inverter.instructions.level, self.parameters.precision());
        let pass =
            Pass { geometry: &self.geometry, instructions, precision, terms, psi: &self.state.psi };
        pass.tendency(&self.state.q.field, workspace)
    }

    /// Inverts any q, from the present ψ if that is sound.
    pub(crate) fn solve(&mut self, q: &Nodal, target: &[f64]) -> Result<Nodal, ModelError> {
        let (domain, scale) = (self.geometry.domain.clone(), self.inverter.scale);
        let mut psi = self.state.psi.clone();
        if self.failure.is_some() {
            psi = Nodal::zeros(&domain, crate::grid::HALO);
            self.inverter = self.fresh_inverter();
        }
        let rhs = RightHandSide { source: q, target };
        let defect = self.inverter.measure(&psi, rhs);
        self.inverter.start_full();
        let iteration = Iteration {
            tolerance: self.parameters.tolerance.min(TOLERANCE_WITHOUT_A_GUESS),
            most_cycles: MOST_CYCLES,
            uses_krylov: false,
            series: None,
        };
        let outcome = iteration.converge(&mut self.inverter, &mut psi, rhs, defect);
        self.inverter.scale = scale;
        if !outcome.residual.is_finite() {
            self.inverter = self.fresh_inverter();
        }
        domain.exchange_halos(&mut [&mut psi.field]);
        self.converged(outcome).map(|_| psi)
    }
}
