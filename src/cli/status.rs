//! `qgyre info DIR`: how far a run is, and whether it is near equilibrium.

use super::{Failure, terminal};
use crate::config::{DAY, format_duration};
use crate::output::fields;
use crate::output::file::stored::Stored;
use crate::simulation::{Drift, Run, RunError, State, Status, commands, format_day};
use ndarray::Axis;

pub(super) fn describe(run: &Run) -> Result<(), Failure> {
    let status = run.status()?;
    // A run that was killed as it began has no diagnostics yet.
    let diagnostics = run.diagnostics().ok();
    let attribute = |name| diagnostics.as_ref().and_then(|file| file.attribute(name));
    terminal::say(attribute("title").unwrap_or_else(|| run.directory().display().to_string()));
    terminal::say_under(
        "State",
        &[format!("{} on {}", state_name(status.state), format_day(status.time))],
    );
    terminal::say_under("Progress", &progress(&status));
    if diagnostics.is_some() {
        describe_energy(run)?;
    }
    let changes = attribute(crate::output::CHANGES).unwrap_or_default();
    if !changes.is_empty() {
        terminal::say_under(
            "Changed settings",
            &changes.lines().map(Into::into).collect::<Vec<_>>(),
        );
    }
    let resume = commands::resume(run.directory());
    match status.state {
        State::Stopped if status.checkpoint_time.is_some() => {
            terminal::say_under("Continue with", &[resume])
        }
        State::BlownUp if status.checkpoint_time.is_some() => {
            let setting = advised_setting(run).unwrap_or("time.step=auto".into());
            terminal::say_under("Continue with", &[format!("{resume} --set {setting}")]);
        }
        _ => {}
    }
    Ok(())
}

fn advised_setting(run: &Run) -> Option<String> {
    let file = Stored::open(&run.directory().join(fields::BLOW_UP)).ok()?;
    file.attribute::<String>(fields::ADVICE).ok().map(commands::shell_word)
}

pub(super) fn state_name(state: State) -> &'static str {
    match state {
        State::Going => "going",
        State::Stopped => "stopped",
        State::Finished => "finished",
        State::BlownUp => "blown up",
    }
}

fn progress(status: &Status) -> Vec<String> {
    let (done, length) = (status.time - status.start, status.end - status.start);
    let share = (100.0 * done / length + 1e-6).floor();
    vec![
        format!("{} of {} ({share}%)", format_duration(done), format_duration(length)),
        match status.checkpoint_time {
            Some(time) => format!("checkpoint from {}", format_day(time)),
            None => "no checkpoint that can be used".into(),
        },
    ]
}

fn describe_energy(run: &Run) -> Result<(), RunError> {
    let file = run.diagnostics()?;
    let times: Vec<f64> = file.variable("time")?.iter().map(|days| days * DAY).collect();
    let total = file.variable("energy")?;
    let kinetic = file.variable("kinetic_energy")?.sum_axis(Axis(1));
    for (heading, energy) in [("Total energy", total), ("Kinetic energy", kinetic)] {
        let drift = Drift::of_later_half(&times, &energy.into_iter().collect::<Vec<_>>());
        let lines = drift.map_or(
            vec!["too few records to tell its drift from its variability".into()],
            |drift| drift.lines(),
        );
        terminal::say_under(heading, &lines);
    }
    Ok(())
}
