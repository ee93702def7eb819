//! What writing costs, for the benchmark.

use super::pauses::CHECKPOINT_PERIOD;
use super::recorder::Recorder;
use super::{Plan, RunError, agree};
use crate::model::Model;
use crate::output::checkpoint;
use std::time::Instant;

/// The time that fields, diagnostics and checkpoints take, each relative to the stepping between
/// two of them. The model must be at time 0; `pace` is its seconds of work per model second.
pub(crate) fn output_shares(
    plan: &Plan,
    model: &mut Model,
    pace: f64,
) -> Result<[f64; 3], RunError> {
    let folder = tempfile::tempdir()
        .map_err(|cause| RunError::Failed(format!("cannot make a temporary folder: {cause}")))?;
    let mut shares = [0.0; 3];
    for (share, stream) in shares.iter_mut().zip(&plan.streams[..2]) {
        let mut recorder = Recorder::create(folder.path(), &[*stream], &plan.contents, model)?;
        let start = Instant::now();
        recorder.record_due(model)?;
        *share = start.elapsed().as_secs_f64() / (pace * stream.every.0.mean());
    }
    let start = Instant::now();
    agree(
        model.ranks(),
        checkpoint::write(&folder.path().join(checkpoint::NAME), model, &plan.contents, ""),
    )?;
    shares[2] = start.elapsed().div_duration_f64(CHECKPOINT_PERIOD);
    Ok(shares)
}
