//! The maps that pictures are made from, as arrays on the model's nodes for the library's users.

use super::mappable::{Mappable, Slice};
use super::moment::{Moment, Span, When};
use super::records::Records;
use crate::output::{DAY, FileError};
use ndarray::{Array3, Array4, ArrayView3, Axis};
use std::collections::BTreeMap;
use std::path::Path;

/// Returns some records of a field, stored or derived, indexed `[record, level, j, i]`.
pub(crate) fn field(path: &Path, name: &str, chosen: &[usize]) -> Result<Array4<f64>, FileError> {
    let records = Records::open(path)?;
    let (field, (rows, columns)) = (named(&records, name)?, nodes(&records));
    let mut values = Array4::zeros((chosen.len(), records.levels(field), rows, columns));
    for (&record, mut values) in chosen.iter().zip(values.outer_iter_mut()) {
        let record = i64::try_from(record).unwrap_or(i64::MAX);
        values.assign(&on_levels(&records.moment(When::Record(record))?, field)?);
    }
    Ok(values)
}

/// Returns a field over the means that lie between two model `times` (s), indexed `[level, j, i]`.
pub(crate) fn mean(
    path: &Path,
    name: &str,
    times: [Option<f64>; 2],
) -> Result<Array3<f64>, FileError> {
    let records = Records::open(path)?;
    on_levels(&records.moment(When::Between(span(times)))?, named(&records, name)?)
}

/// Returns the energy cycle of the means between two model `times` (s), or of all that have one.
pub(crate) fn energy_cycle(
    path: &Path,
    times: [Option<f64>; 2],
) -> Result<BTreeMap<String, f64>, FileError> {
    let when = if times == [None; 2] { When::Last } else { When::Between(span(times)) };
    Ok(Records::open(path)?.with_eddy_statistics(when)?.energy_cycle()?.totals)
}

/// Returns the Jacobian of each pair of maps, in the basin that a file describes.
pub(crate) fn jacobian(
    path: &Path,
    a: ArrayView3<f64>,
    b: ArrayView3<f64>,
) -> Result<Array3<f64>, FileError> {
    let records = Records::open(path)?;
    let (rows, columns) = nodes(&records);
    if a.dim() != b.dim() || a.shape()[1..] != [rows, columns] {
        let cause = format!(
            "its maps have {rows} by {columns} nodes, and the arrays have the shapes {:?} and {:?}",
            a.shape(),
            b.shape()
        );
        return Err(records.file.error(cause));
    }
    let mut values = Array3::zeros(a.dim());
    for (n, mut values) in values.outer_iter_mut().enumerate() {
        let [a, b] =
            [a.view(), b.view()].map(|maps| records.masked(maps.index_axis(Axis(0), n).to_owned()));
        values.assign(&records.on_nodes(&records.jacobian(&a, &b)?));
    }
    Ok(values)
}

fn span(times: [Option<f64>; 2]) -> Span {
    let [from, to] = times.map(|time| time.map(|seconds| seconds / DAY));
    Span { from, to }
}

/// The field of this name, or an error that lists those which the file can give.
fn named(records: &Records, name: &str) -> Result<Mappable, FileError> {
    let field =
        Mappable::named(name).ok_or_else(|| records.file.error(format!("it holds no {name:?}")))?;
    records.check(Slice::top(field), false).map(|()| field)
}

fn nodes(records: &Records) -> (usize, usize) {
    let (rows, columns) = records.basin.nodes();
    (rows, columns - usize::from(records.basin.is_periodic))
}

fn on_levels(moment: &Moment, field: Mappable) -> Result<Array3<f64>, FileError> {
    let (records, (rows, columns)) = (moment.records, nodes(moment.records));
    let mut values = Array3::zeros((records.levels(field), rows, columns));
    for (level, mut values) in values.outer_iter_mut().enumerate() {
        // A picture measures ψ from its value on the wall, which would lose the level's mass.
        let map = match field {
            Mappable::Psi => moment.average(|record| records.psi(level, record))?,
            _ => moment.map(Slice { field, level })?,
        };
        values.assign(&records.on_nodes(&map));
    }
    Ok(values)
}
