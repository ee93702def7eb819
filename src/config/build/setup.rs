//! Turns checked settings into a model's parameters.

use super::field_reader::{FieldReader, Input, Progress};
use crate::config::Config;
use crate::config::advice::warnings;
use crate::config::error::ConfigError;
use crate::input::{Geography, Points};
use crate::{Forcing, Parameters};
use ndarray::ArrayD;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

/// All that a run starts from.
pub(crate) struct Setup {
    pub parameters: Parameters,
    pub initial: Initial,
    /// Where the basin is, if `basin.lon` and `basin.lat` say.
    pub geography: Option<Geography>,
    /// What was done to the input that the user should know of.
    pub notices: Vec<String>,
    /// What is likely to go wrong.
    pub warnings: Vec<String>,
    /// The data files that were read.
    pub inputs: Vec<Input>,
    /// For each field that was read from a file, its key and its range of values.
    pub ranges: Vec<String>,
}

pub(crate) enum Initial {
    Rest,
    /// ψ on each level, to be read with [`values_at`](crate::config::values_at) at time 0.
    Psi(Vec<Arc<dyn Forcing>>),
    /// q on each level, without βy and topography, to be read at time 0.
    Q(Vec<Arc<dyn Forcing>>),
    /// The state of a program's own model, which takes the place of `[initial]`.
    State(BTreeMap<String, ArrayD<f64>>),
    /// Another run's checkpoint, or a record of its fields. Negative records count from the end.
    Run {
        file: PathBuf,
        record: Option<i64>,
    },
}

pub(crate) fn build<'a>(
    config: &'a Config,
    progress: &'a mut dyn FnMut(&str),
) -> Result<Setup, ConfigError> {
    let plane = &config.plane;
    let reader = &mut FieldReader::new(config);
    reader.progress = Progress::new(Some(progress));
    if config.is_encoding_guessed && !config.title.is_ascii() {
        reader.notice("title", "read as Windows-1252; if it looks wrong, save the file as UTF-8");
    }
    if let Some(notice) = config.dropped_start_notice() {
        reader.notice("output.start", notice);
    }
    for key in &config.settings.unused_constants {
        reader.warn(key, "no formula uses it");
    }
    let parameters = config.settings.parameters(reader)?;
    let initial = config.settings.initial.state(reader, &parameters)?;
    let initial_psi = if let Initial::Psi(levels) = &initial { &levels[..] } else { &[] };
    let mut warnings = warnings::of_settings(config, &parameters, initial_psi);
    warnings.append(&mut reader.warnings);
    Ok(Setup {
        initial,
        warnings,
        parameters,
        geography: plane.degrees(Points::Nodes).map(|[lon, lat]| Geography { lon, lat }),
        notices: std::mem::take(&mut reader.notices),
        inputs: std::mem::take(&mut reader.inputs),
        ranges: std::mem::take(&mut reader.ranges),
    })
}

/// Returns what `info` and `run` warn about.
pub(crate) fn warnings(setup: &Setup) -> Vec<String> {
    setup.warnings.clone()
}
