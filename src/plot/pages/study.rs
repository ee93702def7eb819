//! The results of several runs, drawn against the settings in which the runs differ.

use super::{SLIDE, TITLE_HEIGHT, titled};
use crate::plot::draw::axis::{Axis, Notation};
use crate::plot::draw::canvas::{Area, Canvas};
use crate::plot::draw::colour;
use crate::plot::panels::chart::{Chart, Line, Measure, Style};

const ROW_HEIGHT: f32 = 460.0;
/// The most settings that get a row of charts.
const MOST_ROWS: usize = 4;
/// With more lines than this, a key would crowd out its chart.
const MOST_NAMED_LINES: usize = 9;
/// A setting whose values span more than this factor gets a logarithmic axis.
const WIDE_RANGE: f64 = 30.0;

/// What is known of some runs. Every list has an entry for each run.
pub(crate) struct Study {
    pub title: String,
    pub settings: Vec<Setting>,
    pub quantities: Vec<Quantity>,
}

/// A setting in which the runs differ.
pub(crate) struct Setting {
    pub name: String,
    pub unit: &'static str,
    pub texts: Vec<String>,
    /// The same values, if they are all numbers. Only then can the setting be an axis.
    pub numbers: Option<Vec<f64>>,
}

/// A result, which is NaN for a run that lacks it.
pub(crate) struct Quantity {
    pub caption: &'static str,
    pub unit: &'static str,
    pub values: Vec<f64>,
}

impl Study {
    /// A row of charts for each setting that is a number, or `None` if there is nothing to draw.
    pub(in crate::plot) fn page(&self) -> Option<Canvas> {
        let numeric = self.settings.iter().enumerate();
        let numeric = numeric.filter_map(|(n, setting)| Some((n, setting.numbers.as_deref()?)));
        let row = |(n, numbers)| self.charts_against(n, numbers);
        let rows: Vec<Vec<Chart>> = numeric.take(MOST_ROWS).map(row).collect();
        if rows.is_empty() || self.quantities.is_empty() {
            return None;
        }
        let height = rows.len() as f32 * ROW_HEIGHT;
        let (mut canvas, body) = titled((SLIDE.0, TITLE_HEIGHT + height + 10.0), &self.title, 30.0);
        let panels = Area { height, ..body }.cells(self.quantities.len(), rows.len());
        for (chart, panel) in rows.iter().flatten().zip(panels) {
            chart.draw(&mut canvas, panel);
        }
        Some(canvas)
    }

    /// A chart of each quantity against one setting. A line joins the runs that agree in all the
    /// other settings.
    fn charts_against(&self, setting: usize, numbers: &[f64]) -> Vec<Chart> {
        let (axis, positions) = axis_for(&self.settings[setting], numbers);
        let mut groups: Vec<(String, Vec<usize>)> = Vec::new();
        for run in 0..numbers.len() {
            let others = self.settings.iter().enumerate().filter(|(n, _)| *n != setting);
            let labels = others.map(|(_, other)| format!("{} = {}", other.name, other.texts[run]));
            let label = labels.collect::<Vec<_>>().join(", ");
            match groups.iter_mut().find(|(known, _)| *known == label) {
                Some((_, runs)) => runs.push(run),
                None => groups.push((label, vec![run])),
            }
        }
        for (_, runs) in &mut groups {
            runs.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
        }
        let chart = |quantity: &Quantity| {
            let mut lines = Vec::new();
            for (n, (label, runs)) in groups.iter().enumerate() {
                let x: Vec<f64> = runs.iter().map(|&run| positions[run]).collect();
                let y = || runs.iter().map(|&run| quantity.values[run]);
                let name = if groups.len() <= MOST_NAMED_LINES { label } else { "" };
                let colour = colour::series(n, groups.len());
                lines.push(Line::new(name, colour, &x, y()));
                lines.push(Line::new("", colour, &x, y()).styled(Style::Dots));
            }
            Chart::new(quantity.caption, &axis, Measure::linear(quantity.unit), lines)
        };
        self.quantities.iter().map(chart).collect()
    }
}

/// The axis for a setting's values, and each value's position along it.
fn axis_for(setting: &Setting, numbers: &[f64]) -> (Axis, Vec<f64>) {
    let least = numbers.iter().copied().fold(f64::INFINITY, f64::min);
    let most = numbers.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let with_margins =
        |low: f64, high: f64| [low - 0.06 * (high - low), high + 0.06 * (high - low)];
    if least > 0.0 && most > WIDE_RANGE * least {
        let label = Axis::linear(&setting.name, setting.unit, [0.0, 1.0]).label;
        let ends = with_margins(least.log10().floor(), most.log10().ceil());
        let positions = numbers.iter().map(|number| number.log10()).collect();
        return (Axis { label, ends, notation: Notation::Decades }, positions);
    }
    (Axis::linear(&setting.name, setting.unit, with_margins(least, most)), numbers.to_vec())
}
