//! `qgyre run`: make or continue a run.

use super::progress::Progress;
use super::source::Source;
use super::{Failure, launcher, terminal};
use crate::config::{Config, format_duration, parse_duration};
use crate::output::fields;
use crate::output::mass::MassReport;
use crate::parallel::Ranks;
use crate::plot;
use crate::simulation::{self, Existing, Interrupts, Observer, Outcome, Plan, RunError, agree};
use std::process::ExitCode;

/// `EX_TEMPFAIL`, which batch systems read as "try again".
const STOPPED: u8 = 75;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Threads in each process [default: the processors that it may use]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Replace an earlier run in the folder
    #[arg(long, conflicts_with = "resume")]
    overwrite: bool,
    /// Continue or extend the run in the folder, or start it if there is none
    #[arg(long)]
    resume: bool,
    /// Checkpoint and exit 75 after this long, as in "11 hours"
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    wall_time: Option<f64>,
    /// Print only warnings, errors, and why a run stopped or did not run
    #[arg(long)]
    quiet: bool,
}

pub(super) fn run(arguments: Arguments) -> Result<ExitCode, Failure> {
    let interrupts = Interrupts::watch(arguments.wall_time)
        .map_err(|cause| Failure::Failed(format!("cannot catch signals: {cause}")))?;
    launcher::on_all_ranks(|ranks| {
        run_on(&ranks, &arguments, &interrupts)
            .unwrap_or_else(|error| Failure::from(error).report())
    })
}

fn run_on(
    ranks: &Ranks,
    arguments: &Arguments,
    interrupts: &Interrupts,
) -> Result<ExitCode, RunError> {
    let config = agree(ranks, arguments.source.load())?;
    agree(ranks, config.check_memory(ranks.count()))?;
    let default_threads = launcher::default_threads(ranks);
    let threads = arguments.threads.map_or(default_threads, usize::from);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool =
        pool.map_err(|cause| RunError::Failed(format!("cannot start {threads} threads: {cause}")));
    let existing = match (arguments.overwrite, arguments.resume) {
        (true, _) => Existing::Overwrite,
        (_, true) => Existing::Resume,
        _ => Existing::Refuse,
    };

    let outcome = agree(ranks, pool)?.install(|| {
        let setup = agree(ranks, config.build())?;
        let plan = Plan::new(&config, &setup);
        let mut progress = Progress::new(&config, ranks, arguments.quiet);
        if ranks.is_root() {
            let files = plan.files();
            plan.notices(&files).iter().for_each(|text| progress.notice(text));
            plan.warnings(&files).iter().for_each(|text| progress.warning(text));
        }
        simulation::run(&plan, ranks, existing, interrupts, &mut progress)
    })?;
    if ranks.is_root() {
        report(&outcome, &config, arguments.quiet);
    }
    Ok(if let Outcome::Stopped { .. } = outcome { STOPPED.into() } else { ExitCode::SUCCESS })
}

fn report(outcome: &Outcome, config: &Config, quiet: bool) {
    let (directory, duration) = (&config.output.directory, format_duration(config.duration));
    match outcome {
        Outcome::Stopped { reason, time } => {
            return terminal::tell(format_args!(
                "Stopped by {reason} at {} of {duration}, with a checkpoint. Continue with --resume.",
                format_duration(*time)
            ));
        }
        Outcome::AlreadyFinished => terminal::say(format_args!(
            "The run in {} has already finished its {duration}. A longer time.duration extends it.",
            directory.display()
        )),
        Outcome::Finished => {}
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
        let word = terminal::shell_word;
        terminal::say(format_args!(
            "\nAt a glance:    {}\nThe fields:     ncview {}\nMore pictures:  qgyre plot {2}\n\
             Mass from psi:  qgyre check {2}",
            word(&directory.join(plot::SUMMARY)),
            word(&directory.join(fields::NAME)),
            word(directory),
        ));
    }
}
