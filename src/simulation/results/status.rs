//! How far a run has got, and how it ended, from its folder alone.

use crate::config::format_duration;
use crate::output::checkpoint::{self, Checkpoint};
use crate::output::file::series;
use crate::output::file::stored::Stored;
use crate::output::{DAY, diagnostics, fields};
use crate::simulation::RunError;
use crate::simulation::resume::earlier::stored_config;
use crate::simulation::run::folder;
use crate::simulation::run::schedule::reached;
use std::fmt;
use std::path::Path;

/// Whether a run is going, or how it ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// A process is writing it now.
    Going,
    /// It was stopped or killed before its end.
    Stopped,
    /// It reached its end.
    Finished,
    /// The model failed, and its last state is in `blowup.nc`.
    BlownUp,
}

/// How far a run has got. It displays as what follows "The run" in a sentence.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Status {
    /// Whether it is going, or how it ended.
    pub state: State,
    /// The model time at which it began (s): 0, unless it kept another run's clock.
    pub start: f64,
    /// The latest model time in its files (s).
    pub time: f64,
    /// The model time at which it is to end (s).
    pub end: f64,
    /// The model time from which it would resume (s), if it has a whole checkpoint.
    pub checkpoint_time: Option<f64>,
}

impl Status {
    pub(crate) fn of(directory: &Path) -> Result<Self, RunError> {
        // The lock is tested before the files are read, so that a run which finishes in between is
        // not taken for a stopped one.
        let is_going = folder::is_in_use(directory);
        let status = Self::from_files(directory)?;
        Ok(if is_going { Self { state: State::Going, ..status } } else { status })
    }

    /// The status that the files imply, on the assumption that no process is still writing them.
    pub(crate) fn from_files(directory: &Path) -> Result<Self, RunError> {
        let checkpoint = open_checkpoint(directory).ok();
        let checkpoint_time = checkpoint.as_ref().map(|file| file.value("time")).transpose()?;
        let checkpoint_time = checkpoint_time.map(|days| days * DAY);
        let described = match checkpoint {
            Some(file) => file,
            None => Stored::open(&directory.join(diagnostics::NAME))?,
        };
        let mut config = stored_config(&described)?;
        let times = |name| series::times(&directory.join(name)).unwrap_or_default();
        // The diagnostics begin with the run, just after its first checkpoint.
        let recorded = times(diagnostics::NAME);
        config.start_time = recorded.first().copied().or(checkpoint_time).unwrap_or(0.0);
        let (start, end) = (config.start_time, config.end_time());

        let (recorded, blow_up) = (recorded.last().copied(), times(fields::BLOW_UP).pop());
        let time = [checkpoint_time, recorded, blow_up].into_iter().flatten().fold(0.0, f64::max);
        let state = match blow_up {
            Some(_) => State::BlownUp,
            _ if recorded.is_some_and(|time| reached(time, end)) => State::Finished,
            _ => State::Stopped,
        };
        Ok(Self { state, start, time, end, checkpoint_time })
    }
}

/// The folder's checkpoint, if it is whole.
fn open_checkpoint(directory: &Path) -> Result<Stored, RunError> {
    let path = directory.join(checkpoint::NAME);
    checkpoint::verify(&path)?;
    Ok(Checkpoint::open(&path)?.into_stored())
}

impl fmt::Display for Status {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (day, end) = (format_day(self.time), format_day(self.end));
        match self.state {
            State::Going => write!(out, "is going, and has reached {day} on its way to {end}"),
            State::Stopped => write!(out, "stopped on {day}, before its end on {end}"),
            State::Finished => {
                write!(out, "finished on {day}, after {}", format_duration(self.end - self.start))
            }
            State::BlownUp => write!(out, "blew up on {day}, before its end on {end}"),
        }
    }
}

/// A model time (s), as in "day 504.25".
pub(crate) fn format_day(time: f64) -> String {
    let days = time / DAY;
    // Two decimals, or three figures of a time within the first day.
    let scale = 10f64.powf((2.0 - days.log10().floor()).clamp(2.0, 15.0));
    format!("day {}", (days * scale).round() / scale)
}
