//! Times a model on all the ranks against the same model on one. Each rank has one thread.

use super::Say;
use super::cases::{Case, double_gyre, stir};
use crate::parallel::Ranks;
use crate::simulation::RunError;

const ROUNDS: usize = 21;

pub(super) fn report(ranks: &Ranks, say: Say) -> Result<(), RunError> {
    let config = double_gyre(1024, 1024, &[])?;
    let mut shared = Case::new(&config, (ranks.clone(), 1), |model| Ok(stir(model)?))?;
    let mut alone = ranks.is_root().then(|| Case::eddying(&config, 1)).transpose()?;
    let (before, first_step) = (ranks.traffic(), shared.model.steps());
    for _ in 0..ROUNDS {
        // The other ranks wait at their next message while the root times itself.
        alone.iter_mut().try_for_each(Case::time_block)?;
        shared.time_block()?;
    }
    let Some(alone) = alone else { return Ok(()) };
    let (after, steps) = (ranks.traffic(), (shared.model.steps() - first_step) as f64);
    let per_step = |after: u64, before: u64| (after - before) as f64 / steps;
    for (name, case) in [("one rank".into(), &alone), (format!("{} ranks", ranks.count()), &shared)]
    {
        let (cost, typical) = (case.nanoseconds(), case.typical());
        say(&format!(
            "1024² × 3 on {name}: {cost:.2} ns per point per step, at CFL {:.2} and {:.2} cycles",
            typical.cfl, typical.cycles
        ));
    }
    say(&format!(
        "Speed relative to one rank: {:.2}\nThe first rank sends, per step: {:.1} exchanges of {:.0} bytes in all, \
         and {:.1} collectives of {:.0} bytes in all",
        alone.nanoseconds() / shared.nanoseconds(),
        per_step(after.exchanges, before.exchanges),
        per_step(after.exchanged_bytes, before.exchanged_bytes),
        per_step(after.collectives, before.collectives),
        per_step(after.collective_bytes, before.collective_bytes),
    ));
    Ok(())
}
