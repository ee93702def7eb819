//! Quoting what users wrote in messages, and guessing what they meant.

/// Escapes control characters, so that quoted input cannot drive the terminal.
pub(crate) fn printable(text: &str) -> String {
    let escape =
        |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    text.chars().map(escape).collect()
}

/// The start of a text that may be too long to quote whole.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// Other names for our words, in lower case and without underscores: of sections, choices,
/// options, and the functions and variables of formulas.
const SYNONYMS: &[(&str, &[&str])] = &[
    ("basin", &["grid", "domain", "geometry", "mesh"]),
    ("stratification", &["layers", "levels", "vertical"]),
    ("wind", &["forcing"]),
    ("friction", &["dissipation", "viscosity", "drag"]),
    ("time", &["run", "timestepping"]),
    ("initial", &["init", "ic", "restart"]),
    ("output", &["io", "out", "diagnostics"]),
    ("particles", &["floats", "drifters"]),
    ("psi", &["streamfunction"]),
    ("q", &["pv", "potentialvorticity"]),
    ("zeta", &["vorticity", "relativevorticity"]),
    ("ssh", &["sealevel", "zos"]),
    ("single", &["float", "float32", "f32"]),
    ("double", &["float64", "f64"]),
    ("direct", &["fft", "dst", "spectral"]),
    ("none", &["off", "linear"]),
    ("file", &["path", "filename"]),
    ("variable", &["var", "name", "column"]),
    ("asin", &["arcsin"]),
    ("acos", &["arccos"]),
    ("atan", &["arctan"]),
    ("atan2", &["arctan2"]),
    ("abs", &["absolute"]),
    ("max", &["maximum"]),
    ("min", &["minimum"]),
    ("pow", &["power"]),
    ("if", &["ifelse"]),
    ("clip", &["clamp"]),
    ("radians", &["deg2rad"]),
    ("degrees", &["rad2deg"]),
    ("t", &["time"]),
    ("z", &["depth"]),
    ("lon", &["longitude"]),
    ("lat", &["latitude"]),
    ("lx", &["l"]),
];

/// Returns a name in lower case, without the underscores, hyphens and spaces between its words.
pub(crate) fn squeezed(name: &str) -> String {
    excerpt(name).to_lowercase().replace(['_', '-', ' '], "")
}

/// Returns how different two names are, from 0 to 1. Returns `None` unless one is a likely
/// mistyping of the other, or is a part of it.
pub(crate) fn unlikeness(given: &str, name: &str) -> Option<f64> {
    let has_word = |long: &str, short: &str| {
        short.len() > 2
            && long.split(['_', ' ', '.', '/']).any(|word| word.eq_ignore_ascii_case(short))
    };
    let is_part = has_word(name, given) || has_word(given, name);
    let (given, name) = (squeezed(given), squeezed(name));
    let is_short_form = given.len() > 2 && name.starts_with(&given);
    let length = given.chars().count().max(name.chars().count());
    let edits = strsim::damerau_levenshtein(&given, &name);
    let is_slip = edits < length && edits <= (length / 3).max(1);
    let share = edits as f64 / length.max(1) as f64;
    if is_part || is_short_form { Some(share / 2.0) } else { is_slip.then_some(share) }
}

/// Returns the name that `given` is a synonym of. Failing that, returns the most similar name, if
/// any is close.
pub(crate) fn closest<'a>(given: &str, names: &[&'a str]) -> Option<&'a str> {
    let word = squeezed(given);
    let is_meant = |name: &&str| {
        SYNONYMS.iter().any(|(ours, others)| ours == name && others.contains(&word.as_str()))
    };
    let close = names.iter().filter_map(|&name| Some((unlikeness(given, name)?, name)));
    let likest = close.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name);
    names.iter().copied().find(is_meant).or(likest)
}

/// What to say after an unknown name: the one that was likely meant, or else the valid ones.
pub(crate) fn suggestion<'a>(given: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    let names: Vec<&str> = names.into_iter().collect();
    match closest(given, &names) {
        Some(name) => format!("did you mean {}?", excerpt(name)),
        None => choices(&names),
    }
}

/// Lists the valid names, or the first of very many.
pub(crate) fn choices(names: &[&str]) -> String {
    const MOST: usize = 40;
    let shown: Vec<String> = names.iter().take(MOST).map(|name| excerpt(name)).collect();
    format!("the choices are {}{}", shown.join(", "), if names.len() > MOST { ", …" } else { "" })
}
