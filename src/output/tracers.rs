//! Tracers in `fields.nc`, and their totals in `diagnostics.nc`.

use super::Contents;
use super::file::axes;
use super::file::layout::{Layout, TIME, Variable};
use super::file::series::Series;
use super::file::stored::Stored;
use crate::model::{Model, Parameters, Tracer};

/// The global attribute that lists a file's tracers, with spaces between them.
const NAMES: &str = "tracers";

/// The tracers that a file of snapshots holds.
pub(crate) fn names_in(file: &Stored) -> Vec<String> {
    let names: String = file.attribute(NAMES).unwrap_or_default();
    names.split_whitespace().map(str::to_owned).collect()
}

/// Adds a variable for each of some tracers. `finish` adds to the attributes of each.
pub(super) fn add_fields<'a>(
    layout: &mut Layout,
    tracers: impl IntoIterator<Item = &'a Tracer>,
    contents: &Contents,
    finish: impl Fn(Variable) -> Variable,
) {
    let mut names = Vec::new();
    for Tracer { name, units, .. } in tracers {
        let variable = axes::map(contents, name, &[TIME, "z"], &format!("passive tracer {name}"));
        layout.add(finish(variable.units(units).masked(contents.precision)));
        names.push(name.as_str());
    }
    if !names.is_empty() {
        layout.attribute(NAMES, names.join(" "));
    }
}

pub(super) fn write_fields(series: &mut Series, model: &Model) {
    for Tracer { name, .. } in &model.parameters().tracers {
        let values = model.tracer(name).expect("a model has the tracers of its parameters");
        for (level, values) in values.outer_iter().enumerate() {
            series.put_map(name, &[level], values.as_standard_layout().into_owned());
        }
    }
}

fn total_name(tracer: &Tracer) -> String {
    format!("{}_total", tracer.name)
}

pub(super) fn add_totals(layout: &mut Layout, parameters: &Parameters) {
    for tracer in &parameters.tracers {
        let long_name = format!("integral of {} over the level's volume", tracer.name);
        let units = match tracer.units.trim() {
            "" | "1" => "m3".to_owned(),
            units => format!("({units}) m3"),
        };
        layout.add(Variable::new(&total_name(tracer), &[TIME, "z"], &long_name).units(&units));
    }
}

pub(super) fn write_totals(series: &mut Series, model: &Model) {
    for tracer in &model.parameters().tracers {
        let totals = model.tracer_totals(&tracer.name);
        series
            .put(&total_name(tracer), &totals.expect("a model has the tracers of its parameters"));
    }
}
