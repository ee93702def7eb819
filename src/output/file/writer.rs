//! A NetCDF file that the first rank writes on behalf of all the ranks.

use super::layout::Layout;
use crate::output::{FileError, io_error};
use crate::parallel::Ranks;
use netcdf::types::{FloatType, NcVariableType};
use netcdf::{Extent, FileMut};
use rustix::io::Errno;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// Returns the temporary name that a file has until it is complete.
pub(crate) fn partial_path(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".partial");
    name.into()
}

/// Makes a file or a folder survive a power cut.
pub(crate) fn make_durable(path: &Path) -> io::Result<()> {
    let file = File::open(path)?;
    or_plain_sync(file.sync_all(), || Ok(rustix::fs::fsync(&file)?))
}

/// Falls back on a plain sync if the full one is not supported. On macOS the full sync also empties
/// the drive's cache, which network file systems cannot do.
fn or_plain_sync(full: io::Result<()>, plain: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    const UNSUPPORTED: [Errno; 4] = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOTTY, Errno::INVAL];
    match full.as_ref().err().and_then(Errno::from_io_error) {
        Some(code) if UNSUPPORTED.contains(&code) => plain(),
        _ => full,
    }
}

/// A file that is open on the first rank. On the others its methods do nothing.
///
/// A failure closes the file, but is not reported until [`outcome`](Self::outcome) is called. So
/// the first rank goes on receiving the rows that the others send, and none of them hangs.
pub(crate) struct Writer {
    path: PathBuf,
    file: Option<FileMut>,
    failure: Option<io::Error>,
}

impl Writer {
    /// Starts a file under its partial name.
    pub fn create(path: &Path, ranks: &Ranks, layout: impl FnOnce() -> Layout) -> Self {
        Self::start(path, ranks, |path| layout().create(&partial_path(path)).map_err(io_error))
    }

    /// Opens the file by calling `open` on the first rank.
    pub fn start(
        path: &Path,
        ranks: &Ranks,
        open: impl FnOnce(&Path) -> io::Result<FileMut>,
    ) -> Self {
        let mut writer = Self { path: path.into(), file: None, failure: None };
        if ranks.is_root() {
            // The library would take some relative names for URLs.
            match std::path::absolute(path).and_then(|path| open(&path)) {
                Ok(file) => writer.file = Some(file),
                Err(failure) => writer.failure = Some(failure),
            }
        }
        writer
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Runs `action` on the file, unless there has been a failure or this is not the first rank.
    pub fn attempt(&mut self, action: impl FnOnce(&mut FileMut, &Path) -> io::Result<()>) {
        if let Some(Err(failure)) = self.file.as_mut().map(|file| action(file, &self.path)) {
            self.file = None;
            self.failure = Some(failure);
        }
    }

    /// Writes the part of a variable whose first indices are `outer`.
    pub fn put(&mut self, name: &str, outer: &[usize], values: &[f64]) {
        self.attempt(|file, _| {
            let missing = || io::Error::other(format!("it has no variable `{name}`"));
            let mut variable = file.variable_mut(name).ok_or_else(missing)?;
            let extent = |n: usize| outer.get(n).map_or(Extent::from(..), |&index| index.into());
            let extents: Vec<Extent> = (0..variable.dimensions().len()).map(extent).collect();
            // The library's own conversion is slow, and fails on values too large for f32.
            if variable.vartype() == NcVariableType::Float(FloatType::F32) {
                let single: Vec<f32> = values.iter().map(|&value| value as f32).collect();
                variable.put_values(&single, extents).map_err(io_error)
            } else {
                variable.put_values(values, extents).map_err(io_error)
            }
        });
    }

    /// Hands everything written so far to the system, where readers see it.
    pub fn sync(&mut self) {
        self.attempt(|file, _| file.sync().map_err(io_error));
    }

    /// Gives a created file its real name, atomically and durably. If writing has failed, it
    /// removes the file and returns the error.
    pub fn publish(&mut self) -> Result<(), FileError> {
        self.sync();
        self.attempt(|_, path| {
            let partial = partial_path(path);
            make_durable(&partial)?;
            fs::rename(partial, path)?;
            // Some network file systems cannot sync a folder, and need not.
            let _ = make_durable(&path.with_file_name("."));
            Ok(())
        });
        self.outcome().inspect_err(|_| drop(fs::remove_file(partial_path(&self.path))))
    }

    /// Returns the first failure, if there was one.
    pub fn outcome(&self) -> Result<(), FileError> {
        self.failure.as_ref().map_or(Ok(()), |cause| Err(FileError::writing(&self.path, cause)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plain_sync_stands_in_for_an_unsupported_full_one_but_hides_no_fault() {
        assert!(or_plain_sync(Err(Errno::NOTSUP.into()), || Ok(())).is_ok());
        assert!(or_plain_sync(Err(Errno::NOTSUP.into()), || Err(Errno::IO.into())).is_err());
        assert!(or_plain_sync(Err(Errno::IO.into()), || Ok(())).is_err());
    }
}
