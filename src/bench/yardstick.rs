//! Measures the triad, which is the benchmarks' unit of time, and the process's memory.

use crate::parallel::Rows;
use std::hint::black_box;
use std::time::Instant;

/// The length of each of the triad's arrays, which take 256 MB each.
const ELEMENTS: usize = (32 << 20) / super::SHRINKAGE.pow(2);
/// The arrays are separated by this many extra elements. Arrays that lie almost a power of two
/// apart can stream a third slower, which would make the step seem faster than it is.
const STAGGER: usize = 10_920;

/// The triad `a[i] = b[i] + s·c[i]`, which measures the memory's bandwidth. It runs on one thread,
/// over arrays that are allocated as the model's are.
pub(super) struct Triad {
    arrays: Rows<f64>,
    /// The best pass so far, in nanoseconds per element.
    pub nanoseconds: f64,
}

impl Triad {
    pub fn new() -> Self {
        let mut arrays = Rows::new(0..3, ELEMENTS + STAGGER);
        arrays.rows_mut(0..3).fill(1.5);
        let mut triad = Self { arrays, nanoseconds: f64::INFINITY };
        (0..5).for_each(|_| triad.pass());
        triad
    }

    pub fn pass(&mut self) {
        let (a, others) = self.arrays.rows_mut(0..3).split_at_mut(ELEMENTS + STAGGER);
        let (b, c) = others.split_at(ELEMENTS + STAGGER);
        let (factor, start) = (black_box(3.0), Instant::now());
        for (a, (b, c)) in a[..ELEMENTS].iter_mut().zip(b.iter().zip(c)) {
            *a = b + factor * c;
        }
        black_box(a);
        self.nanoseconds =
            self.nanoseconds.min(start.elapsed().as_secs_f64() * 1e9 / ELEMENTS as f64);
    }
}

/// Returns the most memory that the process has held (bytes), if the system reports it.
pub(super) fn peak_memory() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kilobytes.parse::<f64>().ok()? * 1024.0)
}
