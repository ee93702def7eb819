//! Following a run as it goes, and stopping it.

use crate::model::{Model, Step};
use std::ops::{ControlFlow, Range};

/// Receives a run's messages and progress, and can stop it. Each method does nothing by default,
/// and all are called on the thread that started the run.
#[allow(unused_variables)]
pub trait Observer {
    /// Receives a message about something that was done, and that the user should know of.
    fn notice(&mut self, text: &str) {}
    /// Receives a message about something that is likely to go wrong.
    fn warning(&mut self, text: &str) {}
    /// Is called before the model's first step, or its first since resuming. `span` is the model
    /// time of the whole run (s).
    fn started(&mut self, model: &Model, span: Range<f64>) {}
    /// Is called after every step, so it must be quick.
    fn stepped(&mut self, model: &Model, step: &Step) {}
    /// Returns whether the run should write a checkpoint and stop. It is called between steps.
    fn should_stop(&mut self) -> bool {
        false
    }
}

/// Observes nothing.
impl Observer for () {}

/// An observer that calls a function after every step, and stops the run once that returns `Break`.
pub(crate) struct Callback<F> {
    pub function: F,
    pub has_broken_off: bool,
}

impl<F: FnMut(&Model) -> ControlFlow<()>> Observer for Callback<F> {
    fn stepped(&mut self, model: &Model, _: &Step) {
        self.has_broken_off |= (self.function)(model).is_break();
    }

    fn should_stop(&mut self) -> bool {
        self.has_broken_off
    }
}
