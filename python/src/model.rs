//! A model in memory.

use crate::configuration::Configuration;
use crate::errors::{InputError, RunError, raised};
use crate::hook::{self, Hook};
use crate::memory::FieldSize;
use crate::run::Relay;
use crate::threads::{Caller, on_pool, on_pool_with};
use numpy::{IntoPyArray, PyArray2, PyArray3, PyArrayDyn};
use numpy::{PyReadonlyArray3, PyReadonlyArrayDyn, PyReadwriteArray4};
use pyo3::prelude::*;
use qgyre::ModelError;
use qgyre::ndarray::{Array1, Array2, ArrayView3};
use qgyre::simulation::Simulation;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};

/// A bound on the fields in a model's state, without its tracers: ψ, q and their histories.
const STATE_FIELDS: usize = 12;

#[pyclass(frozen, module = "qgyre._qgyre")]
pub struct Model {
    ocean: Mutex<Ocean>,
    /// A copy of the parameters outside the lock, so that a hook can read them while the model
    /// steps.
    pub parameters: Arc<qgyre::Parameters>,
}

struct Ocean {
    model: qgyre::Model,
    hook: Option<Arc<Hook>>,
}

impl Ocean {
    /// Gives the model a new hook of its own, or removes its hook. A hook's past work stays in the
    /// budget.
    fn set_hook(&mut self, is_wanted: bool) -> Result<(), ModelError> {
        self.model.remove_term(hook::NAME);
        self.hook = is_wanted.then(|| Arc::new(Hook::new()));
        self.hook.clone().map_or(Ok(()), |hook| self.model.add_term(hook))
    }
}

impl Model {
    fn holding(model: qgyre::Model) -> Self {
        let parameters = Arc::new(model.parameters().clone());
        Self { ocean: Mutex::new(Ocean { model, hook: None }), parameters }
    }

    /// Makes a run start from this model's present state, which it copies.
    pub fn start(&self, simulation: Simulation) -> PyResult<Simulation> {
        self.require_room(STATE_FIELDS + self.parameters.tracers.len())?;
        Ok(simulation.starting_from(&self.lock()?.model))
    }

    /// Raises `MemoryError` unless there is room for so many more fields.
    fn require_room(&self, fields: usize) -> PyResult<()> {
        FieldSize::of(&self.parameters).require(fields)
    }

    /// Locks the model, or fails at once if it is in use. Waiting would hang if a hook had called
    /// its own model.
    fn lock(&self) -> PyResult<MutexGuard<'_, Ocean>> {
        match self.ocean.try_lock() {
            Ok(ocean) => Ok(ocean),
            Err(TryLockError::Poisoned(ocean)) => Ok(ocean.into_inner()),
            Err(TryLockError::WouldBlock) => Err(RunError::new_err(
                "the model is in use: a source must read the state that it is given, and each \
                 thread needs a model.copy() of its own",
            )),
        }
    }

    fn work<T: Send>(
        &self,
        py: Python,
        threads: usize,
        work: impl FnOnce(&mut Ocean) -> Result<T, ModelError> + Send,
    ) -> PyResult<T> {
        let ocean = &mut *self.lock()?;
        on_pool(py, threads, || work(ocean).map_err(raised))
    }

    /// Runs work that evaluates the terms, and that may therefore call the hook's `function`.
    fn work_with<T: Send, E: Into<qgyre::simulation::RunError>>(
        &self,
        function: &Bound<PyAny>,
        threads: usize,
        work: impl FnOnce(&mut qgyre::Model, &Caller) -> Result<T, E> + Send,
    ) -> PyResult<T> {
        let Ocean { model, hook } = &mut *self.lock()?;
        on_pool_with(function, threads, |caller| {
            hook.iter().for_each(|hook| hook.answer_to(caller));
            work(model, caller).map_err(raised)
        })
    }
}

/// Returns whether `psi` equals the model's own wherever there is water. Setting it would then only
/// make the model forget its earlier steps.
fn is_unchanged(model: &qgyre::Model, psi: ArrayView3<f64>) -> bool {
    let (present, grid) = (model.psi(), &model.parameters().grid);
    let is_same =
        |((k, j, i), &psi): (_, &f64)| psi == present[[k, j, i]] || grid.area(j, i) == 0.0;
    present.dim() == psi.dim() && psi.indexed_iter().all(is_same)
}

#[pymethods]
impl Model {
    #[new]
    fn new(
        configuration: &Configuration,
        threads: usize,
        listener: &Bound<PyAny>,
    ) -> PyResult<Self> {
        let model = on_pool_with(listener, threads, |caller| {
            configuration.inner.model_observed(&mut Relay::new(caller)).map_err(raised)
        });
        model.map(Self::holding)
    }

    #[staticmethod]
    fn at_rest(py: Python, configuration: &Configuration, threads: usize) -> PyResult<Self> {
        on_pool(py, threads, || configuration.inner.model_at_rest().map_err(raised))
            .map(Self::holding)
    }

    /// A model with this one's flow and time, under another configuration.
    fn under(
        &self,
        configuration: &Configuration,
        threads: usize,
        listener: &Bound<PyAny>,
    ) -> PyResult<Self> {
        let parent = &mut self.lock()?.model;
        let model = on_pool_with(listener, threads, |caller| {
            configuration.inner.model_from(parent, &mut Relay::new(caller)).map_err(raised)
        });
        model.map(Self::holding)
    }

    #[getter]
    fn time(&self) -> PyResult<f64> {
        Ok(self.lock()?.model.time())
    }

    #[getter]
    fn steps(&self) -> PyResult<u64> {
        Ok(self.lock()?.model.steps())
    }

    #[getter]
    fn shape(&self) -> (usize, usize, usize) {
        let grid = &self.parameters.grid;
        (self.parameters.layers.count(), grid.rows(), grid.columns())
    }

    fn coordinate<'py>(
        &self,
        py: Python<'py>,
        name: &str,
    ) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        self.require_room(0)?;
        let grid = &self.parameters.grid;
        let along = |nodes, length: f64, cells: usize| {
            Array1::from_shape_fn(nodes, |n| length * n as f64 / cells as f64).into_dyn()
        };
        let values = match name {
            "x" => along(grid.columns(), grid.lx(), grid.nx()),
            "y" => along(grid.rows(), grid.ly(), grid.ny()),
            "z" => Array1::from(self.parameters.layers.mid_depths()).into_dyn(),
            "area" => Array2::from_shape_fn(grid.nodes(), |(j, i)| grid.area(j, i)).into_dyn(),
            "water" => grid.water().mapv(f64::from).into_dyn(),
            // Each node's coast, or -1 in open water.
            "coast" => {
                let coast = |(j, i)| grid.coast(j, i).map_or(-1.0, |coast| coast as f64);
                Array2::from_shape_fn(grid.nodes(), coast).into_dyn()
            }
            _ => return Err(InputError::new_err(format!("there is no coordinate {name}"))),
        };
        Ok(values.into_pyarray(py))
    }

    fn field<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyArray3<f64>>> {
        self.require_room(1)?;
        Ok(self.lock()?.model.fields(hook::quantity(name)?).into_pyarray(py))
    }

    /// Each tracer's name and units.
    #[getter]
    fn tracers(&self) -> Vec<(&str, &str)> {
        self.parameters.tracers.iter().map(|tracer| (&*tracer.name, &*tracer.units)).collect()
    }

    fn tracer<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyArray3<f64>>> {
        self.require_room(1)?;
        Ok(self.lock()?.model.tracer(name).map_err(raised)?.to_owned().into_pyarray(py))
    }

    fn set_tracer(
        &self,
        py: Python,
        name: &str,
        values: PyReadonlyArray3<f64>,
        threads: usize,
    ) -> PyResult<()> {
        self.require_room(2)?;
        let values = values.as_array();
        self.work(py, threads, |ocean| ocean.model.set_tracer(name, values))
    }

    /// A row for each particle: x, y, its level from 0, and its laps of a channel.
    fn particles<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let row = |one: qgyre::Particle| [one.x, one.y, one.level as f64, one.laps as f64];
        let rows: Vec<_> = self.lock()?.model.particles().into_iter().map(row).collect();
        Ok(Array2::from(rows).into_pyarray(py))
    }

    #[getter]
    fn is_periodic(&self) -> bool {
        self.parameters.grid.is_periodic()
    }

    /// The energy, and each term's work or loss.
    fn energy(&self, py: Python, threads: usize) -> PyResult<(f64, Vec<(String, f64)>)> {
        let diagnostics = self.work(py, threads, |ocean| Ok(ocean.model.diagnostics()))?;
        let entries = diagnostics.budget_entries.into_iter();
        Ok((diagnostics.energy, entries.map(|entry| (entry.name, entry.energy)).collect()))
    }

    fn set_psi(&self, py: Python, psi: PyReadonlyArray3<f64>, threads: usize) -> PyResult<f64> {
        self.require_room(3)?;
        let psi = psi.as_array();
        self.work(py, threads, |Ocean { model, .. }| match is_unchanged(model, psi) {
            true => Ok(0.0),
            false => model.set_psi(psi),
        })
    }

    fn set_q(&self, py: Python, q: PyReadonlyArray3<f64>, threads: usize) -> PyResult<()> {
        self.require_room(3)?;
        let q = q.as_array();
        self.work(py, threads, |ocean| ocean.model.set_q(q))
    }

    fn set_hook(&self, py: Python, is_wanted: bool, threads: usize) -> PyResult<()> {
        self.work(py, threads, |ocean| match ocean.hook.is_some() == is_wanted {
            true => Ok(()),
            false => ocean.set_hook(is_wanted),
        })
    }

    fn run_until(&self, time: f64, hook: &Bound<PyAny>, threads: usize) -> PyResult<()> {
        self.work_with(hook, threads, |model, caller| {
            while model.time() != time && !caller.has_raised() {
                model.step_towards(time)?;
            }
            Ok::<(), ModelError>(())
        })
    }

    fn tendency<'py>(
        &self,
        hook: &Bound<'py, PyAny>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray3<f64>>> {
        self.require_room(3)?;
        Ok(self.work_with(hook, threads, |model, _| model.tendency())?.into_pyarray(hook.py()))
    }

    /// Each term's name and its share of the tendency.
    fn tendencies<'py>(
        &self,
        hook: &Bound<'py, PyAny>,
        threads: usize,
    ) -> PyResult<Vec<(String, Bound<'py, PyArray3<f64>>)>> {
        self.require_room(STATE_FIELDS)?;
        let terms = self.work_with(hook, threads, |model, _| model.tendencies())?;
        Ok(terms.into_iter().map(|(name, values)| (name, values.into_pyarray(hook.py()))).collect())
    }

    fn jacobian<'py>(
        &self,
        py: Python<'py>,
        a: PyReadonlyArray3<f64>,
        b: PyReadonlyArray3<f64>,
    ) -> PyResult<Bound<'py, PyArray3<f64>>> {
        self.require_room(3)?;
        Ok(self
            .lock()?
            .model
            .jacobian(a.as_array(), b.as_array())
            .map_err(raised)?
            .into_pyarray(py))
    }

    fn laplacian<'py>(
        &self,
        py: Python<'py>,
        a: PyReadonlyArray3<f64>,
    ) -> PyResult<Bound<'py, PyArray3<f64>>> {
        self.require_room(2)?;
        Ok(self.lock()?.model.laplacian(a.as_array()).map_err(raised)?.into_pyarray(py))
    }

    fn invert<'py>(
        &self,
        py: Python<'py>,
        q: PyReadonlyArray3<f64>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray3<f64>>> {
        self.require_room(4)?;
        let q = q.as_array();
        Ok(self.work(py, threads, |ocean| ocean.model.invert(q))?.into_pyarray(py))
    }

    /// Replaces each member by its forecast. Returns the largest relative change that averaging
    /// along the coasts made to a member.
    fn forecast(
        &self,
        mut members: PyReadwriteArray4<f64>,
        start: f64,
        end: f64,
        hook: &Bound<PyAny>,
        threads: usize,
    ) -> PyResult<f64> {
        self.require_room(2)?;
        let members = members.as_array_mut();
        self.work_with(hook, threads, |model, caller| {
            // The forecast itself reports a bad member, with its number.
            let changes = members.outer_iter().filter_map(|psi| model.change_on_coasts(psi).ok());
            let change = changes.fold(0.0, f64::max);
            model.forecast(members, start..end, &|| caller.has_raised()).map(|()| change)
        })
    }

    /// The copy has a hook of its own, since it may be stepped from another thread.
    fn copy(&self, py: Python, threads: usize) -> PyResult<Self> {
        let twin = self.work(py, threads, |ocean| {
            let mut twin = Ocean { model: ocean.model.try_clone()?, hook: None };
            twin.set_hook(ocean.hook.is_some()).map(|()| twin)
        });
        Ok(Self { ocean: Mutex::new(twin?), parameters: self.parameters.clone() })
    }

    fn state<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<BTreeMap<String, Bound<'py, PyArrayDyn<f64>>>> {
        self.require_room(STATE_FIELDS + self.parameters.tracers.len())?;
        let state = self.lock()?.model.state();
        Ok(state.into_iter().map(|(name, values)| (name, values.into_pyarray(py))).collect())
    }

    fn set_state(
        &self,
        py: Python,
        state: BTreeMap<String, PyReadonlyArrayDyn<f64>>,
        threads: usize,
    ) -> PyResult<()> {
        self.require_room(2 * (STATE_FIELDS + self.parameters.tracers.len()))?;
        let owned = |(name, values): (String, PyReadonlyArrayDyn<f64>)| {
            (name, values.as_array().to_owned())
        };
        let state = state.into_iter().map(owned).collect();
        self.work(py, threads, |ocean| ocean.model.set_state(&state))
    }
}
