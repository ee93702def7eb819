//! What a file says that a variable, or a table's column, holds.

use crate::input::netcdf::attributes::{numbers_of, text_of};

/// The texts are in lower case, and empty where the file is silent.
#[derive(Default)]
pub(in crate::input) struct Description {
    pub name: String,
    pub standard_name: String,
    /// What it says of the variable for people to read.
    pub long_name: String,
    /// `up` or `down`.
    pub positive: String,
    pub units: Option<String>,
    /// The meaning of each coded value.
    pub flags: Vec<(String, f64)>,
}

impl Description {
    pub fn of(variable: &netcdf::Variable) -> Self {
        let text = |name| text_of(variable, name).unwrap_or_default().to_lowercase();
        let long_names = ["long_name", "longname", "var_desc", "description"].map(text);
        let meanings = text("flag_meanings");
        let flags = meanings.split_whitespace().map(str::to_owned);
        let mut flags: Vec<_> = flags.zip(numbers_of(variable, "flag_values")).collect();
        // As ROMS writes its masks.
        let options = [(text("option_0"), 0.0), (text("option_1"), 1.0)];
        flags.extend(options.into_iter().filter(|(meaning, _)| !meaning.is_empty()));
        Self {
            name: variable.name().to_lowercase(),
            standard_name: text("standard_name"),
            long_name: long_names.join(" ").trim().to_owned(),
            positive: text("positive"),
            units: text_of(variable, "units"),
            flags,
        }
    }

    /// Whether the standard name has any of these words.
    pub fn states(&self, wanted: &[&str]) -> bool {
        words(&self.standard_name).any(|word| wanted.contains(&word))
    }

    /// Whether the name or the long name has any of these words, which only hints at a meaning.
    pub fn mentions(&self, wanted: &[&str]) -> bool {
        words(&self.name).chain(words(&self.long_name)).any(|word| wanted.contains(&word))
    }

    /// Whether it is stated to be a depth (`Some(true)`) or a height (`Some(false)`).
    pub fn is_depth(&self) -> Option<bool> {
        match self.positive.as_str() {
            "down" => Some(true),
            "up" => Some(false),
            _ if self.states(&["depth"]) => Some(true),
            _ if self.states(&["altitude", "height", "elevation"]) => Some(false),
            _ => None,
        }
    }
}

pub(in crate::input) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty())
}
