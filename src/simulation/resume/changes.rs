//! Which settings may change when a run is resumed: those that leave its equations alone.

use super::earlier::{Earlier, stored_config};
use super::inputs;
use super::ledger::custom_term_names;
use crate::config::{Change, Config, Precision, Setup};
use crate::output::CHANGES;
use crate::output::file::stored::Stored;
use crate::output::probes;
use crate::simulation::results::status::format_day;
use crate::simulation::run::schedule::reached;
use crate::simulation::run::stream::Stream;
use crate::simulation::{Configuration, Plan, RunError, commands};

/// With all of `[output]` and `[probes]`, and the places of the input files.
const FREE_KEYS: [&str; 5] =
    ["title", "time.duration", "time.step", "solver.tolerance", "particles.interval"];

/// Returns the changes with which `configuration` continues the earlier run. Fails if any of them
/// is not allowed on resuming.
pub(crate) fn accept(
    configuration: &Configuration,
    setup: &Setup,
    earlier: &Earlier,
) -> Result<Vec<Change>, RunError> {
    let config = &configuration.config;
    refuse_other_terms(config, setup, earlier)?;
    let mut changes = config.changes_from(&earlier.config.resolved())?;
    // Two changes do not count. The folder may have been moved, and a run that is extended is the
    // same as one that was longer all along.
    changes.retain(|change| match change.key.as_str() {
        "output.directory" => false,
        "time.duration" => !reached(config.end_time(), earlier.config.end_time()),
        _ => true,
    });

    let listed = |Change { key, old, new }: &Change| format!("{key}: was {old}, is now {new}");
    let physical: Vec<String> = changes.iter().filter(|c| is_physical(c)).map(listed).collect();
    let refused = if physical.is_empty() {
        inputs::altered(config, setup, &earlier.config, &earlier.inputs)
    } else {
        physical
    };
    if !refused.is_empty() {
        return Err(RunError::BadInput(format!(
            "the run in {} cannot be resumed with other equations or input:\n  {}\n\
             To branch from it with these settings:\n  {}\n\
             To continue it as it was:\n  {}",
            config.output.directory.display(),
            refused.join("\n  "),
            commands::branch(configuration, &changes),
            commands::resume(&config.output.directory),
        )));
    }
    for change in &changes {
        if let Some(obstacle) = obstacle(&change.key, config, earlier) {
            return Err(RunError::BadInput(format!("{}, but {obstacle}", listed(change))));
        }
    }
    Ok(changes)
}

/// Fails if the custom terms differ from the earlier run's. They are in no configuration, so only
/// their names can be compared.
fn refuse_other_terms(config: &Config, setup: &Setup, earlier: &Earlier) -> Result<(), RunError> {
    let (old, new) = (&earlier.ledger.custom_terms, &custom_term_names(&setup.parameters));
    if old == new {
        return Ok(());
    }
    let listed = |names: &[String]| if names.is_empty() { "none".into() } else { names.join(", ") };
    Err(RunError::BadInput(format!(
        "the run in {} cannot be resumed with other terms of a program's own: it had {}, and now \
         has {}. Resume it from the program that began it, or branch from it with initial.from",
        config.output.directory.display(),
        listed(old),
        listed(new),
    )))
}

/// The line that the files keep of a change that was made at `time`.
pub(crate) fn record_of(Change { key, old, new }: &Change, time: f64) -> String {
    format!("{}: {key} was {old}, is now {new}", format_day(time))
}

fn is_physical(change: &Change) -> bool {
    let is_free = FREE_KEYS.contains(&change.key.as_str())
        || ["output.", "probes."].iter().any(|section| change.key.starts_with(section));
    !is_free && !inputs::is_only_a_move(change)
}

/// For a setting that may change on resuming, returns why it cannot take its new value at this
/// point of the run, if it cannot.
fn obstacle(key: &str, config: &Config, earlier: &Earlier) -> Option<String> {
    let has_passed = |time: f64| {
        (time > 0.0 && !reached(time, earlier.time)).then(|| {
            let now = format_day(earlier.time);
            format!("the run has already reached {now}; give that time or a later one")
        })
    };
    match key {
        "time.duration" => has_passed(config.end_time()),
        "output.start" => has_passed(config.output.start.seconds()),
        "output.mean_start" => has_passed(config.output.mean_start.seconds()),
        "output.precision" if config.output.precision == Precision::Single => {
            Some("that would round the earlier records; leave it at \"double\"".into())
        }
        _ => None,
    }
}

/// Whether a file lists all the changes that the run has had.
pub(crate) fn has_reached(plan: &Plan, stream: Stream) -> bool {
    let file = Stored::open(&plan.directory().join(stream.name()));
    file.is_ok_and(|file| {
        file.attribute::<String>(CHANGES).unwrap_or_default() == plan.contents.changes
    })
}

/// Fails if an output file comes from a different run than the checkpoint does, since resuming
/// would drop its records.
pub(crate) fn refuse_strangers(plan: &Plan) -> Result<(), RunError> {
    let paths = plan.streams.iter().map(|stream| plan.directory().join(stream.name()));
    for path in paths.filter(|path| path.exists()) {
        let file = Stored::open(&path)?;
        if plan.config.changes_from(&stored_config(&file)?.resolved())?.iter().any(is_physical) {
            return Err(file.error("it is not from the same run as the checkpoint").into());
        }
    }
    Ok(())
}

/// Refuses to move a probe that has a file, since that file's records would then be of two places.
pub(crate) fn refuse_moved_probes(plan: &Plan) -> Result<(), RunError> {
    let settings = &plan.config.settings;
    for (name, probe) in &settings.probes {
        let path = plan.directory().join(probes::file_name(name).as_str());
        if !path.exists() {
            continue;
        }
        let earlier = stored_config(&Stored::open(&path)?)?.settings;
        if earlier.probes.get(name).is_none_or(|old| old.place(&earlier) != probe.place(settings)) {
            return Err(RunError::BadInput(format!(
                "probes.{name} cannot move, because {} holds its records from other nodes or \
                 levels; give the probe at the new place another name",
                path.display()
            )));
        }
    }
    Ok(())
}
