//! Runs a sweep's members side by side on the available threads.
//!
//! Separate runs use threads better than one run can, so each member starts with as few as it must.
//! Near the end, some threads find no member left to start. A member that still has far to go then
//! stops with a checkpoint and resumes on twice its threads, which does not change its results.

use super::{Member, Prepared, stored};
use crate::input::limits::machine_memory;
use crate::model::{Model, Step};
use crate::parallel::Pool;
use crate::simulation::{Observer, Outcome, RunError, Simulation};
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// How often each member reports its progress and looks for spare threads.
const REPORT_PERIOD: Duration = Duration::from_millis(100);
/// Stopping and resuming takes about this long (s), besides repeating the member's set-up.
const RESTART_SECONDS: f64 = 0.2;
/// A member restarts on more threads only if its remaining work is this many times that cost.
const RESTART_PAYBACK: f64 = 4.0;
/// The share of the machine's memory that the running members may fill together.
const MEMORY_SHARE: f64 = 0.8;

/// How a member ended. It has no ending if the sweep was stopped before it could start.
pub(crate) type Ending = Option<Result<Outcome, RunError>>;

/// Whoever follows a sweep. Members are numbered from 0, and call it from their own threads.
pub(crate) trait SweepObserver: Sync {
    fn notice(&self, member: usize, text: &str);
    /// A warning about one member, or about the whole sweep.
    fn warning(&self, member: Option<usize>, text: &str);
    /// A member has done this share of its run, from 0 to 1.
    fn reached(&self, member: usize, share: f64);
    fn ended(&self, member: usize, result: &Result<Outcome, RunError>);
    /// Whether every member should write a checkpoint and stop.
    fn should_stop(&self) -> bool;
}

impl Prepared<'_> {
    /// How many members can run at once on `threads`, within the machine's memory.
    pub fn members_at_once(&self, threads: usize) -> usize {
        let members = &self.sweep.members;
        let needs = members.iter().map(|member| member.configuration.config.memory_per_rank(1));
        let largest = needs.fold(0.0, f64::max);
        let fitting =
            machine_memory().map_or(usize::MAX, |bytes| (MEMORY_SHARE * bytes / largest) as usize);
        threads.min(members.len()).min(fitting).max(1)
    }

    /// Runs every member to its end, whatever becomes of the others, and says how each ended.
    pub fn run(
        self,
        threads: usize,
        observer: &dyn SweepObserver,
    ) -> Result<Vec<Ending>, RunError> {
        let members = &self.sweep.members;
        let endings: Vec<OnceLock<_>> = members.iter().map(|_| OnceLock::new()).collect();
        let (next_member, spare_threads) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let workers = self.members_at_once(threads);
        let work = |worker: usize| {
            let mut own_threads = threads / workers + usize::from(worker < threads % workers);
            while !observer.should_stop() {
                let index = next_member.fetch_add(1, Relaxed);
                let Some(member) = members.get(index) else { break };
                let result = run_member(index, member, &mut own_threads, &spare_threads, observer);
                observer.ended(index, &result);
                let _ = endings[index].set(result);
            }
            spare_threads.fetch_add(own_threads, Relaxed);
        };
        let pool = Pool::new(workers).map_err(RunError::Failed)?;
        pool.install(|| rayon::broadcast(|context| work(context.index())));
        Ok(endings.into_iter().map(OnceLock::into_inner).collect())
    }
}

/// Runs one member, and adds to `threads` any that it takes from the spare ones.
fn run_member(
    index: usize,
    member: &Member,
    threads: &mut usize,
    spare_threads: &AtomicUsize,
    observer: &dyn SweepObserver,
) -> Result<Outcome, RunError> {
    loop {
        let now = Instant::now();
        let mut watcher = Watcher {
            index,
            member,
            observer,
            threads: *threads,
            spare_threads,
            has_taken_threads: false,
            created: now,
            stepping_since: (now, 0.0),
            span: 0.0..1.0,
            reported: now,
        };
        // The sweep has already cleared or checked the folder, so resuming also serves to start.
        let simulation = Simulation::new(member.configuration.clone()).resume();
        let pool = Pool::new(*threads).map_err(RunError::Failed)?;
        let outcome = pool.install(|| simulation.run_observed(&mut watcher));
        if watcher.has_taken_threads {
            *threads *= 2;
        }
        let outcome = outcome?;
        stored::remove_pending(member.configuration.directory());
        if !matches!(outcome, Outcome::Stopped { .. }) || observer.should_stop() {
            return Ok(outcome);
        }
    }
}

/// Follows one member from a start or a restart.
struct Watcher<'a> {
    index: usize,
    member: &'a Member,
    observer: &'a dyn SweepObserver,
    threads: usize,
    spare_threads: &'a AtomicUsize,
    has_taken_threads: bool,
    created: Instant,
    /// The wall clock and the model time when stepping began.
    stepping_since: (Instant, f64),
    /// The model times at which the whole run begins and ends.
    span: Range<f64>,
    reported: Instant,
}

impl Watcher<'_> {
    fn report(&mut self, time: f64) {
        let Range { start, end } = self.span;
        self.observer.reached(self.index, (time - start) / (end - start));
        self.reported = Instant::now();
    }

    fn is_worth_restarting(&self, time: f64) -> bool {
        let (began, first_time) = self.stepping_since;
        let seconds_left =
            began.elapsed().as_secs_f64() * (self.span.end - time) / (time - first_time);
        let set_up = (began - self.created).as_secs_f64();
        seconds_left > RESTART_PAYBACK * (RESTART_SECONDS + set_up)
    }
}

impl Observer for Watcher<'_> {
    fn warning(&mut self, text: &str) {
        self.observer.warning(Some(self.index), text);
    }

    fn started(&mut self, model: &Model, span: Range<f64>) {
        stored::remove_pending(self.member.configuration.directory());
        (self.span, self.stepping_since) = (span, (Instant::now(), model.time()));
        self.report(model.time());
    }

    fn stepped(&mut self, model: &Model, _: &Step) {
        if self.reported.elapsed() < REPORT_PERIOD {
            return;
        }
        self.report(model.time());
        if !self.has_taken_threads && self.is_worth_restarting(model.time()) {
            let take = |spare: usize| spare.checked_sub(self.threads);
            self.has_taken_threads =
                self.spare_threads.fetch_update(Relaxed, Relaxed, take).is_ok();
        }
    }

    fn should_stop(&mut self) -> bool {
        self.has_taken_threads || self.observer.should_stop()
    }
}
