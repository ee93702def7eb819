//! What a file says that a variable, or a table's column, holds.

use crate::input::netcdf::attributes::{numbers_of, text_of};

pub(super) const WATER_WORDS: [&str; 5] = ["sea", "ocean", "water", "wet", "ocn"];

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
        if flags.is_empty() {
            let mut texts = long_names.iter().cloned().chain(["comment", "units"].map(text));
            flags = texts.find_map(|text| flags_in_words(&text)).unwrap_or_default();
        }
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

/// The meanings of 0 and 1 in a text such as "1 for land, 0 for water" or "land=0 sea=1".
fn flags_in_words(text: &str) -> Option<Vec<(String, f64)>> {
    let is_filler = |word: &&str| ["for", "is", "over", "on", "if", "means"].contains(word);
    let words: Vec<&str> = words(text).filter(|word| !is_filler(word)).collect();
    let on_side = |side: isize| {
        let beside = |number| {
            let place = words.iter().position(|&word| word == number)?;
            words.get(place.checked_add_signed(side)?).copied()
        };
        let (zero, one) = (beside("0")?, beside("1")?);
        let is_pair = |land, water| land == "land" && WATER_WORDS.contains(&water);
        (is_pair(zero, one) || is_pair(one, zero))
            .then(|| vec![(zero.to_owned(), 0.0), (one.to_owned(), 1.0)])
    };
    // A text that can be read both ways settles nothing.
    on_side(1).xor(on_side(-1))
}

pub(in crate::input) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty())
}
