//! Configurations, and the arrays and times in them.

use crate::errors::{InputError, raised};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use qgyre::simulation::{self, Period, Portable};
use std::collections::BTreeMap;
use std::path::PathBuf;

type Files<'py> = BTreeMap<String, Bound<'py, PyBytes>>;

#[pyclass(frozen, module = "qgyre._qgyre")]
pub struct Configuration {
    pub inner: simulation::Configuration,
    /// The configuration as plain data, for pickling. It is made at once, because relative paths
    /// start from the working directory as it is now.
    portable: Portable,
}

impl Configuration {
    fn with_files(
        read: Result<simulation::Configuration, simulation::RunError>,
        files: Files,
    ) -> PyResult<Self> {
        let mut inner = read.map_err(raised)?;
        for (name, content) in files {
            inner.attach(&name, content.as_bytes()).map_err(raised)?;
        }
        Ok(Self { portable: inner.to_portable(), inner })
    }
}

fn borrowed(texts: &[String]) -> Vec<&str> {
    texts.iter().map(String::as_str).collect()
}

#[pymethods]
impl Configuration {
    #[staticmethod]
    fn load(source: PathBuf, overrides: Vec<String>, files: Files) -> PyResult<Self> {
        Self::with_files(simulation::Configuration::load(source, &borrowed(&overrides)), files)
    }

    #[staticmethod]
    fn from_toml(source: &str, overrides: Vec<String>, files: Files) -> PyResult<Self> {
        Self::with_files(simulation::Configuration::from_toml(source, &borrowed(&overrides)), files)
    }

    /// This configuration with some settings changed. It keeps the arrays that it still reads.
    fn changed(&self, overrides: Vec<String>, files: Files) -> PyResult<Self> {
        let mut portable = self.portable.clone();
        let read = simulation::Configuration::from_toml(&portable.toml, &borrowed(&overrides));
        portable.toml = read.map_err(raised)?.to_toml();
        let changed = simulation::Configuration::from_portable(&portable).map_err(raised)?;
        Self::with_files(simulation::Configuration::from_portable(&changed.to_portable()), files)
    }

    /// Rebuilds a configuration from what pickling stored.
    #[new]
    fn new(toml: String, locations: BTreeMap<String, PathBuf>, files: Files) -> PyResult<Self> {
        let mut portable = Portable::default();
        (portable.toml, portable.locations) = (toml, locations);
        let owned = |(name, content): (String, Bound<PyBytes>)| (name, content.as_bytes().into());
        portable.attached = files.into_iter().map(owned).collect();
        Ok(Self {
            inner: simulation::Configuration::from_portable(&portable).map_err(raised)?,
            portable,
        })
    }

    fn __getnewargs__<'py>(
        &self,
        py: Python<'py>,
    ) -> (&str, BTreeMap<String, PathBuf>, Files<'py>) {
        let files = self.portable.attached.iter();
        let files = files.map(|(name, content)| (name.clone(), PyBytes::new(py, content)));
        (&self.portable.toml, self.portable.locations.clone(), files.collect())
    }

    #[getter]
    fn title(&self) -> &str {
        self.inner.title()
    }

    #[getter]
    fn text(&self) -> &str {
        &self.portable.toml
    }

    /// The input files on disk.
    #[getter]
    fn files(&self) -> Vec<PathBuf> {
        self.portable.locations.values().cloned().collect()
    }

    #[getter]
    fn geography(&self) -> Option<(Vec<f64>, Vec<f64>)> {
        self.inner.longitudes_and_latitudes()
    }
}

/// Return what each bundled example shows, by its name.
#[pyfunction]
pub fn examples(py: Python) -> PyResult<Bound<PyDict>> {
    pyo3::types::IntoPyDict::into_py_dict(simulation::Configuration::examples(), py)
}

#[pyfunction]
pub fn is_section(key: &str) -> bool {
    simulation::Configuration::is_section(key)
}

#[pyfunction]
pub fn array_file<'py>(
    py: Python<'py>,
    values: PyReadonlyArray2<f64>,
) -> PyResult<Bound<'py, PyBytes>> {
    Ok(PyBytes::new(py, &simulation::array_file(values.as_array()).map_err(raised)?))
}

/// Returns the model time that is `duration` after `start`. Here a duration may be zero.
#[pyfunction]
pub fn time_after(start: f64, duration: &str) -> PyResult<f64> {
    let number = duration.trim().trim_end_matches(char::is_alphabetic).trim();
    let unit = duration.trim().trim_start_matches(number);
    if number.parse() == Ok(0.0) && Period::parse(&format!("1{unit}")).is_ok() {
        return Ok(start);
    }
    Ok(Period::parse(duration).map_err(InputError::new_err)?.after(start))
}
