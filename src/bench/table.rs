//! Times the step on other grids and with other settings, and measures memory, set-up and output.

use super::Say;
use super::cases::{Case, DYE, PARTICLES, double_gyre, north_atlantic, stir, with_levels};
use super::yardstick::{Triad, peak_memory};
use crate::config::{Config, YEAR};
use crate::model::Model;
use crate::parallel::Ranks;
use crate::simulation::RunError;
use crate::simulation::{Plan, output_shares};
use std::time::Instant;

const ROUNDS: usize = 11;
const LARGE: usize = 1620;
const AGE: [&str; 3] = [
    "tracers.age.source=1 / year",
    "tracers.age.decay_rate=(y > 0.9 * ly) / day",
    "tracers.age.diffusivity=100",
];
const SEASONAL: &str = "wind.tau_x=-0.08 * (1 + 0.5 * sin(2 * pi * t / year)) * cos(2 * pi * y / ly) - 0.01 * cos(pi * y / ly)";

/// Builds and steps the large model, and returns the whole process's peak memory per point, if the
/// system reports it.
pub(super) fn peak_bytes_per_point() -> Result<Option<f64>, RunError> {
    let case = Case::eddying(&double_gyre(LARGE, LARGE, &[])?, 1)?;
    Ok(peak_memory().map(|bytes| bytes / case.points()))
}

/// Times the cases in turn, round after round, so that other work on the machine disturbs them all
/// alike.
fn time_in_turn<const N: usize>(
    mut cases: [Case; N],
    triad: &mut Triad,
) -> Result<[Case; N], RunError> {
    for _ in 0..ROUNDS {
        triad.pass();
        cases.iter_mut().try_for_each(Case::time_block)?;
    }
    Ok(cases)
}

/// Returns the small basin of `four_gyres`, spun up until it is turbulent.
fn small_basin(threads: usize) -> Result<Case, RunError> {
    let spin_up = |model: &mut Model| Ok(model.run_until(YEAR / super::SHRINKAGE.pow(2) as f64)?);
    Case::new(&Config::load("four_gyres", &[])?, (Ranks::default(), threads), spin_up)
}

pub(super) fn report(triad: &mut Triad, memory: Option<f64>, say: Say) -> Result<(), RunError> {
    let standard = double_gyre(512, 512, &[])?;
    let eddying = |config: Result<Config, RunError>| Case::eddying(&config?, 1);
    let mut averaging = Case::eddying(&standard, 1)?;
    averaging.model.start_averaging();
    let mut with_eddies = Case::eddying(&standard, 1)?;
    with_eddies.model.start_averaging();
    with_eddies.model.start_eddy_statistics();
    let statistics_bytes = with_eddies.model.statistics_bytes() as f64 / with_eddies.points();
    let named = [
        ("512² × 3", Case::eddying(&standard, 1)?),
        ("  from rest", Case::new(&standard, (Ranks::default(), 1), |_| Ok(()))?),
        ("  on two threads", Case::eddying(&standard, 2)?),
        ("  with a seasonal wind", eddying(double_gyre(512, 512, &[SEASONAL]))?),
        ("  with time means", averaging),
        ("  and eddy statistics", with_eddies),
        ("  with a tracer", eddying(double_gyre(512, 512, &[DYE]))?),
        ("  with a tracer that ages", eddying(double_gyre(512, 512, &AGE))?),
        ("  with 10,000 particles", eddying(double_gyre(512, 512, &[PARTICLES]))?),
        ("  as a channel", eddying(double_gyre(512, 512, &["basin.periodic=true"]))?),
        ("  by the direct method", eddying(double_gyre(512, 512, &["solver.method=direct"]))?),
        ("512² × 1", eddying(with_levels(512, 1))?),
        ("512² × 2", eddying(with_levels(512, 2))?),
        ("512² × 4", eddying(with_levels(512, 4))?),
        ("512² × 6", eddying(with_levels(512, 6))?),
        ("four_gyres, 96 × 192 × 1", small_basin(1)?),
        ("  on two threads", small_basin(2)?),
        ("256² × 32", eddying(with_levels(256, 32))?),
        ("1620² × 3", eddying(double_gyre(LARGE, LARGE, &[]))?),
        ("509 × 499 × 3", eddying(double_gyre(509, 499, &[]))?),
        ("North Atlantic, 512² × 3", eddying(north_atlantic(512))?),
    ];
    let names = named.each_ref().map(|(name, _)| *name);
    let cases = time_in_turn(named.map(|(_, case)| case), triad)?;
    say(&format!("\nPer point per step, with a triad of {:.3} ns", triad.nanoseconds));
    say(&format!(
        "  {:<26}{:>7}{:>8}{:>10}{:>6}{:>8}{:>12}",
        "", "ns", "triads", "relative", "CFL", "cycles", "years/hour"
    ));
    for (name, case) in names.iter().zip(&cases) {
        let (cost, typical) = (case.nanoseconds(), case.typical());
        let (triads, relative) = (cost / triad.nanoseconds, cost / cases[0].nanoseconds());
        let pace = typical.pace();
        say(&format!(
            "  {name:<26}{cost:7.2}{triads:8.1}{relative:10.2}{:6.2}{:8.2}{pace:12.1}",
            typical.cfl, typical.cycles
        ));
    }
    let step = cases[0].typical();
    drop(cases);
    say(&format!(
        "\nThe time means and eddy statistics hold {statistics_bytes:.0} bytes per point"
    ));

    say("\nSpeed on two threads, relative to one");
    for cells in [32, 64, 128, 256, 512] {
        let config = double_gyre(cells, cells, &[])?;
        let [one, two] =
            time_in_turn([Case::eddying(&config, 1)?, Case::eddying(&config, 2)?], triad)?;
        say(&format!(
            "  {:<10}{:6.2}",
            format!("{cells}² × 3"),
            one.nanoseconds() / two.nanoseconds()
        ));
    }

    say(&match memory {
        Some(bytes) => format!("\nPeak memory at 1620² × 3: {bytes:.0} bytes per point"),
        None => "\nPeak memory: not reported by this system".into(),
    });
    say(&format!(
        "Set-up of the North Atlantic at 1620² × 3: the time of {:.0} steps",
        set_up_in_steps()?
    ));
    let config = double_gyre(512, 512, &["output.interval=30 days"])?;
    let setup = config.build()?;
    let mut model = Model::new(setup.parameters.clone())?;
    stir(&mut model)?;
    let [fields, diagnostics, checkpoints] =
        output_shares(&Plan::new(&config, &setup), &mut model, step.seconds / step.length)?;
    say(&format!(
        "Default output as a share of a run at 512² × 3: fields {:.1}%, diagnostics {:.1}%, checkpoints {:.1}%",
        100.0 * fields,
        100.0 * diagnostics,
        100.0 * checkpoints
    ));
    Ok(())
}

fn set_up_in_steps() -> Result<f64, RunError> {
    let (start, mut set_up) = (Instant::now(), 0.0);
    let mut case = Case::new(&north_atlantic(LARGE)?, (Ranks::default(), 1), |model| {
        set_up = start.elapsed().as_secs_f64();
        Ok(stir(model)?)
    })?;
    case.time_block()?;
    Ok(set_up / case.typical().seconds)
}
