//! Tells the rows of data below a table's header from the rest, and accounts for the rest.

use super::cell::is_failed_number;
use super::rows::{Mark, Row};
use crate::input::text::wording::excerpt;
use crate::input::{Remarks, Rule};
use std::fmt;

/// Some of a table's lines, for a message. Only the first few are listed.
#[derive(Default)]
pub(super) struct Lines {
    listed: Vec<usize>,
    count: usize,
}

impl Lines {
    pub fn push(&mut self, line: usize) {
        const MOST_LISTED: usize = 8;
        self.count += 1;
        if self.count <= MOST_LISTED {
            self.listed.push(line);
        }
    }

    /// Notes that these lines, if there are any, were left out, and what they hold.
    pub fn note(&self, holding: &str, remarks: &mut Remarks) {
        if self.count > 0 {
            let them = if self.count == 1 { "it" } else { "them" };
            remarks.notice(format!("has {holding} on {self}; left {them} out"));
        }
    }
}

impl fmt::Display for Lines {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let listed: Vec<String> = self.listed.iter().map(usize::to_string).collect();
        write!(out, "line{} {}", if self.count == 1 { "" } else { "s" }, listed.join(", "))?;
        match self.count - listed.len() {
            0 => Ok(()),
            more => write!(out, " and {more} more"),
        }
    }
}

/// The rows that have been passed over, as a table's body is read from the top.
pub(super) struct Omissions<'a> {
    /// The two columns that a row of data must fill.
    needed: [usize; 2],
    /// The header and the row of units, which may be repeated further down.
    headings: [Option<&'a Row<'a>>; 2],
    commented: Lines,
    without_numbers: Lines,
    has_data: bool,
    /// The refusal for a row of words after some data, which stands if more data follows.
    interruption: Option<String>,
}

impl<'a> Omissions<'a> {
    pub fn new(needed: [usize; 2], headings: [Option<&'a Row<'a>>; 2]) -> Self {
        let (commented, without_numbers) = Default::default();
        Self { needed, headings, commented, without_numbers, has_data: false, interruption: None }
    }

    /// Whether the next row is data, given whether it `has_number` in a needed column.
    ///
    /// Fails if words stand in both needed columns between two rows of data, since a row of data is
    /// then likely to have been lost.
    pub fn is_data(&mut self, row: &Row, has_number: bool) -> Result<bool, String> {
        if !row.below.edition.has(Rule::EveryRowAccountedFor) {
            return Ok(has_number);
        }
        if self.is_comment(row) {
            if has_number {
                self.commented.push(row.line);
            }
            return Ok(false);
        }
        let texts = self.needed.map(|column| row.text(column));
        if has_number || texts.into_iter().any(is_failed_number) {
            self.has_data = true;
            return self.interruption.take().map_or(Ok(true), Err);
        }
        let repeats = |heading: &&Row| self.needed.map(|column| heading.text(column)) == texts;
        let is_word = |text: &str| text.contains(char::is_alphanumeric);
        let is_blank = !row.cells.iter().any(|cell| is_word(&cell.0));
        if is_blank || self.headings.iter().flatten().any(repeats) || row.text(0) == "END_DATA" {
            return Ok(false);
        }
        self.without_numbers.push(row.line);
        let is_text = |&column: &usize| row.cell(column).is_text() && is_word(row.text(column));
        if self.has_data && self.needed.iter().all(is_text) {
            self.interruption.get_or_insert(format!(
                "has \"{}\" on line {}, where a number belongs; start a comment with # and a space",
                excerpt(texts[0]),
                row.line
            ));
        }
        Ok(false)
    }

    /// A row that starts like `#2` is data if that is an id: if its column is not one of the needed
    /// ones, and the other cells are under their labels.
    fn is_comment(&self, row: &Row) -> bool {
        let is_aligned =
            |header: &Row| row.below.separator != b' ' || row.width() == header.width();
        match row.mark {
            Mark::None => false,
            Mark::Apart => true,
            Mark::Attached => self.needed.contains(&0) || !self.headings[0].is_some_and(is_aligned),
        }
    }

    pub fn note(self, remarks: &mut Remarks) {
        self.commented.note("numbers that are commented out", remarks);
        self.without_numbers.note("no numbers to use", remarks);
    }
}
