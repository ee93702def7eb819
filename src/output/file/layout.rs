//! What a NetCDF file is to hold, as plain data.

use super::prefill;
use crate::output::{Contents, Precision};
use netcdf::types::{FloatType, IntType, NcVariableType};
use netcdf::{AttributeValue, FileMut, Options};
use std::io::Read;
use std::path::Path;

/// The record dimension.
pub(crate) const TIME: &str = "time";
/// The variable that holds the start and the end of each record's span of time.
pub(crate) const TIME_BOUNDS: &str = "time_bnds";
/// The dimension of the two ends of a span.
pub(crate) const ENDS: &str = "bnds";
/// The missing value, which marks land. It is NetCDF's own default, which is the same in both
/// precisions.
pub(crate) const FILL: f64 = 9.969_209_968_386_869e36;
/// The global attribute that holds the resolved configuration.
pub(crate) const CONFIGURATION: &str = "configuration";
/// The global attribute that lists the settings that were changed on resuming.
pub(crate) const CHANGES: &str = "changed_settings";
/// The global attribute in which a checkpoint counts the records of each output file.
pub(crate) const LEDGER: &str = "ledger";
pub(crate) const TITLE: &str = "title";
/// Attributes that may grow on resuming are padded to a multiple of this many bytes.
const ROOM: usize = 2048;
const TITLE_ROOM: usize = 128;
/// The start of the attribute `source`, by which our files are recognised.
const SOURCE: &str = "qgyre quasigeostrophic ocean model";
/// The most that a classic file can hold of one variable in one record.
const CLASSIC_LIMIT: f64 = ((1u64 << 32) - 4) as f64;

/// One variable.
pub(crate) struct Variable {
    pub name: String,
    pub dimensions: Vec<String>,
    pub kind: NcVariableType,
    pub attributes: Vec<(String, AttributeValue)>,
    pub values: Vec<f64>,
}

impl Variable {
    /// A variable in double precision.
    pub fn new(name: &str, dimensions: &[&str], long_name: &str) -> Self {
        Self::bare(name, dimensions).with("long_name", long_name)
    }

    /// A variable in double precision with no attributes, as CF requires of bounds.
    pub fn bare(name: &str, dimensions: &[&str]) -> Self {
        Self {
            name: name.into(),
            dimensions: dimensions.iter().map(|&name| name.into()).collect(),
            kind: NcVariableType::Float(FloatType::F64),
            attributes: Vec::new(),
            values: Vec::new(),
        }
    }

    pub fn with(mut self, name: &'static str, value: impl Into<AttributeValue>) -> Self {
        self.attributes.push((name.into(), value.into()));
        self
    }

    pub fn units(self, units: &str) -> Self {
        self.with("units", units)
    }

    pub fn integer(self) -> Self {
        Self { kind: NcVariableType::Int(IntType::I32), ..self }
    }

    /// Stores a map in the given precision, with land missing.
    pub fn masked(self, precision: Precision) -> Self {
        match precision {
            Precision::Single => Self { kind: NcVariableType::Float(FloatType::F32), ..self }
                .with("_FillValue", FILL as f32),
            Precision::Double => self.with("_FillValue", FILL),
        }
    }

    /// Gives the values of a variable that never changes.
    pub fn holding(self, values: impl IntoIterator<Item = f64>) -> Self {
        Self { values: values.into_iter().collect(), ..self }
    }

    pub fn is_record(&self) -> bool {
        self.dimensions.first().is_some_and(|name| name == TIME)
    }
}

/// A file's attributes, dimensions and variables.
#[derive(Default)]
pub(crate) struct Layout {
    pub(crate) attributes: Vec<(String, AttributeValue)>,
    dimensions: Vec<(String, usize)>,
    pub(crate) variables: Vec<Variable>,
}

impl Layout {
    /// A file with the attributes that all share. `leading` ones come first in its header.
    pub(crate) fn new(contents: &Contents, leading: Vec<(&'static str, AttributeValue)>) -> Self {
        let version = env!("CARGO_PKG_VERSION");
        let title = if contents.title.is_empty() { "qgyre run" } else { &contents.title };
        let (changes, mut attributes) = (&contents.changes, leading);
        attributes.extend([
            ("Conventions", "CF-1.8".into()),
            ("source", format!("{SOURCE}, version {version}").into()),
            ("qgyre_version", version.into()),
            (TITLE, padded(title, title.len().next_multiple_of(TITLE_ROOM)).into()),
            // The history has no date, so that the same run always gives the same bytes.
            ("history", "Written by qgyre run".into()),
            (CONFIGURATION, padded_configuration(&contents.configuration).into()),
            (CHANGES, padded(changes, (changes.len() + 1).next_multiple_of(ROOM)).into()),
        ]);
        attributes.extend(contents.ledger.as_deref().map(|ledger| (LEDGER, ledger.into())));
        let attributes = attributes.into_iter().map(|(name, value)| (name.into(), value)).collect();
        Self { attributes, dimensions: Vec::new(), variables: Vec::new() }
    }

    pub(crate) fn attribute(&mut self, name: &'static str, value: impl Into<AttributeValue>) {
        self.attributes.push((name.into(), value.into()));
    }

    /// Adds a dimension, unless the file has it already.
    pub(crate) fn dimension(&mut self, name: &str, length: usize) {
        if self.length(name) == 0 {
            self.dimensions.push((name.into(), length));
        }
    }

    /// A dimension's length, which is 0 if there is no such dimension.
    pub(crate) fn length(&self, dimension: &str) -> usize {
        self.dimensions.iter().find(|(name, _)| name == dimension).map_or(0, |&(_, length)| length)
    }

    /// Adds a coordinate variable and its dimension.
    pub(crate) fn axis(&mut self, coordinate: Variable) {
        self.dimension(&coordinate.name, coordinate.values.len());
        self.add(coordinate);
    }

    pub(crate) fn add(&mut self, variable: Variable) {
        self.variables.push(variable);
    }

    /// Adds some variables, unless a tracer already has one of their names. Tracers were free to
    /// take those names before these variables existed. Returns whether they were added.
    pub(crate) fn add_unless_taken(&mut self, variables: Vec<Variable>) -> bool {
        let is_free = |new: &Variable| self.variables.iter().all(|old| old.name != new.name);
        let are_free = variables.iter().all(is_free);
        self.variables.extend(variables.into_iter().filter(|_| are_free));
        are_free
    }

    /// Keeps only some places along a dimension, if the file has it, in all its fixed variables.
    pub(crate) fn select(&mut self, dimension: &str, places: &[usize]) {
        for n in 0..self.variables.len() {
            let Variable { dimensions, values, .. } = &self.variables[n];
            let shape: Vec<usize> = dimensions.iter().map(|name| self.length(name)).collect();
            if let Some(axis) = dimensions.iter().position(|name| name == dimension)
                && let Ok(whole) = ndarray::ArrayView::from_shape(shape, values)
            {
                let chosen = whole.select(ndarray::Axis(axis), places);
                self.variables[n].values = chosen.iter().copied().collect();
            }
        }
        for (_, length) in self.dimensions.iter_mut().filter(|(name, _)| name == dimension) {
            *length = places.len();
        }
    }

    /// The size of the data in a file of so many records.
    pub fn bytes(&self, records: usize) -> f64 {
        let copies = |variable: &Variable| if variable.is_record() { records as f64 } else { 1.0 };
        self.variables.iter().map(|variable| copies(variable) * self.bytes_of(variable)).sum()
    }

    /// Whether a variable is too large for the classic format, which more programs can read.
    pub fn needs_cdf5(&self) -> bool {
        self.variables.iter().any(|variable| self.bytes_of(variable) > CLASSIC_LIMIT)
    }

    fn bytes_of(&self, variable: &Variable) -> f64 {
        let used = self.dimensions.iter().filter(|(name, _)| variable.dimensions.contains(name));
        used.map(|&(_, length)| length as f64).product::<f64>() * variable.kind.size() as f64
    }

    /// Creates the file, with the values that never change.
    pub(crate) fn create(&self, path: &Path) -> netcdf::Result<FileMut> {
        let format = if self.needs_cdf5() { Options::_64BIT_DATA } else { Options::_64BIT_OFFSET };
        crate::netcdf_library::register_thread();
        let mut file = netcdf::create_with(path, format)?;
        prefill::turn_off(&mut file);
        for (name, value) in &self.attributes {
            file.add_attribute(name, value.clone())?;
        }
        if self.variables.iter().any(Variable::is_record) {
            file.add_unlimited_dimension(TIME)?;
        }
        for (name, length) in &self.dimensions {
            file.add_dimension(name, *length)?;
        }
        for Variable { name, dimensions, kind, attributes, .. } in &self.variables {
            let dimensions: Vec<&str> = dimensions.iter().map(String::as_str).collect();
            let mut variable = file.add_variable_with_type(name, &dimensions, kind)?;
            for (name, value) in attributes {
                variable.put_attribute(name, value.clone())?;
            }
        }
        file.enddef()?;
        for (mut stored, variable) in file.variables_mut().zip(&self.variables) {
            if !variable.values.is_empty() {
                stored.put_values(&variable.values, ..)?;
            } else if variable.dimensions.is_empty() {
                // The checksum is filled in later, but the file must already be long enough to hold
                // it.
                stored.put_values(&[0], ..)?;
            }
        }
        Ok(file)
    }
}

/// Pads a text with NULs, so that it can be rewritten later without moving the data behind it.
/// Readers of NetCDF drop the NULs.
fn padded(text: &str, room: usize) -> String {
    text.to_owned() + &"\0".repeat(room - text.len())
}

/// Pads the configuration to a length that hardly depends on the settings that may change on
/// resuming. So a run that was extended has the same bytes as one that was longer from the start.
fn padded_configuration(configuration: &str) -> String {
    let is_fixed = |section: &&str| {
        !["title", "time]", "solver]", "output]"].iter().any(|start| section.starts_with(start))
    };
    let fixed: usize = configuration.split("\n[").filter(is_fixed).map(str::len).sum();
    padded(configuration, fixed + (configuration.len() - fixed + 64).next_multiple_of(ROOM))
}

/// Whether qgyre wrote this file.
pub(crate) fn is_ours(path: &Path) -> std::io::Result<bool> {
    header_mentions(path, SOURCE)
}

/// Returns whether a file's header contains `text`. It searches the raw bytes, because the NetCDF
/// library may crash on a damaged header.
pub(crate) fn header_mentions(path: &Path, text: &str) -> std::io::Result<bool> {
    let mut header = Vec::new();
    std::fs::File::open(path)?.take(1 << 16).read_to_end(&mut header)?;
    Ok(header.windows(text.len()).any(|window| window == text.as_bytes()))
}
