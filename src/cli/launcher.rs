//! Finding out whether this process is one of several, and how many threads it should take.

use super::Failure;
use crate::parallel::Ranks;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The environment variables in which the launchers of Open MPI, MPICH and MVAPICH give the number
/// of ranks.
const COUNTS: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE"];
/// The environment variables in which MPI launchers give this process's rank.
const RANKS: [&str; 6] = [
    "OMPI_COMM_WORLD_RANK",
    "PMI_RANK",
    "MV2_COMM_WORLD_RANK",
    "PMIX_RANK",
    "PALS_RANKID",
    "ALPS_APP_PE",
];
/// The most hardware threads that one core is taken to have.
const THREADS_PER_CORE: usize = 2;

/// Whether MPI has started, and this is not the first rank. Only the first rank prints messages.
static IS_FOLLOWER: AtomicBool = AtomicBool::new(false);

/// How this process was started.
#[derive(Clone, Copy, PartialEq)]
enum Launch {
    Alone,
    /// An MPI launcher, with other copies.
    Mpi,
    /// `srun`, with other tasks. They may be ranks, or separate runs, or other programs.
    SlurmStep,
}

fn first_number(variables: &[&str]) -> Option<usize> {
    variables.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

fn launch() -> Launch {
    // `SLURM_NTASKS` would mislead, because it is also set for a batch script's own single process.
    let tasks = first_number(&["SLURM_STEP_NUM_TASKS"]);
    // An interactive shell is one task of a step, and passes that step's variables to its commands.
    let is_slurm_shell = std::env::var_os("SLURM_PTY_PORT").is_some();
    let is_under_mpirun = first_number(&["OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS"]).is_some();
    let is_srun_from_shell = first_number(&["SLURM_PROCID"]).is_some() && !has_terminal();
    if is_slurm_shell && !is_under_mpirun && !is_srun_from_shell {
        return Launch::Alone;
    }
    match (first_number(&COUNTS), tasks) {
        (Some(2..), _) => Launch::Mpi,
        (None, Some(2..)) => Launch::SlurmStep,
        (None, None) if first_number(&RANKS).is_some() => Launch::Mpi,
        _ => Launch::Alone,
    }
}

/// Returns whether the process has a controlling terminal. A shell's commands have one, and the
/// tasks that `srun` starts do not.
fn has_terminal() -> bool {
    std::fs::File::open("/dev/tty").is_ok()
}

/// Whether this is a rank other than the first, which prints the messages for all of them.
pub(super) fn is_follower() -> bool {
    IS_FOLLOWER.load(Relaxed)
}

/// Whether this process is sure to be such a rank, judged from its environment. That is needed for a
/// command line that is refused before MPI has started.
pub(super) fn would_follow() -> bool {
    cfg!(feature = "mpi")
        && launch() == Launch::Mpi
        && first_number(&RANKS).is_some_and(|rank| rank > 0)
        && !std::env::args_os().any(|argument| argument == "--no-mpi")
}

/// Runs `work` on all the ranks that were launched together.
///
/// `work` must print all its messages before it returns, because a launcher kills the other ranks
/// as soon as one exits with an error.
#[cfg(feature = "mpi")]
pub(super) fn on_all_ranks<T>(work: impl FnOnce(Ranks) -> T) -> Result<T, Failure> {
    use std::panic::{AssertUnwindSafe, catch_unwind};
    if launch() == Launch::Alone {
        return Ok(work(Ranks::default()));
    }
    let world = Ranks::world().map_err(Failure::Failed)?;
    if world.ranks().count() == 1 && first_number(&COUNTS).is_some() {
        return Err(Failure::BadInput(
            "several copies were started, but MPI sees each alone; use the launcher of the MPI \
             that qgyre was built with, or add --no-mpi if each copy is a run of its own"
                .into(),
        ));
    }
    IS_FOLLOWER.store(!world.ranks().is_root(), Relaxed);
    // The other ranks would wait for ever on one that had panicked.
    Ok(catch_unwind(AssertUnwindSafe(|| work(world.ranks()))).unwrap_or_else(|_| world.abort(1)))
}

/// Runs `work` in this process alone. Fails if the process is one of several MPI ranks, since this
/// build has no MPI.
#[cfg(not(feature = "mpi"))]
pub(super) fn on_all_ranks<T>(work: impl FnOnce(Ranks) -> T) -> Result<T, Failure> {
    if launch() == Launch::Mpi {
        return Err(Failure::BadInput(
            "this qgyre was built without MPI but was started on several ranks; start one copy, \
             build it with `--features mpi`, or add --no-mpi if each copy is a run of its own"
                .into(),
        ));
    }
    Ok(work(Ranks::default()))
}

/// Warns a Slurm task that runs alone, in case it was meant to share a basin with the others.
pub(super) fn unjoined_warning(ranks: &Ranks) -> Option<String> {
    let cause = if cfg!(feature = "mpi") {
        "MPI does not join them"
    } else {
        "qgyre was built without MPI"
    };
    (ranks.count() == 1 && launch() == Launch::SlurmStep).then(|| {
        format!(
            "this is one of several Slurm tasks, but {cause}, so it runs alone and needs a folder \
             of its own; add --no-mpi if that is meant"
        )
    })
}

fn usable_processors() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
}

/// This rank's share of the processors that it may run on. Collective.
pub(super) fn default_threads(ranks: &Ranks) -> usize {
    // Ranks compete if they are on one host and bound to the same processors, or to none.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let binding = status.lines().find(|line| line.starts_with("Cpus_allowed_list"));
    let place = format!("{:?} {binding:?}", rustix::system::uname().nodename());
    let places = ranks.share(place.as_bytes());
    let rivals = places.iter().filter(|other| *other == place.as_bytes()).count();
    (usable_processors() / rivals).max(1)
}

/// Warns that Open MPI has pinned this rank to one core, though it wants or could have more.
pub(super) fn pinning_warning(threads: Option<usize>) -> Option<String> {
    let ranks_here = first_number(&["OMPI_COMM_WORLD_LOCAL_SIZE"])?;
    let description = std::fs::read_to_string("/proc/cpuinfo").ok()?;
    let installed = description.lines().filter(|line| line.starts_with("processor")).count();
    let usable = usable_processors();
    let is_pinned = usable <= THREADS_PER_CORE && usable < installed;
    (is_pinned && threads.unwrap_or(installed / ranks_here.max(1)) > usable).then(|| {
        format!(
            "each rank may use only {usable} of this machine's {installed} processors; to give it \
             more threads, start mpirun with --bind-to none"
        )
    })
}
