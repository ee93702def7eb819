//! A file FIELD as it is written: `{ file = "wind.nc", variable = "taux" }`.

use super::calendar::Date;
use super::formula::{self, Expr, Variable};
use super::toml_value::{flag, only_keys, path, quoted, text};
use toml::{Table, Value as Toml};

#[derive(Clone, Debug)]
pub(crate) struct FileField {
    pub file: String,
    pub variable: Option<String>,
    transform: Option<(String, Expr)>,
    /// Replaces what the file says.
    pub(super) units: Option<String>,
    /// Whether the records are a climatology, where the user says.
    pub(super) repeat: Option<bool>,
    /// The file's date when the run starts.
    pub(super) start: Option<Date>,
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
        only_keys(table, &["file", "variable", "transform", "units", "repeat", "start"])?;
        let owned = |given: &Toml| text(given).map(|text| text.trim().to_owned());
        let transform =
            |given: &Toml| Ok((owned(given)?, formula::parse(text(given)?, &[Variable::Value])?));
        let date = |given: &Toml| Date::parse(&owned(given).unwrap_or_else(|_| given.to_string()));
        Ok(Self {
            file: part(table, "file", |given| path(given).map(str::to_owned))?
                .ok_or("needs a file, as in { file = \"wind.nc\", variable = \"taux\" }")?,
            variable: part(table, "variable", owned)?,
            transform: part(table, "transform", transform)?,
            units: part(table, "units", owned)?,
            repeat: part(table, "repeat", flag)?,
            start: part(table, "start", date)?,
        })
    }

    pub fn to_toml(&self) -> String {
        let parts = [
            ("file", Some(quoted(&self.file))),
            ("variable", self.variable.as_deref().map(quoted)),
            ("transform", self.transform.as_ref().map(|(text, _)| quoted(text))),
            ("units", self.units.as_deref().map(quoted)),
            ("repeat", self.repeat.map(|repeat| repeat.to_string())),
            ("start", self.start.map(|date| quoted(&date.to_string()))),
        ];
        let given =
            parts.into_iter().filter_map(|(name, value)| Some(format!("{name} = {}", value?)));
        format!("{{ {} }}", given.collect::<Vec<_>>().join(", "))
    }

    /// Applies the transform. NaN marks a missing value, so an undefined result is infinite.
    pub(super) fn transformed(&self, value: f64) -> f64 {
        match &self.transform {
            Some((_, formula)) if !value.is_nan() => {
                Some(formula.at(value)).filter(|result| !result.is_nan()).unwrap_or(f64::INFINITY)
            }
            _ => value,
        }
    }

    /// Refuses the options about time, for a field that has no time axis.
    pub(super) fn check_steady(&self) -> Result<(), String> {
        if self.repeat.is_some() || self.start.is_some() {
            return Err("has no time axis, so repeat and start have no effect".into());
        }
        Ok(())
    }
}
