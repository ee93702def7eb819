//! Divides the rows of a grid into bands, one for each thread or rank, and runs work on them. No
//! result depends on where the boundaries between the threads' bands fall.

pub(crate) use super::split::Split;
use std::cell::Cell;
use std::ops::Range;
use std::time::{Duration, Instant};

/// A band with fewer points than this takes less time than handing it to another thread.
const POINTS_PER_BAND: usize = 7000;
/// A thread's band has at least this many rows, so that the gaps that a
/// [wavefront](super::wavefront) leaves at its two ends do not overlap.
pub(super) const ROWS_PER_BAND: usize = 16;

/// The number of points to compute in each of a range of rows.
#[derive(Clone)]
pub(crate) struct Workload {
    /// The number of the first row on the whole grid.
    first: usize,
    /// The running total of the points: entry `n` counts those in the first `n` rows.
    before: Vec<usize>,
}

impl Workload {
    pub fn new(rows: Range<usize>, points: impl Fn(usize) -> usize) -> Self {
        let mut before = vec![0];
        for j in rows.clone() {
            before.push(before[j - rows.start] + points(j));
        }
        Self { first: rows.start, before }
    }

    pub fn total(&self) -> usize {
        self.before[self.before.len() - 1]
    }

    /// Returns how many rows of average work it takes to hold this many points.
    pub fn rows_holding(&self, points: usize) -> usize {
        points * (self.before.len() - 1) / self.total().max(1)
    }

    /// Returns the `count + 1` row numbers that bound `count` bands of about equal work, each of
    /// which is at least `height` rows high.
    pub fn divide(&self, count: usize, height: usize) -> Vec<usize> {
        let rows = self.before.len() - 1;
        let mut edges = vec![self.first];
        for band in 1..count {
            let even = self.before.partition_point(|&sum| sum * count < self.total() * band);
            let lowest = edges[band - 1] - self.first + height;
            edges.push(self.first + even.clamp(lowest, rows - (count - band) * height));
        }
        edges.push(self.first + rows);
        edges
    }

    /// Returns the row numbers that bound the threads' bands. A small grid gets fewer bands than
    /// there are threads.
    pub fn thread_edges(&self) -> Vec<usize> {
        self.thread_edges_with(POINTS_PER_BAND)
    }

    /// Like [`thread_edges`](Self::thread_edges), for cheaper work, of which a band must have at
    /// least `points` points to be worth a thread.
    pub fn thread_edges_with(&self, points: usize) -> Vec<usize> {
        let worthwhile = (self.total() / points).min((self.before.len() - 1) / ROWS_PER_BAND);
        self.divide(worthwhile.clamp(1, rayon::current_num_threads()), ROWS_PER_BAND)
    }
}

/// Calls `work` on each band between consecutive `edges`, in parallel. The outermost bands also
/// hold whatever rows of `data` lie beyond the edges.
pub(crate) fn for_each_band<D: Split>(
    edges: &[usize],
    data: D,
    work: &(impl Fn(Range<usize>, D) + Sync),
) {
    if let [start, end] = *edges {
        return work(start..end, data);
    }
    let middle = edges.len() / 2;
    let (south, north) = data.split(edges[middle]);
    rayon::join(
        || for_each_band(&edges[..=middle], south, work),
        || for_each_band(&edges[middle..], north, work),
    );
}

/// Makes the pool's other threads poll for work, and not sleep, until none has come for a
/// millisecond.
///
/// The serial parts of a multigrid cycle are just long enough for idle threads to fall asleep, and
/// waking one takes longer than a sweep of a coarse grid.
pub(crate) fn keep_threads_awake() {
    const LONGEST_IDLE: Duration = Duration::from_millis(1);
    /// How often a polling thread offers its processor to other threads, which takes a system call.
    const YIELD_INTERVAL: Duration = Duration::from_micros(30);
    thread_local!(static IS_POLLING: Cell<bool> = const { Cell::new(false) });
    let Some(caller) = rayon::current_thread_index() else { return };
    rayon::spawn_broadcast(move |thread| {
        if thread.index() == caller || IS_POLLING.replace(true) {
            return;
        }
        let (mut last_work, mut last_yield) = (Instant::now(), Instant::now());
        while last_work.elapsed() < LONGEST_IDLE {
            if rayon::yield_now() == Some(rayon::Yield::Executed) {
                last_work = Instant::now();
            } else if last_yield.elapsed() > YIELD_INTERVAL {
                std::thread::yield_now();
                last_yield = Instant::now();
            } else {
                std::hint::spin_loop();
            }
        }
        IS_POLLING.set(false);
    });
}
