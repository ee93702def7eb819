//! Writing each record when it is due.

use super::schedule::reached;
use super::stream::{Kind, Stream};
use crate::model::Model;
use crate::output::file::series::Series;
use crate::output::{Contents, diagnostics, fields, means, particles};
use crate::simulation::Plan;
use crate::simulation::error::{RunError, agree};
use crate::simulation::resume::ledger::Ledger;
use std::path::Path;

/// The open files of a run. Every method is collective.
pub(crate) struct Recorder<'a> {
    contents: &'a Contents,
    /// Each stream with its open file. There is no file while steps whose records already exist are
    /// being repeated.
    files: Vec<(Stream, Option<Series>)>,
    pub ledger: Ledger,
}

impl<'a> Recorder<'a> {
    /// Continues each file after the ledger's records, dropping any later ones. A file that has
    /// none is started anew.
    pub fn open(
        directory: &Path,
        streams: &[Stream],
        contents: &'a Contents,
        ledger: Ledger,
        model: &Model,
    ) -> Result<Self, RunError> {
        let open = |&stream: &Stream| {
            let path = directory.join(stream.name());
            let layout = || stream.layout(model.parameters(), contents);
            let series = match ledger.records(stream) {
                0 => Series::create(&path, model, layout),
                records => Series::reopen(&path, model, records, layout),
            };
            Ok((stream, Some(agree(model.ranks(), series)?)))
        };
        let files = streams.iter().map(open).collect::<Result<_, RunError>>()?;
        Ok(Self { contents, files, ledger })
    }

    /// A recorder that updates the model's statistics and the ledger as usual, but writes nothing.
    pub fn without_files(plan: &'a Plan, ledger: Ledger) -> Self {
        let files = plan.streams.iter().map(|&stream| (stream, None)).collect();
        Self { contents: &plan.contents, files, ledger }
    }

    /// Writes the records that are scheduled for the model's time, and starts any mean that is due.
    pub fn record_due(&mut self, model: &mut Model) -> Result<(), RunError> {
        let now = model.time();
        self.record(model, |stream| stream.schedule.includes(now))?;
        let wants_mean =
            |stream: &Stream| stream.kind == Kind::Means && stream.schedule.has_begun(now);
        let is_idle = self.ledger.averaging_since.is_none();
        if is_idle && self.files.iter().any(|(stream, _)| wants_mean(stream)) {
            model.start_averaging();
            if self.contents.eddy_statistics {
                model.start_eddy_statistics();
            }
            self.ledger.averaging_since = Some(now);
        }
        Ok(())
    }

    /// Writes the interpolated records whose times lie within the last step, which began at `start`.
    pub fn record_within_step(&mut self, model: &mut Model, start: f64) -> Result<(), RunError> {
        let now = model.time();
        for (stream, series) in &mut self.files {
            let Kind::Probe { file, is_interpolated: true } = stream.kind else { continue };
            let (probe, mut time) = (self.contents.probe(file), stream.schedule.next(start));
            while reached(now, time) {
                if let Some(series) = series {
                    let window = probe.window.on_rows(model.rows());
                    let written =
                        model.looking_back(time, &window, |model| probe.write(series, model));
                    agree(model.ranks(), written)?;
                }
                self.ledger.add(*stream, time);
                time = stream.schedule.next(time);
            }
        }
        Ok(())
    }

    /// Writes the present state, or the unfinished mean, to each file that has no record of it.
    pub fn close(mut self, model: &mut Model) -> Result<Ledger, RunError> {
        self.record(model, |_| true)?;
        self.make_durable(model)?;
        Ok(self.ledger)
    }

    pub fn make_durable(&mut self, model: &Model) -> Result<(), RunError> {
        let mut open = self.files.iter_mut().filter_map(|(_, series)| series.as_mut());
        agree(model.ranks(), open.try_for_each(Series::make_durable))
    }

    fn record(
        &mut self,
        model: &mut Model,
        is_due: impl Fn(Stream) -> bool,
    ) -> Result<(), RunError> {
        let (now, mut measured) = (model.time(), None);
        for (stream, series) in &mut self.files {
            if !is_due(*stream) || self.ledger.stamp(*stream, now).is_none() {
                continue;
            }
            let written = match (stream.kind, series) {
                (Kind::Fields, Some(series)) => {
                    let measured = measured.get_or_insert_with(|| model.diagnostics());
                    fields::write(series, model, self.contents, measured)
                }
                (Kind::Diagnostics, Some(series)) => {
                    let measured = measured.get_or_insert_with(|| model.diagnostics());
                    let statistics = model.take_statistics();
                    diagnostics::write(series, model, measured, &statistics)
                }
                (Kind::Means, Some(series)) => {
                    let since = self.ledger.averaging_since.unwrap_or(now);
                    means::write(series, model, self.contents, since..now)
                }
                (Kind::Particles, Some(series)) => particles::write(series, model, self.contents),
                (Kind::Probe { file, .. }, Some(series)) => {
                    self.contents.probe(file).write(series, model)
                }
                (Kind::Diagnostics, None) => {
                    model.take_statistics();
                    Ok(())
                }
                (_, None) => Ok(()),
            };
            agree(model.ranks(), written)?;
            self.ledger.add(*stream, now);
        }
        Ok(())
    }
}
