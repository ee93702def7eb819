//! Forecasts of an ensemble, each from ψ alone.

use crate::model::{Model, ModelError};
use crate::parallel::{Pool, reusing_pages};
use ndarray::{ArrayViewMut3, ArrayViewMut4};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// Why a member of an ensemble has no forecast.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("member {member}: {cause}")]
#[non_exhaustive]
pub struct MemberError {
    /// The member's index, counted from 0.
    pub member: usize,
    /// What went wrong.
    pub cause: ModelError,
}

type ShouldStop<'a> = &'a (dyn Fn() -> bool + Sync);

impl Model {
    /// Steps each ψ of `members`, indexed `[member, level, j, i]`, over a `span` of model time (s).
    ///
    /// Each becomes what a clone of this model gives after [`set_time`](Self::set_time),
    /// [`set_psi`](Self::set_psi) and [`run_until`](Self::run_until). As many are stepped at once
    /// as the current rayon pool has threads, with the same results on any number.
    ///
    /// `should_stop` is called before every step. If it returns true, the members that are
    /// unfinished stay as they were.
    ///
    /// # Errors
    ///
    /// Returns the error of the first member that fails. The members that are unfinished then stay
    /// as they were. It also fails if the model is shared among several ranks.
    pub fn forecast(
        &self,
        mut members: ArrayViewMut4<f64>,
        span: Range<f64>,
        should_stop: ShouldStop,
    ) -> Result<(), MemberError> {
        if self.ranks().count() > 1 {
            let cause = ModelError::Invalid("an ensemble needs a model in one process".into());
            return Err(MemberError { member: 0, cause });
        }
        let threads = rayon::current_num_threads();
        let at_once = threads.min(members.dim().0);
        let waiting = Mutex::new(members.outer_iter_mut().enumerate());
        let waiting = || waiting.lock().unwrap_or_else(PoisonError::into_inner);
        let next = || waiting().next().filter(|_| !should_stop());
        let first_failure = Mutex::new(None::<MemberError>);
        let work = || {
            // One clone serves member after member, since setting up its solver costs many steps.
            let mut spare = None;
            while let Some((member, psi)) = next() {
                if let Err(cause) = self.forecast_one(&mut spare, psi, span.clone(), should_stop) {
                    // Start no more members. All the earlier ones have already begun, so the error
                    // with the lowest index is still the one that is reported.
                    waiting().by_ref().for_each(drop);
                    let mut first = first_failure.lock().unwrap_or_else(PoisonError::into_inner);
                    if first.as_ref().is_none_or(|first| member < first.member) {
                        *first = Some(MemberError { member, cause });
                    }
                }
            }
        };
        let work = || reusing_pages(work);
        if at_once > 1 {
            side_by_side(at_once, threads / at_once, &work);
        }
        work();
        first_failure.into_inner().unwrap_or_else(PoisonError::into_inner).map_or(Ok(()), Err)
    }

    fn forecast_one(
        &self,
        spare: &mut Option<Self>,
        mut psi: ArrayViewMut3<f64>,
        span: Range<f64>,
        should_stop: ShouldStop,
    ) -> Result<(), ModelError> {
        let model = match spare {
            Some(model) => model,
            None => spare.insert(self.try_clone()?.with_flow_alone()),
        };
        // Reset the clock and the terms. Setting ψ then replaces everything else that the last
        // member could have left behind.
        (model.state.clock, model.terms) = (self.state.clock, self.terms.clone());
        model.set_time(span.start)?;
        model.set_psi(psi.view())?;
        while model.time() != span.end {
            if should_stop() {
                return Ok(());
            }
            model.step_towards(span.end)?;
        }
        psi.assign(&model.psi());
        Ok(())
    }

    /// Tracers and particles do not act on ψ, so a forecast need not carry them.
    fn with_flow_alone(mut self) -> Self {
        let parameters = Arc::make_mut(&mut self.parameters);
        (parameters.tracers, parameters.particles) = Default::default();
        (self.state.tracers, self.state.particles, self.carrier) = Default::default();
        self
    }
}

/// Runs `work` up to `count` times at once, as far as the system grants threads. Each call has a
/// pool of its own, so that it never waits for another's tasks.
fn side_by_side(count: usize, threads_each: usize, work: &(dyn Fn() + Sync)) {
    let in_a_pool = || {
        if let Ok(pool) = Pool::new(threads_each) {
            pool.install(work);
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..count {
            let _ = std::thread::Builder::new().spawn_scoped(scope, in_a_pool);
        }
        in_a_pool();
    });
}
