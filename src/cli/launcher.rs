//! Finding out whether this process is one of several, and how many threads it should take.

use super::Failure;
use crate::parallel::Ranks;
use std::num::NonZeroUsize;

/// Where Open MPI, MPICH, MVAPICH and `srun` give the number of ranks. `SLURM_NTASKS` is no use:
/// it is also set for a batch script's own single process.
const COUNTS: [&str; 4] =
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];
/// Where launchers give this process's rank.
const RANKS: [&str; 7] = [
    "OMPI_COMM_WORLD_RANK",
    "PMI_RANK",
    "MV2_COMM_WORLD_RANK",
    "PMIX_RANK",
    "PALS_RANKID",
    "ALPS_APP_PE",
    "SLURM_PROCID",
];

fn first_number(variables: &[&str]) -> Option<usize> {
    variables.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// Whether a launcher started several copies of the program.
fn is_one_of_several() -> bool {
    match first_number(&COUNTS) {
        Some(count) => count > 1,
        None => first_number(&RANKS[..RANKS.len() - 1]).is_some(),
    }
}

/// Whether another copy of the program will say what this one would.
pub(super) fn is_follower() -> bool {
    is_one_of_several() && first_number(&RANKS).is_some_and(|rank| rank > 0)
}

/// Runs `work` on all the ranks that were launched together.
///
/// `work` must say all that it has to: once one rank exits with an error, a launcher kills the rest.
#[cfg(feature = "mpi")]
pub(super) fn on_all_ranks<T>(work: impl FnOnce(Ranks) -> T) -> Result<T, Failure> {
    use std::panic::{AssertUnwindSafe, catch_unwind};
    if !is_one_of_several() {
        return Ok(work(Ranks::default()));
    }
    let world = Ranks::world().map_err(Failure::Failed)?;
    if world.ranks().count() == 1 && first_number(&COUNTS).is_some() {
        return Err(Failure::BadInput(
            "several copies were started, but MPI sees each alone; use the launcher of the MPI \
             that qgyre was built with"
                .into(),
        ));
    }
    // The other ranks would wait for ever on one that had panicked.
    Ok(catch_unwind(AssertUnwindSafe(|| work(world.ranks()))).unwrap_or_else(|_| world.abort(1)))
}

/// Runs `work`, unless other copies would do the same and overwrite its files.
#[cfg(not(feature = "mpi"))]
pub(super) fn on_all_ranks<T>(work: impl FnOnce(Ranks) -> T) -> Result<T, Failure> {
    if is_one_of_several() {
        return Err(Failure::BadInput(
            "this qgyre was built without MPI but was started on several ranks; start one copy, \
             or build it with `--features mpi`"
                .into(),
        ));
    }
    Ok(work(Ranks::default()))
}

/// This rank's share of the processors that it may run on. Collective.
pub(super) fn default_threads(ranks: &Ranks) -> usize {
    // Ranks compete if they are on one host and bound to the same processors, or to none.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let binding = status.lines().find(|line| line.starts_with("Cpus_allowed_list"));
    let place = format!("{:?} {binding:?}", rustix::system::uname().nodename());
    let places = ranks.share(place.as_bytes());
    let rivals = places.iter().filter(|other| *other == place.as_bytes()).count();
    (std::thread::available_parallelism().map_or(1, NonZeroUsize::get) / rivals).max(1)
}
