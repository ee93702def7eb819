//! How each of the model's fields is named, described and stored.

use super::axes::{self, INTERFACE};
use super::layout::{Layout, TIME, Variable};
use super::series::Series;
use super::{Contents, SVERDRUP};
use crate::model::{Model, Parameters, Quantity};
use ndarray::Array2;

/// The name, long name, units and CF standard name.
fn describe(
    quantity: Quantity,
) -> (&'static str, &'static str, &'static str, Option<&'static str>) {
    match quantity {
        Quantity::Psi => ("psi", "streamfunction", "m2 s-1", None),
        Quantity::Q => ("q", "potential vorticity, with beta*y and topography", "s-1", None),
        Quantity::Zeta => ("zeta", "relative vorticity", "s-1", Some("ocean_relative_vorticity")),
        Quantity::U => ("u", "eastward velocity", "m s-1", Some("sea_water_x_velocity")),
        Quantity::V => ("v", "northward velocity", "m s-1", Some("sea_water_y_velocity")),
        Quantity::Eta => ("eta", "upward displacement of the interface", "m", None),
        Quantity::Ssh => ("ssh", "sea surface height", "m", None),
        Quantity::Transport => ("transport", "transport streamfunction", "1e6 m3 s-1", None),
    }
}

/// The field that has this name in files and in `output.fields`.
pub(crate) fn quantity_named(name: &str) -> Option<Quantity> {
    use Quantity::{Eta, Psi, Q, Ssh, Transport, U, V, Zeta};
    [Psi, Q, Zeta, U, V, Eta, Ssh, Transport].into_iter().find(|&field| describe(field).0 == name)
}

/// The vertical dimension and its length, unless the field is a single map.
fn vertical(quantity: Quantity, parameters: &Parameters) -> Option<(&'static str, usize)> {
    match quantity {
        Quantity::Ssh | Quantity::Transport => None,
        Quantity::Eta => Some((INTERFACE, parameters.layers.interfaces().len())),
        _ => Some(("z", parameters.layers.count())),
    }
}

/// A file with the chosen fields in each record. `finish` adds to each field's attributes.
pub(super) fn layout(
    parameters: &Parameters,
    contents: &Contents,
    finish: impl Fn(Variable) -> Variable,
) -> Layout {
    let mut layout = Layout::new(contents, Vec::new());
    layout.add_levels(parameters);
    if contents.fields.contains(&Quantity::Eta) {
        layout.add_interfaces(parameters);
    }
    layout.add_nodes(parameters, contents);
    for &quantity in &contents.fields {
        let (name, long_name, units, standard_name) = describe(quantity);
        let vertical = vertical(quantity, parameters).map(|(dimension, _)| dimension);
        let outer: Vec<&str> = [TIME].into_iter().chain(vertical).collect();
        let mut variable = axes::map(contents, name, &outer, long_name).units(units);
        if let Some(standard_name) = standard_name {
            variable = variable.with("standard_name", standard_name);
        }
        layout.add(finish(variable.masked(contents.precision)));
    }
    layout
}

/// Writes the chosen fields level by level. `field` gives this rank's rows of each.
pub(super) fn write(
    series: &mut Series,
    model: &Model,
    contents: &Contents,
    field: impl Fn(Quantity, usize) -> Array2<f64>,
) {
    for &quantity in &contents.fields {
        let (name, ..) = describe(quantity);
        if let Some((_, levels)) = vertical(quantity, model.parameters()) {
            for level in 0..levels {
                series.put_map(name, &[level], field(quantity, level));
            }
        } else {
            let unit = if quantity == Quantity::Transport { SVERDRUP } else { 1.0 };
            series.put_map(name, &[], field(quantity, 0) / unit);
        }
    }
}
