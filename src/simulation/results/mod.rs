//! Opening what a run wrote: its variables, how far it has got, and a table of several runs.

pub(crate) mod drift;
pub(crate) mod energy_budget;
pub(crate) mod status;
pub(crate) mod table;

use super::{RunError, Status};
use crate::output::file::stored::Stored;
use crate::output::mass::MassReport;
use crate::output::{checkpoint, diagnostics, fields, means, particles, probes};
use crate::plot::stored_maps;
use ndarray::{Array3, Array4, ArrayD, ArrayView3};
use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

/// Values this large stand for land, or for a record in which a variable was not written.
const MISSING_BEYOND: f64 = 9e36;

/// The folder of a run, whether it is going or has ended.
#[derive(Clone, Debug)]
pub struct Run {
    directory: PathBuf,
}

impl Run {
    /// Opens a run's output folder.
    ///
    /// # Errors
    ///
    /// Fails if the folder holds no run.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self, RunError> {
        let directory = &crate::input::expand_home(directory);
        if !Self::is_in(directory) {
            let message = format!("{} is not a run's output folder", directory.display());
            return Err(RunError::BadInput(message));
        }
        Ok(Self { directory: directory.to_owned() })
    }

    /// Whether a folder holds a run.
    pub(crate) fn is_in(directory: &Path) -> bool {
        [checkpoint::NAME, diagnostics::NAME].iter().any(|name| directory.join(name).is_file())
    }

    /// Returns the run's folder.
    pub fn directory(&self) -> &Path {
        &self.directory
    }

    /// Returns how far the run has got, and how it ended.
    ///
    /// # Errors
    ///
    /// Fails if the run's files cannot be read.
    pub fn status(&self) -> Result<Status, RunError> {
        Status::of(&self.directory)
    }

    /// Opens the snapshots, in `fields.nc`.
    ///
    /// # Errors
    ///
    /// Fails if the file is missing or damaged.
    pub fn fields(&self) -> Result<Dataset, RunError> {
        self.dataset(fields::NAME)
    }

    /// Opens the time series of mass, energy and the solver's work, in `diagnostics.nc`.
    ///
    /// # Errors
    ///
    /// Fails if the file is missing or damaged.
    pub fn diagnostics(&self) -> Result<Dataset, RunError> {
        self.dataset(diagnostics::NAME)
    }

    /// Opens the time means, in `means.nc`.
    ///
    /// # Errors
    ///
    /// Fails if the run has no `output.mean_interval`, or if the file is damaged.
    pub fn means(&self) -> Result<Dataset, RunError> {
        self.dataset(means::NAME)
    }

    /// Opens the particles' trajectories, in `particles.nc`.
    ///
    /// # Errors
    ///
    /// Fails if the run has no `[particles]`, or if the file is damaged.
    pub fn particles(&self) -> Result<Dataset, RunError> {
        self.dataset(particles::NAME)
    }

    /// The records of `[probes.NAME]`, in `probe_NAME.nc`. It fails if the run has no such probe.
    pub fn probe(&self, name: &str) -> Result<Dataset, RunError> {
        Ok(Dataset(Stored::open(&probes::path_in(&self.directory, name)?)?))
    }

    /// Returns some `records` of a field of the snapshots, indexed `[record, level, j, i]`, in the
    /// file's units and with NaN on land. A single map counts as one level.
    ///
    /// `transport`, `zeta`, `u`, `v`, `eta` and `ssh` are derived from ψ by the model's own stencils
    /// if they are not stored. It fails for any other field that is not stored, and if there is no
    /// such record.
    pub fn field(&self, name: &str, records: &[usize]) -> Result<Array4<f64>, RunError> {
        Ok(stored_maps::field(&self.directory.join(fields::NAME), name, records)?)
    }

    /// Returns a field of `means.nc` over all the means that lie between two model times (s), indexed
    /// `[level, j, i]`. An eddy statistic is what one long mean would have held.
    ///
    /// It fails if no mean lies between those times, or if one of them lacks the field.
    pub fn mean(
        &self,
        name: &str,
        from: Option<f64>,
        to: Option<f64>,
    ) -> Result<Array3<f64>, RunError> {
        Ok(stored_maps::mean(&self.directory.join(means::NAME), name, [from, to])?)
    }

    /// Returns Lorenz's energy cycle over the same means, summed over the depth and under the names
    /// of `means.nc` (J and W). It fails as [`mean`](Self::mean) does.
    pub fn energy_cycle(
        &self,
        from: Option<f64>,
        to: Option<f64>,
    ) -> Result<BTreeMap<String, f64>, RunError> {
        Ok(stored_maps::energy_cycle(&self.directory.join(means::NAME), [from, to])?)
    }

    /// Returns Arakawa's Jacobian of each pair of maps in the run's basin, as
    /// [`Model::jacobian`](crate::Model::jacobian) would. It fails unless both are on its nodes.
    pub fn jacobian(
        &self,
        a: ArrayView3<f64>,
        b: ArrayView3<f64>,
    ) -> Result<Array3<f64>, RunError> {
        Ok(stored_maps::jacobian(&self.directory.join(fields::NAME), a, b)?)
    }

    /// Recomputes each level's mass from the stored ψ, as `qgyre check` does, and returns the
    /// verdict.
    ///
    /// # Errors
    ///
    /// Fails if the files cannot be read. Mass that was not conserved is not an error here.
    pub fn check(&self) -> Result<MassCheck, RunError> {
        Ok(MassCheck(MassReport::from_fields(&self.directory)?))
    }

    /// Returns the verdict on mass from the errors that the run recorded, which is quick.
    /// `qgyre run` ends with this check.
    ///
    /// # Errors
    ///
    /// Fails if `diagnostics.nc` cannot be read.
    pub fn recorded_check(&self) -> Result<MassCheck, RunError> {
        Ok(MassCheck(MassReport::from_diagnostics(&self.directory)?))
    }

    fn dataset(&self, name: &str) -> Result<Dataset, RunError> {
        Ok(Dataset(Stored::open(&self.directory.join(name))?))
    }
}

/// One of a run's files, with the records that it had when it was opened.
///
/// Variables have the file's units and dimensions, so `time` is in days and a field is indexed
/// `[time, z, y, x]`. Land and other missing values are NaN.
pub struct Dataset(Stored);

impl Dataset {
    /// Returns the number of records.
    pub fn records(&self) -> usize {
        self.0.length("time").unwrap_or(0)
    }

    /// Returns the names of the variables.
    pub fn names(&self) -> Vec<String> {
        self.0.names()
    }

    /// Returns a global attribute that is text, such as `configuration` or `changed_settings`.
    pub fn attribute(&self, name: &str) -> Option<String> {
        self.0.attribute(name).ok()
    }

    /// Returns all of a variable.
    ///
    /// # Errors
    ///
    /// Fails if the file has no such variable, or cannot be read.
    pub fn variable(&self, name: &str) -> Result<ArrayD<f64>, RunError> {
        self.read(name, &[])
    }

    /// Returns one record of a variable, numbered from 0.
    ///
    /// # Errors
    ///
    /// Fails if there is no such variable or record, or if the variable does not change with time.
    pub fn record(&self, name: &str, record: usize) -> Result<ArrayD<f64>, RunError> {
        let by_time = self.0.dimensions(name)?.first().is_some_and(|(first, _)| first == "time");
        if !by_time {
            return Err(self.0.error(format!("its `{name}` does not change with time")).into());
        }
        if record >= self.records() {
            let cause = format!("it has no record {record}, but {} from 0", self.records());
            return Err(self.0.error(cause).into());
        }
        self.read(name, &[record])
    }

    fn read(&self, name: &str, outer: &[usize]) -> Result<ArrayD<f64>, RunError> {
        let dimensions = self.0.dimensions(name)?;
        let shape: Vec<usize> = dimensions[outer.len()..].iter().map(|&(_, size)| size).collect();
        let values = ArrayD::from_shape_vec(shape, self.0.values(name, outer)?);
        let values = values.map_err(|cause| self.0.error(cause))?;
        Ok(values.mapv_into(|value| if value > MISSING_BEYOND { f64::NAN } else { value }))
    }
}

/// Whether each level kept its mass. It displays as the table of `qgyre check`.
pub struct MassCheck(MassReport);

impl MassCheck {
    /// Returns whether every error is within its bound.
    pub fn is_conserved(&self) -> bool {
        self.fault().is_none()
    }

    /// Returns a description of the first error that exceeds its bound, if any does.
    pub fn fault(&self) -> Option<String> {
        self.0.fault()
    }
}

impl fmt::Display for MassCheck {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(out)
    }
}
