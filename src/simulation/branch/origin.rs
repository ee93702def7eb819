//! Which state a branch took, so that repeating the branch does not silently take another.
//!
//! `initial.from` names a folder or a file, whose last state changes when its run is extended.

use super::{file_in, open_parent};
use crate::config::Config;
use crate::output::file::stored::Stored;
use crate::output::{DAY, diagnostics};
use crate::parallel::Ranks;
use crate::simulation::error::{RunError, agree};
use crate::simulation::resume::earlier::stored_config;

/// Stores in `initial.taken` the state that a new run is about to take, if it is a branch.
///
/// Returns a warning if the settings say that they took another state before. Fails if the parent
/// cannot be read. All ranks must call this together.
pub(crate) fn record(config: &mut Config, ranks: &Ranks) -> Result<Option<String>, RunError> {
    let before = config.settings.initial.taken.take();
    let Some((path, record)) = config.parent() else { return Ok(None) };
    let about = |error: RunError| error.about("initial.from");
    let parent = open_parent(&file_in(&path, record), record, ranks).map_err(about)?;
    let mut checksum = crc32fast::Hasher::new();
    let add_level = |level| {
        parent.level("psi", level)?.iter().for_each(|psi| checksum.update(&psi.to_le_bytes()));
        Ok(())
    };
    let levels = (0..parent.file.length("z").unwrap_or(0)).try_for_each(add_level);
    agree(ranks, levels.map_err(RunError::BadInput)).map_err(about)?;
    let now = format!("day {:.2}, checksum {:08x}", parent.time / DAY, checksum.finalize());

    let is_chosen_anew = ["initial.from", "initial.record"].map(|key| config.is_overridden(key));
    let before = before.filter(|_| is_chosen_anew == [false; 2]).or_else(|| replaced(config));
    let warning = before.filter(|before| *before != now).map(|before| {
        format!(
            "initial.from: when this branch was run before, {} gave another state ({before}) than \
             it gives now ({now}), so that run has been extended or replaced. To start from a fixed \
             day, choose a record of its fields.nc with initial.record",
            path.display()
        )
    });
    config.settings.initial.taken = Some(now);
    Ok(warning)
}

/// The state that was taken by the run in the output folder, if that named the same parent.
fn replaced(config: &Config) -> Option<String> {
    let file = Stored::open(&config.output.directory.join(diagnostics::NAME)).ok()?;
    let old = stored_config(&file).ok()?;
    let named = |config: &Config| {
        let initial = &config.settings.initial;
        (initial.from.clone().map(|from| from.0), initial.record.map(|record| record.0))
    };
    old.settings.initial.taken.clone().filter(|_| named(&old) == named(config))
}
