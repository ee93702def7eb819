//! What a file says that a variable, or a table's column, holds.

use crate::input::netcdf::attributes::{numbers_of, text_of};

pub(super) const WATER_WORDS: [&str; 5] = ["sea", "ocean", "water", "wet", "ocn"];
pub(super) const DEPTH_WORDS: [&str; 4] = ["depth", "deptho", "bathymetry", "bathy"];

/// The attribute that keeps a DataArray's name. The Python package stores each one as `values`, so
/// that a run's settings do not depend on it.
const OWN_NAME: &str = "qgyre_name";

/// A variable's metadata. The texts are in lower case, and are empty if the file does not give
/// them.
#[derive(Clone, Default)]
pub(crate) struct Description {
    pub name: String,
    pub standard_name: String,
    /// What it says of the variable for people to read.
    pub long_name: String,
    /// `up` or `down`.
    pub positive: String,
    pub units: Option<String>,
    /// The meaning of each coded value.
    pub flags: Vec<(String, f64)>,
    /// Whether those values are bits, which add up.
    pub are_flags_bits: bool,
}

impl Description {
    pub fn of(variable: &netcdf::Variable) -> Self {
        let text = |name| text_of(variable, name).unwrap_or_default().to_lowercase();
        let long_names = ["long_name", "longname", "var_desc", "description"].map(text);
        let meanings = text("flag_meanings");
        let flags = meanings.split_whitespace().map(str::to_owned);
        let [values, bits] = ["flag_values", "flag_masks"].map(|name| numbers_of(variable, name));
        let are_flags_bits = values.is_empty() && !bits.is_empty();
        let mut flags: Vec<_> = flags.zip(if are_flags_bits { bits } else { values }).collect();
        // As ROMS writes its masks.
        let options = [(text("option_0"), 0.0), (text("option_1"), 1.0)];
        flags.extend(options.into_iter().filter(|(meaning, _)| !meaning.is_empty()));
        if flags.is_empty() {
            let mut texts = long_names.iter().cloned().chain(["comment", "units"].map(text));
            flags = texts.find_map(|text| flags_in_words(&text)).unwrap_or_default();
        }
        Self {
            name: text_of(variable, OWN_NAME).unwrap_or(variable.name()).to_lowercase(),
            standard_name: text("standard_name"),
            long_name: long_names.join(" ").trim().to_owned(),
            positive: text("positive"),
            units: text_of(variable, "units"),
            flags,
            are_flags_bits,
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

/// The codes of land and water in a text such as "1 for land, 0 for water" or "land=0 sea=1".
fn flags_in_words(text: &str) -> Option<Vec<(String, f64)>> {
    // Give up on a text with signs or decimals. They would be misread, since words are split at
    // punctuation.
    let is_mark = |pair: &[u8]| b"-.".contains(&pair[0]) && pair[1].is_ascii_digit();
    if text.as_bytes().windows(2).any(is_mark) {
        return None;
    }
    let is_filler = |word: &&str| ["for", "is", "over", "on", "if", "means"].contains(word);
    let words: Vec<&str> = words(text).filter(|word| !is_filler(word)).collect();
    let on_side = |side: isize| {
        let code_of = |meanings: &[&str]| {
            let places = (0..words.len()).filter(|&place| meanings.contains(&words[place]));
            let mut beside = places.filter_map(|place| words.get(place.checked_add_signed(side)?));
            beside.find_map(|word| word.parse::<u8>().ok())
        };
        let (land, water) = (code_of(&["land"])?, code_of(&WATER_WORDS)?);
        (land != water).then(|| vec![("land".into(), land.into()), ("sea".into(), water.into())])
    };
    // A text that can be read both ways is ambiguous, and is not used.
    on_side(1).xor(on_side(-1))
}

pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty())
}
