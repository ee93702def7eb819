//! Following a run as it goes, and stopping it.

use crate::model::{Model, Step};
use std::ops::{ControlFlow, Range};

/// Whoever follows a run. Each method does nothing by default, and all are called on the thread
/// that started the run.
#[allow(unused_variables)]
pub trait Observer {
    /// Something was done that the user should know of.
    fn notice(&mut self, text: &str) {}
    /// Something is likely to go wrong.
    fn warning(&mut self, text: &str) {}
    /// The model is about to take its first step, or its first since resuming. The whole run
    /// has this `span` of model time (s).
    fn started(&mut self, model: &Model, span: Range<f64>) {}
    /// Called after every step, so it must be quick.
    fn stepped(&mut self, model: &Model, step: &Step) {}
    /// Whether to write a checkpoint and stop. It is asked between steps.
    fn should_stop(&mut self) -> bool {
        false
    }
}

/// Observes nothing.
impl Observer for () {}

/// Shows the model to a function after every step, until that function breaks off.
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
