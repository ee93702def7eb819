//! Writes settings as the text that a run stores, and finds the differences between two sets of
//! them.

use super::keys::{self, Shape};
use crate::config::sections::Settings;
use crate::input::text::toml_value::{quoted, written};
use toml::Value as Toml;

/// What a [`Change`] has in place of a value that was left out.
pub(crate) const NOT_SET: &str = "(not set)";

/// A setting whose value differs from that of an earlier run.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Change {
    pub key: String,
    /// The earlier value in TOML, or [`NOT_SET`].
    pub old: String,
    pub new: String,
}

/// Every setting, defaults included, as TOML.
pub(crate) fn to_toml(settings: &Settings) -> String {
    let (mut text, entries) = (String::new(), entries(settings));
    let mut current = "";
    for (key, value) in &entries {
        let (section, name) = keys::split(key);
        if section != current {
            let names: Vec<String> = section.split('.').map(key_text).collect();
            text += &format!("\n[{}]\n", names.join("."));
            current = section;
        }
        text += &format!("{} = {value}\n", key_text(name));
    }
    text
}

/// The settings whose values differ, including those that only one of the two has.
pub(crate) fn changes(old: &Settings, new: &Settings) -> Vec<Change> {
    let (old, new) = (entries(old), entries(new));
    let find = |entries: &[(String, String)], key: &str| {
        entries.iter().find(|entry| entry.0 == key).map(|entry| entry.1.clone())
    };
    let removed = old.iter().filter(|(key, _)| find(&new, key).is_none());
    let compare = |(key, _): &(String, String)| {
        let [old, new] = [&old, &new].map(|all| find(all, key).unwrap_or(NOT_SET.into()));
        Change { key: key.clone(), old, new }
    };
    new.iter().chain(removed).map(compare).filter(|change| change.old != change.new).collect()
}

/// Each key that has a value, with that value as one line of TOML, in the structs' order.
pub(crate) fn entries(settings: &Settings) -> Vec<(String, String)> {
    fn below(key: &str, value: &Toml) -> Vec<(String, String)> {
        match value.as_table().filter(|_| Shape::of(key).is_section()) {
            Some(section) => {
                let within = |(name, value): (&String, _)| below(&keys::join(key, name), value);
                section.iter().flat_map(within).collect()
            }
            None => vec![(key.to_owned(), one_line(value))],
        }
    }
    below("", &Toml::try_from(settings).expect("settings that were read from TOML are TOML"))
}

fn one_line(value: &Toml) -> String {
    match value {
        Toml::String(text) => quoted(text),
        Toml::Float(number) => written(*number),
        Toml::Array(items) => {
            format!("[{}]", items.iter().map(one_line).collect::<Vec<_>>().join(", "))
        }
        Toml::Table(table) => {
            let entry =
                |(name, value): (&String, _)| format!("{} = {}", key_text(name), one_line(value));
            format!("{{ {} }}", table.iter().map(entry).collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    }
}

fn key_text(name: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '-');
    if !name.is_empty() && name.chars().all(is_plain) { name.to_owned() } else { quoted(name) }
}
