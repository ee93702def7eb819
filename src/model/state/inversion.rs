//! Inverts a given q for ψ, outside a time step.

use crate::elliptic::{Iteration, Nodal, RightHandSide};
use crate::model::setup::parameters::MOST_CYCLES;
use crate::model::{Model, ModelError};
use ndarray::{Array3, ArrayView3};

/// The loosest tolerance for an inversion outside a step. Without a step's good first guess, the
/// error that remains is smooth, and so it is larger in ψ for the same residual.
const TOLERANCE_WITHOUT_A_GUESS: f64 = 1e-6;

impl Model {
    /// Returns the ψ that [`set_q`](Self::set_q) would give, on this rank's rows. The model is left
    /// as it was. Collective.
    ///
    /// # Errors
    ///
    /// Fails as `set_q` does.
    pub fn invert(&mut self, q: ArrayView3<f64>) -> Result<Array3<f64>, ModelError> {
        let q = self.stored_form_of(q)?;
        let psi = self.solve(&q, &self.target())?;
        Ok(psi.field.view(self.rows()).to_owned())
    }

    /// Inverts any q. It starts from the present ψ, unless the model has failed.
    pub(crate) fn solve(&mut self, q: &Nodal, target: &[f64]) -> Result<Nodal, ModelError> {
        let mut guess = self.state.psi.clone();
        if self.failure.is_some() {
            guess = Nodal::zeros(&self.geometry.domain, crate::grid::HALO);
            self.inverter = self.fresh_inverter();
        }
        self.solve_from(guess, q, target)
    }

    /// Inverts any q, from a first guess `psi` whose halos are up to date.
    pub(crate) fn solve_from(
        &mut self,
        mut psi: Nodal,
        q: &Nodal,
        target: &[f64],
    ) -> Result<Nodal, ModelError> {
        let (domain, scale) = (self.geometry.domain.clone(), self.inverter.scale);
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
