//! `means.nc`: time means, and eddy kinetic energy.

use super::file::axes;
use super::file::layout::{Layout, TIME, Variable};
use super::file::series::Series;
use super::{Contents, DAY, FileError, OutputField, quantities};
use crate::model::{Model, Parameters};
use std::ops::Range;

pub(crate) const NAME: &str = "means.nc";
const EDDY_ENERGY: &str = "eddy_kinetic_energy";
const BOUNDS: &str = "time_bnds";

pub(crate) fn layout(parameters: &Parameters, contents: &Contents) -> Layout {
    // The model keeps no mean of the wind or of w.
    let mut contents = contents.clone();
    contents
        .fields
        .retain(|field| !matches!(field, OutputField::TauX | OutputField::TauY | OutputField::W));
    let contents = &contents;
    let averaged = |variable: Variable| variable.with("cell_methods", "time: mean");
    let mut layout = quantities::layout(parameters, contents, averaged);
    let long_name = "kinetic energy per unit mass of the departure from the mean flow";
    let energy = axes::map(contents, EDDY_ENERGY, &[TIME, "z"], long_name).units("m2 s-2");
    layout.add(averaged(energy.masked(contents.precision)));
    layout.dimension("bnds", 2);
    layout.add(Variable::bare(BOUNDS, &[TIME, "bnds"]));
    layout.add(axes::time(&[TIME]).with("bounds", BOUNDS));
    layout
}

/// Adds the means that the model has taken over `span` (s), stamped with its middle.
pub(crate) fn write(
    series: &mut Series,
    model: &Model,
    contents: &Contents,
    span: Range<f64>,
) -> Result<(), FileError> {
    const AVERAGED: &str = "the model has been averaging over the span";
    let mean = |quantity, level| model.mean_field(quantity, level).expect(AVERAGED);
    quantities::write_flow(series, model, contents, mean);
    for level in 0..model.parameters().layers.count() {
        series.put_map(EDDY_ENERGY, &[level], model.eddy_kinetic_energy(level).expect(AVERAGED));
    }
    series.put(BOUNDS, &[span.start / DAY, span.end / DAY]);
    series.commit(span.start.midpoint(span.end))
}
