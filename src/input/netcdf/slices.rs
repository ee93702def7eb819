//! Reads horizontal slices of a variable, a record at a time.

use super::packing::Packing;
use super::{Chosen, Dataset};
use crate::input::Edition;
use crate::input::regrid::Between;
use ndarray::{Array2, Array3, Axis, Zip};
use netcdf::Extent;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// The most rows and columns that one call to the library reads.
const LARGEST_READ: [usize; 2] = [512, 16_384];
/// The most values that are read ahead (64 MiB).
const AHEAD: usize = 8 << 20;

/// The position of each axis among the variable's dimensions, or `None` if it lacks that axis.
#[derive(Clone, Copy, Default)]
pub(crate) struct Places {
    /// The positions of the northward and the eastward axis.
    pub sides: [Option<usize>; 2],
    /// The position of the vertical axis, and the two levels between which the slices are
    /// interpolated.
    pub depth: Option<(usize, Between)>,
    pub time: Option<usize>,
}

/// A reader of one variable's horizontal slices.
///
/// The library unpacks a whole compressed chunk to read any part of it, and its default chunks span
/// hundreds of records. So the records that share a chunk are read together, as far as memory
/// allows.
pub(crate) struct Slices {
    dataset: Arc<Dataset>,
    path: String,
    packing: Packing,
    corner: Vec<usize>,
    places: Places,
    /// The rows and the columns that the basin needs, in order.
    region: [Vec<usize>; 2],
    records: usize,
    records_per_chunk: usize,
    ahead: Mutex<(Range<usize>, Array3<f64>)>,
}

impl Slices {
    pub fn new(
        dataset: &Arc<Dataset>,
        chosen: &Chosen,
        places: Places,
        mut region: [Vec<usize>; 2],
        edition: Edition,
    ) -> Result<Self, String> {
        let variable = dataset.variable(&chosen.path)?;
        let chunks = variable.chunking().ok().flatten();
        let records = places.time.map_or(1, |time| variable.dimensions()[time].len());
        // If time comes after a horizontal axis among the dimensions, each record is scattered all
        // through the file.
        let is_scattered = places.sides.iter().flatten().any(|&side| Some(side) < places.time);
        let unchunked = if is_scattered { records } else { 1 };
        let records_per_chunk =
            places.time.zip(chunks).map_or(unchunked, |(time, chunks)| chunks[time]);
        for indices in &mut region {
            indices.sort_unstable();
            indices.dedup();
        }
        Ok(Self {
            dataset: Arc::clone(dataset),
            path: chosen.path.clone(),
            packing: Packing::in_edition(&variable, edition),
            corner: chosen.corner.clone(),
            places,
            region,
            records,
            records_per_chunk: records_per_chunk.max(1),
            ahead: Mutex::default(),
        })
    }

    /// One record's values at some of the region's rows and columns, with NaN where it has none.
    pub fn slice(&self, record: usize, indices: [&[usize]; 2]) -> Result<Array2<f64>, String> {
        let Some(batch) = self.batch_of(record) else {
            return Ok(self.read(record..record + 1, indices)?.index_axis_move(Axis(0), 0));
        };
        let mut ahead = self.ahead.lock().unwrap_or_else(PoisonError::into_inner);
        if ahead.0 != batch {
            // Free the old batch before reading the new one, so that memory never holds both.
            *ahead = Default::default();
            *ahead = (batch.clone(), self.read(batch.clone(), [&self.region[0], &self.region[1]])?);
        }
        let [rows, columns] = [0, 1].map(|side| {
            let place = |index: &usize| self.region[side].partition_point(|other| other < index);
            indices[side].iter().map(place).collect::<Vec<_>>()
        });
        let values = ahead.1.index_axis(Axis(0), record - batch.start);
        Ok(Array2::from_shape_fn((rows.len(), columns.len()), |(j, i)| {
            values[[rows[j], columns[i]]]
        }))
    }

    /// Returns the range of records to read together with this one, or `None` if it is read alone.
    fn batch_of(&self, record: usize) -> Option<Range<usize>> {
        if self.records_per_chunk == 1 {
            return None;
        }
        let extent = |side: usize| -> usize {
            stretches(&self.region[side], LARGEST_READ[side])
                .iter()
                .map(|part| span(part).len())
                .sum()
        };
        let most = (AHEAD / (extent(0) * extent(1)).max(1)).max(1);
        let length = self.records_per_chunk.div_ceil(self.records_per_chunk.div_ceil(most));
        let chunk_start = record - record % self.records_per_chunk;
        let start = record - (record - chunk_start) % length;
        let end = (start + length).min(chunk_start + self.records_per_chunk).min(self.records);
        (length > 1).then_some(start..end)
    }

    fn read(&self, records: Range<usize>, indices: [&[usize]; 2]) -> Result<Array3<f64>, String> {
        let depth = self.places.depth.map_or(Between::only(0), |depth| depth.1);
        let mut values = self.read_level(records.clone(), depth.low, indices)?;
        if depth.high != depth.low {
            let deeper = self.read_level(records, depth.high, indices)?;
            Zip::from(&mut values).and(&deeper).for_each(|a, b| *a += depth.share * (b - *a));
        }
        Ok(values)
    }

    fn read_level(
        &self,
        records: Range<usize>,
        level: usize,
        indices: [&[usize]; 2],
    ) -> Result<Array3<f64>, String> {
        let variable = self.dataset.variable(&self.path)?;
        let Places { sides: [north, east], depth, time } = self.places;
        let mut values = Array3::zeros((records.len(), indices[0].len(), indices[1].len()));
        let all_columns = stretches(indices[1], LARGEST_READ[1]);
        for rows in stretches(indices[0], LARGEST_READ[0]) {
            for columns in &all_columns {
                let (ys, xs) = (span(&rows), span(columns));
                let mut part: Vec<Range<usize>> =
                    self.corner.iter().map(|&at| at..at + 1).collect();
                let depth = depth.map(|depth| depth.0);
                for (place, span) in
                    [(time, &records), (depth, &(level..level + 1)), (north, &ys), (east, &xs)]
                {
                    place.into_iter().for_each(|place| part[place] = span.clone());
                }
                let stride = |place: Option<usize>| {
                    place.map_or(0, |place| part[place + 1..].iter().map(Range::len).product())
                };
                let strides = [time, north, east].map(stride);
                let extents: Vec<Extent> = part.iter().cloned().map(Extent::from).collect();
                let block = self.packing.read(&variable, extents.into())?;
                for (record, mut slice) in values.outer_iter_mut().enumerate() {
                    for &(y, j) in &rows {
                        let row = &block[record * strides[0] + (y - ys.start) * strides[1]..];
                        for &(x, i) in columns {
                            slice[[j, i]] = row[(x - xs.start) * strides[2]];
                        }
                    }
                }
            }
        }
        Ok(values)
    }
}

/// Groups the indices into stretches that are each worth one read, and that span at most `longest`
/// indices. Each entry is an index in the file and its position in `indices`.
fn stretches(indices: &[usize], longest: usize) -> Vec<Vec<(usize, usize)>> {
    let mut wanted: Vec<(usize, usize)> = indices.iter().copied().zip(0..).collect();
    wanted.sort_unstable();
    let together =
        |a: &(usize, usize), b: &(usize, usize)| b.0 - a.0 <= 256 && a.0 / longest == b.0 / longest;
    wanted.chunk_by(together).map(<[_]>::to_vec).collect()
}

fn span(stretch: &[(usize, usize)]) -> Range<usize> {
    stretch[0].0..stretch[stretch.len() - 1].0 + 1
}
