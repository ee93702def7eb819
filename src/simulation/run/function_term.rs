//! A function as a term of the equation.

use crate::model::{CustomTerm, Model};
use ndarray::Array3;

pub(crate) struct FunctionTerm<F> {
    pub name: String,
    pub function: F,
}

impl<F: Fn(&Model) -> Array3<f64> + Send + Sync> CustomTerm for FunctionTerm<F> {
    fn name(&self) -> &str {
        &self.name
    }

    fn tendency(&self, model: &Model) -> Result<Array3<f64>, String> {
        Ok((self.function)(model))
    }
}
