//! Measures what writing the output costs, for the benchmark.

use super::pauses::CHECKPOINT_PERIOD;
use super::recorder::Recorder;
use super::schedule::Schedule;
use super::stream::Stream;
use crate::model::Model;
use crate::output::checkpoint;
use crate::simulation::resume::ledger::Ledger;
use crate::simulation::{Plan, RunError, agree};
use std::time::Instant;

/// Returns the time that it takes to write fields, diagnostics and a checkpoint, each relative to
/// the time spent stepping between two such writes. `pace` is the seconds of computing per second
/// of the model's time.
pub(crate) fn output_shares(
    plan: &Plan,
    model: &mut Model,
    pace: f64,
) -> Result<[f64; 3], RunError> {
    let folder = tempfile::tempdir()
        .map_err(|cause| RunError::Failed(format!("cannot make a temporary folder: {cause}")))?;
    let mut shares = [0.0; 3];
    for (share, stream) in shares.iter_mut().zip(&plan.streams[..2]) {
        let period = stream.schedule.period;
        let now = Stream { schedule: Schedule::new(model.time(), period, 0.0), ..*stream };
        let ledger = Ledger::default();
        let mut recorder = Recorder::open(folder.path(), &[now], &plan.contents, ledger, model)?;
        let start = Instant::now();
        recorder.record_due(model)?;
        *share = start.elapsed().as_secs_f64() / (pace * period.mean());
    }
    let start = Instant::now();
    agree(
        model.ranks(),
        checkpoint::write(&folder.path().join(checkpoint::NAME), model, &plan.contents, ""),
    )?;
    shares[2] = start.elapsed().div_duration_f64(CHECKPOINT_PERIOD);
    Ok(shares)
}
