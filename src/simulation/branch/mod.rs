//! Starting from another run's checkpoint, from a record of its fields, or from a model in memory.

pub(super) mod live;
pub(crate) mod origin;
pub(crate) mod regrid;

use super::error::{RunError, agree, on_root};
use crate::grid::Topology;
use crate::model::{Constraint, Model, Parameters, Tracer};
use crate::output::checkpoint::{self, Checkpoint};
use crate::output::file::series;
use crate::output::file::stored::Stored;
use crate::output::{DAY, FileError, fields, tracers};
use crate::parallel::Ranks;
use ndarray::{Array2, Zip, s};
use regrid::{StoredGrid, Transfer};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// One state of another run.
struct Parent {
    file: Stored,
    record: Option<usize>,
    time: f64,
    grid: StoredGrid,
}

/// A parent's streamfunction, wherever it is kept.
struct Flow<'a> {
    grid: &'a StoredGrid,
    psi: &'a dyn Fn(usize) -> Result<Array2<f64>, String>,
}

impl Flow<'_> {
    fn psi(&self, level: usize) -> Result<Array2<f64>, String> {
        (self.psi)(level)
    }
}

/// The file that `initial.from` means. In a run's folder that is the checkpoint, unless there is
/// none or a record is asked for.
pub(super) fn file_in(path: &Path, record: Option<i64>) -> PathBuf {
    let checkpoint = path.join(checkpoint::NAME);
    match path.is_dir() {
        true if record.is_none() && checkpoint.exists() => checkpoint,
        true => path.join(fields::NAME),
        false => path.to_owned(),
    }
}

/// The model time (s) of the state that `initial.from` and `initial.record` name. Collective.
pub(super) fn time_of(path: &Path, record: Option<i64>, ranks: &Ranks) -> Result<f64, RunError> {
    Ok(open_parent(&file_in(path, record), record, ranks)?.time)
}

/// Sets the model's flow from another run's, and returns a notice of where it came from. Negative
/// records count from the last.
pub(crate) fn start_from(
    model: &mut Model,
    path: &Path,
    record: Option<i64>,
) -> Result<String, RunError> {
    let (ranks, path) = (&model.ranks().clone(), file_in(path, record));
    let parent = open_parent(&path, record, ranks)?;
    let suits = parent.grid.suits(parent.file.length("z").unwrap_or(0), model);
    agree(ranks, suits.map_err(|cause| parent.file.error(cause)))?;
    set_flow(model, &Flow { grid: &parent.grid, psi: &|level| parent.level("psi", level) })?;

    let origin = format!("starting from day {:.2} of {}", parent.time / DAY, path.display());
    if parent.grid.matches(&model.parameters().grid) {
        return Ok(origin);
    }
    let (nx, ny) = parent.grid.size();
    Ok(format!("{origin}, with q interpolated from its {nx} x {ny} cells"))
}

/// Gives the model its parent's ψ exactly if they have the same nodes and coasts, and otherwise
/// interpolates.
fn set_flow(model: &mut Model, parent: &Flow) -> Result<(), RunError> {
    if !parent.grid.matches(&model.parameters().grid) {
        return interpolate(model, parent);
    }
    model.set_psi_by_level(|k, rows| Ok(parent.psi(k)?.slice_move(s![rows, ..])))?;
    Ok(())
}

/// Sets the flow from a parent with other nodes or coasts, and keeps each level's mean ψ.
fn interpolate(model: &mut Model, parent: &Flow) -> Result<(), RunError> {
    let Parameters { grid, layers, f0, constraint, .. } = model.parameters();
    let (grid, vertical) = (grid.clone(), layers.vertical(*f0));
    // Interpolation changes a level's mean ψ a little, so shift the whole level to restore it.
    // Otherwise the inversion would restore it within a deformation radius of the mainland, and
    // that would make a spurious current.
    let mean_and_shift = |k| {
        let psi = parent.psi(k)?;
        let mean = parent.grid.mean(psi.view());
        let lost = mean - parent.grid.mean_on(&grid, psi.view());
        Ok((mean, if *constraint == Constraint::Conserved { lost } else { 0.0 }))
    };
    let levels: Result<(Vec<f64>, Vec<f64>), String> =
        (0..vertical.levels()).map(mean_and_shift).collect();
    let (means, shifts) = agree(model.ranks(), levels.map_err(RunError::BadInput))?;
    let shifted = |k: usize| parent.psi(k).map(|psi| psi + shifts[k]);

    // Sample ψ at the nodes. An average would reach inland, and weaken the circulation along each
    // coast.
    let psi = |k: usize, rows: Range<usize>, northern_rise: f64| -> Result<Array2<f64>, String> {
        let first = rows.start;
        let mut psi = parent.grid.transfer(shifted(k)?.view(), Transfer::Sample, &grid, rows);
        if let Some(northern) = grid.northern_coast() {
            let is_northern = |(j, i): (usize, usize)| grid.coast(first + j, i) == Some(northern);
            let on_coast = psi.indexed_iter_mut().filter(|(node, _)| is_northern(*node));
            on_coast.for_each(|(_, psi)| *psi += northern_rise);
        }
        Ok(psi)
    };
    // The second derivatives of an interpolated ψ are noisy, so q is made from the parent's own
    // vorticity.
    let q = |k: usize, rows: Range<usize>| -> Result<Array2<f64>, String> {
        let column = (k.saturating_sub(1)..vertical.levels().min(k + 2)).map(shifted);
        let column = column.collect::<Result<Vec<_>, _>>()?;
        let level = |level: usize| &column[level - k.saturating_sub(1)];
        let mut q = parent.grid.vorticity(level(k).view());
        if vertical.variation.is_some() {
            // The couplings are known only on the new grid.
            let averaged = |old: &Array2<f64>| {
                parent.grid.transfer(old.view(), Transfer::Average, &grid, rows.clone())
            };
            let (mut q, column) = (averaged(&q), column.iter().map(averaged).collect::<Vec<_>>());
            Zip::indexed(&mut q).for_each(|(j, i), q| {
                let psi = |level: usize| column[level - k.saturating_sub(1)][[j, i]];
                *q += vertical.apply_at(k, (rows.start + j, i), psi);
            });
            return Ok(q);
        }
        Zip::indexed(&mut q).for_each(|node, q| *q += vertical.apply(k, |k| level(k)[node]));
        Ok(parent.grid.transfer(q.view(), Transfer::Average, &grid, rows))
    };
    // Raising ψ on a channel's northern coast changes only the circulation that the inversion keeps.
    let set_flow = |model: &mut Model, northern_rise: f64| -> Result<(), RunError> {
        model.set_psi_by_level(|k, rows| psi(k, rows, northern_rise))?;
        // Where g′ varies, a level's volume does not follow from its mean ψ.
        let mass = match vertical.variation {
            Some(_) => model.diagnostics().equivalent_psi,
            None => means.clone(),
        };
        Ok(model.set_q_by_level(&q, &mass)?)
    };
    set_flow(model, 0.0)?;
    if grid.northern_coast().is_some() {
        keep_transport(model, parent, set_flow)?;
    }
    Ok(())
}

/// Adjusts a channel's transport to that of its parent. A slight error in the circulation along a
/// ragged coast changes the transport greatly. The transport is linear in the `rise` that
/// `set_flow` takes, which makes the right rise easy to find.
fn keep_transport(
    model: &mut Model,
    parent: &Flow,
    set_flow: impl Fn(&mut Model, f64) -> Result<(), RunError>,
) -> Result<(), RunError> {
    let of_level = |(k, thickness): (usize, &f64)| {
        parent.psi(k).map(|psi| thickness * (psi[[0, 0]] - psi[[psi.nrows() - 1, 0]]))
    };
    let wanted: Result<f64, String> =
        model.parameters().layers.thickness.iter().enumerate().map(of_level).sum();
    let wanted = agree(model.ranks(), wanted.map_err(RunError::BadInput))?;
    let transport = |model: &Model| model.diagnostics().channel_transport.iter().sum::<f64>();
    let without_rise = transport(model);
    let largest_psi = model.diagnostics().psi_scale.into_iter().fold(0.0, f64::max);
    let trial_rise = largest_psi / model.parameters().grid.ny() as f64;
    if trial_rise == 0.0 {
        return Ok(());
    }
    set_flow(model, trial_rise)?;
    let response = (transport(model) - without_rise) / trial_rise;
    set_flow(model, (wanted - without_rise) / response)
}

/// Sets each tracer that has no `initial` of its own to the parent's values, if the parent has that
/// tracer. Returns notices about those whose start may surprise the user. Collective.
pub(super) fn inherit_tracers(
    model: &mut Model,
    path: &Path,
    record: Option<i64>,
) -> Result<Vec<String>, RunError> {
    let (tracers, grid) = (model.parameters().tracers.clone(), model.parameters().grid.clone());
    if tracers.is_empty() {
        return Ok(Vec::new());
    }
    let parent = open_parent(&file_in(path, record), record, &model.ranks().clone())?;
    let mut notices = Vec::new();
    for Tracer { name, initial, .. } in &tracers {
        let fate = match (parent.tracer_variable(name), initial.is_empty()) {
            (Some(variable), true) => {
                model.set_tracer_by_level(name, |level, rows| {
                    let values = parent.level(&variable, level)?;
                    Ok(parent.grid.transfer(values.view(), Transfer::Average, &grid, rows))
                })?;
                "goes on from that run's values"
            }
            (Some(_), false) => {
                "is released anew; without its `initial` it would go on from that run's values"
            }
            (None, true) => "starts from zero, since that run has no such tracer",
            (None, false) => continue,
        };
        notices.push(format!("tracers.{name} {fate}"));
    }
    Ok(notices)
}

fn open_parent(path: &Path, record: Option<i64>, ranks: &Ranks) -> Result<Parent, RunError> {
    let is_checkpoint = agree(ranks, checkpoint::is_checkpoint(path))?;
    if is_checkpoint {
        on_root(ranks, || checkpoint::verify(path))?;
    }
    agree(ranks, Parent::open(path, is_checkpoint, record))
}

impl Parent {
    fn open(path: &Path, is_checkpoint: bool, record: Option<i64>) -> Result<Self, FileError> {
        let (file, record, time) = if is_checkpoint {
            let checkpoint = Checkpoint::open(path)?;
            let (time, file) = (checkpoint.time()?, checkpoint.into_stored());
            if record.is_some() {
                return Err(file.error("a checkpoint holds one state, so remove initial.record"));
            }
            (file, None, time)
        } else {
            let (file, times) = (Stored::open(path)?, series::times(path)?);
            if times.is_empty() {
                return Err(file.error("it has no records yet; start from the run's checkpoint"));
            }
            let (wanted, count) = (record.unwrap_or(-1), times.len() as i64);
            if !(-count..count).contains(&wanted) {
                return Err(file.error(format!(
                    "initial.record is {wanted}, but it holds {count} records, numbered from 0"
                )));
            }
            let record = wanted.rem_euclid(count) as usize;
            if record > 0 && times[record] <= times[record - 1] {
                return Err(
                    file.error(format!("it is cut short before the end of record {record}"))
                );
            }
            (file, Some(record), times[record])
        };
        let length = |axis| match file.values(axis, &[])?[..] {
            [0.0, .., last] => Ok(last),
            _ => Err(file.error(format!("its `{axis}` does not span a whole basin"))),
        };
        let (lx, topology) = match file.period() {
            Some(lx) => (lx, Topology::Periodic),
            None => (length("x")?, Topology::Closed),
        };
        let ly = length("y")?;
        let area = file.rows("area", &[], 0..file.length("y").unwrap_or(0))?;
        Ok(Self { file, record, time, grid: StoredGrid { area, lx, ly, topology } })
    }

    /// The variable that holds a tracer, if there is one.
    fn tracer_variable(&self, name: &str) -> Option<String> {
        match self.record {
            Some(_) => tracers::names_in(&self.file).into_iter().find(|stored| stored == name),
            None => Some(Tracer::stored_name(name)).filter(|stored| self.file.has(stored)),
        }
    }

    /// One whole level of a variable, finite on land.
    fn level(&self, name: &str, level: usize) -> Result<Array2<f64>, String> {
        let outer: Vec<usize> = self.record.into_iter().chain([level]).collect();
        let values = self.file.rows(name, &outer, 0..self.grid.area.nrows());
        let mut values = values.map_err(|error| error.to_string())?;
        self.grid.fill_land(&mut values);
        // The fill value, which is finite, is far larger than any flow.
        if !values.iter().all(|value| value.abs() < 1e30) {
            let cause =
                format!("{name} is missing or not finite in the water of level {}", level + 1);
            return Err(self.file.error(cause).to_string());
        }
        Ok(values)
    }
}
