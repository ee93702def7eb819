//! A NetCDF variable as a [`Forcing`], whose records are read as the run reaches them.

use super::map::{Map, Purpose};
use super::reading::Summary;
use crate::input::regrid::Between;
use crate::input::time::Timeline;
use crate::input::{Measure, Reading};
use crate::{Forcing, Grid, Term};
use ndarray::{Array2, s};
use std::ops::Range;

/// With up to this many records, all are regridded to check them before the run. With more, a
/// cheaper survey picks out those that need it.
const FEW_RECORDS: usize = 24;

pub(crate) struct Series {
    map: Map,
    grid: Grid,
    /// As the configuration writes it.
    file: String,
    /// The values, if they are steady and costly to read again.
    kept: Option<Array2<f64>>,
}

impl Series {
    /// Opens the variable, and checks every record that a run over these `times` needs. So a fault
    /// is reported now, and not days into the run.
    pub fn new(
        reading: &mut Reading,
        purpose: Purpose,
        grid: &Grid,
        times: Range<f64>,
    ) -> Result<Self, String> {
        let map = Map::new(reading, purpose)?;
        let records =
            map.timeline.as_ref().map_or(Ok(vec![0]), |timeline| timeline.needed(times))?;
        let mut series =
            Self { map, grid: grid.clone(), file: reading.options.file.clone(), kept: None };
        let (found, filled) = series.check(&records, reading)?;
        if filled > 0 {
            reading.remarks.notice(format!(
                "has gaps at {filled} node(s) in the water; filled them from valid values up to {} \
                 of its cells away",
                series.map.reach()
            ));
        }
        let measure: Measure = purpose.measure;
        series.map.check_variation(reading, measure, &found)?;
        reading.remarks.warnings.extend(measure.doubt(&found));
        reading.remarks.range = Some(found.range(measure.own_units()));
        Ok(series)
    }

    pub(crate) fn map(&self) -> &Map {
        &self.map
    }

    pub(crate) fn timeline(&self) -> Option<&Timeline> {
        self.map.timeline.as_ref()
    }

    /// Returns a summary of the values in the water, and the most nodes that lie in any one
    /// record's gaps. Of many records, only those that have new gaps or a new extreme are
    /// regridded.
    fn check(&mut self, records: &[usize], reading: &Reading) -> Result<(Summary, usize), String> {
        let (mut found, mut most_filled) = (Summary::EMPTY, 0);
        let (mut extremes, mut last_gaps) = (Summary::EMPTY, None);
        let is_steady = self.timeline().is_none();
        let within_record = if is_steady { reading.progress } else { &|_, _| () };
        for (number, &record) in records.iter().enumerate() {
            (reading.progress)(number, records.len());
            if records.len() > FEW_RECORDS {
                let (values, gaps) = self.map.survey(record)?;
                let is_extreme = values.least < extremes.least || values.most > extremes.most;
                [values.least, values.most].into_iter().for_each(|value| extremes.add(value));
                let is_sampled = number % (records.len() / FEW_RECORDS) == 0;
                if last_gaps.replace(gaps) == Some(gaps) && !is_extreme && !is_sampled {
                    continue;
                }
            }
            let regridded =
                self.map.on_nodes(record, 0..self.grid.rows(), &self.grid, within_record);
            let regridded = regridded.map_err(|why| self.in_record(record, why))?;
            most_filled = most_filled.max(regridded.filled);
            let in_water =
                regridded.values.indexed_iter().filter(|&((j, i), _)| self.grid.area(j, i) > 0.0);
            in_water.for_each(|(_, &value)| found.add(value));
            self.kept = Some(regridded.values).filter(|_| is_steady && self.map.is_costly());
        }
        Ok((found, most_filled))
    }

    fn in_record(&self, record: usize, why: String) -> String {
        if self.timeline().is_some() { format!("{why} (in record {record})") } else { why }
    }
}

impl Forcing for Series {
    fn terms(&self, time: f64) -> Vec<Term> {
        let at = self.timeline().map_or(Between::only(0), |timeline| timeline.at(time));
        let shares = [(at.low, 1.0 - at.share), (at.high, at.share)].into_iter();
        let term = |(record, weight)| Term { pattern: record as u64, weight };
        shares.filter(|&(_, weight)| weight > 0.0).map(term).collect()
    }

    fn pattern(&self, pattern: u64, rows: Range<usize>) -> Result<Array2<f64>, String> {
        if let Some(values) = &self.kept {
            return Ok(values.slice(s![rows, ..]).to_owned());
        }
        let record = pattern as usize;
        match self.map.on_nodes(record, rows, &self.grid, &|_, _| ()) {
            Ok(regridded) => Ok(regridded.values),
            Err(why) => Err(format!("{} {}", self.file, self.in_record(record, why))),
        }
    }

    fn last_time(&self) -> f64 {
        self.timeline().map_or(f64::INFINITY, Timeline::last_time)
    }

    fn time_scale(&self) -> f64 {
        self.timeline().map_or(f64::INFINITY, Timeline::usual_interval)
    }

    fn longest_step(&self, time: f64) -> f64 {
        self.timeline().map_or(f64::INFINITY, |timeline| timeline.longest_step(time))
    }
}
