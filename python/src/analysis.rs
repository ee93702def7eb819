//! Fields, means and operators of a stored run.

use crate::errors::raised;
use crate::threads::on_pool;
use numpy::{IntoPyArray, PyArray3, PyArray4, PyReadonlyArray3};
use pyo3::prelude::*;
use qgyre::simulation::{Run, RunError};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// Opens the run in a folder, and reads something from it while other Python threads go on.
fn read<T: Send>(
    py: Python,
    directory: PathBuf,
    reader: impl FnOnce(Run) -> Result<T, RunError> + Send,
) -> PyResult<T> {
    on_pool(py, 0, || Run::open(directory).and_then(reader).map_err(raised))
}

#[pyfunction]
pub fn run_field<'py>(
    py: Python<'py>,
    directory: PathBuf,
    name: &str,
    records: Vec<usize>,
) -> PyResult<Bound<'py, PyArray4<f64>>> {
    Ok(read(py, directory, |run| run.field(name, &records))?.into_pyarray(py))
}

#[pyfunction]
pub fn run_mean<'py>(
    py: Python<'py>,
    directory: PathBuf,
    name: &str,
    span: (Option<f64>, Option<f64>),
) -> PyResult<Bound<'py, PyArray3<f64>>> {
    Ok(read(py, directory, |run| run.mean(name, span.0, span.1))?.into_pyarray(py))
}

#[pyfunction]
pub fn run_energy_cycle(
    py: Python,
    directory: PathBuf,
    span: (Option<f64>, Option<f64>),
) -> PyResult<BTreeMap<String, f64>> {
    read(py, directory, |run| run.energy_cycle(span.0, span.1))
}

#[pyfunction]
pub fn run_jacobian<'py>(
    py: Python<'py>,
    directory: PathBuf,
    a: PyReadonlyArray3<f64>,
    b: PyReadonlyArray3<f64>,
) -> PyResult<Bound<'py, PyArray3<f64>>> {
    let (a, b) = (a.as_array(), b.as_array());
    Ok(read(py, directory, |run| run.jacobian(a, b))?.into_pyarray(py))
}
