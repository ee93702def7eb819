//! Reads text files as editors and spreadsheets save them, in any common encoding. The other files
//! of this folder read and write pieces of text: durations, paths and values of TOML.

pub(crate) mod duration;
pub(crate) mod home;
pub(crate) mod toml_value;
pub(crate) mod wording;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read;
use std::path::Path;

pub(crate) struct Text {
    /// The text, with every line ending converted to `\n`.
    pub content: String,
    /// Whether some of the file was not valid Unicode, and was read as Windows-1252.
    pub is_guessed: bool,
}

/// Reads a text file of at most `limit` bytes, a whole number of mebibytes.
pub(crate) fn read(path: &Path, limit: u64) -> Result<Text, String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot be read: {error}"))?;
    if bytes.len() as u64 > limit {
        return Err(format!("is larger than the limit of {} MiB", limit >> 20));
    }
    decode(&bytes)
}

pub(crate) fn decode(bytes: &[u8]) -> Result<Text, String> {
    let wide = wide_characters(bytes);
    let is_guessed = wide.is_none() && str::from_utf8(bytes).is_err();
    let text = wide.unwrap_or_else(|| narrow_characters(bytes));
    // Joining files leaves byte-order marks inside the text, and old editors pad its end.
    let text = text.trim_end_matches(['\0', '\u{1a}']).replace('\u{feff}', "");
    if text.contains('\0') {
        return Err("is not a plain text file".into());
    }
    if text.starts_with("{\\rtf") {
        return Err("is rich text (RTF); save it as plain text".into());
    }
    let content = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    Ok(Text { content, is_guessed })
}

/// Decodes UTF-16 or UTF-32, or returns `None` if the text is neither. They are recognised by a
/// byte-order mark, or by the zero byte beside a first ASCII letter.
fn wide_characters(bytes: &[u8]) -> Option<String> {
    let utf32 = |number: fn([u8; 4]) -> u32| {
        let codes = bytes.as_chunks().0.iter().map(|&code| char::from_u32(number(code)));
        codes.map(|code| code.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let decoded = |encoding: &'static Encoding| encoding.decode(bytes).0.into_owned();
    Some(match bytes {
        [0xff, 0xfe, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => decoded(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => decoded(UTF_16BE),
        _ => return None,
    })
}

/// Decodes UTF-8 wherever it is valid, and Windows-1252 elsewhere. So one stray byte from an old
/// file garbles nothing else.
fn narrow_characters(bytes: &[u8]) -> String {
    let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    bytes.utf8_chunks().flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())]).collect()
}

/// Undoes a word processor's curly quotes, dashes and fixed or invisible spaces.
pub(crate) fn plain_punctuation(text: &str) -> String {
    let plain = |c| match c {
        '“' | '”' | '„' => Some('"'),
        '‘' | '’' => Some('\''),
        '−' | '–' | '‐' | '‑' => Some('-'),
        '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' => None,
        c if c.is_whitespace() && !matches!(c, '\n' | '\t') => Some(' '),
        c => Some(c),
    };
    text.chars().filter_map(plain).collect()
}
