//! Evaluates the fields of a configuration, and records which files were read and what was done to
//! their values.

use crate::config::Config;
use crate::config::advice::sampling;
use crate::config::error::{ConfigError, Origin};
use crate::input::field::array;
use crate::input::formula::{Expr, Variable};
use crate::input::text::wording::printable;
use crate::input::{self, Curve, Dataset, Field, FileField, FormulaForcing, Measure, NodeField};
use crate::input::{Points, Profile, Purpose, Reading, Remarks, Series};
use crate::{Forcing, Grid};
use ndarray::Array2;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How often a long set-up says how far it is.
const PROGRESS_PERIOD: Duration = Duration::from_secs(2);

/// A data file, with a hash of its content by which a resumed run notices a change.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Input {
    pub key: String,
    /// The path as the configuration gives it.
    pub path: String,
    pub hash: u64,
}

/// A request for a field on the nodes: which setting gives it, and what it is for.
pub(crate) struct Request<'a> {
    pub key: &'a str,
    pub purpose: Purpose,
    pub grid: &'a Grid,
    /// The last time at which it is needed (s).
    pub until: f64,
}

pub(crate) struct FieldReader<'a> {
    pub config: &'a Config,
    pub notices: Vec<String>,
    pub warnings: Vec<String>,
    pub inputs: Vec<Input>,
    /// The range of values of each field that was read from a file.
    pub ranges: Vec<String>,
    pub progress: Progress<'a>,
    /// The open files. Each is hashed and opened once, however many fields it gives.
    datasets: HashMap<PathBuf, Arc<Dataset>>,
}

type Tell<'a> = &'a mut dyn FnMut(&str);

/// Says now and then how far a long set-up is.
pub(crate) struct Progress<'a> {
    tell: Option<RefCell<Tell<'a>>>,
    last: Cell<Instant>,
}

impl<'a> Progress<'a> {
    pub fn new(tell: Option<Tell<'a>>) -> Self {
        Self { tell: tell.map(RefCell::new), last: Cell::new(Instant::now()) }
    }

    pub fn show(&self, key: &str, doing: &str, file: &str, done: usize, all: usize) {
        if let Some(tell) =
            self.tell.as_ref().filter(|_| self.last.get().elapsed() > PROGRESS_PERIOD)
        {
            let percent = 100 * done / all.max(1);
            tell.borrow_mut()(&printable(&format!("{key}: {doing} {file}, {percent}%")));
            self.last.set(Instant::now());
        }
    }
}

impl<'a> FieldReader<'a> {
    pub fn new(config: &'a Config) -> Self {
        Self {
            config,
            notices: Vec::new(),
            warnings: Vec::new(),
            inputs: Vec::new(),
            ranges: Vec::new(),
            progress: Progress::new(None),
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

    pub fn profile(
        &mut self,
        key: &str,
        field: &Field,
        measure: Measure,
    ) -> Result<Profile, ConfigError> {
        match field {
            Field::Formula { formula, .. } => {
                Ok(Profile::new(Curve::Formula(formula.clone()), measure))
            }
            Field::File(options) => {
                self.read(key, options, &mut |reading| input::read_profile(reading, measure))
            }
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
            Field::File(options) => {
                self.read(key, options, &mut |reading| match array::is_array(reading) {
                    true => array::mask(reading),
                    false => input::read_mask(reading),
                })
            }
        }
    }

    pub fn on_nodes(
        &mut self,
        field: &Field,
        request: Request,
    ) -> Result<Arc<dyn Forcing>, ConfigError> {
        self.node_field(field, request).map(|field| field.forcing)
    }

    /// Like [`on_nodes`](Self::on_nodes), but also returns how the field changes with time.
    pub fn node_field(
        &mut self,
        field: &Field,
        request: Request,
    ) -> Result<NodeField, ConfigError> {
        let Request { key, purpose, grid, until } = request;
        let plane = &self.config.plane;
        let field = match field {
            Field::Formula { formula, .. } => {
                let formula =
                    self.bind(key, formula, purpose.level.map_or(0.0, |level| level.depth))?;
                let formula = if until > 0.0 { formula } else { formula.at_time(0.0) };
                if key.starts_with("wind.")
                    && let Some(warning) = sampling::aliasing(&formula, plane, until)
                {
                    self.warn(key, &warning);
                }
                let is_steady = !formula.uses(&[Variable::T]);
                let forcing = FormulaForcing::new(formula, plane, grid, until);
                NodeField::of_formula(
                    forcing.map_err(|why| self.config.error(key, why))?,
                    is_steady,
                )
            }
            Field::File(options) => self.read(key, options, &mut |reading| {
                if array::is_array(reading) {
                    return array::on_nodes(reading, purpose, grid).map(NodeField::of_array);
                }
                Series::new(reading, purpose, grid, 0.0..until).map(NodeField::of_file)
            })?,
        };
        // A patch of tracer may well have its edge on the seam.
        if !key.starts_with("tracers.")
            && let Some(warning) = sampling::seam_jump(&*field.forcing, grid, until)
        {
            self.warn(key, &warning);
        }
        Ok(field)
    }

    /// Returns a formula with the depth and this basin's constants substituted.
    fn bind(&self, key: &str, formula: &Expr, depth: f64) -> Result<Expr, ConfigError> {
        let plane = &self.config.plane;
        if plane.edges.is_none() && formula.uses(&[Variable::Lon, Variable::Lat]) {
            let message = "uses lon or lat, which need basin.lon and basin.lat";
            return Err(self.config.error(key, message));
        }
        Ok(plane.bind(formula, depth))
    }

    /// Runs `read` on a field's file. Its errors and remarks are sentences without a subject, and
    /// the file's name is put before them here.
    pub fn read<T>(
        &mut self,
        key: &str,
        options: &FileField,
        read: &mut dyn FnMut(&mut Reading) -> Result<T, String>,
    ) -> Result<T, ConfigError> {
        let (config, file) = (self.config, &options.file);
        let fault = |why: String| config.error(key, format!("{file} {why}"));
        let mut reading = Reading {
            dataset: self.open(key, file).map_err(fault)?,
            options,
            plane: &config.plane,
            thickness: &config.settings.stratification.thickness(),
            edition: config.settings.input.edition(),
            progress: &|done, all| self.progress.show(key, "reading", file, done, all),
            remarks: Remarks::default(),
        };
        let (result, remarks) = (read(&mut reading).map_err(fault)?, reading.remarks);
        self.ranges.extend(remarks.range.iter().map(|range| format!("{key}: {range}")));
        self.take(key, &format!("{file} "), remarks);
        Ok(result)
    }

    /// Records some remarks about the setting `key`, with `subject` before each.
    pub fn take(&mut self, key: &str, subject: &str, remarks: Remarks) {
        remarks.notices.iter().for_each(|text| self.notice(key, &format!("{subject}{text}")));
        remarks.warnings.iter().for_each(|text| self.warn(key, &format!("{subject}{text}")));
    }

    /// Opens a data file, and records it among the run's inputs.
    pub fn open(&mut self, key: &str, name: &str) -> Result<Arc<Dataset>, String> {
        let path = self.locate(key, name);
        let dataset = match (self.datasets.get(&path), self.config.content_of(name)) {
            (Some(dataset), _) => Arc::clone(dataset),
            (None, Some(content)) => Arc::new(Dataset::bundled(content)?),
            (None, None) => {
                let progress = |done, all| self.progress.show(key, "checking", name, done, all);
                Arc::new(Dataset::open_observed(&path, &progress)?)
            }
        };
        self.datasets.insert(path, Arc::clone(&dataset));
        let input = Input { key: key.to_owned(), path: name.to_owned(), hash: dataset.hash };
        if !self.inputs.contains(&input) {
            self.inputs.push(input);
        }
        Ok(dataset)
    }
}
