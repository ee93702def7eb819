//! What the label of a table's column says: its name and its units.

use crate::input::meaning::words;
use crate::input::units::{self, Dimension, Unit};
use crate::input::{Edition, Rule};

const DEPTH_NAMES: [&str; 7] =
    ["z", "depth", "height", "elevation", "tiefe", "profondeur", "profundidad"];
const PRESSURE_NAMES: [&str; 11] =
    ["p", "pr", "prs", "pres", "press", "pressure", "ctdprs", "prdm", "dbar", "druck", "pression"];

/// The dimensions that a vertical coordinate may have.
pub(super) const VERTICAL: &[Dimension] = &[units::LENGTH, units::PRESSURE];
/// The dimensions that a profile's values may have.
pub(super) const VALUES: &[Dimension] =
    &[units::FREQUENCY_SQUARED, units::FREQUENCY, units::DENSITY, units::TEMPERATURE];

/// Whether the first word of a label is one of `names`.
pub(super) fn is_named(label: &str, names: &[&str]) -> bool {
    let label = label.to_lowercase();
    let first = label.split(|c: char| !c.is_alphabetic()).find(|word| !word.is_empty());
    first.is_some_and(|word| names.contains(&word))
}

pub(super) fn is_depth(label: &str) -> bool {
    is_named(label, &DEPTH_NAMES)
}

pub(super) fn is_pressure(label: &str) -> bool {
    let label = label.to_lowercase();
    let mut words = words(&label);
    words.next().is_some_and(|first| PRESSURE_NAMES.contains(&first))
        || words.any(|word| ["pressure", "dbar"].contains(&word))
}

/// A label without any bracketed units, in lower case and with nothing between its words.
pub(super) fn bare(label: &str) -> String {
    let name = label.split(['(', '[']).next().unwrap_or_default().to_lowercase().replace('²', "2");
    name.chars().filter(|c| c.is_alphanumeric()).collect()
}

/// The units in a label such as `depth (km)`, `N2 [1/s²]` or `depth_km`. Without brackets, they
/// count only if they have one of these `dimensions`.
pub(super) fn units_in(label: &str, dimensions: &[Dimension], edition: Edition) -> Option<String> {
    let reads_headers = edition.has(Rule::TableHeaders);
    if let Some((_, bracketed)) = label.split_once(['(', '[']) {
        let are_units = |units: &&str| reads_headers && Unit::parse(units, edition).is_some();
        let whole = bracketed.trim_end().strip_suffix([')', ']']);
        // Sea-Bird writes "[ITS-90, deg F]" and "[salt water, m]".
        let last = whole.and_then(|whole| whole.rsplit(',').next()).map(str::trim);
        let last = last.filter(|_| edition.has(Rule::InstrumentProfiles));
        let first = || bracketed.split([')', ']', ',', ';']).next();
        return whole
            .filter(are_units)
            .or(last.filter(are_units))
            .or_else(first)
            .map(str::to_owned);
    }
    let dimensions = if reads_headers { dimensions } else { &dimensions[..1] };
    let suits = |suffix: &&str| {
        Unit::parse(suffix, edition).is_some_and(|unit| dimensions.contains(&unit.dimension))
    };
    let longest = label.split_once(['_', ' ', '/']).filter(|_| reads_headers);
    let shortest = label.rsplit_once(['_', ' ', '/']);
    [longest, shortest]
        .into_iter()
        .flatten()
        .map(|(_, suffix)| suffix)
        .find(suits)
        .map(str::to_owned)
}
