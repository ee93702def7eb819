//! The values of a TOML text and of `--set` overrides, each with the place where it was given.

use super::keys::{self, Shape};
use super::{reading, suggestions};
use crate::config::error::{Checked, ConfigError, Fault, Origin};
use crate::config::sections::constants::{self, Constants};
use crate::config::sections::{Basin, Settings};
use crate::input::formula::Scope;
use crate::input::text::plain_punctuation;
use crate::input::text::toml_value::{Sign, real};
use crate::input::text::wording::excerpt;
use serde::Deserialize;
use std::collections::{BTreeMap, BTreeSet};
use toml::de::{DeTable, ValueDeserializer};
use toml::{Table, Value};

/// The values that the user gave. Their keys are known to be valid, but the values are not yet checked.
#[derive(Clone)]
pub(crate) struct Document {
    file: String,
    root: Table,
    origins: BTreeMap<String, Origin>,
}

impl Document {
    pub fn parse(text: &str, file: &str) -> Result<Self, ConfigError> {
        let text = &mend_faulty_lines(text);
        let mut document =
            Self { file: file.to_owned(), root: Table::new(), origins: BTreeMap::new() };
        let root = DeTable::parse(text).map_err(|error| {
            let offset = error.span().unwrap_or_default().start;
            let message = syntax_message(text, offset, error.message());
            ConfigError::new(document.line_at(text, offset), message)
        })?;
        document.add_section("", root.get_ref(), text)?;
        Ok(document)
    }

    fn line_at(&self, text: &str, offset: usize) -> Origin {
        let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        Origin::Line { file: self.file.clone(), line }
    }

    fn add_section(
        &mut self,
        section: &str,
        table: &DeTable,
        text: &str,
    ) -> Result<(), ConfigError> {
        for (name, value) in table {
            let origin = self.line_at(text, name.span().start);
            let key = keys::join(section, name.get_ref());
            let refuse = |message| Err(ConfigError::new(&origin, message));
            let shape = Shape::of(&key);
            match value.get_ref().as_table() {
                _ if name.get_ref().is_empty() => return refuse("a key has no name".into()),
                Some(table) if shape.is_section() => {
                    table_at(&mut self.root, &key);
                    if Settings::is_optional(&key) {
                        self.origins.insert(key.clone(), origin);
                    }
                    self.add_section(&key, table, text)?;
                }
                None if shape.is_section() && Shape::of(section) == Shape::NamedSections => {
                    return refuse(format!(
                        "{key}: each of the {section} has a section under its own name; write \
                         [{section}.NAME], with its keys below"
                    ));
                }
                None if shape.is_section() => {
                    return refuse(format!(
                        "{key} is a section: write [{key}], with its keys below"
                    ));
                }
                Some(_) if shape == Shape::Unknown && section.is_empty() => {
                    return refuse(suggestions::unknown_section(&key));
                }
                _ if shape == Shape::Unknown => return refuse(suggestions::unknown_key(&key)),
                _ if self.origins.contains_key(&key) => {
                    return refuse(format!("{key} is given twice"));
                }
                _ => match Value::deserialize(ValueDeserializer::from(value.clone())) {
                    Ok(value) => {
                        replace(&mut self.root, &key, Some(value));
                        self.origins.insert(key, origin);
                    }
                    Err(error) => return refuse(format!("{key}: {}", error.message())),
                },
            }
        }
        Ok(())
    }

    /// Applies an override, `section.key=value`. An empty value removes the key or an optional
    /// section, and `section.key.part=value` changes one part of a table. Fails if the key is unknown.
    pub fn set(&mut self, assignment: &str) -> Result<(), ConfigError> {
        let refuse = |message| ConfigError::new(Origin::Override, message);
        let Some((path, text)) = assignment.split_once('=') else {
            return Err(refuse(format!("\"{}\" is not section.key=value", excerpt(assignment))));
        };
        let (path, text) = (path.trim(), text.trim());
        if text.is_empty() && Settings::is_optional(path) && Shape::of(path).is_section() {
            return self.remove_section(path);
        }
        let ends = path.match_indices('.').map(|(end, _)| end).chain([path.len()]);
        let mut keys = ends.take(DEEPEST_KEY).map(|end| &path[..end]);
        let key = keys.find(|key| Shape::of(key).is_setting());
        let key = key.filter(|_| path.split('.').count() <= DEEPEST_KEY);
        let key = key.ok_or_else(|| refuse(suggestions::unknown_key(path)))?;
        let value = match text.parse::<Value>() {
            _ if text.is_empty() => None,
            Ok(value @ Value::String(_)) => Some(value),
            _ if Shape::of(key) == Shape::Text => Some(text.into()),
            Ok(value) => Some(value),
            Err(error) if text.starts_with(['[', '{']) => {
                let hint = "text inside brackets needs quotes, which the shell must leave alone";
                return Err(refuse(format!("{key}: {} ({hint})", error.message())));
            }
            Err(_) => Some(text.into()),
        };
        if value.is_none() && path == key {
            if self.origins.remove(key).is_some() {
                replace(&mut self.root, key, None);
            }
        } else {
            self.origins.insert(key.to_owned(), Origin::Override);
            replace(&mut self.root, path, value);
        }
        Ok(())
    }

    fn remove_section(&mut self, section: &str) -> Result<(), ConfigError> {
        let is_within = |key: &str| key == section || key.starts_with(&format!("{section}."));
        if !self.origins.keys().any(|key| is_within(key)) {
            let message = format!("there is no [{}] to take out", excerpt(section));
            return Err(ConfigError::new(Origin::Override, message));
        }
        self.origins.retain(|key, _| !is_within(key));
        replace(&mut self.root, section, None);
        Ok(())
    }

    /// Returns the typed settings, with their defaults filled in. Each value is checked by itself
    /// here, and the rules between values are left to `Settings::check`.
    pub fn settings(&self) -> Result<Settings, ConfigError> {
        let mut root = self.root.clone();
        for section in Settings::REQUIRED {
            table_at(&mut root, section);
        }
        let mut scope = formula_scope(&root).map_err(|fault| self.error(fault))?;
        let settings = scope.around(|| reading::read::<Settings>(&root.into()));
        let mut settings = settings.map_err(|fault| self.error(fault))?;

        let names = settings.constants.keys();
        let unused = names.filter(|name| !scope.used.contains(&name.to_lowercase()));
        settings.unused_constants = unused.map(|name| constants::key_of(name)).collect();
        // An override can name a constant that does not exist, so a misspelling would go unnoticed.
        let is_overridden = |key: &&String| self.origin(key) == Origin::Override;
        match settings.unused_constants.iter().find(is_overridden) {
            Some(key) => Err(self.error(Fault::new(key, "has no effect: no formula uses it"))),
            None => Ok(settings),
        }
    }

    /// Where a setting was given.
    pub fn origin(&self, key: &str) -> Origin {
        debug_assert!(Shape::of(key) != Shape::Unknown, "{key} is no setting");
        self.origins.get(key).cloned().unwrap_or_else(|| Origin::File(self.file.clone()))
    }

    /// Whether a setting was given as a number, in quotes or not.
    pub fn is_number(&self, key: &str) -> bool {
        let (section, name) = keys::split(key);
        let given = self.root.get(section).and_then(|section| section.get(name));
        given.is_some_and(|given| real(given, Sign::Any).is_ok())
    }

    /// Returns the error for a fault, naming the place where its setting was given.
    pub fn error(&self, fault: Fault) -> ConfigError {
        ConfigError::new(self.origin(&fault.key), fault)
    }
}

/// Reads the constants and the basin's geometry, which must be known before any formula is parsed.
fn formula_scope(root: &Table) -> Checked<Scope> {
    #[derive(Deserialize)]
    struct Preamble {
        #[serde(default)]
        constants: Constants,
        basin: Basin,
    }
    let mut root = root.clone();
    for field in ["basin.water", "basin.topography"] {
        replace(&mut root, field, None);
    }
    let Preamble { constants, basin } = reading::read(&root.into())?;
    constants::scope(&constants, &basin.plane())
}

/// The most parts in the dotted key of an override.
const DEEPEST_KEY: usize = 6;

/// The table under a dotted key. An empty one is made if the key holds nothing, or holds no table.
fn table_at<'a>(root: &'a mut Table, key: &str) -> &'a mut Table {
    key.split('.').fold(root, |table, name| {
        let value = table.entry(name).or_insert(Table::new().into());
        if !value.is_table() {
            *value = Table::new().into();
        }
        value.as_table_mut().expect("it was just made a table")
    })
}

/// Sets the value under a dotted key, or takes it out.
fn replace(root: &mut Table, key: &str, value: Option<Value>) {
    let (table, name) = match key.rsplit_once('.') {
        Some((parent, name)) => (table_at(root, parent), name),
        None => (root, key),
    };
    match value {
        Some(value) => table.insert(name.to_owned(), value),
        None => table.remove(name),
    };
}

/// Replaces a word processor's curly quotes and dashes by plain ones, in the lines that are not valid
/// TOML as they stand. Valid lines are left alone, because a title may use such marks on purpose.
fn mend_faulty_lines(text: &str) -> String {
    if text.is_ascii() {
        return text.to_owned();
    }
    let errors = DeTable::parse_recoverable(text).1;
    let faults: BTreeSet<usize> = errors.iter().filter_map(|e| Some(e.span()?.start)).collect();
    let mut start = 0;
    let mend = |line: &str| {
        let span = start..start + line.len() + usize::from(!line.ends_with('\n'));
        start = span.end;
        if faults.range(span).next().is_some() { plain_punctuation(line) } else { line.to_owned() }
    };
    text.split_inclusive('\n').map(mend).collect()
}

fn syntax_message(text: &str, offset: usize, problem: &str) -> String {
    let start = text.bytes().take(offset).rposition(|byte| byte == b'\n').map_or(0, |end| end + 1);
    let line = text[start..].lines().next().unwrap_or_default().trim();
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let digits_round = |mark: u8| {
        let is_split = |w: &[u8]| w[0].is_ascii_digit() && w[1] == mark && w[2].is_ascii_digit();
        value.as_bytes().windows(3).any(is_split)
    };
    let hint = if problem.contains("duplicate") || value.is_empty() {
        ""
    } else if value.contains('\\') {
        "; write paths with / or in 'single quotes'"
    } else if value.starts_with(['"', '\'', '[', '{']) {
        ""
    } else if digits_round(b',') {
        "; numbers take a decimal point and no commas, and lists go in [brackets]"
    } else {
        "; numbers are written like 0.5 or 5e3, and formulas, times and words go in \"quotes\""
    };
    format!("{problem}, in `{}`{hint}", excerpt(line))
}
