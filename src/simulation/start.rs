//! Giving a new model its state: the initial one, or the one at which its run stopped.

use super::error::{RunError, agree, on_root};
use super::schedule::reached;
use super::{Observer, Plan, branch};
use crate::config::{Change, Config, Initial, Input, format_duration, values_at};
use crate::model::Model;
use crate::output::checkpoint::{self, Checkpoint};
use crate::output::stored::Stored;

/// A change in ψ on a coast, relative to its size, that is more than round-off.
const NOTABLE_ADJUSTMENT: f64 = 1e-6;

/// What to do when a run cannot be continued.
pub(super) const ALTERNATIVES: &str = "To branch from what it holds, set initial.from and choose \
    another folder with --output. To discard it, use --overwrite.";

/// Sets the state at time 0. Collective.
pub(super) fn afresh(
    model: &mut Model,
    initial: &Initial,
    observer: &mut dyn Observer,
) -> Result<(), RunError> {
    match initial {
        Initial::Rest => {}
        Initial::Psi(levels) => {
            let psi = |level: usize, rows| values_at(&*levels[level], 0.0, rows);
            let adjustment = model.set_psi_by_level(psi)?;
            if adjustment > NOTABLE_ADJUSTMENT {
                observer.warning(&format!(
                    "initial.psi is not constant along the wall, so it was averaged there, which \
                     changed it by up to {adjustment:.1e} of its size"
                ));
            }
        }
        Initial::Run { file, record } => {
            let origin = branch::start_from(model, file, *record);
            observer.notice(&origin.map_err(|error| error.about("initial.from"))?);
        }
    }
    Ok(())
}

/// Restores the folder's checkpoint, and tells whether the duration is now longer. Collective.
pub(super) fn resume(model: &mut Model, plan: &Plan) -> Result<bool, RunError> {
    let (ranks, path) = (&model.ranks().clone(), plan.directory().join(checkpoint::NAME));
    let opened = on_root(ranks, || checkpoint::verify(&path))
        .and_then(|_| agree(ranks, Checkpoint::open(&path)));
    let mut checkpoint = opened.map_err(|error| {
        error.and(
            "The output is untouched. To go on from a record of it, set initial.from to its \
             fields.nc and choose another folder with --output.",
        )
    })?;
    let extended = agree(ranks, compare(plan, &checkpoint))?;
    on_root(ranks, || refuse_strangers(plan))?;
    model.restore(&mut checkpoint)?;
    Ok(extended)
}

/// One line for each input file, which changes when its content does.
pub(super) fn fingerprint(inputs: &[Input]) -> String {
    let line = |Input { key, path, hash }: &Input| format!("{hash:016x} {key}: {path:?}\n");
    inputs.iter().map(line).collect()
}

/// The changes that make `config` another experiment than the `stored` one, whatever their lengths.
fn changes(config: &Config, stored: &str) -> Result<Vec<Change>, RunError> {
    let mut changes = config.changes_from(stored)?;
    // The folder may have been moved, and the file that gives the default title renamed.
    changes.retain(|change| match change.key.as_str() {
        "output.directory" | "time.duration" => false,
        "title" => config.is_given("title"),
        _ => true,
    });
    Ok(changes)
}

/// Refuses output that came from another run than the checkpoint, which resuming would cut.
fn refuse_strangers(plan: &Plan) -> Result<(), RunError> {
    let paths = plan.streams.iter().map(|stream| plan.directory().join(stream.name()));
    for path in paths.filter(|path| path.exists()) {
        let file = Stored::open(&path)?;
        if !changes(plan.config, &file.configuration()?)?.is_empty() {
            return Err(file.error("it is not from the same run as the checkpoint").into());
        }
    }
    Ok(())
}

/// Refuses every change but a longer duration, and tells whether there is that.
fn compare(plan: &Plan, checkpoint: &Checkpoint) -> Result<bool, RunError> {
    let (config, stored) = (plan.config, checkpoint.configuration()?);
    let mut changes = changes(config, &stored)?;
    let old_duration = Config::parse(&stored, checkpoint::NAME.as_ref(), &[])?.duration;
    if !reached(config.duration, old_duration) {
        let [old, new] = [old_duration, config.duration].map(format_duration);
        changes.push(Change { key: "time.duration".into(), old, new });
    }
    let line = |Change { key, old, new }: &Change| format!("\n  {key}: was {old}, is now {new}");
    let mut differences: String = changes.iter().map(line).collect();

    let old_inputs = checkpoint.inputs()?;
    for input in &plan.setup.inputs {
        let listed = changes.iter().any(|change| change.key == input.key);
        if !listed && !old_inputs.contains(&fingerprint(std::slice::from_ref(input))) {
            differences += &format!("\n  {}: the content of {} has changed", input.key, input.path);
        }
    }
    if differences.is_empty() {
        return Ok(!reached(old_duration, config.duration));
    }
    let refusal = format!(
        "the run in {} can be resumed with a longer time.duration, but no other change:{differences}",
        plan.directory().display()
    );
    Err(RunError::BadInput(refusal).and(ALTERNATIVES))
}
