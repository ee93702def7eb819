//! Converts the library's errors to the package's exceptions.

use pyo3::{PyErr, import_exception};

import_exception!(qgyre._errors, InputError);
import_exception!(qgyre._errors, BlowUpError);
import_exception!(qgyre._errors, RunError);

pub fn raised(error: impl Into<qgyre::simulation::RunError>) -> PyErr {
    match error.into() {
        qgyre::simulation::RunError::BadInput(message) => InputError::new_err(message),
        qgyre::simulation::RunError::BlowUp(message) => BlowUpError::new_err(message),
        other => RunError::new_err(other.to_string()),
    }
}
