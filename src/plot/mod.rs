//! Pictures of a finished or running experiment, drawn from its NetCDF files alone.
//!
//! `studio` chooses the file, `records` and `history` read it, `maps`, `tracks`, `section` and `chart` are
//! the panels, `pages` lays them out, and `canvas` holds the pixels.

mod animation;
mod axis;
mod basin;
mod budgets;
mod canvas;
mod chart;
mod colour;
mod comparison;
mod contours;
mod files;
mod history;
mod labels;
mod mappable;
mod maps;
mod moment;
mod pages;
mod records;
mod scale;
mod section;
mod shading;
mod studio;
mod tracks;
mod units;

pub(crate) use animation::Film;
pub(crate) use files::{SUMMARY, is_picture, tracers_in};
pub(crate) use mappable::{Mappable, Slice};
pub(crate) use moment::{Span, When};
pub(crate) use section::Cut;
pub(crate) use studio::{Origin, Studio, Subject};

use crate::output::FileError;
use std::path::Path;

/// Writes `mass.png` and `summary.png` beside a run's files. `ending` is as in [`Studio`].
pub(crate) fn summary(directory: &Path, ending: Option<String>) -> Result<(), FileError> {
    let studio = Studio { run: directory, output: directory, ending };
    studio.mass().and_then(|_| studio.summary()).map(drop)
}

/// Writes a PNG of named histories of a solver's residual.
pub(crate) fn convergence(
    path: &Path,
    caption: &str,
    histories: &[(String, Vec<f64>)],
) -> Result<(), FileError> {
    files::save(path, &pages::convergence(caption, histories))
}
