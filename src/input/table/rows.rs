//! Splits a table's text into rows of cells.
//!
//! No table is held as cells, which would take dozens of times the memory of its text. Each pass
//! over it splits its lines again.

use super::cell::{Cell, is_spreadsheet_error};
use crate::input::{Edition, Rule};

/// The comma comes last, since with any other separator it is a decimal mark.
pub(super) const SEPARATORS: [u8; 5] = [b';', b'\t', b'|', b' ', b','];
/// How many rows are tried with each separator.
pub(super) const ROWS_TRIED: usize = 500;
/// The widest that a spreadsheet can be. Cells beyond are not read.
const MOST_COLUMNS: usize = 16_384;

/// The lines of a table from some line on.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    text: &'a str,
    first_line: usize,
    pub separator: u8,
    pub edition: Edition,
}

/// Whether a line starts with `#` or `%`, which is not part of its first cell.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    None,
    /// As in `# a comment`.
    Apart,
    /// As in `#2`, which may be a comment or an id.
    Attached,
}

/// A line that is not blank.
pub(super) struct Row<'a> {
    pub line: usize,
    /// Each cell's text and what it holds, up to the last that is not blank.
    pub cells: Vec<(String, Cell)>,
    pub mark: Mark,
    /// The rest of the table.
    pub below: Rows<'a>,
}

impl Row<'_> {
    pub fn text(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| &cell.0)
    }

    pub fn cell(&self, column: usize) -> Cell {
        self.cells.get(column).map_or(Cell::Missing, |cell| cell.1)
    }

    /// The columns whose text passes a test.
    pub fn columns(&self, test: impl Fn(&str) -> bool) -> Vec<usize> {
        (0..self.width()).filter(|&column| test(self.text(column))).collect()
    }

    /// The columns that hold numbers.
    pub fn numeric(&self) -> Vec<usize> {
        (0..self.width()).filter(|&column| self.cell(column).is_number()).collect()
    }

    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// Whether it is a comment that holds numbers. One without numbers may be the header.
    fn is_commented_out(&self) -> bool {
        self.mark == Mark::Apart && self.cells.iter().any(|cell| cell.1.is_number())
    }
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a str, separator: u8, edition: Edition) -> Self {
        Self { text, first_line: 1, separator, edition }
    }

    /// The rows that may be the header or data.
    pub fn iter(self) -> impl Iterator<Item = Row<'a>> {
        self.split().filter(|row| !row.is_commented_out())
    }

    /// The same, with the rows of numbers that are commented out, if the edition accounts for those.
    pub fn with_comments(self) -> impl Iterator<Item = Row<'a>> {
        let is_wanted = self.edition.has(Rule::EveryRowAccountedFor);
        self.split().filter(move |row| is_wanted || !row.is_commented_out())
    }

    fn split(mut self) -> impl Iterator<Item = Row<'a>> {
        // A splitter is slow to build, and only lines with quotes need one.
        let mut splitter = None;
        let lines = std::iter::from_fn(move || {
            let (line, rest) = self.text.split_once('\n').unwrap_or((self.text, ""));
            let is_end = self.text.is_empty();
            (self.text, self.first_line) = (rest, self.first_line + 1);
            (!is_end).then_some((line, self))
        });
        lines.filter(|(line, _)| !line.trim().is_empty()).filter_map(move |(line, below)| {
            let (mark, line) = below.without_mark(line);
            let mut texts = match below.separator {
                b' ' => words(line),
                separator if line.trim_end().contains(['"', '\r', '\u{feff}']) => {
                    let build = || csv_core::ReaderBuilder::new().delimiter(separator).build();
                    fields(splitter.get_or_insert_with(build), line)
                }
                separator => {
                    line.split(char::from(separator)).take(MOST_COLUMNS).map(unquoted).collect()
                }
            };
            texts.truncate(texts.iter().rposition(|text| !text.is_empty())? + 1);
            let read = |text: String| {
                let cell = Cell::read(&text);
                (text, cell)
            };
            let mut cells: Vec<_> = texts.into_iter().map(read).collect();
            if mark == Mark::Attached {
                cells[0].1 = Cell::Text;
            }
            Some(Row { line: below.first_line - 1, cells, mark, below })
        })
    }

    fn without_mark(self, line: &str) -> (Mark, &str) {
        let Some(rest) = line.trim_start().strip_prefix(['#', '%']) else {
            return (Mark::None, line);
        };
        if !self.edition.has(Rule::EveryRowAccountedFor) {
            return if line.starts_with("#N/A") { (Mark::None, line) } else { (Mark::Apart, rest) };
        }
        // A row of # is a number too wide for its cell, but between spaces it starts a heading.
        let is_heading = self.separator == b' ' && rest.starts_with('#');
        match line.trim_start().split_once(char::from(self.separator)) {
            Some((first, _)) if is_spreadsheet_error(first) && !is_heading => (Mark::None, line),
            _ if rest.starts_with(char::is_alphanumeric) => (Mark::Attached, rest),
            _ => (Mark::Apart, rest),
        }
    }
}

/// Splits one line at a time, so that a stray quote in a title cannot swallow the table.
fn fields(splitter: &mut csv_core::Reader, line: &str) -> Vec<String> {
    splitter.reset();
    let (mut input, mut buffer) = (line.as_bytes(), vec![0; line.len() + 1]);
    let (mut fields, mut filled) = (Vec::new(), 0);
    while fields.len() < MOST_COLUMNS {
        let (result, taken, written) = splitter.read_field(input, &mut buffer[filled..]);
        (input, filled) = (&input[taken..], filled + written);
        match result {
            csv_core::ReadFieldResult::InputEmpty => {}
            csv_core::ReadFieldResult::Field { .. } => {
                let field = String::from_utf8_lossy(&buffer[..std::mem::take(&mut filled)]);
                fields.push(unquoted(&field));
            }
            _ => break,
        }
    }
    fields
}

fn unquoted(field: &str) -> String {
    field.trim().trim_matches(['"', '\'']).to_owned()
}

/// Splits at spaces, but keeps bracketed units with the name before them.
fn words(line: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for word in line.split_whitespace().take(MOST_COLUMNS).map(|word| word.trim_matches('"')) {
        let is_open = |text: &str| text.rfind(['(', '[']) > text.rfind([')', ']']);
        let is_name = |text: &str| text.starts_with(char::is_alphabetic);
        match words.last_mut() {
            Some(last)
                if last.len() < 80
                    && (is_open(last) || is_name(last) && word.starts_with(['(', '['])) =>
            {
                *last += &format!(" {word}");
            }
            _ => words.push(word.to_owned()),
        }
    }
    words
}
