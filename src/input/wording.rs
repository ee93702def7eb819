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

/// How unlike two names are, from 0 to 1.
pub(crate) fn unlikeness(given: &str, name: &str) -> f64 {
    let (given, name) = (excerpt(given).to_lowercase(), name.to_lowercase());
    let edits = 1.0 - strsim::normalized_damerau_levenshtein(&given, &name);
    let is_part =
        given.len().min(name.len()) > 2 && (name.contains(&given) || given.contains(&name));
    if is_part { edits / 2.0 } else { edits }
}

/// The name most like `given`; the first, where several are.
pub(crate) fn nearest<'a>(given: &str, names: impl IntoIterator<Item = &'a str>) -> &'a str {
    let closer = |a: &&str, b: &&str| unlikeness(given, a).total_cmp(&unlikeness(given, b));
    names.into_iter().min_by(closer).unwrap_or_default()
}
