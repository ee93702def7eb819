//! Ranks on the system's MPI.

use super::Ranks;
use super::ranks::Network;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

/// MPI counts values and offsets in 32 bits, which a level of the largest grids would overflow. So
/// rows travel from one rank to another, in pieces of at most this many values.
const LONGEST_MESSAGE: usize = 1 << 24;
const GATHER_TAG: i32 = 1;

/// The running MPI library. Dropping this finalises it.
pub(crate) struct World {
    universe: Universe,
}

impl Ranks {
    /// Starts MPI. This fails if it has been started before, or if it cannot be called from several
    /// threads in turn.
    pub(crate) fn world() -> Result<World, String> {
        // The model calls from whichever of its threads is running the step, one at a time.
        let needed = mpi::Threading::Serialized;
        let (universe, given) =
            mpi::initialize_with_threading(needed).ok_or("MPI has already been started")?;
        if given < needed {
            return Err("this MPI library lacks MPI_THREAD_SERIALIZED, which qgyre needs".into());
        }
        Ok(World { universe })
    }
}

impl World {
    pub fn ranks(&self) -> Ranks {
        let world = self.universe.world();
        Ranks::over(Mpi { rank: world.rank() as usize, count: world.size() as usize })
    }

    /// Ends every rank at once.
    pub fn abort(&self, status: i32) -> ! {
        self.universe.world().abort(status)
    }
}

struct Mpi {
    rank: usize,
    count: usize,
}

impl Network for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.count
    }

    fn exchange(&self, outgoing: [&[u8]; 2]) -> [Vec<u8>; 2] {
        let world = SimpleCommunicator::world();
        let neighbours =
            [self.rank.checked_sub(1), Some(self.rank + 1).filter(|&rank| rank < self.count)];
        let sides = || {
            (0..2).filter_map(|side| Some((side, world.process_at_rank(neighbours[side]? as i32))))
        };
        let mut incoming = outgoing.map(|bytes| vec![0; bytes.len()]);
        mpi::request::scope(|scope| {
            let mut sends = Vec::new();
            for (side, process) in sides() {
                let pieces = outgoing[side].chunks(LONGEST_MESSAGE);
                sends.extend(pieces.map(|piece| process.immediate_send(scope, piece)));
            }
            for (side, process) in sides() {
                for piece in incoming[side].chunks_mut(LONGEST_MESSAGE) {
                    process.receive_into(piece);
                }
            }
            sends.into_iter().for_each(|send| send.wait_without_status());
        });
        incoming
    }

    fn share(&self, bytes: &[u8]) -> Vec<u8> {
        let mut all = vec![0; self.count * bytes.len()];
        SimpleCommunicator::world().all_gather_into(bytes, &mut all[..]);
        all
    }

    fn gather(&self, values: &[f64]) -> Vec<f64> {
        let world = SimpleCommunicator::world();
        let (root, length) = (world.process_at_rank(0), values.len() as u64);
        if self.rank != 0 {
            root.gather_into(&length);
            values.chunks(LONGEST_MESSAGE).for_each(|piece| root.send_with_tag(piece, GATHER_TAG));
            return Vec::new();
        }
        let mut lengths = vec![0_u64; self.count];
        root.gather_into_root(&length, &mut lengths[..]);
        let mut all = Vec::with_capacity(lengths.iter().sum::<u64>() as usize);
        all.extend_from_slice(values);
        for (rank, &length) in lengths.iter().enumerate().skip(1) {
            let (start, sender) = (all.len(), world.process_at_rank(rank as i32));
            all.resize(start + length as usize, 0.0);
            for piece in all[start..].chunks_mut(LONGEST_MESSAGE) {
                sender.receive_into_with_tag(piece, GATHER_TAG);
            }
        }
        all
    }
}
