//! How each field that `output.fields` can name is described and stored.

use super::file::axes::{self, INTERFACE};
use super::file::layout::{FILL, Layout, TIME, Variable};
use super::file::series::Series;
use super::{Contents, SVERDRUP};
use crate::model::{Forcing, Model, Parameters, Quantity};
use ndarray::Array2;
use std::sync::Arc;

/// A field that can be stored: part of the flow, or of what shapes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OutputField {
    Flow(Quantity),
    TauX,
    TauY,
    Topography,
}

use OutputField::{Flow, TauX, TauY, Topography};

/// A field with its name, long name, units and CF standard name, which may be empty.
type Description = (OutputField, &'static str, &'static str, &'static str, &'static str);

#[rustfmt::skip]
const DESCRIPTIONS: [Description; 11] = [
    (Flow(Quantity::Psi), "psi", "streamfunction", "m2 s-1", ""),
    (Flow(Quantity::Q), "q", "potential vorticity, with beta*y and topography", "s-1", ""),
    (Flow(Quantity::Zeta), "zeta", "relative vorticity", "s-1", "ocean_relative_vorticity"),
    (Flow(Quantity::U), "u", "eastward velocity", "m s-1", "sea_water_x_velocity"),
    (Flow(Quantity::V), "v", "northward velocity", "m s-1", "sea_water_y_velocity"),
    (Flow(Quantity::Eta), "eta", "upward displacement of the interface", "m", ""),
    (Flow(Quantity::Ssh), "ssh", "sea surface height", "m", ""),
    (Flow(Quantity::Transport), "transport", "transport streamfunction", "1e6 m3 s-1", ""),
    (TauX, "tau_x", "eastward wind stress", "N m-2", "surface_downward_x_stress"),
    (TauY, "tau_y", "northward wind stress", "N m-2", "surface_downward_y_stress"),
    (Topography, "topography", "height of the bottom above its mean depth", "m", ""),
];

impl OutputField {
    /// The field that has this name in files and in `output.fields`.
    pub fn named(name: &str) -> Option<Self> {
        DESCRIPTIONS.iter().find(|description| description.1 == name).map(|&(field, ..)| field)
    }

    fn description(self) -> Description {
        let found = DESCRIPTIONS.into_iter().find(|&(field, ..)| field == self);
        found.expect("fields are made by name, from this table")
    }

    /// The vertical dimension and its length, unless the field is a single map.
    fn vertical(self, parameters: &Parameters) -> Option<(&'static str, usize)> {
        match self {
            Flow(Quantity::Ssh | Quantity::Transport) | TauX | TauY | Topography => None,
            Flow(Quantity::Eta) => Some((INTERFACE, parameters.layers.interfaces().len())),
            Flow(_) => Some(("z", parameters.layers.count())),
        }
    }

    fn variable(self, parameters: &Parameters, contents: &Contents) -> Variable {
        let (_, name, long_name, units, standard_name) = self.description();
        let time = (self != Topography).then_some(TIME);
        let vertical = self.vertical(parameters).map(|(dimension, _)| dimension);
        let outer: Vec<&str> = time.into_iter().chain(vertical).collect();
        let mut variable = axes::map(contents, name, &outer, long_name).units(units);
        if !standard_name.is_empty() {
            variable = variable.with("standard_name", standard_name);
        }
        variable.masked(contents.precision)
    }
}

/// A file with the chosen fields. `finish` adds to the attributes of those in each record.
pub(super) fn layout(
    parameters: &Parameters,
    contents: &Contents,
    finish: impl Fn(Variable) -> Variable,
) -> Layout {
    let mut layout = Layout::new(contents, Vec::new());
    layout.add_levels(parameters);
    if contents.fields.contains(&Flow(Quantity::Eta)) {
        layout.add_interfaces(parameters);
    }
    layout.add_nodes(parameters, contents);
    for &field in &contents.fields {
        let variable = field.variable(parameters, contents);
        layout.add(match field {
            Topography => variable.holding(bottom_heights(parameters)),
            _ => finish(variable),
        });
    }
    layout
}

fn bottom_heights(parameters: &Parameters) -> impl Iterator<Item = f64> {
    let height = |(j, i)| match &parameters.topography {
        _ if parameters.grid.area(j, i) == 0.0 => FILL,
        Some(topography) => topography[[j, i]],
        None => 0.0,
    };
    ndarray::indices(parameters.grid.nodes()).into_iter().map(height)
}

/// Writes the chosen parts of the flow level by level. `flow` gives this rank's rows of each.
pub(super) fn write_flow(
    series: &mut Series,
    model: &Model,
    contents: &Contents,
    flow: impl Fn(Quantity, usize) -> Array2<f64>,
) {
    for &field in &contents.fields {
        let (Flow(quantity), name, ..) = field.description() else { continue };
        if let Some((_, levels)) = field.vertical(model.parameters()) {
            for level in 0..levels {
                series.put_map(name, &[level], flow(quantity, level));
            }
        } else {
            let unit = if quantity == Quantity::Transport { SVERDRUP } else { 1.0 };
            series.put_map(name, &[], flow(quantity, 0) / unit);
        }
    }
}

/// Writes the chosen components of the present wind stress.
pub(super) fn write_wind(series: &mut Series, model: &Model, contents: &Contents) {
    let parameters = model.parameters();
    for (field, wind) in [(TauX, &parameters.tau_x), (TauY, &parameters.tau_y)] {
        if contents.fields.contains(&field) {
            series.put_map(field.description().1, &[], present_values(wind.as_ref(), model));
        }
    }
}

/// A forcing on this rank's rows. One that cannot be read is missing; the next step says why.
fn present_values(forcing: Option<&Arc<dyn Forcing>>, model: &Model) -> Array2<f64> {
    let mut sum = Array2::zeros((model.rows().len(), model.parameters().grid.columns()));
    let Some(forcing) = forcing else { return sum };
    for term in forcing.terms(model.time()) {
        match forcing.pattern(term.pattern, model.rows()) {
            Ok(pattern) if pattern.dim() == sum.dim() => sum.scaled_add(term.weight, &pattern),
            _ => return Array2::from_elem(sum.dim(), FILL),
        }
    }
    sum
}
