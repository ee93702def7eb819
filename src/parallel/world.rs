//! Ranks on the system's MPI.

use super::Ranks;
use super::ranks::Network;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

/// MPI, started. Dropping this finalises it.
pub(crate) struct World {
    universe: Universe,
}

impl Ranks {
    /// Starts MPI, once in a process.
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
            let sends: Vec<_> = sides()
                .map(|(side, process)| process.immediate_send(scope, outgoing[side]))
                .collect();
            for (side, process) in sides() {
                process.receive_into(&mut incoming[side][..]);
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
        let (root, length) = (world.process_at_rank(0), values.len() as i32);
        if self.rank != 0 {
            root.gather_into(&length);
            root.gather_varcount_into(values);
            return Vec::new();
        }
        let mut lengths = vec![0; self.count];
        root.gather_into_root(&length, &mut lengths[..]);
        let starts: Vec<i32> = lengths
            .iter()
            .scan(0, |end, length| Some(std::mem::replace(end, *end + length)))
            .collect();
        let mut all = vec![0.0; lengths.iter().sum::<i32>() as usize];
        root.gather_varcount_into_root(
            values,
            &mut PartitionMut::new(&mut all[..], lengths, starts),
        );
        all
    }
}
