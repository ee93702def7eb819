//! Turns checked settings into a model's parameters.

use super::Config;
use super::error::ConfigError;
use super::field_reader::{FieldReader, Input, Request};
use super::stratification;
use crate::input::{Field, values_at};
use crate::input::{Geography, Points};
use crate::input::{Level, Measure};
use crate::{Advection, Constraint, Forcing, Grid, Inversion, Layers, Parameters, TimeStep};
use ndarray::Array2;
use std::path::PathBuf;
use std::sync::Arc;

/// All that a run starts from.
pub(crate) struct Setup {
    pub parameters: Parameters,
    pub initial: Initial,
    /// Where the basin is, if `basin.lon` and `basin.lat` say.
    pub geography: Option<Geography>,
    /// What was done to the input that the user should know of.
    pub notices: Vec<String>,
    /// The data files that were read.
    pub inputs: Vec<Input>,
}

pub(crate) enum Initial {
    Rest,
    /// One for each level, to be read with [`values_at`] at time 0.
    Psi(Vec<Arc<dyn Forcing>>),
    /// Another run's checkpoint, or a record of its fields; negative ones count from the end.
    Run {
        file: PathBuf,
        record: Option<i64>,
    },
}

pub(super) fn build(config: &Config) -> Result<Setup, ConfigError> {
    let plane = &config.plane;
    let reader = &mut FieldReader::new(config);
    if config.is_encoding_guessed && !config.title.is_ascii() {
        reader.notice("title", "read as Windows-1252; if it looks wrong, save the file as UTF-8");
    }
    let (layers, grid) = (layers(reader)?, grid(reader)?);
    let mut parameters = Parameters::new(grid.clone(), layers.clone(), plane.f0);
    apply_scalars(config, &mut parameters);
    if parameters.inversion == Inversion::Direct && !grid.is_rectangle() {
        let message = "\"direct\" needs a rectangle, but basin.water has land; use \"multigrid\"";
        return Err(config.error("solver.method", message));
    }
    parameters.beta = plane.beta;
    parameters.topography = topography(reader, &grid)?;
    parameters.tau_x = wind(reader, "wind.tau_x", &grid)?;
    parameters.tau_y = wind(reader, "wind.tau_y", &grid)?;
    parameters.entrainment = entrainment(reader, &grid, &layers)?;
    Ok(Setup {
        initial: initial(reader, &grid, &layers)?,
        parameters,
        geography: plane.degrees(Points::Nodes).map(|[lon, lat]| Geography { lon, lat }),
        notices: std::mem::take(&mut reader.notices),
        inputs: std::mem::take(&mut reader.inputs),
    })
}

fn apply_scalars(config: &Config, parameters: &mut Parameters) {
    let values = &config.values;
    parameters.rho0 = values.number("basin.rho0");
    parameters.friction.viscosity = values.number("friction.viscosity");
    parameters.friction.biharmonic = values.number("friction.biharmonic");
    parameters.friction.bottom_drag = values.number("friction.bottom_drag");
    parameters.friction.slip_length = values.number("friction.walls");
    parameters.step = values.optional("time.step").map_or(TimeStep::Auto, TimeStep::Fixed);
    parameters.tolerance = values.number("solver.tolerance");
    if values.text("dynamics.advection") == Some("none") {
        parameters.advection = Advection::None;
    }
    if values.text("mass.constraint") == Some("none") {
        parameters.constraint = Constraint::None;
    }
    if values.text("solver.method") == Some("direct") {
        parameters.inversion = Inversion::Direct;
    }
}

fn layers(reader: &mut FieldReader) -> Result<Layers, ConfigError> {
    let (values, key) = (&reader.config.values, "stratification.n2");
    let given = values.numbers("stratification.reduced_gravity").unwrap_or_default();
    let mut layers = Layers::new(&stratification::thickness(values)?, given);
    layers.free_surface = values.is_true("stratification.free_surface");
    layers.abyss = values.optional("stratification.abyss");
    if let [field] = values.fields(key) {
        layers.reduced_gravity = reader
            .profile(key, field)?
            .reduced_gravity(&layers.mid_depths(), layers.thickness.iter().sum())
            .map_err(|why| values.error(key, why))?;
    }
    Ok(layers)
}

fn grid(reader: &mut FieldReader) -> Result<Grid, ConfigError> {
    let (values, plane, key) = (&reader.config.values, &reader.config.plane, "basin.water");
    let water = reader.at_centres(key, &values.fields(key)[0])?.mapv(|value| value > 0.5);
    let grid =
        Grid::with_water(plane.lx, plane.ly, water.view()).map_err(|why| values.error(key, why))?;
    if let cells @ 1.. = grid.filled_cells() {
        reader.notice(key, &format!("filled {cells} cell(s) of water cut off from the main basin"));
    }
    Ok(grid)
}

fn topography(reader: &mut FieldReader, grid: &Grid) -> Result<Option<Array2<f64>>, ConfigError> {
    let (values, key) = (&reader.config.values, "basin.topography");
    let field = &values.fields(key)[0];
    if field.is_zero() {
        return Ok(None);
    }
    let request = Request { key, measure: Measure::Length, grid, level: None, until: 0.0 };
    let height = reader.on_nodes(field, request)?;
    values_at(&*height, 0.0, 0..grid.rows()).map(Some).map_err(|why| values.error(key, why))
}

fn wind(
    reader: &mut FieldReader,
    key: &'static str,
    grid: &Grid,
) -> Result<Option<Arc<dyn Forcing>>, ConfigError> {
    let (field, until) = (&reader.config.values.fields(key)[0], reader.config.duration);
    let request = Request { key, measure: Measure::Stress, grid, level: None, until };
    (!field.is_zero()).then(|| reader.on_nodes(field, request)).transpose()
}

fn entrainment(
    reader: &mut FieldReader,
    grid: &Grid,
    layers: &Layers,
) -> Result<Vec<Arc<dyn Forcing>>, ConfigError> {
    let (key, until) = ("mass.entrainment", reader.config.duration);
    let fields = reader.config.values.fields(key);
    let read = |(index, field)| {
        let depth = layers.thickness[..=index].iter().sum();
        let level = Some(Level { index, count: fields.len(), depth });
        reader.on_nodes(field, Request { key, measure: Measure::Speed, grid, level, until })
    };
    fields.iter().enumerate().map(read).collect()
}

fn initial(reader: &mut FieldReader, grid: &Grid, layers: &Layers) -> Result<Initial, ConfigError> {
    let (values, key) = (&reader.config.values, "initial.psi");
    if let Some(path) = values.text("initial.from") {
        let record = values.optional("initial.record").map(|record| record as i64);
        return Ok(Initial::Run { file: reader.locate("initial.from", path), record });
    }
    let fields = values.fields(key);
    if fields.iter().all(Field::is_zero) {
        return Ok(Initial::Rest);
    }
    let read = |(index, depth)| {
        let level = Some(Level { index, count: layers.count(), depth });
        let request = Request { key, measure: Measure::Streamfunction, grid, level, until: 0.0 };
        reader.on_nodes(&fields[index % fields.len()], request)
    };
    layers
        .mid_depths()
        .into_iter()
        .enumerate()
        .map(read)
        .collect::<Result<_, _>>()
        .map(Initial::Psi)
}
