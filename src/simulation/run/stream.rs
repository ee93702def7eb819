//! The *streams* of a run: its files of records, each with the schedule on which it gets them.

use super::schedule::Schedule;
use crate::config::Config;
use crate::model::Parameters;
use crate::output::{Contents, Layout, ShortName, diagnostics, fields, means, particles, probes};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Fields,
    Diagnostics,
    Means,
    Particles,
    Probe {
        file: ShortName,
        /// Whether its records are interpolated, so that no step needs to land on their times.
        is_interpolated: bool,
    },
}

/// One file of records, and when it gets them. Each time mean spans two consecutive times of the
/// schedule.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stream {
    pub kind: Kind,
    pub schedule: Schedule,
}

impl Stream {
    /// Those that a configuration asks for.
    pub fn all(config: &Config) -> Vec<Self> {
        let output = &config.output;
        let stream = |kind, origin, period| Self {
            kind,
            schedule: Schedule::new(origin, period, config.start_time),
        };
        let mut streams = vec![
            stream(Kind::Fields, output.start.seconds(), output.interval),
            stream(Kind::Diagnostics, 0.0, output.diagnostics_interval),
        ];
        let means = |period| stream(Kind::Means, output.mean_start.seconds(), period);
        streams.extend(output.mean_interval.map(means));
        let particles = config.settings.particles.as_ref();
        streams.extend(particles.map(|particles| stream(Kind::Particles, 0.0, particles.interval)));
        for (name, probe) in &config.settings.probes {
            let (file, is_interpolated) =
                (probes::file_name(name), probe.is_interpolated(&config.settings));
            streams.push(stream(Kind::Probe { file, is_interpolated }, 0.0, probe.interval));
        }
        streams
    }

    pub fn name(&self) -> &str {
        match &self.kind {
            Kind::Fields => fields::NAME,
            Kind::Diagnostics => diagnostics::NAME,
            Kind::Means => means::NAME,
            Kind::Particles => particles::NAME,
            Kind::Probe { file, .. } => file.as_str(),
        }
    }

    pub fn layout(self, parameters: &Parameters, contents: &Contents) -> Layout {
        match self.kind {
            Kind::Fields => fields::layout(parameters, contents),
            Kind::Diagnostics => diagnostics::layout(parameters, contents),
            Kind::Means => means::layout(parameters, contents),
            Kind::Particles => particles::layout(parameters, contents),
            Kind::Probe { file, .. } => contents.probe(file).layout(parameters, contents),
        }
    }

    /// Whether the steps must land on its times.
    pub fn needs_landing(&self) -> bool {
        !matches!(self.kind, Kind::Probe { is_interpolated: true, .. })
    }

    /// How many records its schedule gives up to `time`.
    pub fn scheduled(self, time: f64) -> usize {
        self.schedule.count(time).saturating_sub(usize::from(self.kind == Kind::Means))
    }

    /// How many records a run that keeps this schedule and ends at `time` has.
    pub fn total(self, time: f64) -> usize {
        let has_nothing = self.kind == Kind::Means && !self.schedule.has_begun(time);
        self.scheduled(time) + usize::from(!self.schedule.includes(time) && !has_nothing)
    }
}
