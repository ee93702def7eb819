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

/// Calls the listener of whoever last set the model to work. It holds no Python object, so a
/// function that refers to its model makes no cycle that Python cannot collect.
pub struct Hook {
    caller: Mutex<Option<Caller>>,
}

/// What the function's thread says to the model's, which waits for it.
enum Request {
    Field(Quantity, Sender<Array3<f64>>),
    /// The function has returned this, or raised.
    Done(Option<Array3<f64>>),
}

/// Releases the model's thread, even if the function is never called.
struct Answer {
    requests: Sender<Request>,
    values: Option<Array3<f64>>,
}

impl Drop for Answer {
    fn drop(&mut self) {
        let _ = self.requests.send(Request::Done(self.values.take()));
    }
}

/// glibc gives freed memory back to the system unless it has seen a far larger block freed. Until
/// then a hook's arrays would fault in anew at every step, which costs more than the step.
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

/// A model in the middle of a step, whose fields are made only if they are asked for.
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
