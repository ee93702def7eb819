//! Turns a table of several runs into what `plot` draws against their settings.

use super::comparison::{shortened, unquoted};
use crate::config::{DAY, YEAR, format_duration};
use crate::plot::{Quantity, Setting, Span, Study};
use crate::simulation::table::{MEASURES, Row, Table};

/// The results against the settings, for `plot`. The table's means were taken over `span`.
pub(super) fn as_study(table: &Table, span: Span) -> Study {
    let time = |day: f64| format_duration(day * DAY);
    let caption = match (span.from, span.to) {
        (None, None) => "means over the later half of each run".into(),
        (Some(from), None) => format!("means from {} on", time(from)),
        (from, Some(to)) => {
            format!("means from {} to {}", from.map_or("the start".into(), time), time(to))
        }
    };
    // What is written, and for how long, shapes no flow.
    let is_physics =
        |key: &str| !key.starts_with("output.") && !["title", "time.duration"].contains(&key);
    let has_physics = table.keys.iter().any(|key| is_physics(key));
    let setting = |(n, key): (usize, &String)| {
        let text = |row: &Row| row.settings[n].as_deref().map_or("not set".into(), unquoted);
        let texts: Vec<String> = table.rows.iter().map(text).collect();
        let (numbers, unit) = numbers(&texts).unzip();
        let name = table.short_key(key).to_owned();
        Setting { name, unit: unit.unwrap_or_default(), texts: shortened(texts), numbers }
    };
    let keys = table.keys.iter().enumerate();
    let keys = keys.filter(|(_, key)| is_physics(key) || !has_physics && *key == "time.duration");
    let quantity = |n: usize| Quantity {
        caption: MEASURES[n].caption,
        unit: MEASURES[n].unit,
        values: table.rows.iter().map(|row| row.values[n].unwrap_or(f64::NAN)).collect(),
    };
    Study {
        title: format!("{}: {caption}", table.rows[0].title),
        settings: keys.map(setting).collect(),
        quantities: table.measured().map(quantity).collect(),
    }
}

/// A setting's values as numbers with their unit, if they are all numbers or all lengths of time.
fn numbers(texts: &[String]) -> Option<(Vec<f64>, &'static str)> {
    // A list of one number, such as a lone reduced gravity, counts as that number.
    let number = |text: &String| text.trim_matches(['[', ']']).parse().ok();
    if let Some(numbers) = texts.iter().map(number).collect() {
        return Some((numbers, ""));
    }
    let seconds = texts.iter().map(|text| crate::config::parse_duration(text).ok());
    let seconds: Vec<f64> = seconds.collect::<Option<_>>()?;
    let longest = seconds.iter().copied().fold(0.0, f64::max);
    let units = [(YEAR, "years"), (DAY, "days")];
    let (size, unit) = units.into_iter().find(|unit| longest >= 2.0 * unit.0).unwrap_or((1.0, "s"));
    Some((seconds.iter().map(|seconds| seconds / size).collect(), unit))
}
