//! A pool of threads that have all ended by the time that it has been dropped.

use rayon::{ThreadPool, ThreadPoolBuilder};
use std::thread::JoinHandle;

/// A rayon pool that joins its threads when it is dropped.
///
/// Rayon's own pool only tells its threads to stop, so they may still be ending while the process
/// exits and the C libraries free their data.
pub(crate) struct Pool {
    // Fields are dropped in order, so the threads are told to stop before they are joined.
    pool: ThreadPool,
    _threads: Joined,
}

struct Joined(Vec<JoinHandle<()>>);

impl Drop for Joined {
    fn drop(&mut self) {
        self.0.drain(..).for_each(|thread| drop(thread.join()));
    }
}

impl Pool {
    /// Starts `count` threads, or one for each processor if `count` is 0. Fails, with a message for
    /// the user, if the system refuses a thread.
    pub fn new(count: usize) -> Result<Self, String> {
        let mut threads = Joined(Vec::new());
        let builder = ThreadPoolBuilder::new().num_threads(count).spawn_handler(|worker| {
            threads.0.push(std::thread::Builder::new().spawn(|| worker.run())?);
            Ok(())
        });
        let pool = builder.build().map_err(|cause| match count {
            0 => format!("cannot start threads: {cause}"),
            _ => format!("cannot start {count} threads: {cause}"),
        })?;
        Ok(Self { pool, _threads: threads })
    }

    /// Runs `work` on one of the threads, which shares its parallel loops with the others.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let (mut work, mut result) = (Some(work), None);
        self.run(&mut || result = work.take().map(|work| work()));
        result.expect("the pool has run the work")
    }

    /// This is not generic, so rayon's machinery is compiled once for all callers.
    fn run(&self, work: &mut (dyn FnMut() + Send)) {
        self.pool.install(work);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    #[test]
    fn every_thread_has_ended_once_its_pool_is_dropped() {
        static ENDED: AtomicUsize = AtomicUsize::new(0);
        struct SlowToEnd;
        impl Drop for SlowToEnd {
            fn drop(&mut self) {
                std::thread::sleep(std::time::Duration::from_millis(50));
                ENDED.fetch_add(1, SeqCst);
            }
        }
        thread_local!(static DATA: SlowToEnd = const { SlowToEnd });
        Pool::new(3).unwrap().install(|| rayon::broadcast(|_| DATA.with(|_| ())));
        assert_eq!(ENDED.load(SeqCst), 3);
    }
}
