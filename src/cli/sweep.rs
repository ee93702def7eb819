//! `qgyre run --sweep`: several runs side by side, with one display of their progress.

use super::interrupts::Interrupts;
use super::progress::{self, BAR_LENGTH, LINE_PERIOD};
use super::{Failure, comparison, terminal};
use crate::config::format_duration;
use crate::output::mass::MassReport;
use crate::parallel::Pool;
use crate::simulation::commands::shell_word;
use crate::simulation::sweep::{Ending, Sweep, SweepObserver};
use crate::simulation::{Existing, Outcome, Run, RunError, Table};
use indicatif::ProgressBar;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

/// Runs a sweep. The exit status is 75 if it was stopped, and otherwise 1 if any member failed.
pub(super) fn run(
    sweep: &Sweep,
    existing: Existing,
    threads: usize,
    interrupts: &Interrupts,
    quiet: bool,
) -> Result<ExitCode, Failure> {
    let display = Display::new(sweep, interrupts, quiet);
    let pool = Pool::new(threads).map_err(Failure::Failed)?;
    let prepared = pool.install(|| sweep.prepare(existing, &display))?;
    drop(pool);
    display.start(prepared.members_at_once(threads), threads);
    let endings = prepared.run(threads, &display)?;
    display.state().bar.iter().for_each(ProgressBar::abandon);
    report(sweep, &endings, interrupts, quiet)
}

fn report(
    sweep: &Sweep,
    endings: &[Ending],
    interrupts: &Interrupts,
    quiet: bool,
) -> Result<ExitCode, Failure> {
    let is_unfinished =
        |ending: &&Ending| matches!(ending, None | Some(Ok(Outcome::Stopped { .. })));
    if let unfinished @ 1.. = endings.iter().filter(is_unfinished).count() {
        terminal::tell(format_args!(
            "Stopped by {}, with {unfinished} of {} unfinished. Continue with:\n  {}",
            interrupts.reason().unwrap_or_default(),
            terminal::count(endings.len(), "run"),
            sweep.resume_command()
        ));
        return Ok(super::STOPPED.into());
    }
    if endings.iter().all(|ending| ending == &Some(Ok(Outcome::AlreadyFinished))) {
        terminal::say(format_args!(
            "The sweep in {} has already finished. A longer time.duration extends it.",
            sweep.directory.display()
        ));
    }
    if !quiet {
        let folders: Vec<PathBuf> = sweep
            .members
            .iter()
            .map(|member| member.configuration.directory().to_owned())
            .collect();
        match Table::of(&folders, None, None) {
            Ok(table) => terminal::say(format_args!("\n{}", comparison::as_text(&table))),
            Err(cause) => terminal::tell(format_args!("warning: {cause}")),
        }
        terminal::say(format_args!(
            "\nAs CSV:         qgyre info {0} --csv results.csv\nPictures:       qgyre plot {0}\n\
             Mass from psi:  qgyre check {0}",
            shell_word(&sweep.directory)
        ));
    }
    let members = sweep.members.iter().zip(endings);
    let failed = members.filter(|(_, ending)| matches!(ending, Some(Err(_))));
    let failed: Vec<&str> = failed.map(|(member, _)| member.name.as_str()).collect();
    if failed.is_empty() {
        return Ok(ExitCode::SUCCESS);
    }
    let (count, all) = (failed.len(), terminal::count(endings.len(), "run"));
    Err(Failure::Failed(format!("{count} of {all} failed, as said above: {}", failed.join(", "))))
}

/// A bar on a terminal, and plain lines in a log.
struct Display<'a> {
    sweep: &'a Sweep,
    interrupts: &'a Interrupts,
    quiet: bool,
    state: Mutex<State>,
}

struct State {
    /// Each note or warning so far, with the members that gave it.
    messages: Vec<(String, Vec<usize>)>,
    /// The share of its run that each member has done, and their mean when stepping began.
    shares: Vec<f64>,
    first_share: f64,
    ended: usize,
    /// When stepping began. Until then messages are held back, so that each is printed only once.
    started: Option<Instant>,
    last_line: Instant,
    bar: Option<ProgressBar>,
}

impl<'a> Display<'a> {
    fn new(sweep: &'a Sweep, interrupts: &'a Interrupts, quiet: bool) -> Self {
        let state = State {
            messages: Vec::new(),
            shares: Vec::new(),
            first_share: 0.0,
            ended: 0,
            started: None,
            last_line: Instant::now(),
            bar: None,
        };
        Self { sweep, interrupts, quiet, state: Mutex::new(state) }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Prints what the checks of the members found, and opens the bar.
    fn start(&self, at_once: usize, threads: usize) {
        let (members, mut state) = (&self.sweep.members, self.state());
        for (message, speakers) in &state.messages {
            terminal::tell(self.attributed(message, speakers));
        }
        for member in members {
            let status = Run::open(member.configuration.directory()).and_then(|run| run.status());
            let done = status.map_or(0.0, |status| {
                status.checkpoint_time.unwrap_or(status.start) - status.start
            });
            state.shares.push((done / member.configuration.duration()).min(1.0));
        }
        (state.first_share, state.started) = (state.share(), Some(Instant::now()));
        if !self.quiet {
            terminal::tell(format_args!(
                "{}: {} in {}, {at_once} at a time on {}",
                members[0].configuration.title(),
                terminal::count(members.len(), "run"),
                self.sweep.directory.display(),
                terminal::count(threads, "thread"),
            ));
            state.bar = progress::bar_on_terminal();
        }
    }

    /// A message with the names of the members that it is about, unless it is about all of them.
    fn attributed(&self, message: &str, speakers: &[usize]) -> String {
        let members = &self.sweep.members;
        if speakers.len() == members.len() {
            return message.to_owned();
        }
        let names: Vec<&str> = speakers.iter().map(|&n| members[n].name.as_str()).collect();
        format!("{message} (in {})", names.join(", "))
    }

    fn hear(&self, member: usize, message: String) {
        let mut state = self.state();
        match state.messages.iter_mut().find(|(known, _)| *known == message) {
            Some((_, speakers)) if speakers.contains(&member) => return,
            Some((_, speakers)) => speakers.push(member),
            None => state.messages.push((message.clone(), vec![member])),
        }
        if state.started.is_some() {
            state.tell(self.attributed(&message, &[member]));
        }
    }
}

impl State {
    fn share(&self) -> f64 {
        self.shares.iter().sum::<f64>() / self.shares.len() as f64
    }

    fn tell(&self, line: String) {
        match &self.bar {
            Some(bar) => bar.suspend(|| terminal::tell(line)),
            None => terminal::tell(line),
        }
    }

    fn status(&self) -> String {
        let ended =
            format!("{} of {} ended", self.ended, terminal::count(self.shares.len(), "run"));
        let elapsed = self.started.map_or(0.0, |started| started.elapsed().as_secs_f64());
        let left = elapsed * (1.0 - self.share()) / (self.share() - self.first_share);
        match left.is_finite() && left >= 1.0 {
            true => format!("{ended}, about {} left", format_duration(left.round())),
            false => ended,
        }
    }

    fn update_bar(&self) {
        if let Some(bar) = &self.bar {
            bar.set_position((self.share() * BAR_LENGTH as f64).round() as u64);
            bar.set_message(self.status());
        }
    }
}

impl SweepObserver for Display<'_> {
    fn notice(&self, member: usize, text: &str) {
        if !self.quiet {
            self.hear(member, format!("note: {text}"));
        }
    }

    fn warning(&self, member: Option<usize>, text: &str) {
        match member {
            Some(member) => self.hear(member, format!("warning: {text}")),
            None => self.state().tell(format!("warning: {text}")),
        }
    }

    fn reached(&self, member: usize, share: f64) {
        let mut state = self.state();
        state.shares[member] = share;
        state.update_bar();
        if !self.quiet && state.bar.is_none() && state.last_line.elapsed() >= LINE_PERIOD {
            terminal::tell(format_args!("{:>3.0}% {}", 100.0 * state.share(), state.status()));
            state.last_line = Instant::now();
        }
    }

    fn ended(&self, index: usize, result: &Result<Outcome, RunError>) {
        let member = &self.sweep.members[index];
        match result {
            Ok(Outcome::Stopped { .. }) => return,
            Ok(_) => {
                let mass = MassReport::from_diagnostics(member.configuration.directory());
                let fault = mass.map_or_else(|cause| Some(cause.to_string()), |mass| mass.fault());
                fault.iter().for_each(|fault| self.warning(Some(index), fault));
            }
            Err(error) => self.state().tell(format!("error: in the run {}: {error}", member.name)),
        }
        let mut state = self.state();
        (state.shares[index], state.ended) = (1.0, state.ended + 1);
        state.update_bar();
        if !self.quiet && state.bar.is_none() && result == &Ok(Outcome::Finished) {
            let percent = 100.0 * state.share();
            terminal::tell(format_args!(
                "{percent:>3.0}% {} finished; {}",
                member.name,
                state.status()
            ));
        }
    }

    fn should_stop(&self) -> bool {
        self.interrupts.reason().is_some()
    }
}
