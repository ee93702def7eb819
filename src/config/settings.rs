//! The one table of settings, from which the defaults, the checks and the stored copy all follow.

use super::limits::{CELLS_PER_SIDE, LEVELS, RECORDS};
use crate::input::formula::Variable::{self, Lat, Lon, Lx, Ly, T, X, Y, Z};
use crate::input::toml_value::Sign;
use crate::input::wording::{excerpt, nearest, unlikeness};

pub(super) struct Setting {
    pub key: &'static str,
    pub kind: Kind,
    pub absent: Absent,
}

/// What leaving a setting out means.
#[derive(Clone, Copy)]
pub(super) enum Absent {
    Refused,
    /// No value, unless the rules between settings ask for one.
    Allowed,
    /// This value, in TOML.
    Means(&'static str),
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Text,
    Path,
    Flag,
    Real(Sign),
    Integer(i64, i64),
    /// Positive numbers, at most one per level.
    Profile,
    /// Two angles, each no larger than this (degrees).
    Angles(f64),
    Duration,
    /// A duration, or `"auto"`.
    Step,
    Choice(&'static [&'static str]),
    Choices(&'static [&'static str]),
    Walls,
    /// A FIELD whose formulas may use these variables.
    Field(&'static [Variable]),
    /// A list of them.
    Fields(&'static [Variable]),
}

const MAP: &[Variable] = &[X, Y, Lx, Ly, Lon, Lat];
const SURFACE: &[Variable] = &[X, Y, T, Lx, Ly, Lon, Lat];
const INTERIOR: &[Variable] = &[X, Y, Z, T, Lx, Ly, Lon, Lat];
const OUTPUT_FIELDS: &[&str] = &["psi", "q", "transport", "u", "v", "zeta", "eta", "ssh"];

#[rustfmt::skip]
pub(super) const SETTINGS: &[Setting] = {
    use {Absent::*, Kind::*, Sign::*};
    const fn row(key: &'static str, kind: Kind, absent: Absent) -> Setting {
        Setting { key, kind, absent }
    }
    &[
        row("title",                          Text,                             Allowed),
        row("basin.lx",                       Real(Positive),                   Allowed),
        row("basin.ly",                       Real(Positive),                   Allowed),
        row("basin.lon",                      Angles(720.0),                    Allowed),
        row("basin.lat",                      Angles(90.0),                     Allowed),
        row("basin.nx",                       Integer(4, CELLS_PER_SIDE),       Refused),
        row("basin.ny",                       Integer(4, CELLS_PER_SIDE),       Refused),
        row("basin.f0",                       Real(NonZero),                    Allowed),
        row("basin.beta",                     Real(Any),                        Allowed),
        row("basin.rho0",                     Real(Positive),                   Means("1000")),
        row("basin.water",                    Field(MAP),                       Means("1")),
        row("basin.topography",               Field(MAP),                       Means("0")),
        row("stratification.thickness",       Profile,                          Allowed),
        row("stratification.depth",           Real(Positive),                   Allowed),
        row("stratification.levels",          Integer(1, LEVELS),               Allowed),
        row("stratification.reduced_gravity", Profile,                          Allowed),
        row("stratification.n2",              Field(&[Z]),                      Allowed),
        row("stratification.free_surface",    Flag,                             Means("false")),
        row("stratification.abyss",           Real(Positive),                   Allowed),
        row("wind.tau_x",                     Field(SURFACE),                   Means("0")),
        row("wind.tau_y",                     Field(SURFACE),                   Means("0")),
        row("friction.viscosity",             Real(NonNegative),                Means("0")),
        row("friction.biharmonic",            Real(NonNegative),                Means("0")),
        row("friction.bottom_drag",           Real(NonNegative),                Means("0")),
        row("friction.walls",                 Walls,                            Means("\"free_slip\"")),
        row("dynamics.advection",             Choice(&["arakawa", "none"]),     Means("\"arakawa\"")),
        row("mass.constraint",                Choice(&["conserved", "none"]),   Means("\"conserved\"")),
        row("mass.entrainment",               Fields(INTERIOR),                 Allowed),
        row("initial.psi",                    Fields(INTERIOR),                 Allowed),
        row("initial.from",                   Path,                             Allowed),
        row("initial.record",                 Integer(-(RECORDS as i64), RECORDS as i64), Allowed),
        row("time.duration",                  Duration,                         Refused),
        row("time.step",                      Step,                             Means("\"auto\"")),
        row("solver.method",                  Choice(&["multigrid", "direct"]), Means("\"multigrid\"")),
        row("solver.tolerance",               Real(Positive),                   Means("1e-6")),
        row("output.directory",               Path,                             Allowed),
        row("output.interval",                Duration,                         Means("\"30 days\"")),
        row("output.diagnostics_interval",    Duration,                         Means("\"5 days\"")),
        row("output.precision",               Choice(&["single", "double"]),    Means("\"single\"")),
        row("output.fields",                  Choices(OUTPUT_FIELDS),           Means("[\"psi\", \"q\", \"transport\"]")),
        row("output.checkpoint_interval",     Duration,                         Allowed),
        row("output.mean_interval",           Duration,                         Allowed),
    ]
};

/// A key's section, empty at the top of the file, and its name there.
pub(super) fn split(key: &str) -> (&str, &str) {
    key.split_once('.').unwrap_or(("", key))
}

/// The setting with this key, or a message with the nearest valid one.
pub(super) fn find(key: &str) -> Result<&'static Setting, String> {
    SETTINGS.iter().find(|setting| setting.key == key).ok_or_else(|| {
        let (section, name) = split(key);
        // A right name in the wrong section beats a poor likeness in the right one.
        let distance = |setting: &&Setting| {
            let valid = split(setting.key);
            unlikeness(name, valid.1) + 0.3 * unlikeness(section, valid.0)
        };
        let best = SETTINGS.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let best = best.map_or("", |setting| setting.key);
        format!("unknown key {}; did you mean {best}?", excerpt(key))
    })
}

/// Checks a section's name.
pub(super) fn find_section(name: &str) -> Result<(), String> {
    let sections = || SETTINGS.iter().map(|setting| split(setting.key).0).filter(|s| !s.is_empty());
    if sections().any(|section| section == name) {
        return Ok(());
    }
    Err(format!(
        "unknown section [{}]; did you mean [{}]?",
        excerpt(name),
        nearest(name, sections())
    ))
}
