//! The unit of time, and of memory.

use crate::grid::Rows;
use std::hint::black_box;
use std::time::Instant;

/// 256 MB of f64.
const ELEMENTS: usize = 32 << 20;

/// `a[i] = b[i] + s·c[i]` on one thread, over arrays allocated as the model's are.
pub(super) struct Triad {
    arrays: [Rows<f64>; 3],
    /// The best pass so far, in nanoseconds per element.
    pub nanoseconds: f64,
}

impl Triad {
    pub fn new() -> Self {
        let mut arrays = [(); 3].map(|()| Rows::new(0..1, ELEMENTS));
        arrays.iter_mut().for_each(|array| array.row_mut(0).fill(1.5));
        let mut triad = Self { arrays, nanoseconds: f64::INFINITY };
        (0..5).for_each(|_| triad.pass());
        triad
    }

    pub fn pass(&mut self) {
        let ([a, b, c], factor, start) = (&mut self.arrays, black_box(3.0), Instant::now());
        for (a, (b, c)) in a.row_mut(0).iter_mut().zip(b.row(0).iter().zip(c.row(0))) {
            *a = b + factor * c;
        }
        black_box(a.row(0));
        self.nanoseconds =
            self.nanoseconds.min(start.elapsed().as_secs_f64() * 1e9 / ELEMENTS as f64);
    }
}

/// The most memory that the process has held (bytes), where the system tells.
pub(super) fn peak_memory() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kilobytes.parse::<f64>().ok()? * 1024.0)
}
