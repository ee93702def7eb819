//! Reads each `--sweep KEY=A,B,C`, and lists every combination of the values with a folder's name.

use crate::input::text::wording::excerpt;
use std::collections::BTreeSet;
use std::str::FromStr;

const MOST_MEMBERS: usize = 10_000;
/// A longer value is numbered in its folder's name, and not written out.
const LONGEST_IN_NAME: usize = 24;

/// One setting, and the values that a sweep gives it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Variation {
    pub key: String,
    values: Vec<String>,
}

/// One member of a sweep: the name of its folder, and an override for each swept setting.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Combination {
    pub name: String,
    pub overrides: Vec<String>,
}

impl FromStr for Variation {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let form = "write a key and its values, as in friction.viscosity=200,600,1800";
        let (key, list) = text.split_once('=').ok_or(form)?;
        let values = split_at_outer_commas(list);
        if values.iter().any(String::is_empty) {
            return Err(format!("a value is missing; {form}"));
        }
        Ok(Self { key: key.trim().to_owned(), values })
    }
}

/// Splits a list at the commas that are outside brackets and quotes, so that a value may itself be
/// a list, a table or a formula such as `max(x, y)`.
fn split_at_outer_commas(list: &str) -> Vec<String> {
    let (mut depth, mut open_quote) = (0_usize, None);
    let is_separator = |character: char| {
        match (open_quote, character) {
            (Some(quote), _) if character == quote => open_quote = None,
            (Some(_), _) => {}
            (None, '"' | '\'') => open_quote = Some(character),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth = depth.saturating_sub(1),
            (None, _) => return character == ',' && depth == 0,
        }
        false
    };
    list.split(is_separator).map(|value| value.trim().to_owned()).collect()
}

impl Variation {
    /// What each value adds to a folder's name: `viscosity=200`, or `tau_x_1` for the first of some
    /// values that cannot be written there.
    fn name_parts(&self, label: &str) -> Vec<String> {
        let plain = |value: &String| value.trim_matches(['"', '\'']).replace(' ', "_");
        let words: Vec<String> = self.values.iter().map(plain).collect();
        let is_safe = |c: char| c.is_ascii_alphanumeric() || "._+-".contains(c);
        let fit =
            words.iter().all(|word| word.len() <= LONGEST_IN_NAME && word.chars().all(is_safe));
        // Some file systems take names that differ only in case for the same.
        let distinct: BTreeSet<String> = words.iter().map(|word| word.to_lowercase()).collect();
        if fit && distinct.len() == words.len() {
            words.iter().map(|word| format!("{label}={word}")).collect()
        } else {
            (1..=words.len()).map(|number| format!("{label}_{number}")).collect()
        }
    }

    fn last_word_of_key(&self) -> &str {
        self.key.rsplit('.').next().unwrap_or_default()
    }
}

/// Every combination of the values, with the last setting changing fastest.
///
/// Fails if a setting is swept twice or is also among `overrides`, or if there are too many.
pub(super) fn combine(
    variations: &[Variation],
    overrides: &[String],
) -> Result<Vec<Combination>, String> {
    let mut keys: Vec<&str> =
        overrides.iter().filter_map(|text| Some(text.split_once('=')?.0.trim())).collect();
    let mut combinations = vec![Combination::default()];
    for variation in variations {
        let key = variation.key.as_str();
        if key == "output.directory" {
            return Err(
                "output.directory cannot be swept; name the sweep's folder with --output".into()
            );
        } else if keys.contains(&key) {
            return Err(format!(
                "{} is given twice; give all its values in one --sweep",
                excerpt(key)
            ));
        } else if combinations.len() * variation.values.len() > MOST_MEMBERS {
            return Err(format!("the sweep is past the limit of {MOST_MEMBERS} runs"));
        }
        keys.push(key);

        let word = variation.last_word_of_key();
        let is_unique =
            variations.iter().filter(|other| other.last_word_of_key() == word).count() == 1;
        let label = if is_unique { word } else { key };
        let parts = variation.name_parts(&label.replace(|c: char| !c.is_alphanumeric(), "_"));
        let extend = |earlier: &Combination| -> Vec<Combination> {
            let with_value = |(part, value): (&String, &String)| Combination {
                name: if earlier.name.is_empty() {
                    part.clone()
                } else {
                    format!("{}_{part}", earlier.name)
                },
                overrides: [&earlier.overrides[..], &[format!("{key}={value}")]].concat(),
            };
            parts.iter().zip(&variation.values).map(with_value).collect()
        };
        combinations = combinations.iter().flat_map(extend).collect();
    }
    Ok(combinations)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_may_hold_commas_in_brackets_or_quotes() {
        let variation: Variation = "k=max(x, y), [1,2],{a=1,b=2},'a,b', 3 years".parse().unwrap();
        assert_eq!(variation.values, ["max(x, y)", "[1,2]", "{a=1,b=2}", "'a,b'", "3 years"]);
    }

    #[test]
    fn folders_are_named_for_plain_values_and_numbered_for_others() {
        let sweeps = ["time.duration=1 year,2 years", "wind.tau_x=0.1,y / ly"];
        let members = combine(&sweeps.map(|text| text.parse().unwrap()), &[]).unwrap();
        assert_eq!(members.len(), 4);
        assert_eq!(members[1].name, "duration=1_year_tau_x_2");
        assert_eq!(members[1].overrides, ["time.duration=1 year", "wind.tau_x=y / ly"]);
    }
}
