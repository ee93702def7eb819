//! Finds a profile, or [`releases`] of particles, in a table of text, whatever its separator, title and header.

mod columns;
mod numbers;
mod releases;

pub(crate) use releases::{Release, read_releases};

use super::meaning::Description;
use super::stratification::Samples;
use super::stratification::seawater::depth_at_pressure;
use super::text::plain_punctuation;
use super::text::wording::excerpt;
use super::units::{LENGTH, PRESSURE, Unit};
use super::{Measure, Reading};
use columns::{Search, is_depth};
use numbers::Cell;

/// The comma comes last, since with any other separator it is a decimal mark.
const SEPARATORS: [u8; 5] = [b';', b'\t', b'|', b' ', b','];

struct Row {
    line: usize,
    cells: Vec<(String, Cell)>,
}

impl Row {
    fn text(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| &cell.0)
    }

    fn cell(&self, column: usize) -> Cell {
        self.cells.get(column).map_or(Cell::Missing, |cell| cell.1)
    }

    fn columns(&self, test: impl Fn(&str, Cell) -> bool) -> Vec<usize> {
        (0..self.cells.len()).filter(|&n| test(self.text(n), self.cell(n))).collect()
    }

    fn numeric(&self) -> Vec<usize> {
        self.columns(|_, cell| cell.is_number())
    }

    /// The columns up to the last that is not blank.
    fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.0.is_empty()).map_or(0, |last| last + 1)
    }
}

pub(super) fn read(text: &str, measure: Measure, reading: &Reading) -> Result<Samples, String> {
    let search =
        Search { measure, label: reading.options.variable.as_deref(), edition: reading.edition };
    let text = plain_punctuation(text);
    let fit = |&separator: &u8| {
        rows(&text, separator).take(500).filter(|row| row.numeric().len() >= 2).count()
    };
    let separator = SEPARATORS.into_iter().rev().max_by_key(fit).unwrap_or(b',');
    let rows: Vec<Row> = rows(&text, separator).collect();

    // The middle row of numbers shows the table's shape, whatever a title or a footer holds.
    let numeric: Vec<Vec<usize>> = rows.iter().map(Row::numeric).filter(|n| n.len() >= 2).collect();
    let shape = numeric
        .get(numeric.len() / 2)
        .ok_or("has no rows with two numbers, a depth and a value")?;
    let first = rows.iter().position(|row| row.numeric() == *shape).unwrap_or_default();
    let labels = |row: &Row| shape.iter().filter(|&&n| row.cell(n) == Cell::Text).count() >= 2;
    let is_unit = |label: &str| Unit::parse(label, reading.edition).is_some();
    let is_vertical = |label: &str| {
        is_depth(label)
            || !reading.edition.is_first() && columns::is_pressure(label) && !is_unit(label)
    };
    let names_depth = |row: &Row| labels(row) && shape.iter().any(|&n| is_vertical(row.text(n)));
    let header = rows[..first]
        .iter()
        .rposition(names_depth)
        .or_else(|| rows[..first].iter().rposition(labels));
    let mut body = &rows[header.map_or(first, |header| header + 1)..];
    let unit_row = body.split_first().filter(|(row, _)| labels(row)).map(|(row, rest)| {
        body = rest;
        row
    });
    // Words that spaces have parted label no columns.
    let is_aligned = |row: &&Row| separator != b' ' || row.width() == rows[first].width();
    let header = header.map(|header| &rows[header]).filter(is_aligned);

    let [depth, value] = search.columns(header, shape, body)?;
    let widest = header.map_or(rows[first].width(), Row::width);
    if let Some(row) = body.iter().find(|row| {
        row.numeric().last().is_some_and(|&n| n >= widest) && row.cell(depth).is_number()
    }) {
        return Err(format!(
            "has more numbers than columns on line {}; put decimal commas in quotes, or separate with ;",
            row.line
        ));
    }
    let label = |column: usize| header.map_or("", |row| row.text(column));
    let units = |column: usize, dimensions| {
        let below =
            unit_row.map(|row| row.text(column).trim_matches(['(', ')', '[', ']']).to_owned());
        search.units_in(label(column), dimensions).or(below.filter(|units| !units.is_empty()))
    };
    let (positions, values): (Vec<f64>, _) = samples(body, [depth, value])?.into_iter().unzip();
    let name = label(value).to_owned();
    Ok(Samples {
        depths: depths(positions, label(depth), units(depth, columns::VERTICAL), reading)?,
        values,
        description: Description {
            name,
            units: units(value, columns::VALUES),
            ..Description::default()
        },
    })
}

/// From lengths or pressures, which are in metres or decibars unless the table says otherwise.
fn depths(
    positions: Vec<f64>,
    label: &str,
    units: Option<String>,
    reading: &Reading,
) -> Result<Vec<f64>, String> {
    let is_second = !reading.edition.is_first();
    let usual = if is_second && columns::is_pressure(label) { "dbar" } else { "m" };
    let units = units.as_deref().unwrap_or(usual);
    let positions = positions.into_iter();
    match Unit::parse(units, reading.edition) {
        Some(Unit { size, dimension: LENGTH, .. }) => Ok(positions.map(|z| z * size).collect()),
        Some(Unit { size, dimension: PRESSURE, .. }) if is_second => {
            Ok(positions.map(|p| depth_at_pressure(p * size, reading.plane.latitude())).collect())
        }
        _ => Err(format!(
            "has depths in unknown units \"{}\", where m, km or dbar would do",
            excerpt(units)
        )),
    }
}

fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let mut splitter = csv_core::ReaderBuilder::new().delimiter(separator).build();
    let lines = text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty());
    lines.filter_map(move |(line, number)| {
        // A comment may hold the header, but never data.
        let uncommented =
            line.trim_start().strip_prefix(['#', '%']).filter(|_| !line.starts_with("#N/A"));
        let line = uncommented.unwrap_or(line);
        let texts = if separator == b' ' { words(line) } else { fields(&mut splitter, line) };
        let cells = texts.into_iter().map(|text| (text.clone(), Cell::read(&text)));
        let row = Row { line: number, cells: cells.collect() };
        (row.width() > 0 && (uncommented.is_none() || row.numeric().is_empty())).then_some(row)
    })
}

/// Splits one line at a time, so that a stray quote in a title cannot swallow the table.
fn fields(splitter: &mut csv_core::Reader, line: &str) -> Vec<String> {
    splitter.reset();
    let (mut input, mut buffer) = (line.as_bytes(), vec![0; line.len() + 1]);
    let (mut fields, mut filled) = (Vec::new(), 0);
    loop {
        let (result, taken, written) = splitter.read_field(input, &mut buffer[filled..]);
        (input, filled) = (&input[taken..], filled + written);
        match result {
            csv_core::ReadFieldResult::InputEmpty => {}
            csv_core::ReadFieldResult::Field { .. } => {
                let field = String::from_utf8_lossy(&buffer[..std::mem::take(&mut filled)]);
                fields.push(field.trim().trim_matches(['"', '\'']).to_owned());
            }
            _ => return fields,
        }
    }
}

/// Splits at spaces, but keeps bracketed units with the name before them.
fn words(line: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for word in line.split_whitespace().map(|word| word.trim_matches('"')) {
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

/// Reads a table's numbers by the decimal marks that its other cells show.
struct Numbers {
    shows_points: bool,
    shows_commas: bool,
}

impl Numbers {
    fn of(body: &[Row]) -> Self {
        let shows = |mark: char| {
            let mut cells = body.iter().flat_map(|row| &row.cells);
            cells.any(|cell| matches!(cell.1, Cell::Number(_, Some(shown)) if shown == mark))
        };
        Self { shows_points: shows('.'), shows_commas: shows(',') }
    }

    fn at(&self, row: &Row, column: usize) -> Result<f64, String> {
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
                    "whose mark may be decimal or part thousands; write thousands without one",
                ),
            },
            Cell::Missing | Cell::Text => fault("where a number belongs"),
        }
    }
}

fn samples(body: &[Row], columns: [usize; 2]) -> Result<Vec<(f64, f64)>, String> {
    let numbers = Numbers::of(body);
    let value = |row: &Row| match row.cell(columns[1]) {
        Cell::Missing => Ok(f64::NAN),
        _ => numbers.at(row, columns[1]),
    };
    // Notes and repeated headers have no number in either column.
    let data = body.iter().filter(|row| columns.iter().any(|&column| row.cell(column).is_number()));
    data.map(|row| Ok((numbers.at(row, columns[0])?, value(row)?))).collect()
}
