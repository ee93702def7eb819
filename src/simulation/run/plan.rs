//! What a configuration will write, known before anything runs.

use super::schedule::{Schedule, reached};
use super::stream::Stream;
use crate::config::{self, Config, Setup};
use crate::output::{Axes, Contents, DAY, OutputField, Precision, checkpoint, probes};
use crate::simulation::results::status::format_day;
use std::path::Path;

/// A configuration, built, and the files that follow from it.
pub(crate) struct Plan<'a> {
    pub config: &'a Config,
    pub setup: &'a Setup,
    pub(crate) contents: Contents,
    pub(crate) streams: Vec<Stream>,
}

/// One file of a finished run.
pub(crate) struct PlannedFile {
    pub name: String,
    pub records: usize,
    pub bytes: f64,
    needs_cdf5: bool,
}

impl<'a> Plan<'a> {
    pub fn new(config: &'a Config, setup: &'a Setup) -> Self {
        let output = &config.output;
        let contents = Contents {
            title: config.title.clone(),
            configuration: config.resolved(),
            changes: String::new(),
            ledger: None,
            geography: setup.geography.clone().map(|place| (place.lon, place.lat)),
            precision: match output.precision {
                config::Precision::Single => Precision::Single,
                config::Precision::Double => Precision::Double,
            },
            axes: match output.axes {
                config::Axes::Xy => Axes::Xy,
                config::Axes::Lonlat => Axes::LonLat,
            },
            fields: output.fields.0.iter().filter_map(|name| OutputField::named(name)).collect(),
            eddy_statistics: output.eddy_statistics,
            probes: probes_of(config),
        };
        Self { config, setup, contents, streams: Stream::all(config) }
    }

    pub fn directory(&self) -> &Path {
        &self.config.output.directory
    }

    /// The data files at the end of the run. The checkpoint's size is an estimate.
    pub fn files(&self) -> Vec<PlannedFile> {
        let parameters = &self.setup.parameters;
        let planned = |stream: &Stream| {
            let layout = stream.layout(parameters, &self.contents);
            let records = stream.total(self.config.end_time());
            let (bytes, needs_cdf5) = (layout.bytes(records), layout.needs_cdf5());
            PlannedFile { name: stream.name().into(), records, bytes, needs_cdf5 }
        };
        let bytes = checkpoint::estimated_bytes(
            parameters,
            self.config.output.mean_interval.is_some(),
            self.contents.eddy_statistics,
        );
        let state =
            PlannedFile { name: checkpoint::NAME.into(), records: 1, bytes, needs_cdf5: false };
        self.streams.iter().map(planned).chain([state]).collect()
    }

    /// What was done to the input, and what is unusual about the files.
    pub fn notices(&self, files: &[PlannedFile]) -> Vec<String> {
        let large = files.iter().filter(|file| file.needs_cdf5).map(|file| {
            format!(
                "{} has a variable of over 4 GiB per record, so it is in the CDF-5 format, which \
                 some programs cannot read",
                file.name
            )
        });
        self.setup.notices.iter().cloned().chain(large).collect()
    }

    /// What is likely to go wrong, with the physics or the disk.
    pub fn warnings(&self, files: &[PlannedFile]) -> Vec<String> {
        config::warnings(self.setup)
            .into_iter()
            .chain(self.late_means())
            .chain(self.short_first_mean())
            .chain(self.disk_warning(files))
            .collect()
    }

    fn late_means(&self) -> Option<String> {
        let (start, end) = (self.config.output.mean_start.seconds(), self.config.end_time());
        reached(start, end).then(|| {
            format!(
                "output.mean_start is {}, so there will be no mean unless the run is extended \
                 beyond {}",
                format_day(start),
                format_day(end)
            )
        })
    }

    /// A run that keeps its parent's clock may begin part of the way through a mean's span.
    fn short_first_mean(&self) -> Option<String> {
        let (origin, start) = (self.config.output.mean_start.seconds(), self.config.start_time);
        let spans = Schedule::new(origin, self.config.output.mean_interval?, 0.0);
        let first_end = spans.next(start);
        let is_within_span = spans.has_begun(start) && !spans.includes(start);
        (is_within_span && !reached(first_end, self.config.end_time())).then(|| {
            format!(
                "the means' spans are counted from output.mean_start, which is {}, but this run \
                 starts on {}, so its first mean is cut short on {}; to count them from its start, \
                 set output.mean_start = \"{} days\"",
                format_day(origin),
                format_day(start),
                format_day(first_end),
                start / DAY
            )
        })
    }

    fn disk_warning(&self, files: &[PlannedFile]) -> Option<String> {
        let directory = std::path::absolute(self.directory()).ok()?;
        let disk = directory.ancestors().find_map(|folder| rustix::fs::statvfs(folder).ok())?;
        let free = disk.f_bavail as f64 * disk.f_frsize as f64;
        let still_to_write = |file: &PlannedFile| {
            let written = directory.join(&file.name).metadata().map_or(0, |found| found.len());
            // A new checkpoint is written in full before the old one is removed, so the disk must
            // hold two.
            let copies = if file.name == checkpoint::NAME { 2.0 } else { 1.0 };
            copies * file.bytes - written as f64
        };
        let needed: f64 = files.iter().map(still_to_write).sum();
        (needed > free).then(|| {
            format!(
                "the output will not fit on the disk: it needs {} and {} is free; lengthen \
                 output.interval, choose fewer output.fields, or use another disk",
                format_bytes(needed),
                format_bytes(free)
            )
        })
    }
}

fn probes_of(config: &Config) -> Vec<probes::Probe> {
    let (settings, mut all) = (&config.settings, Vec::new());
    for (name, probe) in &settings.probes {
        let (window, levels) = probe.place(settings);
        let (tracers, fields): (Vec<_>, Vec<_>) = probe
            .field_names(settings)
            .into_iter()
            .partition(|name| settings.tracers.contains_key(name));
        let fields = fields.iter().filter_map(|name| OutputField::named(name)).collect();
        all.push(probes::Probe { file: probes::file_name(name), fields, tracers, levels, window });
    }
    all
}

/// A size in decimal units.
pub(crate) fn format_bytes(bytes: f64) -> String {
    let units = [(1e15, "PB"), (1e12, "TB"), (1e9, "GB"), (1e6, "MB")];
    let (size, unit) = units.into_iter().find(|&(size, _)| bytes >= size).unwrap_or((1e3, "kB"));
    format!("{:.1} {unit}", bytes / size)
}
