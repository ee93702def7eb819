//! The processes that share one basin, each owning a band of rows.

use ndarray::{Array2, ArrayView2};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The transport between ranks: MPI in a real run, and threads in the tests. Every rank must make
/// the same calls in the same order.
pub(crate) trait Network: Send + Sync {
    fn rank(&self) -> usize;
    fn count(&self) -> usize;
    /// Sends a message to each of the southern and northern neighbours, and returns their messages
    /// to this rank. Two neighbours must send each other the same number of bytes.
    fn exchange(&self, outgoing: [&[u8]; 2]) -> [Vec<u8>; 2];
    /// Returns the bytes of all ranks, joined in rank order. All must send the same number.
    fn share(&self, bytes: &[u8]) -> Vec<u8>;
    /// On the root, returns the values of all ranks, joined in rank order. Other ranks get an empty
    /// vector.
    fn gather(&self, values: &[f64]) -> Vec<f64>;
}

/// How many messages and bytes one rank has sent so far, for the tests and the benchmarks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Traffic {
    pub exchanges: u64,
    pub exchanged_bytes: u64,
    pub collectives: u64,
    pub collective_bytes: u64,
}

/// This process's place among those that share a basin. The default is a single process.
///
/// A function that combines values across ranks is marked *collective*: every rank must call it,
/// and all must make their collective calls in the same order.
#[derive(Clone, Default)]
pub struct Ranks {
    network: Option<Arc<dyn Network>>,
    traffic: Arc<[AtomicU64; 4]>,
}

impl Ranks {
    #[cfg(any(test, feature = "mpi"))]
    pub(crate) fn over(network: impl Network + 'static) -> Self {
        let network: Arc<dyn Network> = Arc::new(network);
        Self { network: (network.count() > 1).then_some(network), ..Self::default() }
    }

    /// Returns this process's number, which counts from 0 for the southernmost band.
    pub fn rank(&self) -> usize {
        self.network.as_ref().map_or(0, |network| network.rank())
    }

    /// Returns the number of processes.
    pub fn count(&self) -> usize {
        self.network.as_ref().map_or(1, |network| network.count())
    }

    /// Returns whether this is rank 0, the process that prints and writes files.
    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    pub(crate) fn traffic(&self) -> Traffic {
        let [exchanges, exchanged_bytes, collectives, collective_bytes] =
            [0, 1, 2, 3].map(|n| self.traffic[n].load(Relaxed));
        Traffic { exchanges, exchanged_bytes, collectives, collective_bytes }
    }

    fn record(&self, counter: usize, bytes: usize) {
        self.traffic[counter].fetch_add(1, Relaxed);
        self.traffic[counter + 1].fetch_add(bytes as u64, Relaxed);
    }

    /// Sends a message to each of the southern and northern neighbours, and returns theirs.
    pub(crate) fn exchange(&self, outgoing: [&[u8]; 2]) -> [Vec<u8>; 2] {
        let Some(network) = &self.network else { return Default::default() };
        self.record(0, outgoing[0].len() + outgoing[1].len());
        network.exchange(outgoing)
    }

    /// Returns a list of each rank's values, in rank order. All ranks must send the same number.
    pub(crate) fn share_alike<T: bytemuck::Pod>(&self, values: &[T]) -> Vec<Vec<T>> {
        let Some(network) = &self.network else { return vec![values.to_vec()] };
        self.record(2, size_of_val(values));
        let shared = network.share(bytemuck::cast_slice(values));
        let length = size_of_val(values);
        (0..network.count())
            .map(|rank| bytemuck::pod_collect_to_vec(&shared[rank * length..][..length]))
            .collect()
    }

    /// Like [`share_alike`](Self::share_alike), but the ranks may send different numbers of values.
    /// That takes a second collective call, to share the lengths.
    pub(crate) fn share<T: bytemuck::Pod>(&self, values: &[T]) -> Vec<Vec<T>> {
        let lengths = self.share_alike(&[values.len()]).concat();
        let mut padded = values.to_vec();
        padded.resize(lengths.iter().copied().max().unwrap_or(0), T::zeroed());
        let mut shared = if padded.is_empty() {
            vec![Vec::new(); lengths.len()]
        } else {
            self.share_alike(&padded)
        };
        shared.iter_mut().zip(lengths).for_each(|(values, length)| values.truncate(length));
        shared
    }

    /// Replaces each value by its combination over all ranks. `fold` is given the value's index,
    /// the result so far and the next rank's value. Ranks are taken in order, so all get the same
    /// bits.
    pub(crate) fn combine(&self, values: &mut [f64], fold: impl Fn(usize, f64, f64) -> f64) {
        if self.network.is_some() {
            let shared = self.share_alike(values);
            for (n, value) in values.iter_mut().enumerate() {
                *value = shared[1..].iter().fold(shared[0][n], |all, one| fold(n, all, one[n]));
            }
        }
    }

    /// Replaces each value by its sum over all ranks.
    pub(crate) fn sum(&self, values: &mut [f64]) {
        self.combine(values, |_, a, b| a + b);
    }

    /// On the root, returns the rows of all ranks as one array. Other ranks get `None`.
    pub(crate) fn gather_rows(&self, rows: ArrayView2<f64>) -> Option<Array2<f64>> {
        let Some(network) = &self.network else {
            return Some(rows.as_standard_layout().into_owned());
        };
        let own: Vec<f64> = rows.iter().copied().collect();
        self.record(2, size_of_val(own.as_slice()));
        let all = network.gather(&own);
        let shape = (all.len() / rows.ncols(), rows.ncols());
        self.is_root().then(|| Array2::from_shape_vec(shape, all).expect("ranks send whole rows"))
    }

    /// Returns, on every rank, the message of the lowest rank that has one.
    pub(crate) fn first_message(&self, message: Option<&str>) -> Option<String> {
        let shared = self.share(message.unwrap_or_default().as_bytes());
        let first = shared.into_iter().find(|bytes| !bytes.is_empty())?;
        Some(String::from_utf8_lossy(&first).into_owned())
    }
}
