//! Giving a new model its initial state.

use crate::config::{Config, Initial, values_at};
use crate::model::Model;
use crate::parallel::Ranks;
use crate::simulation::error::RunError;
use crate::simulation::{Observer, branch};

/// A change in ψ on a coast, relative to its size, that is more than round-off.
const NOTABLE_ADJUSTMENT: f64 = 1e-6;

/// Sets the time at which a new run begins: 0, unless it keeps its parent's clock. Collective.
pub(crate) fn set_start_time(config: &mut Config, ranks: &Ranks) -> Result<(), RunError> {
    config.start_time = match config.parent().filter(|_| config.settings.initial.keep_time) {
        Some((path, record)) => {
            branch::time_of(&path, record, ranks).map_err(|error| error.about("initial.from"))?
        }
        None => 0.0,
    };
    Ok(())
}

/// Sets the initial state, at the run's first `time` (s). Collective.
pub(crate) fn afresh(
    model: &mut Model,
    initial: &Initial,
    time: f64,
    observer: &mut dyn Observer,
) -> Result<(), RunError> {
    model.set_time(time)?;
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
        Initial::Q(levels) => {
            let q = |level: usize, rows| values_at(&*levels[level], 0.0, rows);
            // Each level starts with the volume that it has at rest.
            model.set_q_by_level(q, &vec![0.0; levels.len()])?;
        }
        Initial::State(state) => {
            model.set_state(state)?;
            // The run keeps its own budget, and its own schedule says when its means begin.
            model.reset_budget();
            model.stop_averaging();
        }
        Initial::Run { file, record } => {
            let origin = branch::start_from(model, file, *record);
            observer.notice(&origin.map_err(|error| error.about("initial.from"))?);
            let notices = branch::inherit_tracers(model, file, *record);
            let notices = notices.map_err(|error| error.about("initial.from"))?;
            notices.iter().for_each(|notice| observer.notice(notice));
        }
    }
    Ok(())
}
