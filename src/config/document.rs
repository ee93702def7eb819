//! TOML text and `--set` overrides, as unchecked values that know where they came from.

use super::error::{ConfigError, Origin};
use super::settings::{self, Kind};
use crate::input::text::plain_punctuation;
use crate::input::wording::excerpt;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use toml::de::{DeTable, DeValue, ValueDeserializer};
use toml::{Spanned, Table, Value};

/// What the user gave, by valid key.
#[derive(Default)]
pub(super) struct Document {
    pub entries: BTreeMap<&'static str, (Value, Origin)>,
}

impl Document {
    pub fn parse(text: &str, file: &str) -> Result<Self, ConfigError> {
        let text = &mend_faulty_lines(text);
        let origin = |span: Range<usize>| Origin::Line {
            file: file.to_owned(),
            line: 1 + text.bytes().take(span.start).filter(|&byte| byte == b'\n').count(),
        };
        let root = DeTable::parse(text).map_err(|error| {
            let span = error.span().unwrap_or_default();
            ConfigError::new(
                origin(span.clone()),
                syntax_message(text, span.start, error.message()),
            )
        })?;
        let mut document = Self::default();
        let mut add = |key: &str, span: Range<usize>, value: Spanned<DeValue>| {
            let refuse = |message| ConfigError::new(origin(span.clone()), message);
            let key = settings::find(key).map_err(refuse)?.key;
            let value = serde::Deserialize::deserialize(ValueDeserializer::from(value))
                .map_err(|error| refuse(format!("{key}: {}", error.message())))?;
            match document.entries.insert(key, (value, origin(span.clone()))) {
                Some(_) => Err(refuse(format!("{key} is given twice"))),
                None => Ok(()),
            }
        };
        for (name, value) in root.into_inner() {
            let (place, name) = (name.span(), name.get_ref());
            let known = settings::find_section(name);
            match value.get_ref().as_table() {
                Some(section) => {
                    known.map_err(|message| ConfigError::new(origin(place), message))?;
                    for (key, value) in section {
                        add(&format!("{name}.{}", key.get_ref()), key.span(), value.clone())?;
                    }
                }
                None if known.is_ok() => {
                    let message =
                        format!("{name} is a section: write [{name}], with its keys below");
                    return Err(ConfigError::new(origin(place), message));
                }
                None => add(name, place, value)?,
            }
        }
        Ok(document)
    }

    /// Applies `section.key=value`. An empty value takes the key out, and `section.key.part=value`
    /// changes one part of a table.
    pub fn set(&mut self, assignment: &str) -> Result<(), ConfigError> {
        let refuse = |message| ConfigError::new(Origin::Override, message);
        let Some((path, text)) = assignment.split_once('=') else {
            return Err(refuse(format!("\"{}\" is not section.key=value", excerpt(assignment))));
        };
        let (path, text) = (path.trim(), text.trim());
        let (key, part) = match path.rsplit_once('.') {
            Some((key, part)) if key.contains('.') => (key, Some(part)),
            _ => (path, None),
        };
        let setting = settings::find(key).map_err(refuse)?;
        let value = match (text.parse::<Value>(), setting.kind) {
            _ if text.is_empty() => None,
            (Ok(value @ Value::String(_)), _) => Some(value),
            (_, Kind::Text | Kind::Path) => Some(text.into()),
            (Ok(value), _) => Some(value),
            (Err(error), _) if text.starts_with(['[', '{']) => {
                let hint = "text inside brackets needs quotes, which the shell must leave alone";
                return Err(refuse(format!("{key}: {} ({hint})", error.message())));
            }
            (Err(_), _) => Some(text.into()),
        };
        let old = self.entries.remove(setting.key);
        let value = match part {
            Some(part) => Some(with_part(old.map(|entry| entry.0), part, value)),
            None => value,
        };
        self.entries.extend(value.map(|value| (setting.key, (value, Origin::Override))));
        Ok(())
    }
}

fn with_part(old: Option<Value>, part: &str, value: Option<Value>) -> Value {
    let mut table = if let Some(Value::Table(table)) = old { table } else { Table::new() };
    table.remove(part);
    table.extend(value.map(|value| (part.to_owned(), value)));
    Value::Table(table)
}

/// Gives plain punctuation to the lines that are not TOML as they stand. Others keep theirs, since
/// a title may mean it.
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
