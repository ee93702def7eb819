//! Sea-Bird's `.cnv` files, which name their columns in a list above the data.

use super::cell::Cell;
use super::rows::{Mark, Row, Rows};
use crate::input::Edition;

/// A header made from the lines such as `# name 1 = t090C: Temperature [ITS-90, deg C]`, with the
/// data below it. There is none if the text is not such a file.
pub(super) fn header(text: &str, edition: Edition) -> Option<Row<'_>> {
    let preamble = text.lines().take_while(|line| !line.starts_with("*END*"));
    let cells: Vec<_> = preamble.filter_map(label).map(|label| (label, Cell::Text)).collect();
    if cells.len() < 2 {
        return None;
    }
    let end = Rows::new(text, b' ', edition).iter().find(|row| row.text(0) == "*END*")?;
    Some(Row { cells, mark: Mark::None, ..end })
}

fn label(line: &str) -> Option<String> {
    let (_, label) = line.strip_prefix("# name ")?.split_once('=')?;
    let label = label.trim();
    // Of the densities, only those named like density00 are in situ.
    let is_in_situ = label.starts_with("density");
    Some(if is_in_situ { label.replacen("Density", "Density in situ", 1) } else { label.into() })
}

/// A label's short name, such as `t090C`, and the description that follows it.
pub(super) fn parts(label: &str) -> Option<(&str, &str)> {
    label.split_once(": ").filter(|(name, _)| !name.contains(' '))
}
