//! Turns checked settings into a model's parameters.

use super::Config;
use super::error::{ConfigError, Origin, printable};
use super::field::{Field, values_at};
use super::formula_forcing::FormulaForcing;
use super::plane::{Geography, Points};
use super::stratification::{self, Profile};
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

/// A data file, with a hash of its content by which a resumed run notices a change.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Input {
    pub key: &'static str,
    /// As the configuration writes it.
    pub path: String,
    pub hash: u64,
}

pub(super) fn build(config: &Config) -> Result<Setup, ConfigError> {
    let (values, plane) = (&config.values, &config.plane);
    let mut builder = Builder { config, notices: Vec::new(), inputs: Vec::new() };
    let layers = builder.layers()?;
    let grid = builder.grid()?;
    let mut parameters = Parameters::new(grid.clone(), layers.clone(), plane.f0);
    parameters.beta = plane.beta;
    parameters.topography = builder.topography(&grid)?;
    parameters.tau_x = builder.wind("wind.tau_x", &grid)?;
    parameters.tau_y = builder.wind("wind.tau_y", &grid)?;
    parameters.entrainment = builder.entrainment(&grid, &layers)?;
    apply_scalars(config, &mut parameters);
    if parameters.inversion == Inversion::Direct && !grid.is_rectangle() {
        let message = "\"direct\" needs a rectangle, but basin.water has land; use \"multigrid\"";
        return Err(values.error("solver.method", message));
    }
    Ok(Setup {
        initial: builder.initial(&grid, &layers)?,
        parameters,
        geography: plane.degrees(Points::Nodes).map(|[lon, lat]| Geography { lon, lat }),
        notices: builder.notices,
        inputs: builder.inputs,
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

struct Builder<'a> {
    config: &'a Config,
    notices: Vec<String>,
    inputs: Vec<Input>,
}

impl Builder<'_> {
    fn notice(&mut self, key: &str, message: &str) {
        let notice = printable(&format!("{key}: {message}"));
        if !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }

    /// Paths are relative to the configuration. One typed after `--set` may instead be relative to
    /// where it was typed.
    fn locate(&self, key: &str, path: &str) -> PathBuf {
        let beside = self.config.folder.join(path);
        let typed = self.config.values.origin(key) == Origin::Override;
        if typed && !beside.exists() { path.into() } else { beside }
    }

    fn layers(&mut self) -> Result<Layers, ConfigError> {
        let (values, key) = (&self.config.values, "stratification.n2");
        let given = values.numbers("stratification.reduced_gravity").unwrap_or_default();
        let mut layers = Layers::new(&stratification::thickness(values)?, given);
        layers.free_surface = values.is_true("stratification.free_surface");
        layers.abyss = values.optional("stratification.abyss");
        if let [field] = values.fields(key) {
            let Field::Formula { formula, .. } = field;
            layers.reduced_gravity = Profile::Formula(formula.clone())
                .reduced_gravity(&layers.mid_depths(), layers.thickness.iter().sum())
                .map_err(|why| values.error(key, why))?;
        }
        Ok(layers)
    }

    fn grid(&mut self) -> Result<Grid, ConfigError> {
        let (values, plane, key) = (&self.config.values, &self.config.plane, "basin.water");
        let Field::Formula { formula, .. } = &values.fields(key)[0];
        let [x, y] = plane.metres(Points::Centres);
        let wetness = plane.bind(formula, 0.0).map(&x, &y);
        if let Some((cell, _)) = wetness.indexed_iter().find(|(_, value)| !value.is_finite()) {
            let place = plane.place(Points::Centres, cell);
            return Err(values.error(key, format!("is not finite at {place}")));
        }
        let grid = Grid::with_water(plane.lx, plane.ly, wetness.mapv(|value| value > 0.5).view())
            .map_err(|why| values.error(key, why))?;
        if let cells @ 1.. = grid.filled_cells() {
            self.notice(
                key,
                &format!("filled {cells} cell(s) of water cut off from the main basin"),
            );
        }
        Ok(grid)
    }

    /// A FIELD on the nodes at one depth, checked from time 0 to `until`.
    fn forcing(
        &mut self,
        key: &'static str,
        field: &Field,
        grid: &Grid,
        (depth, until): (f64, f64),
    ) -> Result<Arc<dyn Forcing>, ConfigError> {
        let plane = &self.config.plane;
        let Field::Formula { formula, .. } = field;
        let formula = plane.bind(formula, depth);
        let formula = if until > 0.0 { formula } else { formula.at_time(0.0) };
        let forcing = FormulaForcing::new(formula, plane, grid, until);
        Ok(Arc::new(forcing.map_err(|why| self.config.values.error(key, why))?))
    }

    fn topography(&mut self, grid: &Grid) -> Result<Option<Array2<f64>>, ConfigError> {
        let (values, key) = (&self.config.values, "basin.topography");
        let field = &values.fields(key)[0];
        if field.is_zero() {
            return Ok(None);
        }
        let height = self.forcing(key, field, grid, (0.0, 0.0))?;
        values_at(&*height, 0.0, 0..grid.ny() + 1).map(Some).map_err(|why| values.error(key, why))
    }

    fn wind(
        &mut self,
        key: &'static str,
        grid: &Grid,
    ) -> Result<Option<Arc<dyn Forcing>>, ConfigError> {
        let (field, until) = (&self.config.values.fields(key)[0], self.config.duration);
        (!field.is_zero()).then(|| self.forcing(key, field, grid, (0.0, until))).transpose()
    }

    fn entrainment(
        &mut self,
        grid: &Grid,
        layers: &Layers,
    ) -> Result<Vec<Arc<dyn Forcing>>, ConfigError> {
        let (key, until) = ("mass.entrainment", self.config.duration);
        let mut depth = 0.0;
        let fields = self.config.values.fields(key).iter().zip(&layers.thickness);
        fields
            .map(|(field, thickness)| {
                depth += thickness;
                self.forcing(key, field, grid, (depth, until))
            })
            .collect()
    }

    fn initial(&mut self, grid: &Grid, layers: &Layers) -> Result<Initial, ConfigError> {
        let (values, key) = (&self.config.values, "initial.psi");
        if let Some(path) = values.text("initial.from") {
            let record = values.optional("initial.record").map(|record| record as i64);
            return Ok(Initial::Run { file: self.locate("initial.from", path), record });
        }
        if values.fields(key).iter().all(Field::is_zero) {
            return Ok(Initial::Rest);
        }
        let levels = values.fields(key).iter().cycle().zip(layers.mid_depths());
        let psi = levels.map(|(field, depth)| self.forcing(key, field, grid, (depth, 0.0)));
        psi.collect::<Result<_, _>>().map(Initial::Psi)
    }
}
