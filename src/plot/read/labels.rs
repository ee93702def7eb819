//! Labels runs by the settings in which they differ.

use std::collections::{BTreeMap, BTreeSet};
use toml::Value as Toml;

/// The most settings in a label, and the most characters of a value.
const MOST_KEYS: usize = 3;
const LONGEST_VALUE: usize = 40;

/// For each configuration, the settings that set it apart, such as "viscosity = 100".
pub(crate) fn differences(configurations: &[String]) -> Vec<String> {
    let runs: Vec<_> = configurations.iter().map(|text| settings(text)).collect();
    let mut keys: BTreeSet<&String> = runs.iter().flat_map(BTreeMap::keys).collect();
    keys.retain(|&key| runs.iter().any(|run| run.get(key) != runs[0].get(key)));
    // The initial state and the duration are mentioned only if the runs' physics is the same.
    let is_physics = |key: &&String| !key.starts_with("initial.") && *key != "time.duration";
    if keys.iter().any(is_physics) {
        keys.retain(is_physics);
    }
    let label = |run: &BTreeMap<String, String>| {
        let setting = |key: &&String| {
            let name = key.split_once('.').map_or(key.as_str(), |(_, name)| name);
            run.get(*key).map_or(format!("no {name}"), |value| format!("{name} = {}", brief(value)))
        };
        let more = (keys.len() > MOST_KEYS).then(|| "…".to_owned());
        keys.iter().take(MOST_KEYS).map(setting).chain(more).collect::<Vec<_>>().join(", ")
    };
    runs.iter().map(label).collect()
}

/// Returns each `section.key` that affects the flow, with its value. A setting that is switched off
/// is left out, since an earlier version may not have had it.
fn settings(configuration: &str) -> BTreeMap<String, String> {
    let mut settings = BTreeMap::new();
    for (section, keys) in configuration.parse::<toml::Table>().unwrap_or_default() {
        let (Toml::Table(keys), false) = (keys, ["output", "probes"].contains(&&*section)) else {
            continue;
        };
        for (key, value) in keys {
            let text = written(&value);
            if !["0", "false"].contains(&text.as_str()) {
                settings.insert(format!("{section}.{key}"), text);
            }
        }
    }
    settings
}

fn written(value: &Toml) -> String {
    let list = |items: Vec<String>| items.join(", ");
    match value {
        Toml::String(text) => text.replace(char::is_control, " "),
        Toml::Integer(number) => written(&Toml::Float(*number as f64)),
        Toml::Float(number) if *number == 0.0 || (1e-3..1e5).contains(&number.abs()) => {
            number.to_string()
        }
        Toml::Float(number) => format!("{number:e}"),
        Toml::Array(items) => format!("[{}]", list(items.iter().map(written).collect())),
        Toml::Table(entries) => {
            list(entries.iter().map(|(key, value)| format!("{key} {}", written(value))).collect())
        }
        other => other.to_string(),
    }
}

fn brief(value: &str) -> String {
    let cut = value.chars().nth(LONGEST_VALUE).map(|_| '…');
    value.chars().take(LONGEST_VALUE).chain(cut).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_are_labelled_by_the_physics_that_differs_and_by_nothing_else() {
        let run = |title: &str, friction: &str| {
            format!(
                "title = '{title}'\n[basin]\nnx = 64\n[friction]\n{friction}\n\
                 [time]\nduration = '{title}'\n[output]\ndirectory = '{title}'"
            )
        };
        let runs = [
            run("a", "viscosity = 100\nbiharmonic = 6e10"),
            run("b", "viscosity = 200.0\nbiharmonic = 60000000000\nquadratic_drag = 0.0"),
            run("c", "viscosity = 0\nbiharmonic = 6e10"),
        ];
        assert_eq!(differences(&runs), ["viscosity = 100", "viscosity = 200", "no viscosity"]);
    }
}
