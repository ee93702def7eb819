//! Pictures of a finished or running experiment, drawn from its NetCDF files alone.
//!
//! Read `plotter.rs` first. It chooses the file for a picture, which `read` turns into maps. `panels`
//! makes maps, sections and charts of those, `pages` lays the panels out, and `draw` has the pixels.

mod draw;
mod files;
mod pages;
mod panels;
mod plotter;
mod read;

pub(crate) use files::{SUMMARY, is_picture, tracers_in};
pub(crate) use pages::animation::Film;
pub(crate) use pages::probe::Choice as ProbeChoice;
pub(crate) use pages::study::{Quantity, Setting, Study};
pub(crate) use panels::section::Cut;
pub(crate) use plotter::{Origin, Plotter, Subject};
pub(crate) use read::mappable::{Mappable, Slice};
pub(crate) use read::moment::{Span, When};
pub(crate) use read::region::Region;
pub(crate) use read::stored_maps;

use crate::output::FileError;
use std::path::Path;

/// Writes `mass.png` and `summary.png` beside a run's files. `ending` is as in [`Plotter`].
pub(crate) fn summary(directory: &Path, ending: Option<String>) -> Result<(), FileError> {
    let plotter = Plotter { run: directory, output: directory, ending };
    plotter.mass().and_then(|_| plotter.summary()).map(drop)
}

/// Writes a PNG of named histories of a solver's residual.
pub(crate) fn convergence(
    path: &Path,
    caption: &str,
    histories: &[(String, Vec<f64>)],
) -> Result<(), FileError> {
    files::save(path, &pages::convergence(caption, histories))
}
