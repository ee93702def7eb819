//! The interface through which a program adds a term of its own to the equation.

use crate::model::Model;
use ndarray::{Array3, ArrayView3};

/// A source of potential vorticity that depends on the model's state, such as an eddy closure.
///
/// It is added to ∂q/∂t on the wet nodes and, weighted by their water, on the islands' coasts. It
/// moves no mass. Its work is in the energy budget as `NAME_work`.
///
/// ```
/// use qgyre::ndarray::Array3;
/// use qgyre::{CustomTerm, Grid, Layers, Model, Parameters, Quantity};
///
/// struct Damping(f64);
///
/// impl CustomTerm for Damping {
///     fn name(&self) -> &str {
///         "damping"
///     }
///
///     fn tendency(&self, model: &Model) -> Result<Array3<f64>, String> {
///         Ok(model.fields(Quantity::Zeta) * -self.0)
///     }
///
///     fn decay_rate(&self) -> f64 {
///         self.0
///     }
/// }
///
/// let grid = Grid::rectangle(1e6, 1e6, 16, 16)?;
/// let mut model = Model::new(Parameters::new(grid, Layers::new(&[4000.0], &[]), 1e-4))?;
/// model.add_term(std::sync::Arc::new(Damping(1e-6)))?;
/// model.run_until(86_400.0)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait CustomTerm: Send + Sync {
    /// Returns the term's name: a lower-case letter, followed by lower-case letters, digits and
    /// underscores.
    fn name(&self) -> &str;

    /// Returns what the term adds to ∂q/∂t (1/s²) at the model's present time, in the shape of
    /// [`Model::psi`].
    ///
    /// It is called once in each step, and twice in a first one. It must not call
    /// [`Model::tendency`], which would call it in turn.
    ///
    /// # Errors
    ///
    /// An error ends the step with [`ModelError::Input`](crate::ModelError::Input), and leaves the
    /// model unchanged.
    fn tendency(&self, model: &Model) -> Result<Array3<f64>, String>;

    /// Returns the fastest rate at which the term damps the flow (1/s), which limits the automatic
    /// step.
    fn decay_rate(&self) -> f64 {
        0.0
    }

    /// Returns the first-order change of its tendency when ψ changes from `psi` by `change`, at the
    /// given model time (s). Only [`Trajectory::tangent`](crate::linear::Trajectory::tangent) needs
    /// it. By default it fails.
    fn tangent(
        &self,
        _time: f64,
        _psi: ArrayView3<f64>,
        _change: ArrayView3<f64>,
    ) -> Result<Array3<f64>, String> {
        Err(format!("the term {} has no tangent", self.name()))
    }

    /// Returns the gradient with respect to ψ of the sum of `weights` times its tendency, in the flow
    /// `psi` at the given model time (s). Only
    /// [`Trajectory::adjoint`](crate::linear::Trajectory::adjoint) needs it. By default it fails.
    ///
    /// It is asked once for each evaluation of the tendency, and the weights are the gradient with
    /// respect to that. So a term can sum the gradient with respect to its own parameters here.
    fn adjoint(
        &self,
        _time: f64,
        _psi: ArrayView3<f64>,
        _weights: ArrayView3<f64>,
    ) -> Result<Array3<f64>, String> {
        Err(format!("the term {} has no adjoint", self.name()))
    }
}
