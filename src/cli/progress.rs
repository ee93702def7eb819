//! A run's progress: a bar on a terminal, and plain lines in a log.

use super::interrupts::Interrupts;
use super::terminal;
use crate::config::{Config, DAY, YEAR, format_duration};
use crate::model::{Model, Step};
use crate::parallel::Ranks;
use crate::simulation::Observer;
use indicatif::{ProgressBar, ProgressStyle};
use std::ops::Range;
use std::time::{Duration, Instant};

const BAR_PERIOD: Duration = Duration::from_millis(250);
/// A log gets a line this often, and at each tenth of the run.
pub(super) const LINE_PERIOD: Duration = Duration::from_secs(60);
pub(super) const BAR_LENGTH: u64 = 1000;

/// A bar that runs from 0 to [`BAR_LENGTH`], unless standard error is not a terminal.
pub(super) fn bar_on_terminal() -> Option<ProgressBar> {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}% {msg}");
    let bar = ProgressBar::new(BAR_LENGTH).with_style(style.expect("the template is valid"));
    (!bar.is_hidden()).then_some(bar)
}

pub(super) struct Progress<'a> {
    config: &'a Config,
    interrupts: &'a Interrupts,
    /// The model times at which the run begins and ends.
    span: Range<f64>,
    warns: bool,
    informs: bool,
    bar: Option<ProgressBar>,
    /// The wall clock and model time when stepping began, and when progress was last shown.
    first: (Instant, f64),
    last: (Instant, f64),
    /// The steps and the solver's cycles since progress was last shown.
    steps: f64,
    cycles: f64,
}

impl<'a> Progress<'a> {
    pub fn new(config: &'a Config, interrupts: &'a Interrupts, ranks: &Ranks, quiet: bool) -> Self {
        let (warns, now) = (ranks.is_root(), (Instant::now(), 0.0));
        let informs = warns && !quiet;
        Self {
            config,
            interrupts,
            span: 0.0..config.duration,
            warns,
            informs,
            bar: None,
            first: now,
            last: now,
            steps: 0.0,
            cycles: 0.0,
        }
    }

    fn tell(&self, line: String) {
        match &self.bar {
            Some(bar) => bar.suspend(|| terminal::tell(line)),
            None => terminal::tell(line),
        }
    }

    fn status(&self, time: f64, step: &Step) -> String {
        let end = self.span.end;
        let speed = (time - self.first.1) / self.first.0.elapsed().as_secs_f64();
        let (unit, size) = if end >= 2.0 * YEAR { ("year", YEAR) } else { ("day", DAY) };
        let years_per_day = speed * DAY / YEAR;
        format!(
            "{unit} {:.2}, {years_per_day:.*} years/day, CFL {:.2}, {:.1} cycles, {} left",
            time / size,
            if years_per_day < 10.0 { 2 } else { 0 },
            step.cfl,
            self.cycles / self.steps,
            format_duration(((end - time).max(0.0) / speed).round()),
        )
    }
}

impl Observer for Progress<'_> {
    fn notice(&mut self, text: &str) {
        if self.informs {
            self.tell(format!("note: {text}"));
        }
    }

    fn warning(&mut self, text: &str) {
        if self.warns {
            self.tell(format!("warning: {text}"));
        }
    }

    fn started(&mut self, model: &Model, span: Range<f64>) {
        self.span = span;
        if !self.informs {
            return;
        }
        let (nx, ny, levels) = self.config.size();
        let mut workers = terminal::count(rayon::current_num_threads(), "thread");
        if let ranks @ 2.. = model.ranks().count() {
            workers = format!("{ranks} ranks of {workers}");
        }
        self.tell(format!(
            "{}: {nx} x {ny} cells and {} for {}, on {workers}",
            self.config.title,
            terminal::count(levels, "level"),
            format_duration(self.config.duration),
        ));
        self.bar = bar_on_terminal();
        self.first = (Instant::now(), model.time());
        self.last = self.first;
    }

    fn stepped(&mut self, model: &Model, step: &Step) {
        if !self.informs {
            return;
        }
        self.steps += 1.0;
        self.cycles += step.cycles as f64;
        let (time, Range { start, end }) = (model.time(), self.span.clone());
        let share = |time: f64| (time - start) / (end - start);
        let tenth = |time: f64| (share(time) * 10.0) as u64;
        let period = if self.bar.is_some() { BAR_PERIOD } else { LINE_PERIOD };
        if self.last.0.elapsed() < period && tenth(time) == tenth(self.last.1) {
            return;
        }
        let status = self.status(time, step);
        if let Some(bar) = &self.bar {
            bar.set_position((share(time) * BAR_LENGTH as f64).round() as u64);
            bar.set_message(status);
        } else {
            terminal::tell(format_args!("{:>3.0}% {status}", 100.0 * share(time)));
        }
        (self.last, self.steps, self.cycles) = ((Instant::now(), time), 0.0, 0.0);
    }

    fn should_stop(&mut self) -> bool {
        self.interrupts.reason().is_some()
    }
}

impl Drop for Progress<'_> {
    /// Leaves the bar on the screen as it stands, so that later messages appear below it.
    fn drop(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.abandon();
        }
    }
}
