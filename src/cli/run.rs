//! `qgyre run`: make or continue a run, or a sweep of runs.

use super::interrupts::Interrupts;
use super::progress::Progress;
use super::source::Source;
use super::{Failure, launcher, terminal};
use crate::config::{Config, format_duration, parse_duration};
use crate::output::fields;
use crate::output::mass::MassReport;
use crate::parallel::{Pool, Ranks};
use crate::plot;
use crate::simulation::commands::{self, shell_word};
use crate::simulation::sweep::{Sweep, Variation};
use crate::simulation::{Existing, Observer, Outcome, RunError, Simulation, agree, format_day};
use std::process::ExitCode;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Make one run for each value, side by side, in subfolders of the output folder, as in --sweep
    /// friction.viscosity=200,600,1800; repeat it for every combination
    #[arg(long, value_name = "KEY=A,B,C")]
    sweep: Vec<Variation>,
    /// Threads in each process [default: the processors that it may use]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Replace an earlier run in the folder
    #[arg(long, conflicts_with = "resume")]
    overwrite: bool,
    /// Continue or extend the run in the folder, or start it if there is none. Output settings, the
    /// title, the duration, the step and the tolerance may change
    #[arg(long)]
    resume: bool,
    /// Checkpoint and exit 75 after this long, as in "11 hours"
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    wall_time: Option<f64>,
    /// Print only warnings, errors, and why a run stopped or did not run
    #[arg(long)]
    quiet: bool,
    /// Run alone, even if an MPI launcher or Slurm started several copies, as in a task farm
    #[arg(long)]
    no_mpi: bool,
}

impl Arguments {
    fn existing(&self) -> Existing {
        match (self.overwrite, self.resume) {
            (true, _) => Existing::Overwrite,
            (_, true) => Existing::Resume,
            _ => Existing::Refuse,
        }
    }

    /// The sweep that the arguments describe or name, if they do.
    fn sweep(&self, ranks: &Ranks) -> Result<Option<Sweep>, RunError> {
        let source = &self.source;
        let refuse = |message: &str| Err(RunError::BadInput(message.into()));
        match (source.sweep(), &self.sweep[..]) {
            (None, []) => Ok(None),
            _ if ranks.count() > 1 => refuse("a sweep runs in one process; start it without MPI"),
            (None, variations) => {
                let load = |overrides: &[String]| source.load_with(overrides, ranks, false);
                Sweep::over(variations, &source.set, load).map(Some)
            }
            (Some(folder), []) => {
                Sweep::open(folder, &source.set, source.output.as_deref().unwrap_or(folder))
                    .map(Some)
            }
            (Some(_), _) => refuse(
                "--sweep needs a configuration or a single run, and this folder holds a sweep; to \
                 add values to it, repeat its first command with those values and --resume",
            ),
        }
    }
}

pub(super) fn run(arguments: Arguments) -> Result<ExitCode, Failure> {
    let interrupts = Interrupts::watch(arguments.wall_time)
        .map_err(|cause| Failure::Failed(format!("cannot catch signals: {cause}")))?;
    let work = |ranks| run_on(&ranks, &arguments, &interrupts).unwrap_or_else(Failure::report);
    if arguments.no_mpi { Ok(work(Ranks::default())) } else { launcher::on_all_ranks(work) }
}

fn run_on(
    ranks: &Ranks,
    arguments: &Arguments,
    interrupts: &Interrupts,
) -> Result<ExitCode, Failure> {
    let default_threads = launcher::default_threads(ranks);
    let threads = arguments.threads.map_or(default_threads, usize::from);
    if let Some(sweep) = arguments.sweep(ranks)? {
        return super::sweep::run(
            &sweep,
            arguments.existing(),
            threads,
            interrupts,
            arguments.quiet,
        );
    }
    let configuration = arguments.source.load(ranks, arguments.resume)?;
    let config = configuration.config.clone();
    let simulation = Simulation::new(configuration).on_ranks(ranks.clone());
    let simulation = simulation.if_existing(arguments.existing());
    let pool = Pool::new(threads).map_err(RunError::Failed);

    let outcome = agree(ranks, pool)?.install(|| {
        let mut progress = Progress::new(&config, interrupts, ranks, arguments.quiet);
        let pinned = launcher::pinning_warning(arguments.threads.map(usize::from));
        let unjoined = launcher::unjoined_warning(ranks).filter(|_| !arguments.no_mpi);
        pinned.iter().chain(&unjoined).for_each(|text| progress.warning(text));
        simulation.run_observed(&mut progress)
    })?;
    if let Outcome::Stopped { time } = outcome {
        let reason = ranks.first_message(interrupts.reason()).unwrap_or_default();
        if ranks.is_root() {
            terminal::tell(format_args!(
                "Stopped by {reason} on {}, with a checkpoint. Continue with:\n  {}",
                format_day(time),
                commands::resume(&config.output.directory)
            ));
        }
        return Ok(super::STOPPED.into());
    }
    if ranks.is_root() {
        report(outcome, &config, arguments.quiet);
    }
    Ok(ExitCode::SUCCESS)
}

fn report(outcome: Outcome, config: &Config, quiet: bool) {
    let (directory, duration) = (&config.output.directory, format_duration(config.duration));
    if outcome == Outcome::AlreadyFinished {
        terminal::say(format_args!(
            "The run in {} has already finished its {duration}. A longer time.duration extends it.",
            directory.display()
        ));
    }
    match MassReport::from_diagnostics(directory) {
        Ok(mass) => {
            if !quiet {
                terminal::say(format_args!("\n{mass}"));
            }
            mass.fault().iter().for_each(|fault| terminal::tell(format_args!("warning: {fault}")));
        }
        Err(cause) => terminal::tell(format_args!("warning: {cause}")),
    }
    if !quiet {
        terminal::say(format_args!(
            "\nAt a glance:    {}\nThe fields:     ncview {}\nMore pictures:  qgyre plot {2}\n\
             Mass from psi:  qgyre check {2}",
            shell_word(directory.join(plot::SUMMARY)),
            shell_word(directory.join(fields::NAME)),
            shell_word(directory),
        ));
    }
}
