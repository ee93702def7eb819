//! Basins and ranks for tests.

use super::ranks::Network;
use super::{Grid, Ranks};
use ndarray::Array2;
use std::sync::{Arc, Barrier, Mutex};

/// A basin of unit cells, with water wherever `is_water(j, i)`.
pub(crate) fn basin(nx: usize, ny: usize, is_water: impl Fn(usize, usize) -> bool) -> Grid {
    let water = Array2::from_shape_fn((ny, nx), |(j, i)| is_water(j, i));
    Grid::with_water(nx as f64, ny as f64, water.view()).unwrap()
}

/// Scattered land makes diagonal contacts, one-cell islands and channels, and land on the frame.
pub(crate) fn random_basin(random: &mut fastrand::Rng, most_cells: [usize; 2], cell: f64) -> Grid {
    loop {
        let [nx, ny] = most_cells.map(|most| random.usize(4..=most));
        let land = [0.0, 0.03, 0.1, 0.25][random.usize(..4)];
        let water = Array2::from_shape_simple_fn((ny, nx), || random.f64() >= land);
        let stretch = 4_f64.powf(2.0 * random.f64() - 1.0);
        if let Ok(grid) =
            Grid::with_water(nx as f64 * cell * stretch, ny as f64 * cell, water.view())
        {
            return grid;
        }
    }
}

/// What one rank has for its southern and northern neighbours.
type Post = [Vec<u8>; 2];

/// Ranks as threads that post their messages on one board.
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

pub(crate) fn on_threads<T: Send>(count: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap().install(work)
}
