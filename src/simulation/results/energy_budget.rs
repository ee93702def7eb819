//! Whether a run's change of energy is what its forcing and its friction account for.
//!
//! The equations in space conserve energy exactly, so any gap is an error of the time step.

use super::{Dataset, Run};
use crate::config::format_duration;
use crate::model::TimeStep;
use std::path::Path;

/// A gap beyond this share of the budget draws a warning.
const LARGEST_GAP: f64 = 0.02;
/// The step that the warning suggests is expected to leave this gap.
const SUGGESTED_GAP: f64 = 0.005;

/// Returns a warning if the energy budget of the run in a folder misses, with the setting that would
/// mend it. `step` is the run's own setting, and `mean_step` the mean length of its steps (s).
pub(crate) fn warning(directory: &Path, step: TimeStep, mean_step: f64) -> Option<String> {
    let gap = relative_gap(&Run::open(directory).ok()?.diagnostics().ok()?)?;
    // The time scheme is of third order.
    let shorter = format_duration(mean_step * (SUGGESTED_GAP / gap.abs()).cbrt()).replace(' ', "");
    let remedy = match step {
        TimeStep::Fixed(_) => format!("time.step=auto, or a shorter step such as {shorter}"),
        _ => format!("time.step={shorter}"),
    };
    let (percent, verb) = (100.0 * gap.abs(), if gap < 0.0 { "lost" } else { "gained" });
    (gap.abs() > LARGEST_GAP).then(|| {
        format!(
            "the energy budget misses by {percent:.1}%: the flow {verb} that much more energy than \
             its forcing and its friction account for, because the time step is too long; to mend \
             that, run again with {remedy}"
        )
    })
}

/// The energy gained that no term accounts for, from the first record to the last. It is relative to
/// the largest of the energy itself, the forcing's work and friction's loss.
fn relative_gap(diagnostics: &Dataset) -> Option<f64> {
    let change = |name: &str| {
        let series = diagnostics.variable(name).ok()?;
        Some(series.last()? - series.first()?)
    };
    let total = |ending: &str| -> Option<f64> {
        let names = diagnostics.names();
        names.iter().filter(|name| name.ends_with(ending)).map(|name| change(name)).sum()
    };
    let (work, loss) = (total("_work")?, total("_loss")?);
    let largest_energy = diagnostics.variable("energy").ok()?.fold(0.0, |most, &e| e.max(most));
    Some((change("energy")? - work + loss) / largest_energy.max(work.abs()).max(loss))
}
