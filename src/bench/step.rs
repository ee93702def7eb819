//! The headline, and where its time goes.

use super::Say;
use super::cases::{Case, DYE, PARTICLES, double_gyre, stir};
use super::yardstick::Triad;
use crate::model::Model;
use crate::parallel::Ranks;
use crate::simulation::RunError;
use crate::simulation::start_from;
use std::path::Path;
use std::time::Duration;

const ROUNDS: usize = 21;

pub(super) fn report(
    triad: &mut Triad,
    checkpoint: Option<&Path>,
    say: Say,
) -> Result<(), RunError> {
    let start = |model: &mut Model| match checkpoint {
        Some(path) => Ok(start_from(model, path, None).map(drop)?),
        None => Ok(stir(model)?),
    };
    let mut case = Case::new(&double_gyre(512, 512, &[])?, (Ranks::default(), 1), start)?;
    case.model.take_times();
    let first_step = case.model.steps();
    for _ in 0..ROUNDS {
        triad.pass();
        case.time_block()?;
    }
    let (typical, nanoseconds) = (case.typical(), case.nanoseconds());
    say(&format!(
        "Triad: {:.3} ns\n\nA step at 512² × 3 on one thread: {:.1} triads per point ({nanoseconds:.2} ns), \
         at CFL {:.2} and {:.2} cycles per step\nThat is {:.1} simulated years per hour, in steps of {:.0} s\n",
        triad.nanoseconds,
        nanoseconds / triad.nanoseconds,
        typical.cfl,
        typical.cycles,
        typical.pace(),
        typical.length
    ));

    let unit = triad.nanoseconds * 1e-9 * case.points() * (case.model.steps() - first_step) as f64;
    let triads = |time: Duration| time.as_secs_f64() / unit;
    let (times, grids) = case.model.take_times();
    let in_grids: Duration =
        grids.iter().map(|grid| grid.sweeps + grid.coasts + grid.restriction).sum();
    say("Mean triads per point by operation");
    for (name, time) in [
        ("choosing the step", times.planning),
        ("tendency, update, first guess and defect", times.pass),
        ("the fast water's Runge-Kutta step", times.fast_water),
        ("V-cycles", in_grids),
        ("adding the correction and the shift", times.cycles.saturating_sub(in_grids)),
        ("residual checks", times.residual_checks),
    ] {
        say(&format!("  {name:<42}{:6.2}", triads(time)));
    }
    say("\nThe V-cycles by grid    sweeps  coasts  restriction");
    for grid in grids {
        let [sweeps, coasts, restriction] =
            [grid.sweeps, grid.coasts, grid.restriction].map(triads);
        say(&format!(
            "  {:>4} × {:<4} nodes   {sweeps:8.3}{coasts:8.3}{restriction:13.3}",
            grid.shape.1, grid.shape.0
        ));
    }
    drop(case);
    tracers_and_particles(start, say)
}

/// Times a tracer and particles within the steps that carry them, so that noise meets all alike.
fn tracers_and_particles(
    start: impl FnOnce(&mut Model) -> Result<(), RunError> + Send,
    say: Say,
) -> Result<(), RunError> {
    let config = double_gyre(512, 512, &[DYE, PARTICLES])?;
    let mut case = Case::new(&config, (Ranks::default(), 1), start)?;
    // Stirring soon parts neighbours, whose places in memory then have nothing in common.
    let mut particles = case.model.particles();
    fastrand::Rng::with_seed(1).shuffle(&mut particles);
    case.model.set_particles(&particles)?;
    case.model.take_times();
    (0..ROUNDS).try_for_each(|_| case.time_block())?;
    let (times, _) = case.model.take_times();
    let flow =
        times.planning + times.pass + times.fast_water + times.cycles + times.residual_checks;
    let [tracer, particles] =
        [times.tracers, times.particles].map(|time| 100.0 * time.div_duration_f64(flow));
    say(&format!(
        "\nAs shares of the flow's step: a tracer {tracer:.0}%, and 10,000 particles {particles:.1}%"
    ));
    Ok(())
}
