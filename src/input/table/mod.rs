//! Finds depth and N² in a table of text, whatever its separator, title and header.

mod numbers;

use super::Measure;
use crate::input::text::plain_punctuation;
use crate::input::wording::{excerpt, suggestion};
use numbers::Cell;

/// The comma comes last, since with any other separator it is a decimal mark.
const SEPARATORS: [u8; 5] = [b';', b'\t', b'|', b' ', b','];
const DEPTH_NAMES: [&str; 7] =
    ["z", "depth", "height", "elevation", "tiefe", "profondeur", "profundidad"];

pub(super) struct Columns {
    /// Depth (m, of either sign) and value, which is NaN if it is missing.
    pub samples: Vec<(f64, f64)>,
    pub units: Option<String>,
}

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

/// `wanted` names the column of N², where the header alone does not show it.
pub(super) fn read(text: &str, wanted: Option<&str>) -> Result<Columns, String> {
    let text = plain_punctuation(text);
    let fit = |&separator: &u8| {
        rows(&text, separator).take(500).filter(|row| row.numeric().len() >= 2).count()
    };
    let separator = SEPARATORS.into_iter().rev().max_by_key(fit).unwrap_or(b',');
    let rows: Vec<Row> = rows(&text, separator).collect();

    // The middle row of numbers shows the table's shape, whatever a title or a footer holds.
    let numeric: Vec<Vec<usize>> = rows.iter().map(Row::numeric).filter(|n| n.len() >= 2).collect();
    let shape =
        numeric.get(numeric.len() / 2).ok_or("has no rows with two numbers, a depth and N²")?;
    let first = rows.iter().position(|row| row.numeric() == *shape).unwrap_or_default();
    let labels = |row: &Row| shape.iter().filter(|&&n| row.cell(n) == Cell::Text).count() >= 2;
    let names_depth = |row: &Row| labels(row) && shape.iter().any(|&n| is_depth(row.text(n)));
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

    let [depth, value] = choose_columns(header, shape, body, wanted)?;
    let widest = header.map_or(rows[first].width(), Row::width);
    if let Some(row) = body.iter().find(|row| {
        row.numeric().last().is_some_and(|&n| n >= widest) && row.cell(depth).is_number()
    }) {
        return Err(format!(
            "has more numbers than columns on line {}; put decimal commas in quotes, or separate with ;",
            row.line
        ));
    }
    let units = |column: usize, measure| {
        let below =
            unit_row.map(|row| row.text(column).trim_matches(['(', ')', '[', ']']).to_owned());
        header.and_then(|row| units_in(row.text(column), measure)).or(below)
    };
    let metres =
        units(depth, Measure::Length).map_or(Ok(1.0), |units| Measure::Length.factor(&units));
    let metres = metres.map_err(|why| format!("has depths in {why}"))?;
    let samples =
        samples(body, [depth, value])?.into_iter().map(|(z, n2)| (z * metres, n2)).collect();
    Ok(Columns { samples, units: units(value, Measure::FrequencySquared) })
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

fn is_depth(label: &str) -> bool {
    label
        .to_lowercase()
        .split(|c: char| !c.is_alphabetic())
        .find(|word| !word.is_empty())
        .is_some_and(|word| DEPTH_NAMES.contains(&word))
}

/// A label without its units, in one spelling.
fn bare(label: &str) -> String {
    let name = label.split(['(', '[']).next().unwrap_or_default().to_lowercase().replace('²', "2");
    name.chars().filter(|c| c.is_alphanumeric()).collect()
}

/// The columns of depth and of N².
fn choose_columns(
    header: Option<&Row>,
    numeric: &[usize],
    body: &[Row],
    wanted: Option<&str>,
) -> Result<[usize; 2], String> {
    let named =
        |test: &dyn Fn(&str) -> bool| header?.columns(|label, _| test(label)).first().copied();
    let labels = || header.into_iter().flat_map(|row| &row.cells).map(|cell| cell.0.as_str());
    let value = match (wanted, header) {
        (Some(wanted), Some(_)) => {
            let column = named(&|label| label == wanted)
                .or_else(|| named(&|label| bare(label) == bare(wanted)));
            let unknown =
                || format!("has no column {}; {}", excerpt(wanted), suggestion(wanted, labels()));
            Some(column.ok_or_else(unknown)?)
        }
        (Some(wanted), None) => {
            return Err(format!(
                "has no header to name a column {}; leave out variable",
                excerpt(wanted)
            ));
        }
        (None, _) => {
            named(&|label| bare(label).starts_with("n2") || bare(label).starts_with("nsq"))
        }
    };
    // Depths are metres and N² is tiny, so size tells two unlabelled columns apart.
    let size = |column: usize| {
        let size = |row: &Row| match row.cell(column) {
            Cell::Number(number, _) | Cell::Ambiguous { decimal: number, .. } => number.abs(),
            _ => 0.0,
        };
        body.iter().map(size).fold(0.0, f64::max)
    };
    match (named(&is_depth), value, numeric) {
        (Some(depth), Some(value), _) if depth != value => Ok([depth, value]),
        (Some(depth), None, &[a, b]) => Ok([depth, if depth == a { b } else { a }]),
        (None, Some(value), &[a, b]) => Ok([if value == a { b } else { a }, value]),
        (None, None, &[a, b]) => Ok(if size(a) >= size(b) { [a, b] } else { [b, a] }),
        _ => Err(format!(
            "has {} columns of numbers; head two of them depth and N2, or name that of N² with variable = \"…\"",
            numeric.len()
        )),
    }
}

/// The units in a label such as `depth (km)`, `N2 [1/s²]` or `depth_km`.
fn units_in(label: &str, measure: Measure) -> Option<String> {
    if let Some((_, bracketed)) = label.split_once(['(', '[']) {
        return bracketed.split([')', ']', ',', ';']).next().map(str::to_owned);
    }
    let suffix = label.rsplit_once(['_', ' ', '/'])?.1;
    measure.factor(suffix).is_ok().then(|| suffix.to_owned())
}

fn samples(body: &[Row], columns: [usize; 2]) -> Result<Vec<(f64, f64)>, String> {
    let shows = |mark: char| {
        let mut cells = body.iter().flat_map(|row| &row.cells);
        cells.any(|cell| matches!(cell.1, Cell::Number(_, Some(shown)) if shown == mark))
    };
    let (points, commas) = (shows('.'), shows(','));
    let decimal_mark = match (points, commas) {
        (true, false) => Some('.'),
        (false, true) => Some(','),
        _ => None,
    };
    let number = |row: &Row, column: usize| {
        let fault = |what| {
            Err(format!("has \"{}\" on line {}, {what}", excerpt(row.text(column)), row.line))
        };
        match row.cell(column) {
            Cell::Number(number, _) => Ok(number),
            Cell::Ambiguous { mark, decimal, grouped } => match decimal_mark {
                Some(usual) => Ok(if mark == usual { decimal } else { grouped }),
                None if mark == '.' && !commas => Ok(decimal),
                None => fault(
                    "whose mark may be decimal or part thousands; write thousands without one",
                ),
            },
            Cell::Missing if column == columns[1] => Ok(f64::NAN),
            Cell::Missing | Cell::Text => fault("where a number belongs"),
        }
    };
    // Notes and repeated headers have no number in either column.
    let data = body.iter().filter(|row| columns.iter().any(|&column| row.cell(column).is_number()));
    data.map(|row| Ok((number(row, columns[0])?, number(row, columns[1])?))).collect()
}
