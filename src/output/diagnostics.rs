//! `diagnostics.nc`: mass, energy, islands and the solver, against time.

use super::file::axes;
use super::file::layout::{Layout, TIME, Variable};
use super::file::series::Series;
use super::stratification::EQUIVALENT_PSI;
use super::{Contents, FileError, SVERDRUP, error_size, tracers};
use crate::model::{Diagnostics, Model, MomentumBudget, Parameters, Statistics};

pub(crate) const NAME: &str = "diagnostics.nc";
const TRANSPORT: &str = "1e6 m3 s-1";

/// A variable's name, units and long name, and where its values come from.
type Row<T> = (&'static str, &'static str, &'static str, fn(&Diagnostics, &Statistics) -> T);

#[rustfmt::skip]
const BY_LEVEL: [Row<Vec<f64>>; 10] = [
    ("wall_psi", "m2 s-1", "streamfunction on the mainland's wall", |d, _| d.wall_psi.clone()),
    ("mean_psi", "m2 s-1", "area mean of the streamfunction", |d, _| d.mean_psi.clone()),
    ("psi_scale", "m2 s-1", "largest size of the streamfunction", |d, _| d.psi_scale.clone()),
    ("mass_error", "1", "size of mean_psi - mass_target over the largest size of psi",
        |d, _| mass_errors(d)),
    ("volume_anomaly", "m3", "volume beyond that at rest", |d, _| d.volume_anomaly.clone()),
    ("solver_mass_error", "m2 s-1",
        "largest error in mean_psi before the final shift, since the last record",
        |_, s| s.mass_error.clone()),
    ("kinetic_energy", "J", "kinetic energy", |d, _| d.kinetic_energy.clone()),
    ("enstrophy", "s-2", "area mean of q^2/2, without beta*y and topography",
        |d, _| d.enstrophy.clone()),
    ("transport_max", TRANSPORT, "highest transport streamfunction",
        |d, _| in_sverdrups(&d.transport_max)),
    ("transport_min", TRANSPORT, "lowest transport streamfunction",
        |d, _| in_sverdrups(&d.transport_min)),
];

#[rustfmt::skip]
const BY_TIME: [Row<f64>; 7] = [
    ("energy", "J", "total energy", |d, _| d.energy),
    ("potential_energy", "J", "available potential energy", |d, _| d.potential_energy),
    ("gyre_strength", TRANSPORT, "largest size of the transport streamfunction of all levels together",
        |d, _| d.gyre_strength / SVERDRUP),
    ("cycles", "1", "mean solver cycles per step since the last record", |_, s| s.cycles),
    ("residual", "1", "largest relative residual since the last record, measured or estimated from above",
        |_, s| s.residual),
    ("cfl", "1", "Courant number of the last step", |d, _| d.cfl),
    ("step", "s", "length of the last step", |d, _| d.step),
];

/// A variable of a channel's momentum budget: its name, its long name, and its values.
type Force = (&'static str, &'static str, fn(&MomentumBudget) -> &[f64]);

#[rustfmt::skip]
const MOMENTUM: [Force; 8] = [
    ("momentum_wind", "eastward stress of the wind", |m| &m.wind),
    ("momentum_form_above", "eastward form stress on the level's top", |m| &m.form_above),
    ("momentum_form_below", "eastward form stress on the level's bottom", |m| &m.form_below),
    ("momentum_drag", "eastward stress of bottom drag", |m| &m.drag),
    ("momentum_walls", "eastward force of walls and coasts per area", |m| &m.walls),
    ("momentum_coriolis", "Coriolis force on the net northward flow per area", |m| &m.coriolis),
    ("momentum_source", "eastward force of sources of q per area", |m| &m.source),
    ("momentum_change", "rate of change of eastward momentum per area", |m| &m.change),
];

fn mass_errors(diagnostics: &Diagnostics) -> Vec<f64> {
    let Diagnostics { equivalent_psi, mass_target, psi_scale, .. } = diagnostics;
    let size = error_size::largest(psi_scale);
    let errors = equivalent_psi.iter().zip(mass_target);
    errors.map(|(mean, target)| error_size::relative(mean - target, size)).collect()
}

fn in_sverdrups(transports: &[f64]) -> Vec<f64> {
    transports.iter().map(|transport| transport / SVERDRUP).collect()
}

pub(crate) fn layout(parameters: &Parameters, contents: &Contents) -> Layout {
    let mut layout = Layout::new(contents, Vec::new());
    layout.add_levels(parameters);
    add_mass_budget(&mut layout, parameters);
    let held_fixed = if parameters.layers.vary() { EQUIVALENT_PSI } else { "mean_psi" };
    for (name, units, long_name, _) in BY_LEVEL {
        let long_name = long_name.replace("mean_psi", held_fixed);
        layout.add(with_method(Variable::new(name, &[TIME, "z"], &long_name).units(units)));
    }
    if parameters.layers.vary() {
        let long_name = "uniform streamfunction that would give each level its volume";
        layout.add(with_method(
            Variable::new(EQUIVALENT_PSI, &[TIME, "z"], long_name).units("m2 s-1"),
        ));
    }
    for (name, units, long_name, _) in BY_TIME {
        layout.add(with_method(Variable::new(name, &[TIME], long_name).units(units)));
    }
    for account in parameters.accounts() {
        layout.add(Variable::new(&account.name, &[TIME], &account.long_name).units("J"));
    }
    if parameters.grid.is_periodic() {
        let long_name = "eastward transport round the channel";
        layout.add(Variable::new("channel_transport", &[TIME, "z"], long_name).units(TRANSPORT));
    }
    if parameters.grid.northern_coast().is_some() {
        for (name, force, _) in MOMENTUM {
            let long_name = format!("{force}, mean since the last record");
            layout.add(with_method(Variable::new(name, &[TIME, "z"], &long_name).units("N m-2")));
        }
    }
    tracers::add_totals(&mut layout, parameters);
    // A dimension of length zero would be a second unlimited one.
    if !parameters.grid.islands().is_empty() {
        add_islands(&mut layout, parameters, contents);
    }
    layout.add_time_with_bounds();
    layout
}

/// Adds the attribute `cell_methods`, which says whether a variable summarises the span since the
/// last record or holds at the span's end.
fn with_method(variable: Variable) -> Variable {
    let method = match variable.name.as_str() {
        "residual" | "solver_mass_error" => "time: maximum",
        name if name == "cycles" || name.starts_with("momentum_") => "time: mean",
        _ => "time: point",
    };
    variable.with("cell_methods", method)
}

/// Adds what each level's mass ought to be.
pub(super) fn add_mass_budget(layout: &mut Layout, parameters: &Parameters) {
    let target = match parameters.layers.vary() {
        true => "uniform streamfunction that gives each level the volume that it must have",
        false => "area mean that psi must have",
    };
    let by_level = |name, long_name| Variable::new(name, &[TIME, "z"], long_name);
    layout.add(by_level("mass_target", target).units("m2 s-1"));
    layout.add(by_level("entrained_volume", "volume entrained since the start").units("m3"));
}

pub(super) fn put_mass_budget(series: &mut Series, diagnostics: &Diagnostics) {
    series.put("mass_target", &diagnostics.mass_target);
    series.put("entrained_volume", &diagnostics.entrained_volume);
}

fn add_islands(layout: &mut Layout, parameters: &Parameters, contents: &Contents) {
    let grid = &parameters.grid;
    let islands = grid.islands();
    let by_island = |name, long_name| Variable::new(name, &["island"], long_name);
    let numbers = (1..=islands.len()).map(|n| n as f64);
    layout.axis(by_island("island", "island number, from the south").integer().holding(numbers));
    let (x, y) = (islands.iter().map(|island| island.x), islands.iter().map(|island| island.y));
    let areas = islands.iter().map(|island| island.cells as f64 * grid.dx() * grid.dy());
    layout.add(by_island("island_x", "island centroid, east").units("m").holding(x.clone()));
    layout.add(by_island("island_y", "island centroid, north").units("m").holding(y.clone()));
    layout.add(by_island("island_area", "island area").units("m2").holding(areas));
    if let Some((lon, lat)) = &contents.geography {
        let along = axes::between_nodes;
        let (lon, lat) =
            (x.map(|x| along(lon, x / grid.dx())), y.map(|y| along(lat, y / grid.dy())));
        layout.add(axes::longitude("island_lon", "island", "island longitude").holding(lon));
        layout.add(axes::latitude("island_lat", "island", "island latitude").holding(lat));
    }
    let by_record = |name, long_name| Variable::new(name, &[TIME, "island", "z"], long_name);
    layout.add(by_record("island_psi", "streamfunction on the island's coast").units("m2 s-1"));
    layout.add(
        by_record("island_transport", "clockwise transport round the island").units(TRANSPORT),
    );
}

/// Adds a record for the model's present time.
pub(crate) fn write(
    series: &mut Series,
    model: &Model,
    diagnostics: &Diagnostics,
    statistics: &Statistics,
) -> Result<(), FileError> {
    put_mass_budget(series, diagnostics);
    for (name, .., values) in BY_LEVEL {
        series.put(name, &values(diagnostics, statistics));
    }
    for (name, .., value) in BY_TIME {
        series.put(name, &[value(diagnostics, statistics)]);
    }
    if model.parameters().layers.vary() {
        series.put(EQUIVALENT_PSI, &diagnostics.equivalent_psi);
    }
    for entry in &diagnostics.budget_entries {
        series.put(&entry.name, &[entry.energy]);
    }
    if model.parameters().grid.is_periodic() {
        series.put("channel_transport", &in_sverdrups(&diagnostics.channel_transport));
    }
    if let Some(budget) = &statistics.momentum {
        MOMENTUM.iter().for_each(|(name, _, values)| series.put(name, values(budget)));
    }
    tracers::write_totals(series, model);
    if !diagnostics.island_psi.is_empty() {
        let thickness = &model.parameters().layers.thickness;
        let transport = |((_, k), psi): ((usize, usize), &f64)| -> f64 {
            thickness[k] * (psi - diagnostics.wall_psi[k]) / SVERDRUP
        };
        let psi = &diagnostics.island_psi;
        series.put("island_psi", &psi.iter().copied().collect::<Vec<_>>());
        series.put("island_transport", &psi.indexed_iter().map(transport).collect::<Vec<_>>());
    }
    series.put_span_since_last_record(model.time());
    series.commit(model.time())
}
