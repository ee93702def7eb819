//! What a stratification that varies from place to place costs.

use super::Say;
use super::cases::{Case, double_gyre};
use super::yardstick::peak_memory;
use crate::simulation::RunError;

const ROUNDS: usize = 21;
/// The double gyre's reduced gravities, varying about threefold across the basin.
const VARYING: &str = "stratification.reduced_gravity=['0.025 * exp(0.8 * (0.5 - y / ly) + 0.3 * (0.5 - x / lx))', \
                       '0.0125 * exp(0.6 * (0.5 - y / ly) - 0.4 * (0.5 - x / lx))']";

/// Times the two models in turn, so that both meet the same noise. The peak memory is that of the
/// whole process, so nothing else may have run in it.
pub(crate) fn report(say: Say) -> Result<(), RunError> {
    let mut varying = Case::eddying(&double_gyre(512, 512, &[VARYING])?, 1)?;
    varying.time_block()?;
    let memory = peak_memory().map(|bytes| bytes / varying.points());
    let mut uniform = Case::eddying(&double_gyre(512, 512, &[])?, 1)?;
    uniform.time_block()?;
    for _ in 0..ROUNDS {
        uniform.time_block()?;
        varying.time_block()?;
    }
    for (name, case) in [("uniform", &uniform), ("varying", &varying)] {
        let (nanoseconds, cycles) = (case.nanoseconds(), case.typical().cycles);
        say(&format!(
            "A step at 512² × 3 with {name} g′: {nanoseconds:.2} ns per point, at {cycles:.2} cycles"
        ));
    }
    say(&format!("Their ratio: {:.2}", varying.nanoseconds() / uniform.nanoseconds()));
    say(&match memory {
        Some(bytes) => format!("Peak memory with varying g′: {bytes:.0} bytes per point"),
        None => "Peak memory: not reported by this system".into(),
    });
    Ok(())
}
