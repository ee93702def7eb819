//! Warns of values that no ocean has, and names the mistake that is likely to be behind each.

use super::flow_estimate;
use crate::config::{Config, DAY, Period};
use crate::input::text::toml_value::written;
use crate::{Friction, Parameters};
use std::f64::consts::PI;

/// Twice the Earth's rate of rotation (1/s), which is f at the pole.
const POLAR_F: f64 = 1.458e-4;
/// The Equator's length (m), rounded up.
const CIRCUMFERENCE: f64 = 4.1e7;
/// No real reduced gravity is larger than this (m/s²), even with fresh water over the saltiest sea.
const LARGEST_REDUCED_GRAVITY: f64 = 0.5;
/// A source of q that would add as much vorticity as f in a few hours (1/s²).
const LARGEST_SOURCE: f64 = 1e-8;

impl Config {
    /// Returns whether this is meant to be an ocean in SI units, and not a dimensionless problem or
    /// a tank. Any two of its four scales are enough, so a mistake in the other two does not hide
    /// it.
    pub(crate) fn is_ocean(&self) -> bool {
        let plane = &self.plane;
        let signs = [
            plane.lx.max(plane.ly) >= 1e4,
            plane.f0.abs() <= 1e-3,
            plane.beta != 0.0 && plane.beta.abs() < 1e-8,
            self.depth() >= 50.0,
        ];
        signs.into_iter().filter(|&is_oceanic| is_oceanic).count() >= 2
    }

    fn depth(&self) -> f64 {
        self.settings.stratification.thickness().iter().sum()
    }
}

/// Returns warnings about the basic scales, from which the flow's widths and speeds all follow.
pub(crate) fn in_scales(config: &Config, parameters: &Parameters) -> Vec<String> {
    if !config.is_ocean() {
        return Vec::new();
    }
    let (is_given, layers) =
        (config.settings.stratification.reduced_gravity.is_some(), &parameters.layers);
    let mut gravities = layers.reduced_gravity.iter().filter(|_| is_given);
    let warnings = [
        config.settings.basin.lx.and_then(|lx| length("basin.lx", lx.0, config.depth())),
        config.settings.basin.ly.and_then(|ly| length("basin.ly", ly.0, config.depth())),
        coriolis(parameters.f0),
        beta(parameters.beta),
        density(parameters),
        depth(config),
        gravities.find_map(|&g| reduced_gravity("stratification.reduced_gravity", g)),
        layers.abyss.and_then(|g| reduced_gravity("stratification.abyss", g)),
    ];
    warnings.into_iter().flatten().collect()
}

fn length(key: &str, metres: f64, depth: f64) -> Option<String> {
    let given = written(metres);
    if metres < (10.0 * depth).clamp(1e4, CIRCUMFERENCE / 1e3) {
        let meant = written(metres * 1e3);
        return Some(format!(
            "{key} = {given} is in metres, which is tiny for an ocean; for {given} km write {meant}"
        ));
    }
    (metres > 2.0 * CIRCUMFERENCE).then(|| {
        format!("{key} = {given} would go twice round the Earth; it is in metres, not centimetres")
    })
}

fn coriolis(f0: f64) -> Option<String> {
    let advice = match f0.abs() {
        1e-7..=3e-4 => return None,
        1.0..=90.0 => {
            format!("if that is a latitude, write {:.3e}", POLAR_F * f0.to_radians().sin())
        }
        _ => format!(
            "it is 2Ω sin(latitude) in 1/s, which is 1e-4 at 43°N and {POLAR_F:e} at the pole"
        ),
    };
    Some(format!("basin.f0 = {} is no Coriolis parameter of an ocean; {advice}", written(f0)))
}

fn beta(beta: f64) -> Option<String> {
    (beta.abs() > 1e-9).then(|| {
        format!(
            "basin.beta = {} is far above the Earth's, which is at most 2.3e-11; it is per metre \
             and second, not per km or day",
            written(beta)
        )
    })
}

fn density(parameters: &Parameters) -> Option<String> {
    let rho0 = parameters.rho0;
    let advice = match rho0 {
        900.0..=1300.0 => return None,
        // A density of 1 is right if the stress is kinematic, that is, already divided by the true
        // density.
        1.0 if flow_estimate::largest_stress(parameters) < 5e-3 => return None,
        0.9..=1.1 => format!("if that is in g/cm³, write {:.0}", rho0 * 1e3),
        15.0..=50.0 => format!("if that is σ, write {}", rho0 + 1e3),
        _ => "sea water has about 1025".into(),
    };
    Some(format!("basin.rho0 = {} is no density of sea water in kg/m³; {advice}", written(rho0)))
}

fn depth(config: &Config) -> Option<String> {
    let depth = config.depth();
    let is_by_level = config.settings.stratification.thickness.is_some();
    let key = if is_by_level { "stratification.thickness" } else { "stratification.depth" };
    let advice = match depth {
        ..10.0 => "it is in metres, not km",
        10.0..=12e3 => return None,
        _ if is_by_level => "give each level's own thickness in metres, not the depth of its base",
        _ => "it is in metres, not centimetres",
    };
    Some(format!("{key} makes the ocean {} m deep; {advice}", written(depth)))
}

fn reduced_gravity(key: &str, gravity: f64) -> Option<String> {
    let advice = match gravity {
        ..=LARGEST_REDUCED_GRAVITY => return None,
        9.7..=10.0 => "gravity itself acts only at the top, with stratification.free_surface",
        990.0..=1100.0 => {
            "if that is a density, g′ is 9.81 times the step in density over basin.rho0"
        }
        ..5.0 => "if that is a step in density or in cm/s², g′ is about a hundredth of it",
        _ => "if that is a deformation radius R (m), two levels have g′ = (f0·R)²·(1/H₁ + 1/H₂)",
    };
    Some(format!("{key} has {} m/s², where an ocean has 0.001 to 0.05; {advice}", written(gravity)))
}

/// Returns warnings about the sizes of the forcing, and of the dimensionless coefficients.
pub(crate) fn in_terms(config: &Config, parameters: &Parameters) -> Vec<String> {
    let Friction { smagorinsky, quadratic_drag, .. } = parameters.friction;
    let mut warnings = Vec::new();
    if smagorinsky > 1.0 {
        warnings.push(format!(
            "friction.smagorinsky = {} is far above the usual 0.1 to 0.3; if that is the C of \
             (C·Δ/π)², as MITgcm has it, write {:.2}",
            written(smagorinsky),
            smagorinsky / PI
        ));
    }
    if !config.is_ocean() {
        return warnings;
    }
    if quadratic_drag > 0.5 {
        warnings.push(format!(
            "friction.quadratic_drag = {} is far above a sea floor's 1e-3 to 1e-2; if that is in \
             thousandths, write {}",
            written(quadratic_drag),
            written(quadratic_drag / 1e3)
        ));
    }
    let source = flow_estimate::largest_source(parameters);
    if source > LARGEST_SOURCE {
        warnings.push(format!(
            "source.q reaches {source:.1e} 1/s², where a wind gives about 1e-13; a curl of the \
             stress must be divided by basin.rho0 and the level's thickness"
        ));
    }
    warnings
}

/// Returns warnings about times that have no unit, and are too short to have been meant as seconds.
pub(crate) fn in_times(config: &Config) -> Vec<String> {
    let (time, output) = (&config.settings.time, &config.output);
    let times = [
        ("time.duration", Some(time.duration), DAY / 2.0),
        ("time.step", time.step.fixed(), 30.0),
        ("output.interval", Some(output.interval), 1800.0),
        ("output.diagnostics_interval", Some(output.diagnostics_interval), 600.0),
        ("output.mean_interval", output.mean_interval, DAY / 2.0),
        ("output.checkpoint_interval", output.checkpoint_interval, DAY / 2.0),
    ];
    let warning = |(key, time, least): (&str, Option<Period>, f64)| {
        let seconds = time?.mean();
        let unit = if key == "time.step" { "hours" } else { "days" };
        (config.is_ocean() && seconds < least && config.document.is_number(key)).then(|| {
            format!(
                "{key} = {seconds} has no unit, so it is read as seconds; write \"{seconds} {unit}\" \
                 if that is meant, or else \"{seconds} s\""
            )
        })
    };
    times.into_iter().filter_map(warning).collect()
}
