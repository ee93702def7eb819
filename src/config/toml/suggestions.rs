//! Suggests what an unknown key or section was meant to be.

use super::keys::{self, Shape};
use crate::input::text::wording::{choices, closest, excerpt, squeezed, suggestion, unlikeness};

/// What other models and papers call our settings, in lower case and without underscores.
const SYNONYMS: &[(&str, &[&str])] = &[
    ("title", &["name", "description"]),
    ("basin.lx", &["l", "length", "width", "xl", "xlength"]),
    ("basin.ly", &["w", "yl", "ylength"]),
    ("basin.nx", &["n", "ni", "im"]),
    ("basin.ny", &["nj", "jm"]),
    ("basin.lon", &["longitude", "longitudes"]),
    ("basin.lat", &["latitude", "latitudes"]),
    ("basin.f0", &["f", "fnot", "coriolis"]),
    ("basin.rho0", &["rho", "density", "rhoref"]),
    ("basin.periodic", &["channel", "cyclic", "reentrant"]),
    ("basin.water", &["mask", "wet", "ocean"]),
    ("basin.topography", &["topo", "hb", "htop", "relief"]),
    ("stratification.thickness", &["h", "dz", "hoc"]),
    ("stratification.depth", &["h0", "htotal"]),
    ("stratification.levels", &["nz", "nl", "nlayers", "layers"]),
    ("stratification.reduced_gravity", &["gprime", "gp", "gpoc", "gred", "gstar", "g'", "g′"]),
    ("stratification.n2", &["n²", "nsquared", "bvf2"]),
    ("stratification.density", &["rho"]),
    ("wind.tau_x", &["tau", "tau0", "stress", "windstress"]),
    ("wind.drag_coefficient", &["cd"]),
    ("friction.viscosity", &["nu", "nu2", "ah", "a2", "ah2", "viscah", "laplacian"]),
    ("friction.biharmonic", &["nu4", "a4", "ah4", "visca4", "hyperviscosity"]),
    ("friction.bottom_drag", &["r", "rek", "mu", "drag", "ekman", "lineardrag", "bottomfriction"]),
    ("friction.quadratic_drag", &["cd"]),
    ("friction.smagorinsky", &["cs"]),
    ("friction.walls", &["slip", "noslip", "freeslip", "sliplength", "bc", "boundary"]),
    ("particles.lattice", &["grid", "count", "number"]),
    ("initial.psi", &["psi0", "streamfunction"]),
    ("initial.q", &["q0", "pv"]),
    ("initial.from", &["restart", "pickup", "file"]),
    ("time.duration", &["t", "tmax", "tend", "end", "endtime", "stoptime", "runtime", "length"]),
    ("time.step", &["dt", "deltat", "timestep"]),
    ("solver.tolerance", &["rtol", "eps"]),
    ("output.directory", &["path", "folder", "outdir"]),
    ("output.interval", &["every", "frequency", "freq", "twrite", "dumpfreq"]),
    ("output.fields", &["variables", "vars"]),
    ("output.mean_interval", &["means", "average", "taveint"]),
];

/// Names of quantities that our settings give in another form, each with its advice. Suggesting
/// only our key would tempt the user to keep a value that is wrong for it.
const CONVERSIONS: &[(&[&str], &str)] = &[
    (
        &["dx", "dy", "resolution"],
        "a cell's size follows from basin.lx / basin.nx and basin.ly / basin.ny",
    ),
    (
        &["rd", "ld", "deformationradius", "rossbyradius"],
        "deformation radii follow from stratification.thickness and stratification.reduced_gravity",
    ),
    (&["bathymetry"], "basin.topography is the bottom's height above its mean depth"),
    (&["land", "landmask"], "basin.water is 1 in the water and 0 on land"),
    (&["rigidlid"], "the lid is rigid unless stratification.free_surface is true"),
    (
        &["days", "years", "nsteps", "steps"],
        "time.duration is the run's length, as in \"10 years\"",
    ),
];

/// The message for a key that is no setting.
pub(crate) fn unknown_key(key: &str) -> String {
    let (section, name) = keys::split(key);
    let word = squeezed(name);
    let conversion = CONVERSIONS.iter().find(|(names, _)| names.contains(&word.as_str()));
    let advice = match (conversion, likely_key(section, name), Shape::of(section)) {
        (Some((_, advice)), ..) => advice.to_string(),
        (_, Some(meant), _) => format!("did you mean {meant}?"),
        (.., Shape::Section(names)) => choices(names),
        _ => format!("as for its section, {}", suggestion(section, sections())),
    };
    format!("unknown key {}; {advice}", excerpt(key))
}

fn likely_key(section: &str, name: &str) -> Option<String> {
    let word = squeezed(name);
    let distance = |key: &str| {
        let (its_section, its_name) = keys::split(key);
        let is_synonym =
            |(ours, others): &(&str, &[&str])| *ours == key && others.contains(&&*word);
        let distance =
            if SYNONYMS.iter().any(is_synonym) { 0.05 } else { unlikeness(name, its_name)? };
        // An exact name in another section is a better guess than a poor likeness in this section.
        // A poor likeness in another section is not offered at all.
        match unlikeness(section, its_section) {
            Some(_) => Some(distance),
            None => (distance <= 0.25).then_some(distance + 0.2),
        }
    };
    let valid = keys::below(section).into_iter().chain(keys::below(""));
    let close = valid.filter_map(|key| Some((distance(&key)?, key)));
    close.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, key)| key)
}

pub(crate) fn unknown_section(name: &str) -> String {
    let advice = match closest(name, &sections()) {
        Some(meant) => format!("did you mean [{meant}]?"),
        None => choices(&sections()),
    };
    format!("unknown section [{}]; {advice}", excerpt(name))
}

fn sections() -> Vec<&'static str> {
    let Shape::Section(names) = Shape::of("") else { return Vec::new() };
    names.iter().copied().filter(|name| Shape::of(name).is_section()).collect()
}
