//! Reading back the files that a run wrote.

use super::axes::PERIOD;
use super::layout::{CONFIGURATION, TIME};
use crate::netcdf_library::NetcdfFile;
use crate::output::{FileError, io_error, is_ours};
use ndarray::Array2;
use netcdf::types::{FloatType, NcVariableType};
use netcdf::{AttributeValue, Extent};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Explains why the library could not open a file that qgyre wrote. For such a file, all of the
/// library's own codes, which are negative, mean that the header is incomplete.
fn unopened(error: netcdf::Error) -> std::io::Error {
    match error {
        netcdf::Error::Netcdf(code) if code < 0 => std::io::Error::other(
            "it is cut short or damaged, as by a full disk or an interrupted copy; restore it from \
             a whole copy",
        ),
        other => io_error(other),
    }
}

/// One of our files, open for reading. Every error names it.
pub(crate) struct Stored {
    path: PathBuf,
    file: NetcdfFile,
}

impl Stored {
    pub fn open(path: &Path) -> Result<Self, FileError> {
        if !is_ours(path).map_err(|cause| FileError::reading(path, cause))? {
            return Err(FileError::reading(path, "it is damaged, or qgyre did not write it"));
        }
        let file =
            std::path::absolute(path).and_then(|path| NetcdfFile::open(path).map_err(unopened));
        Ok(Self { path: path.into(), file: file.map_err(|cause| FileError::reading(path, cause))? })
    }

    pub fn error(&self, cause: impl ToString) -> FileError {
        FileError::reading(&self.path, cause)
    }

    pub fn has(&self, name: &str) -> bool {
        self.file.variable(name).is_some()
    }

    /// Whether it has a variable of this name with a map, or one for each level, in every record.
    pub fn holds_maps(&self, name: &str) -> bool {
        let dimensions = self.dimensions(name).unwrap_or_default();
        matches!(&dimensions[..], [(first, _), .., _, _] if first == TIME)
    }

    /// The names of its variables.
    pub fn names(&self) -> Vec<String> {
        self.file.variables().map(|variable| variable.name()).collect()
    }

    /// The name and length of each dimension of a variable.
    pub fn dimensions(&self, name: &str) -> Result<Vec<(String, usize)>, FileError> {
        Ok(self.variable(name)?.dimensions().iter().map(|axis| (axis.name(), axis.len())).collect())
    }

    /// Returns a dimension's length. `x` and `y` work even in a file that calls them `lon` and
    /// `lat`.
    pub fn length(&self, dimension: &str) -> Option<usize> {
        let along_it = || Some(self.file.variable(dimension)?.dimensions().first()?.len());
        self.file.dimension_len(dimension).or_else(along_it)
    }

    /// Returns the length of a channel (m), which is one cell more than the range of its `x`.
    /// Returns `None` for a closed basin.
    pub fn period(&self) -> Option<f64> {
        self.file.variable("x")?.attribute_value(PERIOD)?.ok()?.try_into().ok()
    }

    /// A variable's units, if it states any.
    pub fn units(&self, name: &str) -> Option<String> {
        self.file.variable(name)?.attribute_value("units")?.ok()?.try_into().ok()
    }

    pub fn is_single_precision(&self, name: &str) -> Result<bool, FileError> {
        Ok(self.variable(name)?.vartype() == NcVariableType::Float(FloatType::F32))
    }

    /// A global attribute.
    pub fn attribute<T: TryFrom<AttributeValue>>(&self, name: &str) -> Result<T, FileError> {
        let value = self.file.attribute(name).and_then(|attribute| attribute.value().ok());
        let value = value.and_then(|value| value.try_into().ok());
        value.ok_or_else(|| self.error(format!("it has no attribute `{name}`")))
    }

    /// The resolved configuration of the run that wrote it.
    pub fn configuration(&self) -> Result<String, FileError> {
        self.attribute(CONFIGURATION)
    }

    /// The part of a variable whose first indices are `outer`.
    pub fn values(&self, name: &str, outer: &[usize]) -> Result<Vec<f64>, FileError> {
        self.read(name, outer.iter().map(|&index| index.into()).collect())
    }

    /// The times in days, which increase. There may be none yet.
    pub fn days(&self) -> Result<Vec<f64>, FileError> {
        let days = self.values(TIME, &[])?;
        // The library reads zeros beyond the end of a file.
        if !days.is_sorted_by(|a, b| a < b) || !days.iter().all(|day| day.is_finite()) {
            return Err(self.error("it is cut short or damaged: its times do not increase"));
        }
        Ok(days)
    }

    /// The first `records` of a variable, a row for each. A running model may have added more.
    pub fn table(&self, name: &str, records: usize) -> Result<Array2<f64>, FileError> {
        let variable = self.variable(name)?;
        let width = variable.dimensions().iter().skip(1).map(|axis| axis.len()).product();
        let values =
            if records == 0 { Vec::new() } else { self.read(name, vec![(..records).into()])? };
        Array2::from_shape_vec((records, width), values)
            .map_err(|_| self.error(format!("its `{name}` is not given at every time")))
    }

    /// The only value of a variable.
    pub fn value(&self, name: &str) -> Result<f64, FileError> {
        let first = self.values(name, &[])?.first().copied();
        first.ok_or_else(|| self.error(format!("its `{name}` is empty")))
    }

    /// Some rows of the map whose indices before y and x are `outer`.
    pub fn rows(
        &self,
        name: &str,
        outer: &[usize],
        rows: Range<usize>,
    ) -> Result<Array2<f64>, FileError> {
        let shape = (rows.len(), self.length("x").unwrap_or(0));
        let extents = outer.iter().map(|&index| index.into()).chain([rows.into()]).collect();
        Array2::from_shape_vec(shape, self.read(name, extents)?)
            .map_err(|_| self.error(format!("its `{name}` is not on the grid's nodes")))
    }

    fn read(&self, name: &str, mut extents: Vec<Extent>) -> Result<Vec<f64>, FileError> {
        let variable = self.variable(name)?;
        if variable.len() == 0 {
            return Ok(Vec::new());
        }
        extents.resize(variable.dimensions().len(), Extent::from(..));
        let values = variable.get_values(extents);
        values.map_err(|error| self.error(format!("reading `{name}`: {}", io_error(error))))
    }

    fn variable(&self, name: &str) -> Result<netcdf::Variable<'_>, FileError> {
        self.file.variable(name).ok_or_else(|| self.error(format!("it has no variable `{name}`")))
    }
}
