//! The model's Jacobian and Laplacian, applied to any field.

use crate::grid::Field;
use crate::grid::operators::{Operators, Window, zero_on_land};
use crate::model::state::initial::read_field;
use crate::model::{Model, ModelError};
use ndarray::{Array3, ArrayView3, s};

impl Model {
    /// Returns Arakawa's Jacobian J(a, b) = a_x·b_y − a_y·b_x of two fields, as the model's
    /// advection takes it. On a coast it is the mean over the water round the node.
    ///
    /// The fields are on all the nodes, indexed `[level, j, i]`, and the result is on this rank's
    /// rows. It fails if a field has another shape, or is not finite wherever there is water.
    /// Collective.
    pub fn jacobian(
        &self,
        a: ArrayView3<f64>,
        b: ArrayView3<f64>,
    ) -> Result<Array3<f64>, ModelError> {
        let (a, b) = (self.operand("a", a)?, self.operand("b", b)?);
        Ok(self.stack_levels(|k| self.operators().jacobian((&a, k), (&b, k), &self.window())))
    }

    /// Returns the model's Laplacian of a field, which for ψ is ζ. On a coast it obeys the wall's
    /// slip condition, so it is zero on a free-slip wall.
    ///
    /// Its argument, result and failures are as for [`jacobian`](Self::jacobian). Collective.
    pub fn laplacian(&self, a: ArrayView3<f64>) -> Result<Array3<f64>, ModelError> {
        let a = self.operand("a", a)?;
        Ok(self.stack_levels(|k| self.operators().laplacian((&a, k), &self.window())))
    }

    pub(crate) fn operators(&self) -> Operators<'_> {
        Operators { domain: &self.geometry.domain, coastline: &self.geometry.coastline }
    }

    /// The nodes that this rank owns.
    pub(crate) fn window(&self) -> Window {
        Window::owned(&self.geometry.domain)
    }

    fn operand(&self, name: &str, values: ArrayView3<f64>) -> Result<Field, ModelError> {
        self.check_shape(name, values)?;
        let domain = &self.geometry.domain;
        let mut field = domain.field(1);
        read_field(domain, &mut field, name, &mut |k, rows| {
            Ok(zero_on_land(&domain.grid, rows.start, values.slice(s![k, rows, ..])))
        })?;
        Ok(field)
    }
}
