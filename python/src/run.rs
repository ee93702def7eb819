//! Runs with files.

use crate::configuration::Configuration;
use crate::errors::raised;
use crate::hook::Hook;
use crate::threads::{Caller, on_pool, on_pool_with};
use pyo3::prelude::*;
use qgyre::simulation::{Observer, Outcome, Run, Simulation};
use qgyre::{Model, Step};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

const PROGRESS_PERIOD: Duration = Duration::from_millis(200);

/// Passes what the library says to the listener's `notice`, `warning` and `reached`.
pub struct Relay<'a> {
    caller: &'a Caller,
    /// The run's end (s).
    end: f64,
    shown: Instant,
}

impl<'a> Relay<'a> {
    pub fn new(caller: &'a Caller) -> Self {
        Self { caller, end: 0.0, shown: Instant::now() }
    }

    fn say(&self, method: &'static str, text: &str) {
        let text = text.to_owned();
        self.caller.send(move |listener| listener.call_method1(method, (text,)).map(drop));
    }

    fn show(&mut self, time: f64) {
        let end = self.end;
        self.caller.send(move |listener| listener.call_method1("reached", (time, end)).map(drop));
        self.shown = Instant::now();
    }
}

impl Observer for Relay<'_> {
    fn notice(&mut self, text: &str) {
        self.say("notice", text);
    }

    fn warning(&mut self, text: &str) {
        self.say("warning", text);
    }

    fn started(&mut self, model: &Model, span: Range<f64>) {
        self.end = span.end;
        self.show(model.time());
    }

    fn stepped(&mut self, model: &Model, _: &Step) {
        if self.shown.elapsed() >= PROGRESS_PERIOD || model.time() >= self.end {
            self.show(model.time());
        }
    }

    fn should_stop(&mut self) -> bool {
        self.caller.has_raised()
    }
}

/// Returns the run's folder. The run starts from the state of `start`, if there is one. If the
/// listener can be called, it is also the hook.
#[pyfunction]
pub fn run(
    configuration: &Configuration,
    start: Option<&crate::model::Model>,
    output: Option<PathBuf>,
    resume: bool,
    overwrite: bool,
    threads: usize,
    listener: &Bound<PyAny>,
) -> PyResult<PathBuf> {
    let mut simulation = Simulation::new(configuration.inner.clone());
    if let Some(model) = start {
        simulation = model.start(simulation)?;
    }
    let hook = listener.is_callable().then(|| Arc::new(Hook::new()));
    on_pool_with(listener, threads, |caller| {
        if let Some(hook) = hook {
            hook.answer_to(caller);
            simulation = simulation.with_term(hook);
        }
        if let Some(directory) = output {
            simulation = simulation.output(directory);
        }
        let simulation = match (resume, overwrite) {
            (true, _) => simulation.resume(),
            (_, true) => simulation.overwrite(),
            _ => simulation,
        };
        let directory = simulation.directory().to_owned();
        let mut relay = Relay::new(caller);
        if simulation.run_observed(&mut relay).map_err(raised)? == Outcome::AlreadyFinished {
            relay.notice("the run has already finished; a longer time.duration extends it");
        }
        let check = Run::open(&directory).and_then(|run| run.recorded_check());
        if let Some(fault) = check.map_or_else(|cause| Some(cause.to_string()), |it| it.fault()) {
            relay.warning(&fault);
        }
        Ok(directory)
    })
}

/// The folder, if it holds a run.
#[pyfunction]
pub fn run_directory(directory: PathBuf) -> PyResult<PathBuf> {
    Ok(Run::open(directory).map_err(raised)?.directory().to_owned())
}

#[pyfunction]
pub fn run_status(py: Python, directory: PathBuf) -> PyResult<String> {
    py.detach(|| Ok(Run::open(directory).and_then(|run| run.status()).map_err(raised)?.to_string()))
}

/// Returns the table of mass errors, and the first bound that is exceeded, if any is.
#[pyfunction]
pub fn run_check(py: Python, directory: PathBuf) -> PyResult<(String, Option<String>)> {
    on_pool(py, 0, || {
        let check = Run::open(directory).and_then(|run| run.check()).map_err(raised)?;
        Ok((check.to_string(), check.fault()))
    })
}
