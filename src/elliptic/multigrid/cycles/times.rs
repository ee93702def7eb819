//! Where the cycles' time goes, for the benchmarks.

use std::time::{Duration, Instant};

/// The time that one grid has taken.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct GridTimes {
    /// The grid's numbers of rows and columns of nodes.
    pub shape: (usize, usize),
    /// The time in sweeps, including the interpolation that is fused with them. On the coarsest
    /// grid, it is the time of the direct solve.
    pub sweeps: Duration,
    pub coasts: Duration,
    /// The time in restriction, including the sweep that a fused cycle joins to it.
    pub restriction: Duration,
}

pub(crate) fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}
