//! Gives FIELDs their values, and keeps account of the files read and what was done to them.

use super::error::{ConfigError, Origin};
use super::profile::Profile;
use super::{Config, sampling};
use crate::input::Field;
use crate::input::FormulaForcing;
use crate::input::Points;
use crate::input::formula::{Expr, Variable};
use crate::input::wording::printable;
use crate::input::{self, Dataset, FileField, Level, Map, Measure, Series};
use crate::{Forcing, Grid};
use ndarray::Array2;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

/// A data file, with a hash of its content by which a resumed run notices a change.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Input {
    pub key: String,
    /// As the configuration writes it.
    pub path: String,
    pub hash: u64,
}

/// What a FIELD on the nodes is wanted for.
pub(super) struct Request<'a> {
    pub key: &'a str,
    pub measure: Measure,
    pub grid: &'a Grid,
    pub level: Option<Level>,
    /// The last time at which it is needed (s).
    pub until: f64,
}

pub(super) struct FieldReader<'a> {
    pub config: &'a Config,
    pub notices: Vec<String>,
    pub warnings: Vec<String>,
    pub inputs: Vec<Input>,
    /// Each file is hashed and opened once, however many FIELDs it serves.
    datasets: HashMap<PathBuf, Arc<Dataset>>,
}

impl<'a> FieldReader<'a> {
    pub fn new(config: &'a Config) -> Self {
        Self {
            config,
            notices: Vec::new(),
            warnings: Vec::new(),
            inputs: Vec::new(),
            datasets: HashMap::new(),
        }
    }

    pub fn notice(&mut self, key: &str, message: &str) {
        let notice = printable(&format!("{key}: {message}"));
        if !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }

    pub fn warn(&mut self, key: &str, message: &str) {
        let warning = printable(&format!("{key}: {message}"));
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Paths are relative to the configuration. One typed after `--set` may instead be relative to
    /// where it was typed.
    pub fn locate(&self, key: &str, path: &str) -> PathBuf {
        if let Some(location) = self.config.locations.get(path) {
            return location.clone();
        }
        let path = input::expand_home(path);
        let beside = self.config.folder.join(&path);
        let typed = self.config.document.origin(key) == Origin::Override;
        if typed && !beside.exists() { path } else { beside }
    }

    pub fn profile(&mut self, key: &str, field: &Field) -> Result<Profile, ConfigError> {
        match field {
            Field::Formula { formula, .. } => Ok(Profile::Formula(formula.clone())),
            Field::File(source) => self.read(key, source, |dataset, notices| {
                input::profile(&dataset, source, notices).map(Profile::Samples)
            }),
        }
    }

    pub fn at_centres(&mut self, key: &str, field: &Field) -> Result<Array2<f64>, ConfigError> {
        let plane = &self.config.plane;
        match field {
            Field::Formula { formula, .. } => {
                let [x, y] = plane.metres(Points::Centres);
                let values = self.bind(key, formula, 0.0)?.map(&x, &y);
                let Some((cell, _)) = values.indexed_iter().find(|(_, value)| !value.is_finite())
                else {
                    return Ok(values);
                };
                let place = plane.place(Points::Centres, cell);
                Err(self.config.error(key, format!("the formula is not finite at {place}")))
            }
            Field::File(source) => self.read(key, source, |dataset, notices| {
                Map::new((dataset, source), Measure::Mask, plane, None, notices)?.mask()
            }),
        }
    }

    pub fn on_nodes(
        &mut self,
        field: &Field,
        request: Request,
    ) -> Result<Arc<dyn Forcing>, ConfigError> {
        let Request { key, measure, grid, level, until } = request;
        let plane = &self.config.plane;
        let forcing: Arc<dyn Forcing> = match field {
            Field::Formula { formula, .. } => {
                let formula = self.bind(key, formula, level.map_or(0.0, |level| level.depth))?;
                let formula = if until > 0.0 { formula } else { formula.at_time(0.0) };
                if key.starts_with("wind.")
                    && let Some(warning) = sampling::aliasing(&formula, plane, until)
                {
                    self.warn(key, &warning);
                }
                let forcing = FormulaForcing::new(formula, plane, grid, until);
                Arc::new(forcing.map_err(|why| self.config.error(key, why))?)
            }
            Field::File(source) => Arc::new(self.read(key, source, |dataset, notices| {
                let map = Map::new((dataset, source), measure, plane, level, notices)?;
                Series::new(map, grid, until, notices)
            })?),
        };
        if let Some(warning) = sampling::seam_jump(&*forcing, grid, until) {
            self.warn(key, &warning);
        }
        Ok(forcing)
    }

    /// A formula at one depth in this basin.
    fn bind(&self, key: &str, formula: &Expr, depth: f64) -> Result<Expr, ConfigError> {
        let plane = &self.config.plane;
        if plane.edges.is_none() && formula.uses(&[Variable::Lon, Variable::Lat]) {
            let message = "uses lon or lat, which need basin.lon and basin.lat";
            return Err(self.config.error(key, message));
        }
        Ok(plane.bind(formula, depth))
    }

    /// Runs `read` on a source's file. Its errors and notices are sentences about that file, and
    /// get their subject here.
    fn read<T>(
        &mut self,
        key: &str,
        source: &FileField,
        read: impl FnOnce(Arc<Dataset>, &mut Vec<String>) -> Result<T, String>,
    ) -> Result<T, ConfigError> {
        let mut notices = Vec::new();
        let result = self.open(key, &source.file).and_then(|dataset| read(dataset, &mut notices));
        for notice in notices {
            self.notice(key, &format!("{} {notice}", source.file));
        }
        result.map_err(|why| self.config.error(key, format!("{} {why}", source.file)))
    }

    fn open(&mut self, key: &str, name: &str) -> Result<Arc<Dataset>, String> {
        let path = self.locate(key, name);
        let bundled =
            self.config.example.and_then(|example| example.data.iter().find(|file| file.0 == name));
        let dataset = match (self.datasets.get(&path), bundled) {
            (Some(dataset), _) => Arc::clone(dataset),
            (None, Some((_, content))) => Arc::new(Dataset::bundled(content)?),
            (None, None) => Arc::new(Dataset::open(&path)?),
        };
        self.datasets.insert(path, Arc::clone(&dataset));
        let input = Input { key: key.to_owned(), path: name.to_owned(), hash: dataset.hash };
        if !self.inputs.contains(&input) {
            self.inputs.push(input);
        }
        Ok(dataset)
    }
}
