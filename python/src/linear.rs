//! The tangent-linear model and its adjoint, along a run or about a flow that is held fixed.

use crate::errors::{BlowUpError, InputError, RunError, raised};
use crate::hook::Hook;
use crate::memory::FieldSize;
use crate::model::Model;
use crate::threads::{Caller, on_pool, on_pool_with};
use numpy::{IntoPyArray, PyArray2, PyArray3, PyArray4, PyReadonlyArray3, PyReadonlyArray4};
use pyo3::prelude::*;
use qgyre::linear::{self, Control, LinearError, Span};
use qgyre::ndarray::Array2;
use qgyre::{Grid, Parameters};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};

/// A bound on the fields that a tangent or an adjoint works with, besides its results.
const WORKING_FIELDS: usize = 24;

fn raised_from(error: LinearError) -> PyErr {
    match error {
        LinearError::Model(error) => raised(error),
        LinearError::Overflow { .. } => BlowUpError::new_err(error.to_string()),
        LinearError::StepTooLong { .. } => InputError::new_err(error.to_string()),
        _ => RunError::new_err(error.to_string()),
    }
}

/// Returns whether each control has a value on every level, by its name.
#[pyfunction]
pub fn controls() -> BTreeMap<&'static str, bool> {
    Control::ALL.iter().map(|control| (control.name(), control.has_levels())).collect()
}

fn control(name: &str) -> PyResult<Control> {
    let found = Control::ALL.iter().copied().find(|control| control.name() == name);
    found.ok_or_else(|| InputError::new_err(format!("there is no control {name}")))
}

#[pyclass(frozen, module = "qgyre._qgyre")]
pub struct Trajectory {
    path: Mutex<linear::Trajectory>,
    hook: Arc<Hook>,
    size: FieldSize,
}

impl Trajectory {
    /// Waiting for the lock could hang, since whoever holds it may be waiting for Python.
    fn lock(&self) -> PyResult<MutexGuard<'_, linear::Trajectory>> {
        match self.path.try_lock() {
            Ok(path) => Ok(path),
            Err(TryLockError::Poisoned(path)) => Ok(path.into_inner()),
            Err(TryLockError::WouldBlock) => {
                Err(RunError::new_err("the trajectory is in use by another thread"))
            }
        }
    }
}

#[pymethods]
impl Trajectory {
    /// Runs from `psi`, with the `additions` made to the model's controls, and with `function` as
    /// a further term unless that is `None`.
    #[new]
    #[allow(clippy::too_many_arguments)]
    fn new(
        model: &Model,
        psi: PyReadonlyArray3<f64>,
        start: f64,
        times: Vec<f64>,
        memory: f64,
        additions: BTreeMap<String, PyReadonlyArray3<f64>>,
        function: &Bound<PyAny>,
        threads: usize,
    ) -> PyResult<Self> {
        let mut parameters = Parameters::clone(&model.parameters);
        for (name, values) in &additions {
            control(name)?.add_to(&mut parameters, values.as_array()).map_err(raised)?;
        }
        let hook = Arc::new(Hook::new());
        if !function.is_none() {
            parameters.custom_terms.push(hook.clone());
        }
        let (psi, mut span) = (psi.as_array(), Span::new(start, &times));
        span.memory = memory;
        let path = on_pool_with(function, threads, |caller| {
            hook.answer_to(caller);
            linear::Trajectory::new(&parameters, psi, &span, &|| caller.has_raised())
                .map_err(raised_from)
        })?;
        Ok(Self { path: Mutex::new(path), hook, size: FieldSize::of(&parameters) })
    }

    fn psi<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray4<f64>>> {
        let path = self.lock()?;
        self.size.require(path.times().len())?;
        Ok(path.psi().to_owned().into_pyarray(py))
    }

    /// Returns the number of its steps, and the longest that they may be.
    fn steps(&self) -> PyResult<(usize, f64)> {
        self.lock().map(|path| (path.steps(), path.step()))
    }

    fn tangent<'py>(
        &self,
        py: Python<'py>,
        changes: BTreeMap<String, PyReadonlyArray4<f64>>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray4<f64>>> {
        let path = &mut *self.lock()?;
        self.size.require(WORKING_FIELDS + path.times().len())?;
        let changes = changes.iter().map(|(name, change)| Ok((control(name)?, change.as_array())));
        let changes = changes.collect::<PyResult<Vec<_>>>()?;
        let change = on_pool_with(py.None().bind(py), threads, |caller| {
            path.tangent(&changes, &|| caller.has_raised()).map_err(raised_from)
        });
        Ok(change?.into_pyarray(py))
    }

    fn adjoint<'py>(
        &self,
        weights: PyReadonlyArray4<f64>,
        names: Vec<String>,
        by_interval: bool,
        function: &Bound<'py, PyAny>,
        threads: usize,
    ) -> PyResult<Vec<Bound<'py, PyArray4<f64>>>> {
        let (path, weights) = (&mut *self.lock()?, weights.as_array());
        let intervals = if by_interval { path.times().len() } else { 1 };
        self.size.require(WORKING_FIELDS + intervals * names.len())?;
        let controls = names.iter().map(|name| control(name)).collect::<PyResult<Vec<_>>>()?;
        let adjoint = match by_interval {
            true => linear::Trajectory::adjoint_by_interval,
            false => linear::Trajectory::adjoint,
        };
        let gradients = on_pool_with(function, threads, |caller| {
            self.hook.answer_to(caller);
            adjoint(path, weights, &controls, &|| caller.has_raised()).map_err(raised_from)
        })?;
        Ok(gradients.into_iter().map(|gradient| gradient.into_pyarray(function.py())).collect())
    }
}

/// See [`linear::FrozenFlow`].
#[pyclass(module = "qgyre._qgyre")]
pub struct FrozenFlow {
    flow: linear::FrozenFlow,
    grid: Grid,
    threads: usize,
}

type Field<'py> = PyResult<Bound<'py, PyArray3<f64>>>;

impl FrozenFlow {
    fn work<T: Send, E: Into<LinearError>>(
        &mut self,
        py: Python,
        work: impl FnOnce(&mut linear::FrozenFlow, &Caller) -> Result<T, E> + Send,
    ) -> PyResult<T> {
        let flow = &mut self.flow;
        on_pool_with(py.None().bind(py), self.threads, |caller| {
            work(flow, caller).map_err(|error| raised_from(error.into()))
        })
    }
}

#[pymethods]
impl FrozenFlow {
    #[new]
    fn new(model: &Model, time: f64, psi: PyReadonlyArray3<f64>, threads: usize) -> PyResult<Self> {
        let (py, psi, parameters) = (psi.py(), psi.as_array(), &model.parameters);
        FieldSize::of(parameters).require(2 * WORKING_FIELDS)?;
        let flow = on_pool(py, threads, || {
            linear::FrozenFlow::new(parameters, time, psi).map_err(raised)
        })?;
        Ok(Self { flow, grid: parameters.grid.clone(), threads })
    }

    /// Returns each node's coast: 0 for the mainland, an island's number, or −1 for a wet node.
    fn coasts<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<f64>> {
        let coast = |(j, i)| self.grid.coast(j, i).map_or(-1.0, |coast| coast as f64);
        Array2::from_shape_fn(self.grid.nodes(), coast).into_pyarray(py)
    }

    fn has_steady_forcing(&self) -> bool {
        self.flow.has_steady_forcing()
    }

    fn longest_step(&self) -> f64 {
        self.flow.longest_step()
    }

    fn set_flow(&mut self, py: Python, psi: PyReadonlyArray3<f64>) -> PyResult<()> {
        let psi = psi.as_array();
        self.work(py, |flow, _| flow.set_flow(psi))
    }

    fn masses(&mut self, py: Python, psi: PyReadonlyArray3<f64>) -> PyResult<[Vec<f64>; 2]> {
        let psi = psi.as_array();
        self.work(py, |flow, _| flow.masses(psi))
    }

    fn tendency<'py>(&mut self, psi: PyReadonlyArray3<'py, f64>) -> Field<'py> {
        let (py, psi) = (psi.py(), psi.as_array());
        Ok(self.work(py, |flow, _| flow.tendency(psi))?.into_pyarray(py))
    }

    fn tendency_change<'py>(&mut self, change: PyReadonlyArray3<'py, f64>) -> Field<'py> {
        let (py, change) = (change.py(), change.as_array());
        Ok(self.work(py, |flow, _| flow.tendency_change(change))?.into_pyarray(py))
    }

    fn rate_of<'py>(&mut self, change: PyReadonlyArray3<'py, f64>) -> Field<'py> {
        let (py, change) = (change.py(), change.as_array());
        Ok(self.work(py, |flow, _| flow.rate_of(change))?.into_pyarray(py))
    }

    fn evolve<'py>(
        &mut self,
        change: PyReadonlyArray3<'py, f64>,
        steps: usize,
        length: f64,
    ) -> Field<'py> {
        let (py, change) = (change.py(), change.as_array());
        let evolved = self
            .work(py, |flow, caller| flow.evolve(change, steps, length, &|| caller.has_raised()));
        Ok(evolved?.into_pyarray(py))
    }
}
