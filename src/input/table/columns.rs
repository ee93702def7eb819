//! Which of a table's columns are the depth and the wanted quantity.

use super::labels::{self, bare, is_depth, is_named, is_pressure};
use super::numbers::Numbers;
use super::rows::{Row, Rows};
use super::seabird;
use crate::input::quality::{names_adjusted, names_ancillary, names_flag};
use crate::input::stratification::Property;
use crate::input::text::wording::{excerpt, suggestion};
use crate::input::units::{self, Unit};
use crate::input::{Measure, Rule};

/// How surely a label names a quantity, from the surest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Naming {
    /// The setting's own word, such as `salinity`.
    Exact,
    /// A usual abbreviation, such as `PSAL` or `CTDSAL`.
    Usual,
    /// A name that holds one of those, such as `salinity_2`.
    Compound,
    /// A name that often means something else, such as `t` or `height`.
    Doubtful,
}

/// The lowest of these wins: the order among the quantities that will do, how surely the label names
/// it, whether the values are unadjusted, and whether they are of another kind than the usual one.
type Rank = (u8, Naming, bool, bool);

/// The parts of a table that holds a profile.
pub(super) struct Table<'a> {
    pub header: Option<Row<'a>>,
    /// A row of units below the header.
    pub unit_row: Option<Row<'a>>,
    pub body: Rows<'a>,
    /// The columns that hold numbers in a typical row.
    pub numeric: Vec<usize>,
    /// How many columns it has.
    pub width: usize,
    /// The first line of the body, for a table with no header; otherwise 0.
    pub first_line: usize,
    pub is_seabird: bool,
}

/// What a table is searched for.
pub(super) struct Search<'a> {
    pub table: &'a Table<'a>,
    pub numbers: &'a Numbers,
    pub measure: Measure,
    /// The label of its column, where the user gives one.
    pub label: Option<&'a str>,
}

impl Search<'_> {
    /// The columns of the vertical coordinate and of the values, or why they cannot be told.
    pub fn columns(&self) -> Result<[usize; 2], String> {
        let Table { header, numeric, body, .. } = self.table;
        let is_ranked = body.edition.has(Rule::BestNamedColumns);
        let (vertical, value) = match (header, self.label) {
            (Some(header), _) if is_ranked => {
                (self.best_vertical(header)?, self.best_values(header)?)
            }
            (Some(header), _) => self.first_matches(header)?,
            (None, None) => (None, None),
            (None, Some(wanted)) => {
                let wanted = excerpt(wanted);
                return Err(format!("has no header to name a column {wanted}; leave out variable"));
            }
        };
        // Of two columns, one that is not known by its name is taken as the one that is lacking.
        let may_stand_in = |&column: &usize| {
            let label = self.table.label(column);
            let counts_rows = is_named(label, &["time", "t", "date", "station", "scan", "index"]);
            let is_known = [vertical, value].contains(&Some(column));
            !is_ranked || is_known || !(names_ancillary(label) || counts_rows)
        };
        let numeric: Vec<usize> = numeric.iter().copied().filter(may_stand_in).collect();
        // Depths are in metres and N² is tiny, so their sizes tell two unlabelled columns apart.
        let size = |column| self.numbers.range(column).largest_size();
        let is_in_order = |a, b| self.measure != Measure::FrequencySquared || size(a) >= size(b);
        let may_be_depth =
            |column| !is_ranked || Property::named(self.table.label(column)).is_none();
        let count = self.table.numeric.len();
        match (vertical, value, &numeric[..]) {
            (Some(depth), Some(value), _) if depth != value => Ok([depth, value]),
            (Some(depth), None, &[a, b]) => Ok([depth, if depth == a { b } else { a }]),
            (None, Some(value), &[a, b]) if may_be_depth(if value == a { b } else { a }) => {
                Ok([if value == a { b } else { a }, value])
            }
            (None, None, &[a, b]) => Ok(if is_in_order(a, b) { [a, b] } else { [b, a] }),
            (None, ..) => Err(format!(
                "has {count} columns of numbers; head one of them depth or pressure, and the others \
                 with what they hold"
            )),
            _ => Err(format!(
                "has {count} columns of numbers; name the one that holds {} with variable = \"…\"",
                self.measure.name()
            )),
        }
    }

    /// A depth wins over a pressure. A column that does not vary, such as the depth of the station,
    /// is no coordinate.
    fn best_vertical(&self, header: &Row) -> Result<Option<usize>, String> {
        let rank = |column: usize| {
            let label = description(header.text(column));
            let (order, naming) = match self.name(column).as_str() {
                "depth" => (0, Naming::Exact),
                "z" | "dep" | "deph" | "depsm" => (0, Naming::Usual),
                "pressure" => (1, Naming::Exact),
                "pres" | "ctdprs" | "prdm" => (1, Naming::Usual),
                _ if is_named(label, &["height", "elevation"]) => (2, Naming::Doubtful),
                _ if is_depth(label) => (0, Naming::Compound),
                _ if is_pressure(label) => (1, Naming::Compound),
                _ => return None,
            };
            let is_other = self.dimension(column).is_some_and(|it| !labels::VERTICAL.contains(&it));
            // A column with no numbers comes last. It is chosen only to be refused with its line,
            // so that a column of something else does not stand in for it.
            let range = self.numbers.range(column);
            let is_empty = !range.least.is_finite();
            let order = if is_empty { 3 } else { order };
            let suits = (range.varies() || is_empty) && !is_other && !names_ancillary(label);
            suits.then_some((order, naming, !names_adjusted(label), false))
        };
        self.best(header, &rank)
            .map_err(|tied| format!("has two columns for the depth, {tied}; rename one"))
    }

    fn best_values(&self, header: &Row) -> Result<Option<usize>, String> {
        if let Some(wanted) = self.label {
            return named_by_user(header, wanted).map(Some);
        }
        let quantity = |column: usize| {
            let label = description(header.text(column));
            let is_other = matches!(self.dimension(column), Some(units::TIME | units::LENGTH));
            let has_values = self.numbers.range(column).least.is_finite();
            // A lone small n counts the rows, and a pressure sensor has a temperature of its own.
            let is_data =
                !names_ancillary(label) && label != "n" && !is_named(label, &["pressure"]);
            Property::named(label).filter(|_| is_data && has_values && !is_other)
        };
        let rank = |column: usize| {
            let property = quantity(column)?;
            let order = match (self.measure, property) {
                (Measure::FrequencySquared, Property::PotentialDensity) => 1,
                (Measure::FrequencySquared, Property::Frequency) => 2,
                (wanted, _) if property.measure() == wanted => 0,
                _ => return None,
            };
            let is_unusual = property != Property::usual(property.measure());
            Some((order, self.naming(column), !names_adjusted(header.text(column)), is_unusual))
        };
        let best = self.best(header, &rank).map_err(|tied| {
            let wanted = self.measure.name();
            format!("has two columns for {wanted}, {tied}; name one with variable = \"…\"")
        })?;
        // If the table has only some other known quantity, choose that, so that the error can name
        // it.
        let is_known =
            |&column: &usize| quantity(column).is_some_and(|it| it != Property::Frequency);
        Ok(best.or_else(|| (0..header.width()).find(is_known)))
    }

    /// The column of the lowest rank, or the labels of two that tie for it.
    fn best(
        &self,
        header: &Row,
        rank: &dyn Fn(usize) -> Option<Rank>,
    ) -> Result<Option<usize>, String> {
        let ranked = (0..header.width()).filter_map(|column| Some((rank(column)?, column)));
        let mut ranked: Vec<(Rank, usize)> = ranked.collect();
        ranked.sort_unstable();
        if let [(best, one), (next, other), ..] = ranked[..] {
            // One quantity in two units is no doubt, and nor are a CTD's two sensors.
            let units = [one, other].map(|column| self.unit(column));
            let are_twins = matches!(units, [Some(a), Some(b)] if a != b) || self.table.is_seabird;
            if best == next && !are_twins {
                return Err(both(header, one, other));
            }
        }
        Ok(ranked.first().map(|&(_, column)| column))
    }

    fn naming(&self, column: usize) -> Naming {
        const EXACT: [&str; 4] = ["temperature", "salinity", "density", "n2"];
        const USUAL: [&str; 8] = ["temp", "ctdtmp", "sal", "salt", "psal", "ctdsal", "rho", "sp"];
        let (name, is_adjusted) = (self.name(column), names_adjusted(self.table.label(column)));
        match name.as_str() {
            name if EXACT.contains(&name) && !is_adjusted => Naming::Exact,
            name if EXACT.contains(&name) || USUAL.contains(&name) => Naming::Usual,
            // A small t is as often the time.
            "t" if self.table.label(column).starts_with('T') => Naming::Usual,
            "t" | "s" if self.unit(column).is_none() => Naming::Doubtful,
            _ => Naming::Compound,
        }
    }

    /// A column's label in one spelling, without its units or the word that calls it adjusted.
    fn name(&self, column: usize) -> String {
        let label = description(self.table.label(column));
        let dimensions = [labels::VERTICAL, labels::VALUES, &[units::NUMBER]].concat();
        let units = labels::units_in(label, &dimensions, self.table.body.edition);
        let name = units.and_then(|units| label.strip_suffix(&units)).unwrap_or(label);
        bare(name).replace("adjusted", "").replace("corrected", "")
    }

    fn unit(&self, column: usize) -> Option<Unit> {
        let dimensions = [labels::VERTICAL, labels::VALUES].concat();
        Unit::parse(&self.table.units(column, &dimensions)?, self.table.body.edition)
    }

    fn dimension(&self, column: usize) -> Option<units::Dimension> {
        self.unit(column).map(|unit| unit.dimension)
    }

    /// The vertical coordinate and the values by the older editions, in which the leftmost column
    /// with a likely name wins.
    fn first_matches(&self, header: &Row) -> Result<(Option<usize>, Option<usize>), String> {
        let reads_headers = self.table.body.edition.has(Rule::TableHeaders);
        let first = |test: &dyn Fn(&str) -> bool| header.columns(test).first().copied();
        let holds = |test: &dyn Fn(Property) -> bool| {
            first(&|label| reads_headers && Property::named(label).is_some_and(test))
        };
        let is_frequency = |label: &str| {
            reads_headers && label != "n" && Property::named(label) == Some(Property::Frequency)
        };
        let value = match self.label {
            Some(wanted) => {
                let column = first(&|label| label == wanted)
                    .or_else(|| first(&|label| bare(label) == bare(wanted)));
                Some(column.ok_or_else(|| no_such_column(header, wanted))?)
            }
            None if self.measure == Measure::FrequencySquared => {
                first(&|label| bare(label).starts_with("n2") || bare(label).starts_with("nsq"))
                    .or_else(|| holds(&|found| found == Property::FrequencySquared))
                    .or_else(|| holds(&|found| found == Property::PotentialDensity))
                    .or_else(|| first(&is_frequency))
            }
            None => holds(&|found| found == Property::usual(self.measure))
                .or_else(|| holds(&|found| found.measure() == self.measure)),
        };
        let is_vertical = |label: &str| {
            reads_headers && (is_pressure(label) || ["depsm", "dep"].contains(&&*bare(label)))
        };
        Ok((
            first(&is_depth).or_else(|| first(&is_vertical)),
            value.or_else(|| holds(&|found| found != Property::Frequency)),
        ))
    }
}

/// A label without the short name that Sea-Bird puts before it.
fn description(label: &str) -> &str {
    let is_described = |&(_, rest): &(&str, &str)| rest.starts_with(char::is_alphabetic);
    seabird::parts(label).filter(is_described).map_or(label, |(_, rest)| rest)
}

/// The column that the option `variable` names.
fn named_by_user(header: &Row, wanted: &str) -> Result<usize, String> {
    let short = |label: &str| bare(seabird::parts(label).map_or(label, |(name, _)| name));
    let exact = header.columns(|label| label == wanted);
    let alike = || header.columns(|label| [bare(label), short(label)].contains(&bare(wanted)));
    match (if exact.is_empty() { alike() } else { exact })[..] {
        [] => Err(no_such_column(header, wanted)),
        [column] if names_flag(header.text(column)) => Err(format!(
            "has quality flags, and not data, in its column {}; name another with variable",
            excerpt(header.text(column))
        )),
        [column] => Ok(column),
        [one, other, ..] => Err(format!(
            "has two columns that variable may mean, {}; give the whole label, or rename one",
            both(header, one, other)
        )),
    }
}

fn no_such_column(header: &Row, wanted: &str) -> String {
    let labels = header.cells.iter().map(|cell| cell.0.as_str());
    format!("has no column {}; {}", excerpt(wanted), suggestion(wanted, labels))
}

fn both(header: &Row, one: usize, other: usize) -> String {
    format!("\"{}\" and \"{}\"", excerpt(header.text(one)), excerpt(header.text(other)))
}
