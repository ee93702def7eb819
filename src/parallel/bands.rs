//! Sharing rows among threads and ranks. No result depends on where the threads' cuts fall.

use super::rows::{Band, Rows};
use std::cell::Cell;
use std::ops::Range;
use std::time::{Duration, Instant};

/// The fewest points that repay handing a band to another thread.
const POINTS_PER_BAND: usize = 7000;
/// The fewest rows in a thread's band: room for a wavefront's seam at each end.
const ROWS_PER_BAND: usize = 16;

/// Something that can be cut in two at a row.
pub(crate) trait Split: Sized + Send {
    fn split(self, row: usize) -> (Self, Self);
}

impl<A: Split, B: Split> Split for (A, B) {
    fn split(self, row: usize) -> (Self, Self) {
        let (a, b) = (self.0.split(row), self.1.split(row));
        ((a.0, b.0), (a.1, b.1))
    }
}

impl Split for () {
    fn split(self, _: usize) -> (Self, Self) {
        ((), ())
    }
}

impl<A: Split> Split for Option<A> {
    fn split(self, row: usize) -> (Self, Self) {
        self.map(|inner| inner.split(row)).unzip()
    }
}

/// The rows of a coarser grid that lie over a band.
pub(crate) struct Coarser<'a, T> {
    pub band: Band<'a, T>,
    /// 1 if it has half as many rows, and 0 if as many.
    halvings: usize,
}

impl<T> Coarser<'_, T> {
    /// Its rows that lie over these fine ones.
    pub fn over(&self, rows: Range<usize>) -> Range<usize> {
        rows.start.div_ceil(1 << self.halvings)..rows.end.div_ceil(1 << self.halvings)
    }
}

impl<T: Send> Split for Coarser<'_, T> {
    fn split(self, row: usize) -> (Self, Self) {
        let (halvings, row) = (self.halvings, self.over(0..row).end);
        let (south, north) = self.band.split(row);
        (Self { band: south, halvings }, Self { band: north, halvings })
    }
}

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

    fn total(&self) -> usize {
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
        let worthwhile =
            (self.total() / POINTS_PER_BAND).min((self.before.len() - 1) / ROWS_PER_BAND);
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
    thread_local!(static IS_WATCHING: Cell<bool> = const { Cell::new(false) });
    let Some(caller) = rayon::current_thread_index() else { return };
    rayon::spawn_broadcast(move |thread| {
        if thread.index() == caller || IS_WATCHING.replace(true) {
            return;
        }
        let mut last_work = Instant::now();
        while last_work.elapsed() < PATIENCE {
            match rayon::yield_now() {
                Some(rayon::Yield::Executed) => last_work = Instant::now(),
                _ => std::thread::yield_now(),
            }
        }
        IS_WATCHING.set(false);
    });
}

/// Runs several passes over the rows while they are in cache, with the result of running them one
/// after another. `stage(s, rows, ..)` gets up to `batch` rows. It may change each, and read in the
/// rows beside it what earlier stages wrote. It may also change the rows over them of a `coarse`
/// grid, which is given with its halvings.
///
/// ```text
/// stage 2      \  band  /  \  band  /       Each band runs what it can alone,
/// stage 1      |       / seam \     |       then each seam is filled in.
/// stage 0      |______/________\____|
/// ```
pub(crate) fn wavefront<T: bytemuck::Pod + Send, Scratch>(
    (rows, mut coarse): (&mut Rows<T>, Option<(&mut Rows<T>, usize)>),
    edges: &[usize],
    (stages, batch): (usize, usize),
    scratch: impl Fn() -> Scratch + Sync,
    stage: impl Fn(usize, Range<usize>, &mut (Band<T>, Option<Coarser<T>>), &mut Scratch) + Sync,
) {
    debug_assert!(2 * (stages + 1) <= ROWS_PER_BAND);
    let (first, last) = (edges[0], edges[edges.len() - 1]);
    let coarser =
        coarse.as_mut().map(|(rows, halvings)| Coarser { band: rows.band(), halvings: *halvings });
    for_each_band(edges, (rows.band(), coarser), &|own, mut band| {
        let mut scratch = scratch();
        for front in (own.start..own.end + stages).step_by(batch) {
            for s in 0..stages {
                let start = if own.start == first { first } else { own.start + s + 1 };
                let end = if own.end == last { last } else { own.end - s - 1 };
                let rows =
                    front.saturating_sub(s).max(start)..(front + batch).saturating_sub(s).min(end);
                if !rows.is_empty() {
                    stage(s, rows, &mut band, &mut scratch);
                }
            }
        }
    });
    if edges.len() > 2 {
        let middles: Vec<usize> = edges.windows(2).map(|band| band[0].midpoint(band[1])).collect();
        let coarser = coarse.map(|(rows, halvings)| Coarser { band: rows.band(), halvings });
        for_each_band(&middles, (rows.band(), coarser), &|around, mut band| {
            let seam = edges[edges.partition_point(|&edge| edge < around.start)];
            let mut scratch = scratch();
            for s in 0..stages {
                stage(s, seam - s - 1..seam + s + 1, &mut band, &mut scratch);
            }
        });
    }
}
