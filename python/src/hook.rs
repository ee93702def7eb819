//! A Python function as a term of the equation.

use crate::errors::{InputError, RunError};
use crate::memory::FieldSize;
use crate::threads::Caller;
use numpy::{IntoPyArray, PyArray3, PyReadonlyArray3};
use pyo3::prelude::*;
use qgyre::ndarray::{Array3, ArrayView3};
use qgyre::{CustomTerm, Model, Quantity};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Mutex, PoisonError};

pub const NAME: &str = "hook";

pub fn quantity(name: &str) -> PyResult<Quantity> {
    Ok(match name {
        "psi" => Quantity::Psi,
        "q" => Quantity::Q,
        "u" => Quantity::U,
        "v" => Quantity::V,
        "zeta" => Quantity::Zeta,
        "zeta_with_slip" => Quantity::ZetaWithSlip,
        _ => return Err(InputError::new_err(format!("there is no field {name}"))),
    })
}

/// A term that asks the Python thread that is running the model to call the user's function.
///
/// It holds no Python object. So a function that refers to its own model makes no reference cycle
/// that Python could not collect.
pub struct Hook {
    caller: Mutex<Option<Caller>>,
}

/// A message from the thread that runs the user's function to the model's thread, which waits for
/// it.
enum Request {
    Field(Quantity, Sender<Array3<f64>>),
    /// The function has returned this array, or has raised an exception if there is none.
    Done(Option<Array3<f64>>),
}

/// Sends the function's result when it is dropped. So the model's thread stops waiting even if the
/// function is never called.
struct Answer {
    requests: Sender<Request>,
    values: Option<Array3<f64>>,
}

impl Drop for Answer {
    fn drop(&mut self) {
        let _ = self.requests.send(Request::Done(self.values.take()));
    }
}

/// Makes glibc keep freed arrays for reuse, by allocating and freeing one large block.
///
/// glibc returns freed memory to the system unless it has seen a far larger block freed. A hook's
/// arrays would then cause new page faults at every step, which cost more than the step itself.
fn keep_freed_arrays() {
    const LARGEST_THAT_COUNTS: usize = 31 << 20;
    let mut untouched = Vec::<u8>::new();
    let _ = untouched.try_reserve_exact(LARGEST_THAT_COUNTS);
    std::hint::black_box(untouched);
}

impl Hook {
    pub fn new() -> Self {
        keep_freed_arrays();
        Self { caller: Mutex::new(None) }
    }

    pub fn answer_to(&self, caller: &Caller) {
        *self.caller.lock().unwrap_or_else(PoisonError::into_inner) = Some(caller.clone());
    }

    fn caller(&self) -> Result<Caller, String> {
        let caller = self.caller.lock().unwrap_or_else(PoisonError::into_inner).clone();
        caller.ok_or_else(|| "the source has no thread to run on".into())
    }
}

impl CustomTerm for Hook {
    fn name(&self) -> &str {
        NAME
    }

    fn tendency(&self, model: &Model) -> Result<Array3<f64>, String> {
        let (requests, inbox) = channel();
        let size = FieldSize::of(model.parameters());
        let state = State { time: model.time(), size, requests: requests.clone() };
        let answer = Answer { requests, values: None };
        self.caller()?.send(move |function| {
            let mut answer = answer;
            let values = function.call1((state,))?;
            size.require(1)?;
            answer.values = Some(values.extract::<PyReadonlyArray3<f64>>()?.as_array().to_owned());
            Ok(())
        });
        loop {
            match inbox.recv() {
                Ok(Request::Field(quantity, reply)) => drop(reply.send(model.fields(quantity))),
                Ok(Request::Done(Some(values))) => return Ok(values),
                Ok(Request::Done(None)) | Err(_) => return Err("the source raised".into()),
            }
        }
    }

    /// Asks the listener's method `adjoint`, which only the bridge to PyTorch provides.
    fn adjoint(
        &self,
        _time: f64,
        psi: ArrayView3<f64>,
        weights: ArrayView3<f64>,
    ) -> Result<Array3<f64>, String> {
        let (psi, weights, (reply, answer)) = (psi.to_owned(), weights.to_owned(), channel());
        self.caller()?.send(move |listener| {
            let arguments = (psi.into_pyarray(listener.py()), weights.into_pyarray(listener.py()));
            let gradient = listener.call_method1("adjoint", arguments)?;
            let _ = reply.send(gradient.extract::<PyReadonlyArray3<f64>>()?.as_array().to_owned());
            Ok(())
        });
        answer.recv().map_err(|_| "the source raised".into())
    }
}

/// The model as the user's function sees it in the middle of a step. A field is computed only when
/// it is asked for.
#[pyclass(frozen, module = "qgyre._qgyre")]
pub struct State {
    #[pyo3(get)]
    time: f64,
    size: FieldSize,
    requests: Sender<Request>,
}

#[pymethods]
impl State {
    fn field<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyArray3<f64>>> {
        self.size.require(1)?;
        let (reply, answer) = channel();
        let _ = self.requests.send(Request::Field(quantity(name)?, reply));
        let values = py
            .detach(move || answer.recv())
            .map_err(|_| RunError::new_err("the model has left this state"))?;
        Ok(values.into_pyarray(py))
    }
}
