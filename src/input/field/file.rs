//! A FIELD from a file, as it is written: `{ file = "wind.nc", variable = "taux" }`.

use crate::input::formula::{self, Expr, Variable};
use crate::input::limits::{FILL, RECORDS};
use crate::input::text::toml_value::{
    Sign, expected, flag, only_keys, path, quoted, real, text, written,
};
use crate::input::text::wording::{excerpt, suggestion};
use crate::input::time::Date;
use toml::{Table, Value as Toml};

const OPTIONS: [&str; 11] = [
    "file",
    "variable",
    "transform",
    "units",
    "repeat",
    "start",
    "select",
    "at",
    "fill",
    "mean",
    "kind",
];
/// The values of the option `kind`.
const KINDS: [&str; 5] = ["in_situ", "potential", "conservative", "practical", "absolute"];

/// How many of a file's cells a gap is filled across, unless `fill` says.
const USUAL_REACH: usize = 3;

#[derive(Clone, Debug)]
pub(crate) struct FileField {
    pub file: String,
    pub(crate) variable: Option<String>,
    transform: Option<(String, Expr)>,
    /// Units that replace those that the file states.
    pub(crate) units: Option<String>,
    /// Whether the records repeat as a cycle, if the user has said.
    pub(crate) repeat: Option<bool>,
    /// The file's date when the run starts.
    pub(crate) start: Option<Date>,
    /// An index along each of some dimensions.
    pub(crate) select: Vec<(String, i64)>,
    /// A coordinate along each of some dimensions.
    pub(crate) at: Vec<(String, Coordinate)>,
    pub(crate) fill: Option<usize>,
    mean: Option<bool>,
    /// Which kind of temperature, salinity or density a profile holds: one of [`KINDS`].
    pub(crate) kind: Option<&'static str>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Coordinate {
    Number(f64),
    Date(Date),
}

impl FileField {
    pub fn check(table: &Table) -> Result<Self, String> {
        fn part<T>(
            table: &Table,
            name: &str,
            check: impl Fn(&Toml) -> Result<T, String>,
        ) -> Result<Option<T>, String> {
            table.get(name).map(check).transpose().map_err(|why| format!("{name}: {why}"))
        }
        only_keys(table, &OPTIONS)?;
        let owned = |given: &Toml| text(given).map(|text| text.trim().to_owned());
        let transform =
            |given: &Toml| Ok((owned(given)?, formula::parse(text(given)?, &[Variable::Value])?));
        let index = |given: &Toml| whole(given, -(RECORDS as i64), RECORDS as i64);
        let field = Self {
            file: part(table, "file", |given| path(given).map(str::to_owned))?
                .ok_or("needs a file, as in { file = \"wind.nc\", variable = \"taux\" }")?,
            variable: part(table, "variable", owned)?,
            transform: part(table, "transform", transform)?,
            units: part(table, "units", owned)?,
            repeat: part(table, "repeat", flag)?,
            start: part(table, "start", date)?,
            select: part(table, "select", |given| by_dimension(given, "{ level = 0 }", index))?
                .unwrap_or_default(),
            at: part(table, "at", |given| by_dimension(given, "{ depth = 100 }", coordinate))?
                .unwrap_or_default(),
            fill: part(table, "fill", |given| whole(given, 0, FILL as i64))?
                .map(|cells| cells as usize),
            mean: part(table, "mean", flag)?,
            kind: part(table, "kind", kind)?,
        };
        if field.is_mean() && (field.repeat.is_some() || field.start.is_some()) {
            return Err("repeat and start have no effect beside mean = true".into());
        }
        Ok(field)
    }

    pub fn to_toml(&self) -> String {
        fn table<T>(entries: &[(String, T)], write: impl Fn(&T) -> String) -> Option<String> {
            let entries: Vec<String> = entries
                .iter()
                .map(|(name, value)| format!("{} = {}", key(name), write(value)))
                .collect();
            (!entries.is_empty()).then(|| format!("{{ {} }}", entries.join(", ")))
        }
        let coordinate = |at: &Coordinate| match at {
            Coordinate::Number(number) => written(*number),
            Coordinate::Date(date) => quoted(&date.to_string()),
        };
        let values = [
            Some(quoted(&self.file)),
            self.variable.as_deref().map(quoted),
            self.transform_text().map(quoted),
            self.units.as_deref().map(quoted),
            self.repeat.map(|repeat| repeat.to_string()),
            self.start.map(|date| quoted(&date.to_string())),
            table(&self.select, i64::to_string),
            table(&self.at, coordinate),
            self.fill.map(|cells| cells.to_string()),
            self.mean.map(|mean| mean.to_string()),
            self.kind.map(quoted),
        ];
        let given = OPTIONS
            .iter()
            .zip(values)
            .filter_map(|(name, value)| Some(format!("{name} = {}", value?)));
        format!("{{ {} }}", given.collect::<Vec<_>>().join(", "))
    }

    /// Drops the time zone of `start`, as the first edition did before it stored a configuration.
    pub fn forget_zone(&mut self) {
        self.start = self.start.map(Date::without_zone);
    }

    pub(crate) fn transform(&self) -> Option<&Expr> {
        self.transform.as_ref().map(|(_, formula)| formula)
    }

    pub(crate) fn transform_text(&self) -> Option<&str> {
        self.transform.as_ref().map(|(text, _)| text.as_str())
    }

    /// Whether it has an option about the file's axes, its gaps or a profile.
    pub(crate) fn has_options_beyond_values(&self) -> bool {
        let Self { repeat, start, select, at, fill, mean, kind, .. } = self;
        let has_choice = !select.is_empty() || !at.is_empty();
        has_choice
            || start.is_some()
            || kind.is_some()
            || fill.is_some()
            || repeat.or(*mean).is_some()
    }

    pub(crate) fn is_mean(&self) -> bool {
        self.mean == Some(true)
    }

    /// How many of the file's cells a gap is filled across.
    pub(crate) fn reach(&self) -> usize {
        self.fill.unwrap_or(USUAL_REACH)
    }

    /// Refuses the options about time, for a field that does not vary with it.
    pub(crate) fn check_steady(&self, has_one_record: bool) -> Result<(), String> {
        if self.repeat.is_some() || self.start.is_some() {
            Err("has no time axis, so repeat and start have no effect".into())
        } else if self.is_mean() && !has_one_record {
            Err("has no time axis, so mean has no effect".into())
        } else {
            Ok(())
        }
    }
}

/// A name as a key of TOML.
pub(crate) fn key(name: &str) -> String {
    let is_bare = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-');
    if is_bare && !name.is_empty() { name.to_owned() } else { quoted(name) }
}

fn kind(given: &Toml) -> Result<&'static str, String> {
    let given = text(given)?.trim().to_lowercase().replace([' ', '-'], "_");
    let unknown = || format!("\"{}\" is not known; {}", excerpt(&given), suggestion(&given, KINDS));
    KINDS.into_iter().find(|&kind| kind == given).ok_or_else(unknown)
}

fn date(given: &Toml) -> Result<Date, String> {
    Date::parse(&given.as_str().map_or_else(|| given.to_string(), str::to_owned))
}

fn coordinate(given: &Toml) -> Result<Coordinate, String> {
    let as_date =
        || date(given).map(Coordinate::Date).map_err(|_| expected("a number or a date", given));
    real(given, Sign::Any).map(Coordinate::Number).or_else(|_| as_date())
}

fn whole(given: &Toml, least: i64, most: i64) -> Result<i64, String> {
    let suits = |number: &f64| number.fract() == 0.0 && (least..=most).contains(&(*number as i64));
    let number = real(given, Sign::Any).ok().filter(suits).map(|number| number as i64);
    number.ok_or_else(|| expected(&format!("a whole number from {least} to {most}"), given))
}

/// A table with a value for each of some dimensions, in the order of their names.
fn by_dimension<T>(
    given: &Toml,
    example: &str,
    check: impl Fn(&Toml) -> Result<T, String>,
) -> Result<Vec<(String, T)>, String> {
    let table = given.as_table().filter(|table| !table.is_empty());
    let table = table.ok_or_else(|| expected(&format!("a table such as {example}"), given))?;
    let entry = |(name, value): (&String, _)| match check(value) {
        Ok(value) => Ok((name.clone(), value)),
        Err(why) => Err(format!("{}: {why}", excerpt(name))),
    };
    let mut entries = table.iter().map(entry).collect::<Result<Vec<_>, _>>()?;
    entries.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(entries)
}
