//! Runs the library on threads of its own, while the calling thread releases the GIL.
//!
//! The calling thread watches for Ctrl-C, and makes every call into Python that the work needs. So
//! a user's function runs on the user's thread, where it can be interrupted and debugged.

use crate::errors::RunError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const SIGNAL_PERIOD: Duration = Duration::from_millis(50);

/// A call into Python that the work needs. It is given the work's listener, such as a user's
/// function.
type Job = Box<dyn FnOnce(&Bound<PyAny>) -> PyResult<()> + Send>;

/// A handle to the Python thread that is waiting for the work.
#[derive(Clone)]
pub struct Caller {
    /// `None` says that the work is done.
    jobs: Sender<Option<Job>>,
    has_raised: Arc<AtomicBool>,
}

impl Caller {
    /// Asks the calling thread to run `job`. Once an exception has been raised, further jobs are
    /// dropped.
    pub fn send(&self, job: impl FnOnce(&Bound<PyAny>) -> PyResult<()> + Send + 'static) {
        let _ = self.jobs.send(Some(Box::new(job)));
    }

    /// Returns whether Ctrl-C or a job has raised an exception. The work should then stop.
    pub fn has_raised(&self) -> bool {
        self.has_raised.load(Relaxed)
    }
}

/// Tells the calling thread to stop waiting when the work ends, even if it ends by a panic.
struct Working(Caller);

impl Drop for Working {
    fn drop(&mut self) {
        let _ = self.0.jobs.send(None);
    }
}

/// Like [`on_pool_with`], for work that never calls into Python.
pub fn on_pool<T: Send>(
    py: Python,
    threads: usize,
    work: impl FnOnce() -> PyResult<T> + Send,
) -> PyResult<T> {
    on_pool_with(py.None().bind(py), threads, |_| work())
}

/// Does `work` on a pool of `threads`, or of the default number if that is 0. The jobs that it
/// sends to the caller are given `listener`. If an exception is raised meanwhile, that is returned
/// in place of the result.
pub fn on_pool_with<T: Send>(
    listener: &Bound<PyAny>,
    threads: usize,
    work: impl FnOnce(&Caller) -> PyResult<T> + Send,
) -> PyResult<T> {
    let (mut work, mut result) = (Some(work), None);
    run(listener, threads, &mut |caller| result = work.take().map(|work| work(caller)))?;
    result.expect("the pool has done the work")
}

fn run(
    listener: &Bound<PyAny>,
    threads: usize,
    work: &mut (dyn FnMut(&Caller) + Send),
) -> PyResult<()> {
    let (py, listener, pool) = (listener.py(), listener.as_unbound(), Pool::take(threads)?);
    let outcome = py.detach(|| {
        let (jobs, inbox) = channel();
        let has_raised = Arc::new(AtomicBool::new(false));
        let working = Working(Caller { jobs, has_raised: has_raised.clone() });
        pool.threads.in_place_scope(|scope| {
            scope.spawn(move |_| {
                let working = working;
                work(&working.0);
            });
            serve(&inbox, listener, &has_raised)
        })
    });
    idle_pools().push(pool);
    outcome
}

fn serve(
    inbox: &Receiver<Option<Job>>,
    listener: &Py<PyAny>,
    has_raised: &AtomicBool,
) -> PyResult<()> {
    let mut outcome = Ok(());
    loop {
        let job: Job = match inbox.recv_timeout(SIGNAL_PERIOD) {
            Ok(Some(job)) => job,
            Ok(None) => return outcome,
            Err(_) => Box::new(|listener| listener.py().check_signals()),
        };
        if outcome.is_ok() {
            outcome = Python::attach(|py| job(listener.bind(py)));
            has_raised.store(outcome.is_err(), Relaxed);
        }
    }
}

/// Each piece of work has a pool to itself, so that a hook may step another model. Rayon's global
/// pool is never started, since a forked process could not replace it.
struct Pool {
    threads: ThreadPool,
    asked_for: usize,
    process: u32,
}

/// Returns the pools that no work is using. They are locked only under the GIL, and so never while
/// the process forks.
fn idle_pools() -> MutexGuard<'static, Vec<Pool>> {
    static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Pool {
    fn take(asked_for: usize) -> PyResult<Self> {
        let (mut idle, process) = (idle_pools(), std::process::id());
        // A forked process inherits its parent's pools but not their threads. Dropping such a pool
        // is not safe, so it is forgotten.
        idle.extract_if(.., |pool| pool.process != process).for_each(std::mem::forget);
        if let Some(place) = idle.iter().position(|pool| pool.asked_for == asked_for) {
            return Ok(idle.swap_remove(place));
        }
        let threads = ThreadPoolBuilder::new().num_threads(asked_for).build();
        let threads =
            threads.map_err(|cause| RunError::new_err(format!("cannot start threads: {cause}")))?;
        Ok(Self { threads, asked_for, process })
    }
}
