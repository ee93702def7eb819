//! Every setting of one configuration, checked and with the defaults filled in.

use super::document::Document;
use super::error::{ConfigError, Origin};
use super::settings::{self, Absent, SETTINGS};
use super::value::Value;
use crate::input::Field;
use std::collections::BTreeMap;
use std::fmt::Display;

/// A setting whose value differs from that of an earlier run.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Change {
    pub key: &'static str,
    /// In TOML, or `(not set)`.
    pub old: String,
    pub new: String,
}

#[derive(Clone, Debug)]
pub(super) struct Values {
    file: String,
    entries: BTreeMap<&'static str, (Value, Origin)>,
}

impl Values {
    pub fn check(mut document: Document, file: &str) -> Result<Self, ConfigError> {
        let mut values = Self { file: file.to_owned(), entries: BTreeMap::new() };
        for setting in SETTINGS {
            let key = setting.key;
            let (given, origin) = match (document.entries.remove(key), setting.absent) {
                (Some(entry), _) => entry,
                (None, Absent::Allowed) => continue,
                (None, Absent::Refused) => return Err(values.error(key, "is required")),
                (None, Absent::Means(default)) => {
                    (default.parse().expect("defaults are TOML"), Origin::File(file.to_owned()))
                }
            };
            let value = Value::check(&given, setting.kind)
                .map_err(|why| ConfigError::new(&origin, format!("{key}: {why}")))?;
            values.entries.insert(key, (value, origin));
        }
        Ok(values)
    }

    /// Supplies a default that the table cannot know, for a text that is absent or blank.
    pub fn default_text(&mut self, key: &'static str, text: String) {
        if self.text(key).is_none_or(|given| given.trim().is_empty()) {
            self.entries.insert(key, (Value::Text(text), Origin::File(self.file.clone())));
        }
    }

    pub fn origin(&self, key: &str) -> Origin {
        self.entries.get(key).map_or_else(|| Origin::File(self.file.clone()), |e| e.1.clone())
    }

    pub fn error(&self, key: &str, message: impl Display) -> ConfigError {
        ConfigError::new(self.origin(key), format!("{key}: {message}"))
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        debug_assert!(settings::find(key).is_ok(), "{key} is not in the table");
        self.entries.get(key).map(|entry| &entry.0)
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        if let Value::Text(text) = self.get(key)? { Some(text) } else { None }
    }

    pub fn is_true(&self, key: &str) -> bool {
        matches!(self.get(key), Some(Value::Flag(true)))
    }

    /// A number, a time in seconds or a slip length.
    pub fn optional(&self, key: &str) -> Option<f64> {
        match *self.get(key)? {
            Value::Real(number) | Value::Seconds(number) | Value::SlipLength(number) => {
                Some(number)
            }
            Value::Integer(number) => Some(number as f64),
            _ => None,
        }
    }

    /// The number of a setting that is required or has a default.
    pub fn number(&self, key: &str) -> f64 {
        self.optional(key).expect("the table and the rules leave no such setting without a value")
    }

    pub fn numbers(&self, key: &str) -> Option<&[f64]> {
        if let Value::Reals(numbers) = self.get(key)? { Some(numbers) } else { None }
    }

    pub fn words(&self, key: &str) -> &[&'static str] {
        if let Some(Value::Words(words)) = self.get(key) { words } else { &[] }
    }

    /// A setting's one FIELD or its list of them; empty if it has none.
    pub fn fields(&self, key: &str) -> &[Field] {
        match self.get(key) {
            Some(Value::Field(field)) => std::slice::from_ref(field),
            Some(Value::Fields(fields)) => fields,
            _ => &[],
        }
    }

    pub fn to_toml(&self) -> String {
        let (mut text, mut current) = (String::new(), "");
        for setting in SETTINGS {
            let Some(value) = self.get(setting.key) else { continue };
            let (section, name) = settings::split(setting.key);
            if section != current {
                text += &format!("\n[{section}]\n");
                current = section;
            }
            text += &format!("{name} = {}\n", value.to_toml());
        }
        text
    }

    pub fn changes_from(&self, old: &Self) -> Vec<Change> {
        let shown = |values: &Self, key| values.get(key).map_or("(not set)".into(), Value::to_toml);
        let compare = |key| Change { key, old: shown(old, key), new: shown(self, key) };
        SETTINGS.iter().map(|setting| compare(setting.key)).filter(|c| c.old != c.new).collect()
    }
}
