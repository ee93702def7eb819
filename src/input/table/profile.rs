//! Finds a profile in a table of text.

use super::cell::{Cell, is_failed_number};
use super::columns::{Search, Table};
use super::labels::{self, bare, is_depth, is_pressure};
use super::numbers::Numbers;
use super::omissions::{Lines, Omissions};
use super::rows::{ROWS_TRIED, Row, Rows, SEPARATORS};
use super::{flags, seabird};
use crate::input::meaning::Description;
use crate::input::stratification::seawater::depth_at_pressure;
use crate::input::stratification::{Origin, Samples};
use crate::input::text::plain_punctuation;
use crate::input::text::wording::excerpt;
use crate::input::units::{Dimension, LENGTH, PRESSURE, Unit};
use crate::input::{Edition, Measure, Reading, Remarks, Rule, quality};

/// The labels of a column that tells one cast from another.
const CAST_NUMBERS: [&str; 9] = [
    "station",
    "stn",
    "stnnbr",
    "cast",
    "castno",
    "profile",
    "cycle",
    "cyclenumber",
    "platformnumber",
];

/// Returns the profile of a quantity in a table's text, and notes the rows that were left out.
///
/// Fails if the columns cannot be told, or if a row of data cannot be read.
pub(crate) fn read(text: &str, measure: Measure, reading: &mut Reading) -> Result<Samples, String> {
    let (text, edition) = (plain_punctuation(text), reading.edition);
    let table = Table::find(&text, edition)?;
    let numbers = Numbers::of(table.rows(), edition);
    let label = reading.options.variable.as_deref();
    let [depth, value] = Search { table: &table, numbers: &numbers, measure, label }.columns()?;
    if edition.has(Rule::BestNamedColumns) {
        table.refuse_several_casts(&numbers)?;
    }
    let (positions, mut values) = table.samples([depth, value], &numbers, &mut reading.remarks)?;
    if let Some(marker) = declared_marker(&text).filter(|_| edition.has(Rule::ScreenProfiles)) {
        values.iter_mut().filter(|value| **value == marker).for_each(|value| *value = f64::NAN);
    }

    let column = |column: usize| match table.label(column) {
        "" => format!("column {}", column + 1),
        label => format!("column \"{}\"", excerpt(label)),
    };
    let is_exchange = text.starts_with("CTD,") || text.starts_with("BOTTLE,");
    let (name, units) = (table.label(value).to_owned(), table.units(value, labels::VALUES));
    Ok(Samples {
        depths: table.depths(positions, depth, reading.plane.latitude())?,
        values,
        description: Description { name, units, ..Description::default() },
        place: format!("in its {}, against its {}", column(value), column(depth)),
        origin: match (table.is_seabird, is_exchange && edition.has(Rule::InstrumentProfiles)) {
            (true, _) => Origin::Lowering,
            (_, true) => Origin::Cast,
            _ => Origin::Prepared,
        },
    })
}

/// The number that a line such as `# bad_flag = -9.990e-29` or `missing value: -5` declares.
fn declared_marker(text: &str) -> Option<f64> {
    const NAMES: [&str; 6] =
        ["badflag", "missing", "missingvalue", "missingdata", "fillvalue", "nodata"];
    text.lines().filter(|line| line.len() < 80).find_map(|line| {
        let (name, number) = line.split_once(['=', ':'])?;
        let number = number.trim_matches([' ', '\t', ',', ';']).parse().ok()?;
        NAMES.contains(&bare(name).as_str()).then_some(number)
    })
}

impl<'a> Table<'a> {
    fn find(text: &'a str, edition: Edition) -> Result<Self, String> {
        if let Some(header) = seabird::header(text, edition)
            && edition.has(Rule::InstrumentProfiles)
        {
            let (body, width) = (header.below, header.width());
            let (header, numeric) = (Some(header), (0..width).collect());
            let (unit_row, first_line, is_seabird) = (None, 0, true);
            return Ok(Self { header, unit_row, body, numeric, width, first_line, is_seabird });
        }
        let has_numbers = |row: &Row| row.numeric().len() >= 2;
        let fit = |rows: &Rows| rows.iter().take(ROWS_TRIED).filter(has_numbers).count();
        let tried = SEPARATORS.map(|separator| Rows::new(text, separator, edition));
        let rows = tried.into_iter().rev().max_by_key(fit).unwrap_or(tried[0]);

        // The middle row of numbers shows the table's shape, whatever a title or a footer holds.
        let count = rows.iter().filter(has_numbers).count();
        let middle = rows.iter().filter(has_numbers).nth(count / 2);
        let middle = middle.ok_or("has no rows with two numbers, a depth and a value")?;
        let numeric = middle.numeric();
        let first = rows.iter().find(|row| row.numeric() == numeric).unwrap_or(middle);

        let is_strict = edition.has(Rule::EveryRowAccountedFor);
        let is_label = |row: &Row, column: usize| {
            row.cell(column).is_text() && !(is_strict && is_failed_number(row.text(column)))
        };
        let has_labels = |row: &Row| numeric.iter().filter(|&&n| is_label(row, n)).count() >= 2;
        let is_vertical = |label: &str| {
            let is_unit = || Unit::parse(label, edition).is_some();
            is_depth(label) || edition.has(Rule::TableHeaders) && is_pressure(label) && !is_unit()
        };
        let names_depth = |row: &Row| numeric.iter().any(|&column| is_vertical(row.text(column)));
        let labelled = || rows.iter().take_while(|row| row.line < first.line).filter(has_labels);
        let Some(header) = labelled().filter(names_depth).last().or_else(|| labelled().last())
        else {
            // The rows above may be data too, with a value that the middle row lacks.
            let covers = |row: &Row| numeric.iter().all(|&column| row.cell(column).is_number());
            let first = if is_strict { rows.iter().find(covers).unwrap_or(first) } else { first };
            let (numeric, width, first_line) = (first.numeric(), first.width(), first.line);
            let (header, unit_row, is_seabird) = (None, None, false);
            return Ok(Self {
                header,
                unit_row,
                body: rows,
                numeric,
                width,
                first_line,
                is_seabird,
            });
        };
        let unit_row = header.below.iter().next().filter(has_labels);
        let body = unit_row.as_ref().unwrap_or(&header).below;
        // Between spaces the middle row may lack a cell, and then the top row shows the shape.
        let is_fuller = |top: &Row| top.width() == header.width() && top.width() > first.width();
        let top = body.iter().find(has_numbers).filter(is_fuller);
        let (numeric, first) = match top.filter(|_| is_strict && rows.separator == b' ') {
            Some(top) => (top.numeric(), top),
            None => (numeric, first),
        };
        // Words that spaces have parted label no columns.
        let header =
            Some(header).filter(|row| rows.separator != b' ' || row.width() == first.width());
        let width = header.as_ref().unwrap_or(&first).width();
        Ok(Self { header, unit_row, body, numeric, width, first_line: 0, is_seabird: false })
    }

    fn rows(&self) -> impl Iterator<Item = Row<'a>> {
        self.body.iter().skip_while(|row| row.line < self.first_line)
    }

    /// A column's label, which is empty if there is no header.
    pub fn label(&self, column: usize) -> &str {
        self.header.as_ref().map_or("", |row| row.text(column))
    }

    /// A column's units, from its label or else from the row of units.
    pub fn units(&self, column: usize, dimensions: &[Dimension]) -> Option<String> {
        let below = self.unit_row.as_ref().map(|row| row.text(column));
        let below = below.map(|units| units.trim_matches(['(', ')', '[', ']']).to_owned());
        labels::units_in(self.label(column), dimensions, self.body.edition)
            .or(below.filter(|units| !units.is_empty()))
    }

    /// Casts that were read as one would be shuffled together by depth.
    fn refuse_several_casts(&self, numbers: &Numbers) -> Result<(), String> {
        let tells_casts = |&column: &usize| {
            CAST_NUMBERS.contains(&bare(self.label(column)).as_str())
                && numbers.range(column).varies()
        };
        (0..self.width).find(tells_casts).map_or(Ok(()), |column| {
            let label = excerpt(self.label(column));
            Err(format!("holds several casts, by its column \"{label}\"; keep the rows of one"))
        })
    }

    /// The vertical coordinates and the values of the rows of data. A blank value is NaN.
    fn samples(
        &self,
        columns @ [depth, value]: [usize; 2],
        numbers: &Numbers,
        remarks: &mut Remarks,
    ) -> Result<(Vec<f64>, Vec<f64>), String> {
        let is_screened = self.body.edition.has(Rule::ScreenProfiles);
        let flagged = self.header.iter().filter(|_| is_screened);
        let flag_columns = flagged.flat_map(|header| columns.map(|n| flags::flags_of(header, n)));
        let mut flags: Vec<(usize, Vec<f64>)> =
            flag_columns.flatten().map(|column| (column, Vec::new())).collect();
        let mut omissions = Omissions::new(columns, [self.header.as_ref(), self.unit_row.as_ref()]);
        let (mut lines, mut positions, mut values) = (Vec::new(), Vec::new(), Vec::new());
        let mut above = Lines::default();
        for row in self.body.with_comments() {
            let has_number = columns.iter().any(|&column| row.cell(column).is_number());
            if row.line < self.first_line {
                if has_number {
                    above.push(row.line);
                }
            } else if omissions.is_data(&row, has_number)? {
                self.check_width(&row, depth)?;
                lines.push(row.line);
                let is_blank = row.cell(value) == Cell::Missing;
                let is_padding = is_blank && row.cell(depth) == Cell::Missing;
                positions.push(if is_padding { f64::NAN } else { numbers.at(&row, depth)? });
                values.push(if is_blank { f64::NAN } else { numbers.at(&row, value)? });
                flags.iter_mut().for_each(|(column, all)| all.push(flags::flag_in(&row, *column)));
            }
        }
        above.note("what seems to be a title", remarks);
        omissions.note(remarks);
        if !is_screened {
            return Ok((positions, values));
        }

        quality::blank_marked_positions(&mut positions);
        let verdicts: Vec<_> = flags.iter().map(|(_, all)| quality::condemned(all, &[])).collect();
        let (mut bad, mut unplaced, mut kept) = (Lines::default(), Lines::default(), Vec::new());
        for (n, line) in lines.into_iter().enumerate() {
            match () {
                () if verdicts.iter().any(|condemned| condemned[n]) => bad.push(line),
                () if positions[n].is_nan() => unplaced.push(line),
                () => kept.push((positions[n], values[n])),
            }
        }
        if kept.is_empty() && !positions.is_empty() {
            return Err("has a quality flag that is not good on every row".into());
        }
        bad.note("a quality flag that is not good", remarks);
        unplaced.note("a marker of missing data for the depth", remarks);
        Ok(kept.into_iter().unzip())
    }

    /// Refuses a row whose cells may not be under their labels.
    fn check_width(&self, row: &Row, depth: usize) -> Result<(), String> {
        let has_spare_number = row.numeric().last().is_some_and(|&last| last >= self.width);
        if has_spare_number && row.cell(depth).is_number() {
            return Err(format!(
                "has more numbers than columns on line {}; put decimal commas in quotes, or \
                 separate with ;",
                row.line
            ));
        }
        // Between spaces a blank cell leaves no trace, and the cells after it move left.
        let last_number = self.numeric.last().copied().unwrap_or_default();
        let is_short = self.body.separator == b' ' && (2..=last_number).contains(&row.width());
        if is_short && self.body.edition.has(Rule::EveryRowAccountedFor) {
            return Err(format!(
                "has {} entries on line {}, in a table of {} columns; write NaN for a missing value",
                row.width(),
                row.line,
                self.width
            ));
        }
        Ok(())
    }

    /// Depths (m) from lengths or pressures, which are in metres or decibars unless the table says
    /// otherwise.
    fn depths(
        &self,
        positions: Vec<f64>,
        column: usize,
        latitude: f64,
    ) -> Result<Vec<f64>, String> {
        let edition = self.body.edition;
        let knows_pressure = edition.has(Rule::PressureAsDepth);
        let usual = if knows_pressure && is_pressure(self.label(column)) { "dbar" } else { "m" };
        let units = self.units(column, labels::VERTICAL).unwrap_or(usual.into());
        let positions = positions.into_iter();
        match Unit::parse(&units, edition) {
            Some(Unit { size, dimension: LENGTH, .. }) => Ok(positions.map(|z| z * size).collect()),
            Some(Unit { size, dimension: PRESSURE, .. }) if knows_pressure => {
                Ok(positions.map(|p| depth_at_pressure(p * size, latitude)).collect())
            }
            _ => Err(format!(
                "has depths in unknown units \"{}\", where m, km or dbar would do",
                excerpt(&units)
            )),
        }
    }
}
