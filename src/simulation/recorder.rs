//! Which records are written when, and which of them a checkpoint vouches for.
//!
//! A checkpoint vouches for the scheduled records up to its time. A run that ends between two of
//! them adds *closing* records after its last checkpoint, from which they can be made again; so an
//! extended run can drop them and be the same as one that never stopped.

use super::error::{RunError, agree, on_root, root_says};
use super::schedule::{Every, same_time};
use crate::config::Period;
use crate::model::{Model, Parameters};
use crate::output::series::{self, Series};
use crate::output::{Contents, FileError, Layout, diagnostics, fields, means};
use std::path::Path;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Fields,
    Diagnostics,
    Means,
}

/// One of the files that grow, and its schedule.
#[derive(Clone, Copy)]
pub(super) struct Stream {
    kind: Kind,
    pub every: Every,
}

impl Stream {
    /// The streams for these intervals.
    pub fn all(fields: Period, diagnostics: Period, means: Option<Period>) -> Vec<Self> {
        let stream = |kind, interval| Self { kind, every: Every(interval) };
        let always = [stream(Kind::Fields, fields), stream(Kind::Diagnostics, diagnostics)];
        always.into_iter().chain(means.map(|interval| stream(Kind::Means, interval))).collect()
    }

    pub fn name(self) -> &'static str {
        match self.kind {
            Kind::Fields => fields::NAME,
            Kind::Diagnostics => diagnostics::NAME,
            Kind::Means => means::NAME,
        }
    }

    pub fn layout(self, parameters: &Parameters, contents: &Contents) -> Layout {
        match self.kind {
            Kind::Fields => fields::layout(parameters, contents),
            Kind::Diagnostics => diagnostics::layout(parameters, contents),
            Kind::Means => means::layout(parameters, contents),
        }
    }

    /// How many scheduled records there are up to `time`. The initial state has no mean.
    pub fn scheduled(self, time: f64) -> usize {
        self.every.completed(time) + usize::from(self.kind != Kind::Means)
    }

    /// How many records a run that ends at `time` has.
    pub fn total(self, time: f64) -> usize {
        self.scheduled(time) + usize::from(!self.every.includes(time))
    }

    /// Whether `times` has, as its record number `count`, the one written at `time`.
    fn has(self, times: &[f64], count: usize, time: f64) -> bool {
        let start = self.every.span(time).start;
        let stamp = if self.kind == Kind::Means { start.midpoint(time) } else { time };
        count == 0 || times.get(count - 1).is_some_and(|&found| same_time(found, stamp))
    }
}

/// The open files of a run. Every method is collective.
pub(super) struct Recorder<'a> {
    contents: &'a Contents,
    files: Vec<(Stream, Series)>,
}

impl<'a> Recorder<'a> {
    /// Starts the files, with the initial state.
    pub fn create(
        directory: &Path,
        streams: &[Stream],
        contents: &'a Contents,
        model: &mut Model,
    ) -> Result<Self, RunError> {
        let create = |&stream: &Stream| {
            let layout = || stream.layout(model.parameters(), contents);
            let series = Series::create(&directory.join(stream.name()), model, layout);
            Ok((stream, agree(model.ranks(), series)?))
        };
        let files = streams.iter().map(create).collect::<Result<_, RunError>>()?;
        let mut recorder = Self { contents, files };
        recorder.record(model, |stream| stream.kind != Kind::Means)?;
        Ok(recorder)
    }

    /// Continues the files from the model's time, dropping any later records.
    pub fn reopen(
        directory: &Path,
        streams: &[Stream],
        contents: &'a Contents,
        model: &Model,
    ) -> Result<Self, RunError> {
        let reopen = |&stream: &Stream| {
            let (path, records) = (directory.join(stream.name()), stream.scheduled(model.time()));
            let series = Series::reopen(&path, model, records, &contents.configuration);
            Ok((stream, agree(model.ranks(), series)?))
        };
        Ok(Self { contents, files: streams.iter().map(reopen).collect::<Result<_, RunError>>()? })
    }

    /// Writes the records that are scheduled for the model's time.
    pub fn record_due(&mut self, model: &mut Model) -> Result<(), RunError> {
        let time = model.time();
        self.record(model, |stream| stream.every.includes(time))?;
        let mut streams = self.files.iter().map(|(stream, _)| stream);
        if streams.any(|stream| stream.kind == Kind::Means && stream.every.includes(time)) {
            model.start_averaging();
        }
        Ok(())
    }

    /// Writes the final state to each file that has no record of it.
    pub fn close(mut self, model: &mut Model) -> Result<(), RunError> {
        let time = model.time();
        self.record(model, |stream| !stream.every.includes(time))?;
        self.make_durable(model)
    }

    pub fn make_durable(&mut self, model: &Model) -> Result<(), RunError> {
        agree(
            model.ranks(),
            self.files.iter_mut().try_for_each(|(_, series)| series.make_durable()),
        )
    }

    fn record(
        &mut self,
        model: &mut Model,
        is_due: impl Fn(&Stream) -> bool,
    ) -> Result<(), RunError> {
        let mut measured = None;
        for (stream, series) in self.files.iter_mut().filter(|(stream, _)| is_due(stream)) {
            let measured = measured.get_or_insert_with(|| model.diagnostics());
            let written = match stream.kind {
                Kind::Fields => fields::write(series, model, self.contents, measured),
                Kind::Diagnostics => {
                    let statistics = model.take_statistics();
                    diagnostics::write(series, model, measured, &statistics)
                }
                Kind::Means => {
                    means::write(series, model, self.contents, stream.every.span(model.time()))
                }
            };
            agree(model.ranks(), written)?;
        }
        Ok(())
    }
}

/// Refuses files that lack a record which the restored model's checkpoint vouches for, and tells
/// whether all of them end exactly as a run that ends now would leave them. Collective.
pub(super) fn inspect(
    directory: &Path,
    streams: &[Stream],
    model: &Model,
) -> Result<bool, RunError> {
    let time = model.time();
    let is_closed = |stream: &Stream| -> Result<bool, FileError> {
        let path = directory.join(stream.name());
        let times = series::times(&path)?;
        let (count, last) =
            (stream.scheduled(time), stream.every.0.times(stream.every.completed(time)));
        if !stream.has(&times, count, last) {
            let cause = format!("it is cut short or altered, and lacks the first {count} records");
            return Err(FileError::reading(&path, cause));
        }
        Ok(times.len() == stream.total(time) && stream.has(&times, times.len(), time))
    };
    let closed =
        on_root(model.ranks(), || streams.iter().map(is_closed).collect::<Result<Vec<_>, _>>())?;
    Ok(root_says(model.ranks(), closed.is_some_and(|closed| !closed.contains(&false))))
}
