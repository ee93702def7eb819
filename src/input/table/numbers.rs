//! Reads a table's numbers by the conventions of the whole table, such as its decimal mark.

use super::cell::Cell;
use super::rows::Row;
use crate::input::field::reading::Summary;
use crate::input::quality::may_be_marker;
use crate::input::text::wording::excerpt;
use crate::input::{Edition, Rule};

/// What a pass over a table's body shows of its numbers: their decimal marks and their ranges.
pub(super) struct Numbers {
    shows_points: bool,
    shows_commas: bool,
    /// Of each column, without any markers of missing data.
    ranges: Vec<Summary>,
}

impl Numbers {
    pub fn of<'a>(body: impl Iterator<Item = Row<'a>>, edition: Edition) -> Self {
        let mut found = Self { shows_points: false, shows_commas: false, ranges: Vec::new() };
        let knows_markers = edition.has(Rule::ScreenProfiles);
        for row in body {
            found.ranges.resize(found.ranges.len().max(row.width()), Summary::EMPTY);
            for ((_, cell), range) in row.cells.iter().zip(&mut found.ranges) {
                found.shows_points |= matches!(cell, Cell::Number(_, Some('.')));
                found.shows_commas |= matches!(cell, Cell::Number(_, Some(',')));
                if let &(Cell::Number(number, _) | Cell::Ambiguous { decimal: number, .. }) = cell
                    && !(knows_markers && number.abs() >= 99.0 && may_be_marker(number))
                {
                    range.add(number);
                }
            }
        }
        found
    }

    pub fn range(&self, column: usize) -> Summary {
        self.ranges.get(column).copied().unwrap_or(Summary::EMPTY)
    }

    /// Returns a cell's number, by the decimal mark that the table's other cells show.
    ///
    /// Fails if the cell holds no number, or one whose mark the other cells do not explain.
    pub fn at(&self, row: &Row, column: usize) -> Result<f64, String> {
        let fault = |what| {
            Err(format!("has \"{}\" on line {}, {what}", excerpt(row.text(column)), row.line))
        };
        let decimal_mark = match (self.shows_points, self.shows_commas) {
            (true, false) => Some('.'),
            (false, true) => Some(','),
            _ => None,
        };
        match row.cell(column) {
            Cell::Number(number, _) => Ok(number),
            Cell::Ambiguous { mark, decimal, grouped } => match decimal_mark {
                Some(usual) => Ok(if mark == usual { decimal } else { grouped }),
                None if mark == '.' && !self.shows_commas => Ok(decimal),
                None => fault(
                    "whose mark may be decimal or may separate thousands; write thousands without one",
                ),
            },
            Cell::Missing | Cell::Text => fault("where a number belongs"),
        }
    }
}
