//! Sharing rows among threads and ranks. No result depends on where the threads' cuts fall.

pub(crate) use super::split::Split;
use std::cell::Cell;
use std::ops::Range;
use std::time::{Duration, Instant};

/// The fewest points that repay handing a band to another thread.
const POINTS_PER_BAND: usize = 7000;
/// The fewest rows in a thread's band: room for a wavefront's gap at each end.
pub(super) const ROWS_PER_BAND: usize = 16;

/// The number of points to compute in each of a range of rows.
#[derive(Clone)]
pub(crate) struct Workload {
    first: usize,
    /// The points before each row, and in all.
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

    /// How many rows hold about so many points.
    pub fn rows_holding(&self, points: usize) -> usize {
        points * (self.before.len() - 1) / self.total().max(1)
    }

    /// The edges of `count` bands of like work, each at least `height` rows high.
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

    /// The edges of a band for each thread that is worth waking.
    pub fn thread_edges(&self) -> Vec<usize> {
        self.thread_edges_with(POINTS_PER_BAND)
    }

    /// The threads' edges for work that needs at least so many points in a band to repay it.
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

/// Has the pool's other threads watch for work until none has come for a while. A cycle's serial
/// parts are just long enough for them to fall asleep, and waking takes longer than a coarse sweep.
pub(crate) fn keep_threads_awake() {
    const PATIENCE: Duration = Duration::from_millis(1);
    /// How often a watcher offers its processor to others, which takes a system call.
    const TURN: Duration = Duration::from_micros(30);
    thread_local!(static IS_WATCHING: Cell<bool> = const { Cell::new(false) });
    let Some(caller) = rayon::current_thread_index() else { return };
    rayon::spawn_broadcast(move |thread| {
        if thread.index() == caller || IS_WATCHING.replace(true) {
            return;
        }
        let (mut last_work, mut last_turn) = (Instant::now(), Instant::now());
        while last_work.elapsed() < PATIENCE {
            if rayon::yield_now() == Some(rayon::Yield::Executed) {
                last_work = Instant::now();
            } else if last_turn.elapsed() > TURN {
                std::thread::yield_now();
                last_turn = Instant::now();
            } else {
                std::hint::spin_loop();
            }
        }
        IS_WATCHING.set(false);
    });
}
