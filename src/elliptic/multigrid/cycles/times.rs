//! Where the cycles' time goes, for the benchmarks.

use std::time::{Duration, Instant};

/// The time that one grid has taken.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct GridTimes {
    /// Its rows and columns of nodes.
    pub shape: (usize, usize),
    /// Sweeps, with the interpolation that is fused into them; or the direct solve.
    pub sweeps: Duration,
    pub coasts: Duration,
    /// With the sweep that a fused cycle joins to it.
    pub restriction: Duration,
}

pub(crate) fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}
