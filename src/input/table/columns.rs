//! Which of a table's columns are the depth and the wanted quantity, and in what units.

use super::Row;
use super::numbers::Cell;
use crate::input::meaning::words;
use crate::input::stratification::Property;
use crate::input::text::wording::{excerpt, suggestion};
use crate::input::units::{self, Dimension, Unit};
use crate::input::{Edition, Measure};

const DEPTH_NAMES: [&str; 7] =
    ["z", "depth", "height", "elevation", "tiefe", "profondeur", "profundidad"];
const PRESSURE_NAMES: [&str; 11] =
    ["p", "pr", "prs", "pres", "press", "pressure", "ctdprs", "prdm", "dbar", "druck", "pression"];

/// The dimensions that a vertical coordinate may have, and a profile's values.
pub(super) const VERTICAL: &[Dimension] = &[units::LENGTH, units::PRESSURE];
pub(super) const VALUES: &[Dimension] =
    &[units::FREQUENCY_SQUARED, units::FREQUENCY, units::DENSITY, units::TEMPERATURE];

pub(super) fn is_depth(label: &str) -> bool {
    let label = label.to_lowercase();
    let first = label.split(|c: char| !c.is_alphabetic()).find(|word| !word.is_empty());
    first.is_some_and(|word| DEPTH_NAMES.contains(&word))
}

pub(super) fn is_pressure(label: &str) -> bool {
    let label = label.to_lowercase();
    let mut words = words(&label);
    words.next().is_some_and(|first| PRESSURE_NAMES.contains(&first))
        || words.any(|word| ["pressure", "dbar"].contains(&word))
}

/// A label without its units, in one spelling.
fn bare(label: &str) -> String {
    let name = label.split(['(', '[']).next().unwrap_or_default().to_lowercase().replace('²', "2");
    name.chars().filter(|c| c.is_alphanumeric()).collect()
}

/// What a table is searched for.
pub(super) struct Search<'a> {
    pub measure: Measure,
    /// The label of its column, where the user gives one.
    pub label: Option<&'a str>,
    pub edition: Edition,
}

impl Search<'_> {
    /// The columns of the vertical coordinate and of the values.
    pub fn columns(
        &self,
        header: Option<&Row>,
        numeric: &[usize],
        body: &[Row],
    ) -> Result<[usize; 2], String> {
        let named =
            |test: &dyn Fn(&str) -> bool| header?.columns(|label, _| test(label)).first().copied();
        let is_second = !self.edition.is_first();
        let holds = |test: &dyn Fn(Property) -> bool| {
            named(&|label| is_second && Property::named(label).is_some_and(test))
        };
        let value = match (self.label, header) {
            (Some(wanted), Some(header)) => {
                let column = named(&|label| label == wanted)
                    .or_else(|| named(&|label| bare(label) == bare(wanted)));
                let labels = header.cells.iter().map(|cell| cell.0.as_str());
                Some(column.ok_or_else(|| {
                    format!("has no column {}; {}", excerpt(wanted), suggestion(wanted, labels))
                })?)
            }
            (Some(wanted), None) => {
                return Err(format!(
                    "has no header to name a column {}; leave out variable",
                    excerpt(wanted)
                ));
            }
            (None, _) if self.measure == Measure::FrequencySquared => {
                named(&|label| bare(label).starts_with("n2") || bare(label).starts_with("nsq"))
                    .or_else(|| holds(&|found| found == Property::FrequencySquared))
                    .or_else(|| holds(&|found| found == Property::PotentialDensity))
                    // A lone small n counts the rows.
                    .or_else(|| {
                        named(&|label| {
                            is_second
                                && label != "n"
                                && Property::named(label) == Some(Property::Frequency)
                        })
                    })
            }
            (None, _) => holds(&|found| found == Property::usual(self.measure))
                .or_else(|| holds(&|found| found.measure() == self.measure)),
        };
        // Another known quantity is chosen only to be refused by its name.
        let value = value.or_else(|| holds(&|found| found != Property::Frequency));
        let is_vertical =
            |label: &str| is_pressure(label) || ["depsm", "dep"].contains(&bare(label).as_str());
        let vertical = named(&is_depth).or_else(|| named(&|label| is_second && is_vertical(label)));
        // Depths are metres and N² is tiny, so size tells two unlabelled columns apart.
        let size = |column: usize| {
            let size = |row: &Row| match row.cell(column) {
                Cell::Number(number, _) | Cell::Ambiguous { decimal: number, .. } => number.abs(),
                _ => 0.0,
            };
            body.iter().map(size).fold(0.0, f64::max)
        };
        let is_in_order = |a, b| self.measure != Measure::FrequencySquared || size(a) >= size(b);
        match (vertical, value, numeric) {
            (Some(depth), Some(value), _) if depth != value => Ok([depth, value]),
            (Some(depth), None, &[a, b]) => Ok([depth, if depth == a { b } else { a }]),
            (None, Some(value), &[a, b]) => Ok([if value == a { b } else { a }, value]),
            (None, None, &[a, b]) => Ok(if is_in_order(a, b) { [a, b] } else { [b, a] }),
            (None, ..) => Err(format!(
                "has {} columns of numbers; head one of them depth or pressure, and the others with what they hold",
                numeric.len()
            )),
            _ => Err(format!(
                "has {} columns of numbers; name the one that holds {} with variable = \"…\"",
                numeric.len(),
                self.measure.name()
            )),
        }
    }

    /// The units in a label such as `depth (km)`, `N2 [1/s²]` or `depth_km`.
    pub fn units_in(&self, label: &str, dimensions: &[Dimension]) -> Option<String> {
        if let Some((_, bracketed)) = label.split_once(['(', '[']) {
            let whole = bracketed.trim_end().strip_suffix([')', ']']);
            let whole = whole.filter(|units| {
                !self.edition.is_first() && Unit::parse(units, self.edition).is_some()
            });
            return whole
                .or_else(|| bracketed.split([')', ']', ',', ';']).next())
                .map(str::to_owned);
        }
        let dimensions = if self.edition.is_first() { &dimensions[..1] } else { dimensions };
        let suits = |suffix: &&str| {
            Unit::parse(suffix, self.edition)
                .is_some_and(|unit| dimensions.contains(&unit.dimension))
        };
        let longest = label
            .split_once(['_', ' ', '/'])
            .map(|(_, suffix)| suffix)
            .filter(|_| !self.edition.is_first());
        longest
            .filter(suits)
            .or(Some(label.rsplit_once(['_', ' ', '/'])?.1).filter(suits))
            .map(str::to_owned)
    }
}
