//! The upward velocity at the interfaces, w = ∂η/∂t + J(ψ, η) + e.
//!
//! Here η is the interface's height, ψ is the mean of the levels above and below it, and e is the
//! entrainment, with that of any restoring. ∂η/∂t comes from inverting the complete tendency of q,
//! so it needs no time step.

use super::derived::Quantity;
use crate::elliptic::Nodal;
use crate::grid::{Field, HALO};
use crate::model::setup::validation::require;
use crate::model::{Advection, Constraint, Model, ModelError};
use ndarray::{Array2, Array3, Axis, s};

impl Model {
    /// Returns the upward velocity at the interface below each level that has one, indexed
    /// `[interface, j, i]` on this rank's rows (m/s). The model is left as it was. Collective.
    ///
    /// It fails if the [`tendency`](Self::tendency) does, or if that cannot be inverted. It also
    /// fails if g′ varies from place to place, because the levels above and below an interface then
    /// advect its height differently.
    pub fn vertical_velocity(&mut self) -> Result<Array3<f64>, ModelError> {
        let is_uniform = !self.parameters.layers.vary();
        require(is_uniform, "w needs a stratification that is the same everywhere")?;
        let psi_rate = self.psi_tendency()?;
        let (window, interfaces) = (self.window(), self.parameters.layers.interfaces().len());
        let mut w = Array3::zeros((interfaces, window.shape().0, window.shape().1));
        for (k, mut w) in w.axis_iter_mut(Axis(0)).enumerate() {
            w += &self.linear_in_psi((&psi_rate.field, psi_rate.wall()), Quantity::Eta, k, &window);
            w += &self.interface_transport(&self.state.psi.field, k);
            if let Some(entrainment) = self.parameters.entrainment.get(k) {
                w += &self.forcing_now(entrainment.as_ref())?;
            }
            if let Some(Some(restoring)) = self.parameters.restoring.get(k) {
                let mut excess = self.field(Quantity::Eta, k);
                if let Some(height) = &restoring.target {
                    excess -= &self.forcing_now(height.as_ref())?;
                }
                w += &(excess * restoring.rate.slice(s![self.rows(), ..]));
            }
        }
        Ok(w)
    }

    /// J(ψ, η) at the interface below level `k`, for any ψ (m/s). Linear dynamics leave it out.
    ///
    /// η is f0/g′ times the difference of the two levels' ψ, so this is f0/g′ times their Jacobian.
    /// Above a resting abyss it is zero.
    pub(crate) fn interface_transport(&self, psi: &Field, k: usize) -> Array2<f64> {
        let parameters = &self.parameters;
        match parameters.layers.reduced_gravity.get(k) {
            Some(gravity) if parameters.advection == Advection::Arakawa => {
                let jacobian = self.operators().jacobian((psi, k), (psi, k + 1), &self.window());
                jacobian * (parameters.f0 / gravity)
            }
            _ => Array2::zeros(self.window().shape()),
        }
    }

    /// ∂ψ/∂t, on the coasts too (m²/s²).
    fn psi_tendency(&mut self) -> Result<Nodal, ModelError> {
        let domain = self.geometry.domain.clone();
        let (mut q_rate, mut mass_rate) = (Nodal::zeros(&domain, 0), vec![0.0; domain.levels()]);
        let add = |sums: &mut [f64], values: &[f64]| {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        };
        for term in self.tendency_by_term(&self.present_terms()?, self.flow()) {
            for (k, mut level) in q_rate.field.view_mut(self.rows()).outer_iter_mut().enumerate() {
                level += &term.q.untyped().level(k, self.rows());
            }
            add(&mut q_rate.coasts, &term.islands);
            if self.parameters.constraint == Constraint::Conserved {
                add(&mut mass_rate, &term.basin.mass_target);
            }
        }
        self.solve_from(Nodal::zeros(&domain, HALO), &q_rate, &mass_rate)
    }
}
