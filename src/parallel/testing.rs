//! Ranks and threads for tests.

use super::Ranks;
use super::ranks::Network;
use std::sync::{Arc, Barrier, Mutex};

/// One rank's messages to its southern and northern neighbours.
type Post = [Vec<u8>; 2];

/// Stands in for MPI. Each rank is a thread, and all post their messages in one shared list.
struct Threads {
    rank: usize,
    board: Arc<(Barrier, Mutex<Vec<Post>>)>,
}

impl Threads {
    fn post(&self, message: [&[u8]; 2]) -> Vec<Post> {
        let (barrier, board) = &*self.board;
        board.lock().unwrap()[self.rank] = message.map(<[u8]>::to_vec);
        barrier.wait();
        let all = board.lock().unwrap().clone();
        barrier.wait();
        all
    }
}

impl Network for Threads {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.board.1.lock().unwrap().len()
    }

    fn exchange(&self, outgoing: [&[u8]; 2]) -> [Vec<u8>; 2] {
        let all = self.post(outgoing);
        let from =
            |rank: usize, side: usize| all.get(rank).map_or(Vec::new(), |sent| sent[side].clone());
        [from(self.rank.wrapping_sub(1), 1), from(self.rank + 1, 0)]
    }

    fn share(&self, bytes: &[u8]) -> Vec<u8> {
        self.post([bytes, &[]]).into_iter().flat_map(|[bytes, _]| bytes).collect()
    }

    fn gather(&self, values: &[f64]) -> Vec<f64> {
        let all = bytemuck::pod_collect_to_vec(&self.share(bytemuck::cast_slice(values)));
        if self.rank == 0 { all } else { Vec::new() }
    }
}

/// Runs `work` as each of `count` ranks, and returns their results in rank order.
pub(crate) fn on_ranks<T: Send>(count: usize, work: impl Fn(Ranks) -> T + Sync) -> Vec<T> {
    let board = Arc::new((Barrier::new(count), Mutex::new(vec![Default::default(); count])));
    std::thread::scope(|scope| {
        let start = |rank| {
            let (ranks, work) = (Ranks::over(Threads { rank, board: board.clone() }), &work);
            scope.spawn(move || on_threads(1, || work(ranks)))
        };
        let running: Vec<_> = (0..count).map(start).collect();
        running.into_iter().map(|rank| rank.join().unwrap()).collect()
    })
}

/// Runs `work` in a pool of `count` threads.
pub(crate) fn on_threads<T: Send>(count: usize, work: impl FnOnce() -> T + Send) -> T {
    super::Pool::new(count).unwrap().install(work)
}
