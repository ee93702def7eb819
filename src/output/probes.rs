//! `probe_NAME.nc`: some fields on a few nodes, in the layout of `fields.nc`.

use super::file::axes::{self, INTERFACE, PERIOD};
use super::file::layout::{FILL, Layout, TIME, Variable};
use super::file::series::Series;
use super::{Contents, FileError, OutputField, ShortName, quantities, tracers};
use crate::grid::operators::Window;
use crate::model::{Model, Parameters};
use ndarray::{Array2, s};
use std::fs;
use std::path::{Path, PathBuf};

const PREFIX: &str = "probe_";
const EXTENSION: &str = ".nc";

/// What one probe records.
#[derive(Clone, Debug)]
pub(crate) struct Probe {
    pub file: ShortName,
    pub fields: Vec<OutputField>,
    pub tracers: Vec<String>,
    /// In order, from 0 at the top. A field on the interfaces is taken below each of them.
    pub levels: Vec<usize>,
    pub window: Window,
}

/// The name of a probe's file. The probe's own name must be a valid one.
pub(crate) fn file_name(probe: &str) -> ShortName {
    ShortName::new(&format!("{PREFIX}{probe}{EXTENSION}")).expect("a valid name is short enough")
}

/// The probe whose file has this name, if it is a probe's.
fn probe_of(file_name: &str) -> Option<&str> {
    let name = file_name.strip_prefix(PREFIX)?.strip_suffix(EXTENSION)?;
    crate::Tracer::is_valid_name(name).then_some(name)
}

/// The probes that have a file in a folder, in alphabetical order.
pub(crate) fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let name = |entry: fs::DirEntry| Some(probe_of(entry.file_name().to_str()?)?.to_owned());
    let mut names: Vec<String> = entries.filter_map(name).collect();
    names.sort();
    names
}

/// Returns the path of a probe's file in a run's folder. If there is none, the error lists the
/// probes that the run has.
pub(crate) fn path_in(folder: &Path, probe: &str) -> Result<PathBuf, FileError> {
    let known = names_in(folder);
    if known.iter().any(|name| name == probe) {
        return Ok(folder.join(file_name(probe).as_str()));
    }
    let others = if known.is_empty() { "no [probes]".into() } else { known.join(", ") };
    Err(FileError::reading(folder, format!("it has no probe named {probe}; it has {others}")))
}

/// The variable that numbers a probe's levels, from 1 at the top of the ocean.
pub(crate) const LEVEL: &str = "level_number";

impl Contents {
    /// The probe that writes to a `file`, which must be one of theirs.
    pub fn probe(&self, file: ShortName) -> &Probe {
        self.probes.iter().find(|probe| probe.file == file).expect("each probe's file is known")
    }
}

impl Probe {
    pub fn layout(&self, parameters: &Parameters, contents: &Contents) -> Layout {
        let contents = &Contents { fields: self.fields.clone(), ..contents.clone() };
        let mut layout = quantities::layout(parameters, contents, |variable| variable);
        let chosen = parameters.tracers.iter().filter(|one| self.tracers.contains(&one.name));
        tracers::add_fields(&mut layout, chosen, contents, |variable| variable);
        let numbers = (1..=parameters.layers.count()).map(|level| level as f64);
        let level = Variable::new(LEVEL, &["z"], "level, from 1 at the top");
        layout.add_unless_taken(vec![level.integer().holding(numbers)]);

        let Window { rows, columns } = self.window.clone();
        if columns.len() < parameters.grid.columns() {
            // A part of a channel does not repeat.
            for variable in &mut layout.variables {
                variable.attributes.retain(|(name, _)| name != PERIOD);
            }
        }
        let [north, east] = axes::horizontal(contents);
        layout.select(north, &rows.collect::<Vec<_>>());
        layout.select(east, &columns.collect::<Vec<_>>());
        layout.select("z", &self.levels);
        layout.select(INTERFACE, &self.levels_of(OutputField::W, parameters));
        layout.add(axes::time(&[TIME]));
        layout
    }

    /// Adds the model's present state as a record. Collective.
    pub fn write(&self, series: &mut Series, model: &mut Model) -> Result<(), FileError> {
        let window = &self.window.on_rows(model.rows());
        for &field in self.fields.iter().filter(|&&field| field != OutputField::Topography) {
            let levels = self.levels_of(field, model.parameters());
            let maps = field.present_values(model, &levels, window).collect();
            series.put(field.name(), &self.gathered(model, maps));
        }
        let first_row = model.rows().start;
        let rows = window.rows.start - first_row..window.rows.end - first_row;
        for name in &self.tracers {
            let values = model.tracer(name).expect("a probe's tracers are the model's");
            let level = |&k| values.slice(s![k, rows.clone(), window.columns.clone()]).to_owned();
            series.put(name, &self.gathered(model, self.levels.iter().map(level).collect()));
        }
        series.commit(model.time())
    }

    /// Those of its levels on which a field has a map. A single map counts as level 0.
    fn levels_of(&self, field: OutputField, parameters: &Parameters) -> Vec<usize> {
        match field.vertical(parameters) {
            Some((_, count)) => self.levels.iter().copied().filter(|&k| k < count).collect(),
            None => vec![0],
        }
    }

    /// All ranks' rows of some maps, one map after another, with land missing. Only the root gets
    /// any values.
    fn gathered(&self, model: &Model, maps: Vec<Array2<f64>>) -> Vec<f64> {
        let (grid, Window { rows, columns }) = (&model.parameters().grid, &self.window);
        let mut values = Vec::new();
        for whole in maps.iter().filter_map(|map| model.ranks().gather_rows(map.view())) {
            values.extend(whole.indexed_iter().map(|((j, i), &value)| {
                if grid.weight(rows.start + j, columns.start + i) > 0.0 { value } else { FILL }
            }));
        }
        values
    }
}
