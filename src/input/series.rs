//! A NetCDF variable as a [`Forcing`], whose records are read as the run reaches them.

use super::Map;
use super::axis::{Between, REACH};
use crate::{Forcing, Grid, Term};
use ndarray::Array2;
use std::ops::Range;

pub(crate) struct Series {
    map: Map,
    grid: Grid,
}

impl Series {
    /// Checks every record that a run of `duration` needs, so that no fault waits for days.
    pub fn new(
        map: Map,
        grid: &Grid,
        duration: f64,
        notices: &mut Vec<String>,
    ) -> Result<Self, String> {
        let records =
            map.time.as_ref().map_or(Ok(vec![0]), |(_, timeline)| timeline.needed(duration))?;
        let series = Self { map, grid: grid.clone() };
        let mut checked_gaps = None;
        let mut most_filled = 0;
        for record in records {
            let patch = series.map.patch(record, 0..grid.rows())?;
            let gaps = Some(patch.values.mapv(|value| (value.is_nan(), value.is_infinite())));
            if gaps != checked_gaps {
                let unfilled = patch.interpolate();
                let lacks = |&((j, i), value): &(_, &f64)| value.is_nan() && grid.area(j, i) > 0.0;
                most_filled = most_filled.max(unfilled.indexed_iter().filter(lacks).count());
                series.map.regrid(patch, grid).map_err(|why| series.in_record(record, why))?;
                checked_gaps = gaps;
            }
        }
        if most_filled > 0 {
            notices.push(format!(
                "has gaps at {most_filled} node(s) in the water; filled them from valid values up \
                 to {REACH} of its cells away"
            ));
        }
        Ok(series)
    }

    fn in_record(&self, record: usize, why: String) -> String {
        if self.map.time.is_some() { format!("{why} (in record {record})") } else { why }
    }
}

impl Forcing for Series {
    fn terms(&self, time: f64) -> Vec<Term> {
        let at = self.map.time.as_ref().map_or(Between::only(0), |(_, timeline)| timeline.at(time));
        let shares = [(at.low, 1.0 - at.share), (at.high, at.share)].into_iter();
        let term = |(record, weight)| Term { pattern: record as u64, weight };
        shares.filter(|&(_, weight)| weight > 0.0).map(term).collect()
    }

    fn pattern(&self, pattern: u64, rows: Range<usize>) -> Result<Array2<f64>, String> {
        let record = pattern as usize;
        let values =
            self.map.patch(record, rows).and_then(|patch| self.map.regrid(patch, &self.grid));
        values.map_err(|why| format!("{} {}", self.map.source.file, self.in_record(record, why)))
    }

    fn time_scale(&self) -> f64 {
        self.map.time.as_ref().map_or(f64::INFINITY, |(_, timeline)| timeline.shortest_interval())
    }
}
