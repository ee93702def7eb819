//! The *ledger*: a checkpoint's count of the records that each output file had when it was written.
//!
//! A run that ends between two scheduled records adds *closing* records after its last checkpoint.
//! They are not in the ledger, and can be made again from the checkpoint. So a run that is extended
//! can drop them, and its files are then the same as if it had never stopped.

use crate::model::Parameters;
use crate::output::FileError;
use crate::output::file::series;
use crate::simulation::run::schedule::{reached, same_time};
use crate::simulation::run::stream::{Kind, Stream};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

/// What a run has written so far. Checkpoints store it as TOML, under these names. Times are in
/// seconds.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Ledger {
    /// The model time at which the run began.
    pub start_time: f64,
    /// The start of the time mean that is now being accumulated, if there is one.
    pub averaging_since: Option<f64>,
    /// The names of the terms that a program added to the equation.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub custom_terms: Vec<String>,
    /// The records of each file, by the file's name. A file with no records has no entry.
    files: BTreeMap<String, Entry>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
struct Entry {
    records: usize,
    /// The last record's value of `time`.
    last_time: f64,
}

pub(crate) fn custom_term_names(parameters: &Parameters) -> Vec<String> {
    parameters.custom_terms.iter().map(|term| term.name().to_owned()).collect()
}

impl Ledger {
    /// The ledger of a run that is about to begin.
    pub fn new(start_time: f64, parameters: &Parameters) -> Self {
        Self { start_time, custom_terms: custom_term_names(parameters), ..Self::default() }
    }

    /// Reconstructs the ledger of an old checkpoint that stores none. Such a run kept one schedule
    /// from 0 to `time`.
    pub fn implied(streams: &[Stream], time: f64) -> Self {
        let mut ledger = Self::default();
        // The checkpoint at time 0 is written before any output, so it counts no records.
        for stream in streams.iter().filter(|_| time > 0.0) {
            let records = stream.scheduled(time);
            let mut last_time = stream.schedule.last(time).unwrap_or(0.0);
            if stream.kind == Kind::Means {
                ledger.averaging_since = Some(last_time);
                last_time -= stream.schedule.period.mean() / 2.0;
            }
            if records > 0 {
                ledger.files.insert(stream.name().to_owned(), Entry { records, last_time });
            }
        }
        ledger
    }

    pub fn from_toml(text: &str) -> Result<Self, String> {
        toml::from_str(text).map_err(|cause| format!("its ledger is unreadable: {cause}"))
    }

    pub fn to_toml(&self) -> String {
        toml::to_string(self).expect("a ledger holds only numbers and names")
    }

    pub fn records(&self, stream: Stream) -> usize {
        self.files.get(stream.name()).map_or(0, |entry| entry.records)
    }

    /// Returns the value of `time` for a record that is written `now`. For a time mean that is the
    /// middle of its span. Returns `None` if the file has nothing new to record.
    pub fn stamp(&self, stream: Stream, now: f64) -> Option<f64> {
        let is_past = |time: &f64| !reached(*time, now);
        if stream.kind == Kind::Means {
            return self.averaging_since.filter(is_past).map(|since| since.midpoint(now));
        }
        self.files.get(stream.name()).is_none_or(|entry| is_past(&entry.last_time)).then_some(now)
    }

    /// Notes a record that was written `now`.
    pub fn add(&mut self, stream: Stream, now: f64) {
        if let Some(last_time) = self.stamp(stream, now) {
            let entry = Entry { records: self.records(stream) + 1, last_time };
            self.files.insert(stream.name().to_owned(), entry);
        }
        if stream.kind == Kind::Means {
            self.averaging_since = None;
        }
    }

    /// Fails if a file lacks a record that the ledger counts.
    pub fn verify(&self, directory: &Path, streams: &[Stream]) -> Result<(), FileError> {
        for stream in streams {
            let Some(&Entry { records, last_time }) = self.files.get(stream.name()) else {
                continue;
            };
            let path = directory.join(stream.name());
            let found = series::times(&path)?.get(records.saturating_sub(1)).copied();
            if !found.is_some_and(|time| same_time(time, last_time)) {
                let cause =
                    format!("it is cut short or altered, and lacks the first {records} records");
                return Err(FileError::reading(&path, cause));
            }
        }
        Ok(())
    }

    /// Returns whether a file is exactly as a run that ends `now` would leave it.
    pub fn is_closed(&self, directory: &Path, stream: Stream, now: f64) -> bool {
        let Ok(times) = series::times(&directory.join(stream.name())) else { return false };
        match (times.get(self.records(stream)..), self.stamp(stream, now)) {
            (Some([]), None) => true,
            (Some(&[closing]), Some(stamp)) => same_time(closing, stamp),
            _ => false,
        }
    }
}
