//! How each field that `output.fields` can name is described and stored.

use super::file::axes::{self, INTERFACE};
use super::file::layout::{FILL, Layout, TIME, Variable};
use super::file::series::Series;
use super::{Contents, Precision, SVERDRUP};
use crate::grid::operators::Window;
use crate::model::{Forcing, Model, Parameters, Quantity};
use ndarray::{Array2, Axis, s};
use std::sync::Arc;

/// The map of the walls' slip length, which a file has only if that varies from place to place.
pub(crate) const SLIP_LENGTH: &str = "slip_length";

/// A field that can be stored: part of the flow, or of what shapes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OutputField {
    Flow(Quantity),
    /// The vertical velocity, which needs the tendency as well as ψ.
    W,
    TauX,
    TauY,
    Topography,
}

use OutputField::{Flow, TauX, TauY, Topography, W};

/// A field with its name, long name, units and CF standard name, which may be empty.
type Description = (OutputField, &'static str, &'static str, &'static str, &'static str);

#[rustfmt::skip]
const DESCRIPTIONS: [Description; 12] = [
    (Flow(Quantity::Psi), "psi", "streamfunction", "m2 s-1", ""),
    (Flow(Quantity::Q), "q", "potential vorticity, with beta*y and topography", "s-1", ""),
    (Flow(Quantity::Zeta), "zeta", "relative vorticity", "s-1", "ocean_relative_vorticity"),
    (Flow(Quantity::U), "u", "eastward velocity", "m s-1", "sea_water_x_velocity"),
    (Flow(Quantity::V), "v", "northward velocity", "m s-1", "sea_water_y_velocity"),
    (Flow(Quantity::Eta), "eta", "upward displacement of the interface", "m", ""),
    (W, "w", "upward velocity at the interface", "m s-1", "upward_sea_water_velocity"),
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

    pub fn name(self) -> &'static str {
        self.description().1
    }

    fn description(self) -> Description {
        let found = DESCRIPTIONS.into_iter().find(|&(field, ..)| field == self);
        found.expect("fields are made by name, from this table")
    }

    /// The vertical dimension and its length, unless the field is a single map.
    pub(super) fn vertical(self, parameters: &Parameters) -> Option<(&'static str, usize)> {
        match self {
            Flow(Quantity::Ssh | Quantity::Transport) | TauX | TauY | Topography => None,
            Flow(Quantity::Eta) | W => Some((INTERFACE, parameters.layers.interfaces().len())),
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

    /// The field's present values on some `levels`, in the file's units and within a window of this
    /// rank's nodes. Collective.
    ///
    /// Values that need a forcing which cannot be read are missing. The next step will say why.
    pub(super) fn present_values<'a>(
        self,
        model: &'a mut Model,
        levels: &'a [usize],
        window: &'a Window,
    ) -> impl Iterator<Item = Array2<f64>> + 'a {
        let wind = |stress: &Option<Arc<dyn Forcing>>| match stress {
            Some(stress) => model.forcing_now(stress.as_ref()).ok(),
            None => Some(Array2::zeros(model.window().shape())),
        };
        let on_own_rows = match self {
            TauX => wind(&model.parameters().tau_x).map(|map| map.insert_axis(Axis(0))),
            TauY => wind(&model.parameters().tau_y).map(|map| map.insert_axis(Axis(0))),
            W => model.vertical_velocity().ok(),
            Flow(_) | Topography => None,
        };
        let first_row = model.rows().start;
        let rows = window.rows.start - first_row..window.rows.end - first_row;
        levels.iter().map(move |&k| match (self, &on_own_rows) {
            (Flow(quantity), _) => in_file_units(quantity, model.field_within(quantity, k, window)),
            (_, Some(maps)) => maps.slice(s![k, rows.clone(), window.columns.clone()]).to_owned(),
            (_, None) => Array2::from_elem(window.shape(), FILL),
        })
    }

    /// Writes the field's maps on this rank's rows, from the top down.
    pub(super) fn put(
        self,
        series: &mut Series,
        maps: impl Iterator<Item = Array2<f64>>,
        has_levels: bool,
    ) {
        for (level, map) in maps.enumerate() {
            series.put_map(self.name(), has_levels.then_some(level).as_slice(), map);
        }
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
    if contents.fields.iter().any(|field| matches!(field, Flow(Quantity::Eta) | W)) {
        layout.add_interfaces(parameters);
    }
    layout.add_nodes(parameters, contents);
    // A reader needs the slip length to find u, v and ζ on the coasts. A uniform one is in the
    // stored configuration.
    if let Some(lengths) = &parameters.friction_maps.slip_length
        && parameters.tracers.iter().all(|tracer| tracer.name != SLIP_LENGTH)
    {
        let long_name = "slip length of the walls; missing where they are free-slip";
        let variable = axes::map(contents, SLIP_LENGTH, &[], long_name).units("m");
        let stored = lengths.iter().map(|&length| if length.is_finite() { length } else { FILL });
        layout.add(variable.masked(Precision::Double).holding(stored));
    }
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

fn in_file_units(quantity: Quantity, values: Array2<f64>) -> Array2<f64> {
    if quantity == Quantity::Transport { values / SVERDRUP } else { values }
}

/// Writes the chosen fields that follow from ψ. `flow` gives this rank's rows of one level of each.
pub(super) fn write_flow(
    series: &mut Series,
    model: &Model,
    contents: &Contents,
    flow: impl Fn(Quantity, usize) -> Array2<f64>,
) {
    for &field in &contents.fields {
        let Flow(quantity) = field else { continue };
        let count = field.vertical(model.parameters()).map(|(_, count)| count);
        let maps = (0..count.unwrap_or(1)).map(|k| in_file_units(quantity, flow(quantity, k)));
        field.put(series, maps, count.is_some());
    }
}

/// Writes the chosen fields that depend on the present forcing: the wind stress and w.
pub(super) fn write_forced(series: &mut Series, model: &mut Model, contents: &Contents) {
    let window = model.window();
    for &field in contents.fields.iter().filter(|field| matches!(field, TauX | TauY | W)) {
        let count = field.vertical(model.parameters()).map(|(_, count)| count);
        let levels: Vec<usize> = (0..count.unwrap_or(1)).collect();
        field.put(series, field.present_values(model, &levels, &window), count.is_some());
    }
}
