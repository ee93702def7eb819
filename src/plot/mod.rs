//! Pictures of a finished or running experiment, drawn from its NetCDF files alone.

mod animation;
mod axis;
mod canvas;
mod chart;
mod colour;
mod history;
mod mappable;
mod maps;
mod pages;
mod plane;
mod shading;
mod time;

pub(crate) use mappable::{MAPPABLES, Mappable};

use crate::output::{FileError, diagnostics, fields, means, partial_path};
use canvas::Canvas;
use history::History;
use maps::Maps;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

pub(crate) const SUMMARY: &str = "summary.png";
const BUDGET: &str = "budget.png";
const MAP_WIDTH: f32 = 1600.0;

/// Writes `summary.png` beside a run's files, and returns its path.
pub(crate) fn summary(directory: &Path) -> Result<PathBuf, FileError> {
    Studio { run: directory, output: directory }.summary()
}

/// Whether the file has a name that we give to a picture.
pub(crate) fn is_picture(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
    let Some((stem, "png" | "gif")) = name.rsplit_once('.') else { return false };
    let stem = without_number(stem, "_record");
    let stem = stem.strip_suffix("_mean").unwrap_or(stem);
    let field = without_number(stem, "_level");
    let has_level = field != stem;
    [SUMMARY, BUDGET].contains(&name)
        || Mappable::named(field).is_some_and(|field| field.has_levels() == has_level)
}

fn without_number<'a>(stem: &'a str, label: &str) -> &'a str {
    let numbered = stem.rsplit_once(label).filter(|(_, number)| number.parse::<usize>().is_ok());
    numbered.map_or(stem, |(rest, _)| rest)
}

/// What a map shows.
#[derive(Clone, Copy)]
pub(crate) struct Subject {
    pub field: &'static Mappable,
    /// From 0 at the top.
    pub level: usize,
    /// Whether to take time means in place of snapshots.
    pub mean: bool,
    /// Where the colours end, in the field's unit. By default they suit its values.
    pub limit: Option<f64>,
}

impl Subject {
    /// What the summary's maps show.
    pub fn headlines() -> [Self; 3] {
        pages::HEADLINES.map(|field| Self { field, level: 0, mean: false, limit: None })
    }

    fn stem(&self) -> String {
        let level = if self.field.has_levels() {
            format!("_level{}", self.level + 1)
        } else {
            String::new()
        };
        format!("{}{level}{}", self.field.name, if self.mean { "_mean" } else { "" })
    }
}

/// The length and pace of an animation.
#[derive(Clone, Copy)]
pub(crate) struct Film {
    /// The most frames, at least one. Records are skipped evenly to keep within it.
    pub frames: usize,
    /// Frames per second.
    pub rate: f64,
}

/// Draws the run in one folder into another, or the same. Each method returns what it wrote.
pub(crate) struct Studio<'a> {
    pub run: &'a Path,
    pub output: &'a Path,
}

impl Studio<'_> {
    pub fn summary(&self) -> Result<PathBuf, FileError> {
        self.save(SUMMARY, &pages::summary(&self.maps(false)?, &self.history()?)?)
    }

    pub fn budget(&self) -> Result<PathBuf, FileError> {
        self.save(BUDGET, &pages::budget(&self.history()?)?)
    }

    /// A map of one record, counted from 0 or back from the end; by default the last.
    pub fn map(&self, subject: Subject, record: Option<i64>) -> Result<PathBuf, FileError> {
        let maps = self.maps(subject.mean)?;
        let (layer, index) =
            (maps.layer(subject.field, subject.level)?, maps.record(record.unwrap_or(-1))?);
        let page = pages::map(&maps, maps.map(layer, index, subject.limit)?, index, MAP_WIDTH)?;
        let which = record.map_or(String::new(), |_| format!("_record{index}"));
        self.save(&format!("{}{which}.png", subject.stem()), &page)
    }

    pub fn animation(&self, subject: Subject, film: Film) -> Result<PathBuf, FileError> {
        let maps = self.maps(subject.mean)?;
        let layer = maps.layer(subject.field, subject.level)?;
        let path = self.destination(&format!("{}.gif", subject.stem()))?;
        animation::write(&path, &maps, layer, subject.limit, film)?;
        Ok(path)
    }

    fn maps(&self, mean: bool) -> Result<Maps, FileError> {
        let path = self.run.join(if mean { means::NAME } else { fields::NAME });
        if mean && !path.exists() {
            return Err(FileError::reading(
                &path,
                "the run has no means (see output.mean_interval)",
            ));
        }
        Maps::open(&path)
    }

    fn history(&self) -> Result<History, FileError> {
        History::open(&self.run.join(diagnostics::NAME))
    }

    fn destination(&self, name: &str) -> Result<PathBuf, FileError> {
        fs::create_dir_all(self.output).map_err(|cause| FileError::writing(self.output, cause))?;
        Ok(self.output.join(name))
    }

    fn save(&self, name: &str, page: &Canvas) -> Result<PathBuf, FileError> {
        let path = self.destination(name)?;
        save(&path, page)?;
        Ok(path)
    }
}

/// Writes a PNG of named histories of a solver's residual.
pub(crate) fn convergence(
    path: &Path,
    caption: &str,
    histories: &[(String, Vec<f64>)],
) -> Result<(), FileError> {
    save(path, &pages::convergence(caption, histories))
}

fn save(path: &Path, page: &Canvas) -> Result<(), FileError> {
    let write = |mut file: File| page.png().and_then(|bytes| file.write_all(&bytes));
    publish(path, |file| write(file).map_err(|cause| FileError::writing(path, cause)))
}

/// Replaces a picture only once the new one is whole.
fn publish(
    path: &Path,
    write: impl FnOnce(File) -> Result<(), FileError>,
) -> Result<(), FileError> {
    let partial = partial_path(path);
    let failed = |cause| FileError::writing(path, cause);
    let written = File::create(&partial).map_err(failed).and_then(write);
    let published = written.and_then(|()| fs::rename(&partial, path).map_err(failed));
    published.inspect_err(|_| drop(fs::remove_file(&partial)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn our_pictures_are_told_from_a_users_own() {
        for field in MAPPABLES {
            for mean in [false, true] {
                let stem = Subject { field, level: 11, mean, limit: None }.stem();
                for ending in [".png", ".gif", "_record7.png"] {
                    assert!(is_picture(format!("run/{stem}{ending}").as_ref()), "{stem}{ending}");
                }
            }
        }
        for name in [
            "psi.png",
            "psi_level1_final.png",
            "transport_level1.png",
            "summary.gif",
            "transport.nc",
        ] {
            assert!(!is_picture(name.as_ref()), "{name}");
        }
    }
}
