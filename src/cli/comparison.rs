//! `qgyre info` on several runs: a table for the terminal or as CSV.

use super::source::Source;
use super::status::state_name;
use super::{Failure, folders, terminal};
use crate::config::DAY;
use crate::simulation::sweep::Sweep;
use crate::simulation::table::{MEASURES, Row, Table};
use std::path::PathBuf;
use std::process::ExitCode;
use toml::Value as Toml;

/// The most characters of a setting's value on the terminal. CSV has all of it.
const LONGEST_VALUE: usize = 32;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Further runs' folders, for a table of their results against the settings that differ
    #[arg(value_name = "DIR")]
    more: Vec<PathBuf>,
    /// Write that table as CSV, with a row for each run; - is standard output
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
}

/// Tabulates several runs or a sweep, or else describes one run or one configuration.
pub(super) fn info(Arguments { source, more, csv }: Arguments) -> Result<ExitCode, Failure> {
    if more.is_empty() && csv.is_none() && source.sweep().is_none() {
        return super::info::info(source);
    }
    if source.has_changes() {
        let message = "--set and --output have no effect on a table of runs; name a single run or a \
                       configuration to see what they would do";
        return Err(Failure::BadInput(message.into()));
    }
    let runs = folders::all_runs(&[vec![source.config], more].concat())?;
    let table = Table::of(&runs, None, None)?;
    if let Some(path) = &csv {
        folders::write_csv(path, &as_csv(&table))?;
    }
    if !folders::is_standard_output(csv.as_deref()) {
        terminal::say(as_text(&table));
    }
    Ok(ExitCode::SUCCESS)
}

/// A setting's value without the quotes that TOML puts round text.
pub(super) fn unquoted(value: &str) -> String {
    let parsed = value.parse::<Toml>().ok();
    parsed.as_ref().and_then(Toml::as_str).unwrap_or(value).to_owned()
}

fn state(row: &Row) -> &'static str {
    row.status.map_or("not started", |status| state_name(status.state))
}

/// The table in aligned columns, with a line that says what the means cover.
pub(super) fn as_text(table: &Table) -> String {
    let cells = |cell: &dyn Fn(&Row) -> Option<String>| -> Vec<String> {
        table.rows.iter().map(|row| cell(row).unwrap_or("-".into())).collect()
    };
    let column = |heading: &str, unit: &str, cells: Vec<String>| {
        [vec![heading.to_owned(), unit.to_owned()], cells].concat()
    };
    // The folders of a sweep's members only repeat their settings.
    let shared_parent = table.rows[0]
        .directory
        .parent()
        .filter(|&parent| table.rows.iter().all(|row| row.directory.parent() == Some(parent)));
    let is_one_sweep = shared_parent.is_some_and(Sweep::is_in);
    let mut columns = Vec::new();
    if !is_one_sweep || table.keys.is_empty() {
        columns.push(column("run", "", cells(&|row| Some(row.directory.display().to_string()))));
    }
    for (n, key) in table.keys.iter().enumerate() {
        let values = cells(&|row| row.settings[n].as_deref().map(unquoted));
        columns.push(column(table.short_key(key), "", shortened(values)));
    }
    columns.push(column("state", "", cells(&|row| Some(state(row).into()))));
    columns.push(column("day", "", cells(&|row| Some(format!("{:.0}", row.status?.time / DAY)))));
    let drift = |row: &Row| {
        let drift = row.drift.as_ref()?;
        Some(format!("{:+.1}%, {}", 100.0 * drift.change, drift.verdict()))
    };
    columns.push(column("drift of energy", "", cells(&drift)));
    for n in table.measured() {
        let measure = &MEASURES[n];
        let number = |value: f64| match value.abs() {
            1.0..1000.0 => format!("{value:.2}"),
            _ => format!("{value:.3e}"),
        };
        let (first_word, rest) = measure.caption.split_once(' ').unwrap_or_default();
        let (heading, below) = (first_word.to_lowercase(), format!("{rest} ({})", measure.unit));
        columns.push(column(&heading, &below, cells(&|row| row.values[n].map(number))));
    }

    let width = |column: &Vec<String>| column.iter().map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = columns.iter().filter_map(width).collect();
    let has_one_title = table.rows.iter().all(|row| row.title == table.rows[0].title);
    let mut text = if has_one_title { format!("{}\n", table.rows[0].title) } else { String::new() };
    for line in 0..columns[0].len() {
        let padded = columns
            .iter()
            .zip(&widths)
            .map(|(column, width)| format!("{:<width$}  ", column[line]));
        text += padded.collect::<String>().trim_end();
        text.push('\n');
    }
    text + "The drift and the means cover the later half of each run."
}

/// Cuts long values short. They lose their common beginning first, so that they still differ.
pub(super) fn shortened(values: Vec<String>) -> Vec<String> {
    let letters: Vec<Vec<char>> = values.iter().map(|value| value.chars().collect()).collect();
    let longest = letters.iter().map(Vec::len).max().unwrap_or(0);
    let is_shared = |&n: &usize| letters.iter().all(|value| value.get(n) == letters[0].get(n));
    let shared = (0..longest).take_while(is_shared).count();
    let skipped =
        shared.saturating_sub(LONGEST_VALUE / 4).min(longest.saturating_sub(LONGEST_VALUE));
    let shorten = |value: &Vec<char>| {
        let kept = value.iter().skip(skipped).take(LONGEST_VALUE);
        let [before, after] = [skipped > 0, value.len() > skipped + LONGEST_VALUE]
            .map(|is_cut| is_cut.then_some(&'…'));
        before.into_iter().chain(kept).chain(after).collect()
    };
    letters.iter().map(shorten).collect()
}

/// The table as CSV. A cell is empty where a run lacks the setting or the result.
pub(super) fn as_csv(table: &Table) -> String {
    let mut headings = vec!["run"];
    headings.extend(table.keys.iter().map(String::as_str));
    headings.extend([
        "state",
        "day",
        "drift",
        "variability",
        "verdict",
        "mean_from_day",
        "mean_to_day",
    ]);
    // Only a channel has the last of the measures.
    let measures = table.measured().fold(MEASURES.len() - 1, |count, n| count.max(n + 1));
    headings.extend(MEASURES[..measures].iter().map(|measure| measure.name));

    let number =
        |value: Option<f64>| value.map(|value| format!("{:e}", value + 0.0)).unwrap_or_default();
    let day = |day: Option<f64>| day.map(|day| day.to_string()).unwrap_or_default();
    let mut text = headings.join(",") + "\n";
    for row in &table.rows {
        let drift = row.drift.as_ref();
        let mut cells = vec![crate::output::mass::folder_cell(&row.directory)];
        cells.extend(
            row.settings.iter().map(|value| value.as_deref().map(setting_cell).unwrap_or_default()),
        );
        cells.extend([
            state(row).to_owned(),
            day(row.status.map(|status| status.time / DAY)),
            number(drift.map(|drift| drift.change)),
            number(drift.map(|drift| drift.variability)),
            drift.map_or("", |drift| drift.verdict()).to_owned(),
            day(row.days.map(|days| days[0])),
            day(row.days.map(|days| days[1])),
        ]);
        cells.extend(row.values[..measures].iter().copied().map(number));
        text += &(cells.join(",") + "\n");
    }
    text
}

/// A number as it is, and anything else in quotes. Text that a spreadsheet would take for one of its
/// own formulas, such as `-0.1 * y`, gets an apostrophe in front.
fn setting_cell(value: &str) -> String {
    if value.parse::<f64>().is_ok() {
        return value.to_owned();
    }
    let text = unquoted(value);
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}
