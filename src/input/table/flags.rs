//! Which columns of a table hold the quality flags of which others.

use super::cell::Cell;
use super::labels::{bare, is_depth, is_pressure};
use super::rows::Row;
use crate::input::meaning::words;
use crate::input::quality::{self, FLAG_WORDS};
use crate::input::stratification::Property;

/// The columns whose flags speak of the one at `column`.
///
/// A flag that names a quantity, as `CTDSAL_FLAG_W` does, is that quantity's. One that names none is
/// the whole row's if it is the only such flag, and otherwise belongs to the column before it.
pub(super) fn flags_of(header: &Row, column: usize) -> Vec<usize> {
    let flags = header.columns(quality::names_flag);
    let subjects: Vec<String> = flags.iter().map(|&flag| subject(header.text(flag))).collect();
    let unnamed = subjects.iter().filter(|subject| subject.is_empty()).count();
    let label = header.text(column);
    let is_its = |&(&flag, subject): &(&usize, &String)| match subject.as_str() {
        "" => unnamed == 1 || flag == column + 1,
        _ if bare(subject) == bare(label) => true,
        _ if !header.columns(|other| bare(other) == bare(subject)).is_empty() => false,
        // As `sal_qc` beside `salinity`.
        _ => is_same_quantity(subject, label),
    };
    flags.iter().zip(&subjects).filter(is_its).map(|(&flag, _)| flag).collect()
}

/// A flag's label without the words that call it a flag or name its scheme.
fn subject(label: &str) -> String {
    const SCHEMES: [&str; 7] = ["w", "woce", "odv", "seadatanet", "argo", "code", "control"];
    // What follows a colon is a scheme in ODV's files, and a number in Sea-Bird's.
    let label = label.split(':').next().unwrap_or_default().to_lowercase();
    let without_affixes = |word| {
        ["flag", "qc"]
            .iter()
            .fold(word, |word: &str, affix| word.trim_start_matches(affix).trim_end_matches(affix))
    };
    let own = words(&label).filter(|word| !FLAG_WORDS.contains(word) && !SCHEMES.contains(word));
    own.map(without_affixes).collect::<Vec<_>>().join(" ").trim().to_owned()
}

fn is_same_quantity(one: &str, other: &str) -> bool {
    let measure = |label| Property::named(label).map(Property::measure);
    is_depth(one) && is_depth(other)
        || is_pressure(one) && is_pressure(other)
        || measure(one).is_some() && measure(one) == measure(other)
}

/// A flag as a number: 4 for a word such as "bad", and NaN if it says nothing.
pub(super) fn flag_in(row: &Row, column: usize) -> f64 {
    match row.cell(column) {
        Cell::Number(flag, _) | Cell::Ambiguous { decimal: flag, .. } => flag,
        Cell::Text if quality::says_bad(row.text(column)) => 4.0,
        Cell::Text | Cell::Missing => f64::NAN,
    }
}
