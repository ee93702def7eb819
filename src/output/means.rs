//! `means.nc`: time means, eddy kinetic energy, and any [eddy statistics](super::eddies).

use super::file::axes;
use super::file::layout::{ENDS, FILL, Layout, TIME, TIME_BOUNDS, Variable};
use super::file::series::Series;
use super::{Contents, DAY, FileError, OutputField, eddies, quantities, tracers};
use crate::model::{Model, Parameters, Quantity, Tracer};
use ndarray::Array2;
use std::ops::Range;

pub(crate) const NAME: &str = "means.nc";
const EDDY_ENERGY: &str = "eddy_kinetic_energy";

/// The same contents, with the fields that have a mean in this file.
fn with_mean_fields(contents: &Contents) -> Contents {
    let (mut contents, q) = (contents.clone(), OutputField::Flow(Quantity::Q));
    // The model keeps no mean of the wind or of w.
    contents.fields.retain(|field| matches!(field, OutputField::Flow(_) | OutputField::Topography));
    // The eddy fluxes of several spans cannot be combined without each span's mean q.
    if contents.eddy_statistics && !contents.fields.contains(&q) {
        contents.fields.push(q);
    }
    contents
}

/// The tracers and their numbers, but for any that has the name of the time's bounds.
fn averaged_tracers(parameters: &Parameters) -> impl Iterator<Item = (usize, &Tracer)> {
    let is_free = |(_, tracer): &(usize, &Tracer)| ![TIME_BOUNDS, ENDS].contains(&&*tracer.name);
    parameters.tracers.iter().enumerate().filter(is_free)
}

pub(crate) fn layout(parameters: &Parameters, contents: &Contents) -> Layout {
    let contents = &with_mean_fields(contents);
    let averaged = |variable: Variable| variable.with("cell_methods", "time: mean");
    let mut layout = quantities::layout(parameters, contents, averaged);
    let long_name = "kinetic energy per unit mass of the departure from the mean flow";
    let energy = axes::map(contents, EDDY_ENERGY, &[TIME, "z"], long_name).units("m2 s-2");
    layout.add(averaged(energy.masked(contents.precision)));
    let tracers = averaged_tracers(parameters).map(|(_, tracer)| tracer);
    tracers::add_fields(&mut layout, tracers, contents, averaged);
    if contents.eddy_statistics {
        eddies::add(&mut layout, parameters, contents, averaged);
    }
    layout.add_time_with_bounds();
    layout
}

/// Adds the means that the model has taken over `span` (s), stamped with its middle. That uses up
/// the model's eddy statistics.
pub(crate) fn write(
    series: &mut Series,
    model: &mut Model,
    contents: &Contents,
    span: Range<f64>,
) -> Result<(), FileError> {
    const AVERAGED: &str = "the model has been averaging over the span";
    let mean = |quantity, level| model.mean_field(quantity, level).expect(AVERAGED);
    quantities::write_flow(series, model, &with_mean_fields(contents), mean);
    for level in 0..model.parameters().layers.count() {
        series.put_map(EDDY_ENERGY, &[level], model.eddy_kinetic_energy(level).expect(AVERAGED));
        for (number, tracer) in averaged_tracers(model.parameters()) {
            let missing = || Array2::from_elem(model.window().shape(), FILL);
            series.put_map(
                &tracer.name,
                &[level],
                model.mean_tracer(number, level).unwrap_or_else(missing),
            );
        }
    }
    eddies::write(series, model);
    series.put(TIME_BOUNDS, &[span.start / DAY, span.end / DAY]);
    series.commit(span.start.midpoint(span.end))
}
