//! `fields.nc`, the snapshots; and `blowup.nc`, the state at which a run failed.

use super::file::axes;
use super::file::layout::{Layout, TIME};
use super::file::series::Series;
use super::{
    Contents, FileError, OutputField, Precision, diagnostics, quantities, tracers, vertical_modes,
};
use crate::model::{Diagnostics, Model, Parameters, Quantity};
use std::path::Path;

pub(crate) const NAME: &str = "fields.nc";
pub(crate) const BLOW_UP: &str = "blowup.nc";
/// The attribute of `blowup.nc` that gives the setting to continue with, as `section.key=value`.
pub(crate) const ADVICE: &str = "advised_setting";

pub(crate) fn layout(parameters: &Parameters, contents: &Contents) -> Layout {
    let mut layout = quantities::layout(parameters, contents, |variable| variable);
    super::stratification::add_first_radius(&mut layout, parameters, contents);
    tracers::add_fields(&mut layout, &parameters.tracers, contents, |variable| variable);
    vertical_modes::add(&mut layout, parameters);
    // With these variables the file's mass can be checked by itself, even at times that have no
    // diagnostic record.
    diagnostics::add_mass_budget(&mut layout, parameters);
    layout.add(axes::time(&[TIME]));
    layout
}

/// Adds the model's present state as a record.
pub(crate) fn write(
    series: &mut Series,
    model: &mut Model,
    contents: &Contents,
    diagnostics: &Diagnostics,
) -> Result<(), FileError> {
    quantities::write_forced(series, model, contents);
    put(series, model, contents, diagnostics);
    series.commit(model.time())
}

fn put(series: &mut Series, model: &Model, contents: &Contents, diagnostics: &Diagnostics) {
    quantities::write_flow(series, model, contents, |quantity, level| model.field(quantity, level));
    tracers::write_fields(series, model);
    diagnostics::put_mass_budget(series, diagnostics);
}

/// What `blowup.nc` holds, in double precision since its values may be huge.
fn blow_up_contents(contents: &Contents) -> Contents {
    let fields = [Quantity::Psi, Quantity::Q, Quantity::Zeta].map(OutputField::Flow).to_vec();
    Contents { precision: Precision::Double, fields, ..contents.clone() }
}

/// Starts the file for a failed state.
pub(crate) fn create_blow_up(
    path: &Path,
    model: &Model,
    contents: &Contents,
    advised_setting: &str,
) -> Result<Series, FileError> {
    Series::create(path, model, || {
        let mut layout = layout(model.parameters(), &blow_up_contents(contents));
        layout.attribute(ADVICE, advised_setting);
        layout
    })
}

/// Writes the state that failed at `time`, which the model's clock has not reached.
pub(crate) fn write_blow_up(
    series: &mut Series,
    model: &Model,
    contents: &Contents,
    time: f64,
) -> Result<(), FileError> {
    put(series, model, &blow_up_contents(contents), &model.diagnostics());
    series.commit(time)
}
