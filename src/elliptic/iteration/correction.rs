//! Adding a cycle's correction to an approximation, and to the record of its changes.

use super::changes::{Changes, guessed_change};
use super::packing::PackedLine;
use crate::elliptic::operator::nodal::Nodal;
use crate::grid::ahead::LaterLine;
use crate::grid::{AnyField, Domain, Field, MARGIN};
use crate::parallel::bands::for_each_band;
use crate::parallel::real::{Float, Real, Total, Vector};
use crate::parallel::simd::{Lanes, vectorised};
use crate::parallel::{Band, Rows};
use fearless_simd::{Level, Simd};
use ndarray::ArrayView3;

/// What is added: the multigrid's result times `gain`, and a shift of each level.
pub(crate) struct Correction<'a> {
    pub domain: &'a Domain,
    pub instructions: Level,
    /// On the wet nodes, unless no cycle was run.
    pub packed: Option<&'a Rows<Lanes>>,
    pub gain: f64,
    pub shifts: &'a [f64],
    /// The whole of it on the coasts, with gain and shift.
    pub coasts: Vec<f64>,
}

/// The record of changes, while a correction is added.
#[derive(Clone, Copy)]
enum Record<'a, T> {
    /// The new change replaces the oldest. It begins as this blend of the last and the oldest.
    Begun { last: &'a Field<T>, weights: [f64; 2] },
    /// The correction adds to the newest change.
    Continued,
}

impl<'a, T: Float> Record<'a, T> {
    /// A line of the last change, with the weights of the first guess, if that has yet to be taken.
    #[inline(always)]
    fn last_change(self, (k, j): (usize, usize)) -> Option<(&'a [T], [f64; 2])> {
        match self {
            Self::Begun { last, weights } => Some((last.line(k, j), weights)),
            Self::Continued => None,
        }
    }
}

impl Correction<'_> {
    /// Returns the sum of the multigrid's result over the wet nodes of each level, on the rows that it
    /// changed.
    pub fn add_to(&self, u: &mut Nodal, changes: Option<&mut Changes>) -> Vec<f64> {
        add(&mut u.coasts, &self.coasts);
        let Some(changes) = changes else {
            return self.add_to_rows::<f32>(u, None, Record::Continued);
        };
        add(&mut changes.coasts[0], &self.coasts);
        match changes.fields[0] {
            AnyField::Single(_) => self.add_and_record::<f32>(u, changes),
            AnyField::Double(_) => self.add_and_record::<f64>(u, changes),
        }
    }

    fn add_and_record<T: Float>(&self, u: &mut Nodal, changes: &mut Changes) -> Vec<f64> {
        let pending = changes.pending.take();
        if pending.is_some() {
            changes.fields.swap(0, 1);
        }
        let [newest, last] = &mut changes.fields;
        let record = pending
            .map_or(Record::Continued, |weights| Record::Begun { last: last.typed(), weights });
        self.add_to_rows::<T>(u, Some((newest.typed_mut(), &changes.coasts[0])), record)
    }

    fn add_to_rows<T: Float>(
        &self,
        u: &mut Nodal,
        change: Option<(&mut Field<T>, &[f64])>,
        record: Record<T>,
    ) -> Vec<f64> {
        let (domain, layout, nz) = (self.domain, self.domain.layout, self.domain.levels());
        // The overlap brings the nearest halo row up to date too, which the next defect reads.
        let (mut edges, rows) = (domain.workload.thread_edges(), domain.with_halo(1));
        let last = edges.len() - 1;
        (edges[0], edges[last]) = (rows.start, rows.end);
        let (change, coast_changes) = change.map(|(field, coasts)| (field.band(), coasts)).unzip();
        let mut sums = vec![0.0; rows.len() * nz];
        let data = ((u.field.rows.band(), change), Band::new(&mut sums, rows.start, nz));
        for_each_band(&edges, data, &|rows, ((mut values, mut change), mut sums)| {
            // From the north, where the pass that measured the defect ended and the cache holds it.
            for (j, k) in rows.rev().flat_map(|j| (0..nz).map(move |k| (j, k))) {
                let line = layout.line_mut(values.row_mut(j), k);
                let mut change = change.as_mut().map(|band| layout.line_mut(band.row_mut(j), k));
                sums.row_mut(j)[k] = self.add_to_line((k, j), line, change.as_deref_mut(), record);
                domain.fill_coasts(j, line, |coast| u.coasts[coast * nz + k]);
                if let Some((line, coasts)) = change.zip(coast_changes) {
                    domain.fill_coasts(j, line, |coast| T::rounded(coasts[coast * nz + k]));
                }
            }
        });
        (0..nz).map(|k| sums[k..].iter().step_by(nz).sum()).collect()
    }

    fn add_to_line<T: Float>(
        &self,
        (k, j): (usize, usize),
        line: &mut [f64],
        change: Option<&mut [T]>,
        record: Record<T>,
    ) -> f64 {
        let (packed, last) = (self.packed.map(|rows| rows.row(j)), record.last_change((k, j)));
        match (packed, change, last) {
            // Nearly every step takes this, so it has a loop of its own with nothing left to decide.
            (Some(packed), Some(change), Some(last)) => vectorised!(self.instructions, simd => {
                self.add_along(simd, (k, j), Some(packed), (line, Some(change)), Some(last))
            }),
            (packed, change, last) => vectorised!(self.instructions, simd => {
                self.add_along(simd, (k, j), packed, (line, change), last)
            }),
        }
    }

    /// Adds the correction to a `line` and to its `change`, after the first guess if the `last`
    /// change is given. Returns the sum of the multigrid's result.
    #[inline(always)]
    fn add_along<S: Simd, T: Float>(
        &self,
        simd: S,
        (k, j): (usize, usize),
        packed_row: Option<&[Lanes]>,
        (line, change): (&mut [f64], Option<&mut [T]>),
        last: Option<(&[T], [f64; 2])>,
    ) -> f64 {
        let (layout, gain, shift) = (self.domain.layout, self.gain, self.shifts[k]);
        let (length, row_before) = (layout.stride, -(layout.levels as isize));
        let (line, mut change) = (&mut line[..length], change.map(|line| &mut line[..length]));
        let last = last.map(|(line, weights)| (&line[..length], weights));
        let packed = packed_row.map(|row| PackedLine::of(row, layout, k));

        let before = |line: &[T]| LaterLine::new(line, row_before);
        let ahead = (
            (LaterLine::new(line, row_before), change.as_deref().map(before)),
            (
                last.map(|(line, _)| before(line)),
                packed_row.map(|row| PackedLine::later(row, layout, k, -1)),
            ),
        );
        let (wet, mut sum) = (&self.domain.outline(j).wet[..], Total::zero(simd));
        self.domain.stretch(j).fetching(ahead).for_each_wet_pair(
            (simd, wet),
            #[inline(always)]
            |west, wet| {
                let cycled = match packed {
                    Some(packed) => packed.unpack(west),
                    None => [west.constant::<f32>(0.0); 2],
                };
                west.and_next(
                    #[inline(always)]
                    |at, half| {
                        // Beyond a channel's end lies a copy of its other end.
                        let cycled = wet.keep(at, cycled[half].widen());
                        sum.add(cycled);
                        let correction = cycled.scaled_plus(gain, at.constant::<f64>(shift));
                        let mut value = at.load(line);
                        if let Some(change) = change.as_deref_mut() {
                            let mut so_far = at.load(change);
                            if let Some((last, weights)) = last {
                                so_far = guessed_change(at.load(last), so_far, weights);
                                value = value + so_far.widen();
                            }
                            at.store(change, so_far + T::Vector::<S>::narrow(correction));
                        }
                        at.store(line, value + correction);
                    },
                );
            },
        );
        sum.sum()
    }
}

/// Adds another method's correction, given on every node, to a field.
pub(crate) fn add_array<T: Float>(
    field: &mut Field<T>,
    correction: ArrayView3<f64>,
    shifts: &[f64],
) {
    let layout = field.layout;
    for (k, level) in correction.outer_iter().enumerate() {
        for (j, row) in level.outer_iter().enumerate() {
            let line = field.line_mut(k, j);
            for (value, change) in line[MARGIN..].iter_mut().zip(row) {
                *value = T::rounded((*value).into() + (change + shifts[k]));
            }
            layout.wrap(line);
        }
    }
}

fn add(values: &mut [f64], changes: &[f64]) {
    values.iter_mut().zip(changes).for_each(|(value, change)| *value += change);
}
