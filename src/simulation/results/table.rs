//! Several runs in one table: the settings in which they differ, and their main results.

use super::Run;
use super::drift::Drift;
use crate::config::{Config, DAY};
use crate::output::diagnostics;
use crate::output::file::stored::Stored;
use crate::simulation::resume::earlier::stored_config;
use crate::simulation::{Dataset, RunError, Status};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// One number that sums up a run: the time mean of a variable of `diagnostics.nc`.
pub(crate) struct Measure {
    /// Its column's name in CSV.
    pub name: &'static str,
    pub caption: &'static str,
    pub unit: &'static str,
    /// The variable, which is summed over the levels if it has them.
    variable: &'static str,
    /// Whether the variable is a running total, whose mean rate of growth is wanted.
    is_cumulative: bool,
}

const fn mean(name: &'static str, caption: &'static str, unit: &'static str) -> Measure {
    Measure { name, caption, unit, variable: name, is_cumulative: false }
}

pub(crate) const MEASURES: [Measure; 5] = [
    mean("kinetic_energy", "Kinetic energy", "J"),
    mean("potential_energy", "Potential energy", "J"),
    Measure { variable: "wind_work", is_cumulative: true, ..mean("wind_power", "Wind power", "W") },
    mean("gyre_strength", "Gyre strength", "Sv"),
    mean("channel_transport", "Channel transport", "Sv"),
];

pub(crate) struct Table {
    /// The full key of each setting in which the runs differ.
    pub keys: Vec<String>,
    pub rows: Vec<Row>,
}

pub(crate) struct Row {
    pub directory: PathBuf,
    pub title: String,
    /// The run's value for each of the table's keys, as TOML, or `None` if it does not set that key.
    pub settings: Vec<Option<String>>,
    /// A member of a sweep that has not started has no status.
    pub status: Option<Status>,
    /// The drift of the total energy, if there are enough records to tell.
    pub drift: Option<Drift>,
    /// The first and the last day of the records that were averaged.
    pub days: Option<[f64; 2]>,
    /// The value of each of the [`MEASURES`], if the run has it.
    pub values: [Option<f64>; MEASURES.len()],
}

impl Table {
    /// Tabulates the runs in these folders, with means between the days `from` and `to`.
    ///
    /// With neither, the means cover the later half of each run. Fails if a folder holds neither a
    /// run nor a member of a sweep that is waiting to start.
    pub fn of(
        directories: &[PathBuf],
        from: Option<f64>,
        to: Option<f64>,
    ) -> Result<Self, RunError> {
        let configs: Vec<Config> =
            directories.iter().map(|run| config_of(run)).collect::<Result<_, _>>()?;
        let entries: Vec<Vec<(String, String)>> = configs.iter().map(Config::entries).collect();
        let settings: Vec<BTreeMap<_, _>> =
            entries.iter().map(|run| run.iter().cloned().collect()).collect();
        let mut keys: Vec<String> = Vec::new();
        for (key, value) in entries.iter().flatten() {
            // A run's `output.directory` is stale once `--output` has sent it elsewhere.
            let differs = || settings.iter().any(|run| run.get(key) != Some(value));
            if key != "output.directory" && !keys.contains(key) && differs() {
                keys.push(key.clone());
            }
        }
        let mut rows = Vec::new();
        for ((directory, config), settings) in directories.iter().zip(configs).zip(&settings) {
            let run = Run::open(directory).ok();
            let mut row = Row {
                directory: directory.clone(),
                title: config.title,
                settings: keys.iter().map(|key| settings.get(key).cloned()).collect(),
                status: run.as_ref().map(Run::status).transpose()?,
                drift: None,
                days: None,
                values: [None; MEASURES.len()],
            };
            // A run that was killed as it began has no diagnostics yet.
            if let Some(run) = run.filter(|_| directory.join(diagnostics::NAME).is_file()) {
                row.measure(&run.diagnostics()?, from, to)?;
            }
            rows.push(row);
        }
        Ok(Self { keys, rows })
    }

    /// The indices of the [`MEASURES`] that at least one of the runs has.
    pub fn measured(&self) -> impl Iterator<Item = usize> {
        (0..MEASURES.len()).filter(|&n| self.rows.iter().any(|row| row.values[n].is_some()))
    }

    /// A key without its section, unless another of the table's keys would then read the same.
    pub fn short_key<'a>(&self, key: &'a str) -> &'a str {
        let name = key.split_once('.').map_or(key, |(_, name)| name);
        let namesakes = self.keys.iter().filter(|other| other.ends_with(&format!(".{name}")));
        if namesakes.count() > 1 { key } else { name }
    }
}

fn config_of(directory: &Path) -> Result<Config, RunError> {
    let files =
        [diagnostics::NAME, crate::output::checkpoint::NAME].map(|name| directory.join(name));
    match files.iter().find(|file| file.is_file()) {
        Some(file) => stored_config(&Stored::open(file)?),
        None => crate::simulation::sweep::waiting_config(directory),
    }
}

impl Row {
    fn measure(
        &mut self,
        file: &Dataset,
        from: Option<f64>,
        to: Option<f64>,
    ) -> Result<(), RunError> {
        let days: Vec<f64> = file.variable("time")?.into_iter().collect();
        let (Some(first), Some(&last)) = (days.first(), days.last()) else { return Ok(()) };
        let names = file.names();
        let series = |name: &str| -> Result<Vec<f64>, RunError> {
            let values = file.variable(name)?;
            Ok(values.outer_iter().map(|record| record.sum()).collect())
        };
        let seconds: Vec<f64> = days.iter().map(|day| day * DAY).collect();
        self.drift = Drift::of_later_half(&seconds, &series("energy")?);

        let start = from.unwrap_or(if to.is_some() { *first } else { first.midpoint(last) });
        let is_within = |day: &f64| (start..=to.unwrap_or(last)).contains(day);
        let chosen: Vec<f64> = days.iter().copied().filter(is_within).collect();
        self.days = chosen.first().zip(chosen.last()).map(|(first, last)| [*first, *last]);
        for (value, measure) in self.values.iter_mut().zip(&MEASURES) {
            if names.iter().any(|name| name == measure.variable) {
                // A variable that a later version added is missing from a run's earlier records.
                let records = days.iter().copied().zip(series(measure.variable)?);
                let known = records.filter(|(day, value)| is_within(day) && value.is_finite());
                *value = measure.average(&known.collect::<Vec<_>>());
            }
        }
        Ok(())
    }
}

impl Measure {
    /// The time mean of some records, each a day and a value, by the trapezoidal rule.
    fn average(&self, records: &[(f64, f64)]) -> Option<f64> {
        let (first, last) = (records.first()?, records.last()?);
        let days = last.0 - first.0;
        if self.is_cumulative {
            return (days > 0.0).then(|| (last.1 - first.1) / (days * DAY));
        }
        let trapezoid =
            |pair: &[(f64, f64)]| (pair[1].0 - pair[0].0) * pair[0].1.midpoint(pair[1].1);
        Some(if days > 0.0 {
            records.windows(2).map(trapezoid).sum::<f64>() / days
        } else {
            last.1
        })
    }
}
