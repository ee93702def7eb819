//! A file that grows by whole records.

use super::amend;
use super::layout::{FILL, Layout, TIME, TIME_BOUNDS};
use super::stored::Stored;
use super::writer::{self, Writer};
use crate::model::Model;
use crate::output::{DAY, FileError, io_error};
use crate::parallel::Ranks;
use ndarray::Array2;
use std::fs::OpenOptions;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

/// A file of records. Every rank calls each method, but only the first rank's call can fail.
///
/// The time is the last variable of each record, so a record that was cut short can be detected by
/// its time.
pub(crate) struct Series {
    writer: Writer,
    records: usize,
    ranks: Ranks,
    /// The runs of nodes that touch no water, as offsets into a level.
    land: Vec<Range<usize>>,
}

impl Series {
    /// Starts an empty file, in place of any other.
    pub fn create(
        path: &Path,
        model: &Model,
        layout: impl FnOnce() -> Layout,
    ) -> Result<Self, FileError> {
        let mut writer = Writer::create(path, model.ranks(), layout);
        writer.publish()?;
        Ok(Self::over(writer, model, 0))
    }

    /// Continues a file after its first `records`, with the layout that it is now to have.
    pub fn reopen(
        path: &Path,
        model: &Model,
        records: usize,
        layout: impl FnOnce() -> Layout,
    ) -> Result<Self, FileError> {
        let mut writer = Writer::start(path, model.ranks(), |path| {
            set_record_count(path, records)?;
            amend::open(path, layout())
        });
        writer.sync();
        writer.outcome()?;
        Ok(Self::over(writer, model, records))
    }

    fn over(writer: Writer, model: &Model, records: usize) -> Self {
        let grid = &model.parameters().grid;
        let width = grid.columns();
        let mut land: Vec<Range<usize>> = Vec::new();
        let nodes = if model.ranks().is_root() { width * (grid.rows()) } else { 0 };
        for node in (0..nodes).filter(|node| grid.weight(node / width, node % width) == 0.0) {
            match land.last_mut() {
                Some(run) if run.end == node => run.end += 1,
                _ => land.push(node..node + 1),
            }
        }
        Self { writer, records, ranks: model.ranks().clone(), land }
    }

    /// Writes all of one variable in the record that is being written.
    pub(crate) fn put(&mut self, name: &str, values: &[f64]) {
        self.writer.put(name, &[self.records], values);
    }

    /// Writes one map of the record that is being written, from each rank's rows. `level` holds the
    /// level's index, or is empty if the variable has no levels.
    pub(crate) fn put_map(&mut self, name: &str, level: &[usize], rows: Array2<f64>) {
        let mut whole = match self.ranks.count() {
            1 if rows.is_standard_layout() => Some(rows),
            _ => self.ranks.gather_rows(rows.view()),
        };
        if let Some(values) = whole.as_mut().and_then(|whole| whole.as_slice_mut()) {
            self.land.iter().for_each(|run| values[run.clone()].fill(FILL));
            self.writer.put(name, &[&[self.records], level].concat(), values);
        }
    }

    /// Writes the time bounds of the record that is being written, from the last record's time to
    /// `time` (s). The first record's span has no length.
    pub(crate) fn put_span_since_last_record(&mut self, time: f64) {
        let (mut start, last) = (time / DAY, self.records.checked_sub(1));
        self.writer.attempt(|file, _| {
            if let (Some(times), Some(last)) = (file.variable(TIME), last) {
                start = times.get_value(last).map_err(io_error)?;
            }
            Ok(())
        });
        self.put(TIME_BOUNDS, &[start, time / DAY]);
    }

    /// Completes the record with its `time` (s), and makes it visible to readers.
    pub(crate) fn commit(&mut self, time: f64) -> Result<(), FileError> {
        self.put(TIME, &[time / DAY]);
        self.writer.sync();
        // After a failure, the library closes the file with the incomplete record counted, so set
        // the count back. That only overwrites bytes, and so works on a full disk. If it fails too,
        // resuming drops the record.
        let withdraw = |_: &FileError| drop(set_record_count(self.writer.path(), self.records));
        self.writer.outcome().inspect_err(withdraw)?;
        self.records += 1;
        Ok(())
    }

    /// Makes the records so far survive a power cut.
    pub fn make_durable(&mut self) -> Result<(), FileError> {
        self.writer.attempt(|_, path| writer::make_durable(path));
        self.writer.outcome()
    }
}

/// Returns the time of each record in one of our files (s).
pub(crate) fn times(path: &Path) -> Result<Vec<f64>, FileError> {
    Ok(Stored::open(path)?.values(TIME, &[])?.into_iter().map(|days| days * DAY).collect())
}

/// Sets the number of records in a file. The library cannot drop records, but their count has a
/// fixed place in a classic header.
fn set_record_count(path: &Path, records: usize) -> io::Result<()> {
    let file = OpenOptions::new().read(true).write(true).open(path)?;
    let mut magic = [0; 4];
    file.read_exact_at(&mut magic, 0)?;
    let count = (records as u64).to_be_bytes();
    match &magic {
        b"CDF\x02" => file.write_all_at(&count[4..], 4),
        b"CDF\x05" => file.write_all_at(&count, 4),
        _ => {
            Err(io::Error::other("it was converted to another NetCDF format since it was written"))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use netcdf::Options;

    #[test]
    fn records_can_be_dropped_in_both_classic_formats() {
        for format in [Options::_64BIT_OFFSET, Options::_64BIT_DATA] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("series.nc");
            let mut file = netcdf::create_with(&path, format).unwrap();
            file.add_unlimited_dimension(TIME).unwrap();
            file.add_variable::<f64>(TIME, &[TIME]).unwrap();
            file.enddef().unwrap();
            file.variable_mut(TIME).unwrap().put_values(&[1.0, 2.0, 3.0], 0..3).unwrap();
            file.close().unwrap();

            set_record_count(&path, 2).unwrap();
            let file = netcdf::open(&path).unwrap();
            assert_eq!(file.variable(TIME).unwrap().get_values::<f64, _>(..).unwrap(), [1.0, 2.0]);
        }
    }
}
