//! The processes that share one basin, each owning a band of rows.

use ndarray::{Array2, ArrayView2};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// How bytes travel between ranks. Every rank makes the same calls in the same order.
pub(crate) trait Network: Send + Sync {
    fn rank(&self) -> usize;
    fn count(&self) -> usize;
    /// Sends to the southern and northern neighbours, and returns what each sent here, which is
    /// as long as what it was sent.
    fn exchange(&self, outgoing: [&[u8]; 2]) -> [Vec<u8>; 2];
    /// Every rank's bytes, in rank order, on every rank. All send the same number.
    fn share(&self, bytes: &[u8]) -> Vec<u8>;
    /// Every rank's values, in rank order, on the root; nothing elsewhere.
    fn gather(&self, values: &[f64]) -> Vec<f64>;
}

/// What one rank has sent so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Traffic {
    pub exchanges: u64,
    pub exchanged_bytes: u64,
    pub collectives: u64,
    pub collective_bytes: u64,
}

/// This process's place among those that share a basin. The default is a single process.
///
/// Whatever combines values across ranks is *collective*: every rank must call it, in the same
/// order.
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

    /// This process's number, from 0 in the south.
    pub fn rank(&self) -> usize {
        self.network.as_ref().map_or(0, |network| network.rank())
    }

    /// How many processes there are.
    pub fn count(&self) -> usize {
        self.network.as_ref().map_or(1, |network| network.count())
    }

    /// Whether this is the process that prints and writes.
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

    /// Swaps bytes with the southern and northern neighbours.
    pub(crate) fn exchange(&self, outgoing: [&[u8]; 2]) -> [Vec<u8>; 2] {
        let Some(network) = &self.network else { return Default::default() };
        self.record(0, outgoing[0].len() + outgoing[1].len());
        network.exchange(outgoing)
    }

    /// Every rank's values, in rank order, on every rank. All must send the same number.
    pub(crate) fn share_alike<T: bytemuck::Pod>(&self, values: &[T]) -> Vec<Vec<T>> {
        let Some(network) = &self.network else { return vec![values.to_vec()] };
        self.record(2, size_of_val(values));
        let shared = network.share(bytemuck::cast_slice(values));
        let length = size_of_val(values);
        (0..network.count())
            .map(|rank| bytemuck::pod_collect_to_vec(&shared[rank * length..][..length]))
            .collect()
    }

    /// The same for any numbers of values, at the price of a second collective.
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

    /// Folds each value over the ranks in rank order, so that all get the same bits.
    pub(crate) fn combine(&self, values: &mut [f64], fold: impl Fn(usize, f64, f64) -> f64) {
        if self.network.is_some() {
            let shared = self.share_alike(values);
            for (n, value) in values.iter_mut().enumerate() {
                *value = shared[1..].iter().fold(shared[0][n], |all, one| fold(n, all, one[n]));
            }
        }
    }

    pub(crate) fn sum(&self, values: &mut [f64]) {
        self.combine(values, |_, a, b| a + b);
    }

    /// Stacks every rank's rows of one level, on the root.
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

    /// The message of the first rank that has one, on every rank.
    pub(crate) fn first_message(&self, message: Option<&str>) -> Option<String> {
        let shared = self.share(message.unwrap_or_default().as_bytes());
        let first = shared.into_iter().find(|bytes| !bytes.is_empty())?;
        Some(String::from_utf8_lossy(&first).into_owned())
    }
}
