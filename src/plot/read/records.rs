//! A file of maps, read one map at a time. What it lacks is derived from ψ.
//!
//! A map is indexed `[j, i]`. It is NaN where it has no value, and infinite where the model failed.

use super::basin::Basin;
use super::mappable::Mappable::{self, Eta, Named, Psi, Ssh, Transport, U, V};
use super::mappable::Slice;
use super::region::Region;
use crate::grid::operators::{BasinOperators, Derivative, Window};
use crate::model::GRAVITY;
use crate::output::file::axes::INTERFACE;
use crate::output::file::stored::Stored;
use crate::output::stratification::{FIRST_RADIUS, REDUCED_GRAVITY};
use crate::output::{FILL, FileError, SVERDRUP, tracers};
use ndarray::{Array2, ArrayView2, s};
use std::cell::OnceCell;
use std::path::Path;

/// `fields.nc`, `means.nc`, `blowup.nc`, `checkpoint.nc` or `particles.nc`.
pub(crate) struct Records {
    pub file: Stored,
    pub basin: Basin,
    /// The time of each record in days. There is at least one.
    pub days: Vec<f64>,
    /// The first and last day of each record, if they are means.
    pub spans: Option<Vec<[f64; 2]>>,
    /// The nodes that touch no water.
    land: Array2<bool>,
    /// The nodes that maps show, and their part of the basin, unless that is all of it.
    zoom: Option<(Window, Basin)>,
    /// What [`Basin::operators`] gives, once it has been needed.
    operators: OnceCell<(BasinOperators, bool)>,
}

impl Records {
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let file = Stored::open(path)?;
        let basin = Basin::read(&file)?;
        Self::in_basin(file, basin)
    }

    /// Opens the records of a file in a given basin. That serves for a file that does not describe
    /// its own, such as `particles.nc`.
    pub fn in_basin(file: Stored, basin: Basin) -> Result<Self, FileError> {
        let days = file.days()?;
        if days.is_empty() {
            return Err(file.error("it holds no records yet"));
        }
        let bounds = file.has("time_bnds").then(|| file.table("time_bnds", days.len()));
        let span = |row: ndarray::ArrayView1<f64>| [row[0], row[row.len() - 1]];
        let spans = bounds.transpose()?.map(|bounds| bounds.outer_iter().map(span).collect());
        let land = Array2::from_shape_fn(basin.nodes(), |(j, i)| basin.water_round(j, i) == 0);
        Ok(Self { file, basin, days, spans, land, zoom: None, operators: OnceCell::new() })
    }

    /// The same records, whose maps show only a region if one is given.
    pub fn zoomed(self, region: Option<Region>) -> Result<Self, FileError> {
        let zoom = region.map(|region| region.within(&self.basin)).transpose();
        Ok(Self { zoom: zoom.map_err(|cause| self.file.error(cause))?, ..self })
    }

    /// The part of the basin that maps show.
    pub fn shown(&self) -> &Basin {
        self.zoom.as_ref().map_or(&self.basin, |(_, part)| part)
    }

    /// The part of a map that is [`shown`](Self::shown).
    pub fn cropped(&self, map: Array2<f64>) -> Array2<f64> {
        let Some((Window { rows, columns }, _)) = &self.zoom else { return map };
        map.slice(s![rows.clone(), columns.clone()]).to_owned()
    }

    pub fn title(&self) -> String {
        self.file.attribute("title").unwrap_or_default()
    }

    pub fn can_show(&self, field: Mappable) -> bool {
        let is_held = match field {
            Named(_) if field.name() != FIRST_RADIUS => self.file.holds_maps(field.name()),
            _ => self.file.has(field.name()) || field.follows_from_psi(),
        };
        is_held && self.levels(field) > 0
    }

    pub fn tracers(&self) -> Vec<Mappable> {
        tracers::names_in(&self.file).iter().filter_map(|name| Mappable::named(name)).collect()
    }

    /// What to write for a field's unit.
    pub fn unit(&self, field: Mappable) -> String {
        field.unit_in(&self.file, self.basin.units)
    }

    /// Whether a field's maps lie on the interfaces between the levels.
    pub fn is_on_interfaces(&self, field: Mappable) -> bool {
        let dimensions = self.file.dimensions(field.name()).unwrap_or_default();
        field == Eta || dimensions.iter().any(|(name, _)| name == INTERFACE)
    }

    /// How many maps a field has at a time.
    pub fn levels(&self, field: Mappable) -> usize {
        match field {
            _ if self.is_on_interfaces(field) => self.basin.couplings.len(),
            _ if field.has_levels() => self.basin.levels(),
            _ => 1,
        }
    }

    /// Refuses a field or a level that the file cannot show.
    pub fn check(&self, Slice { field, level }: Slice, is_mean: bool) -> Result<(), FileError> {
        let (name, levels) = (field.name(), self.levels(field));
        let is_of_particles = field == Mappable::Particles && self.file.has("particle");
        if !(self.can_show(field) || is_of_particles || is_mean && field == Mappable::EddyEnergy) {
            let stored = self.file.names().into_iter().filter_map(|name| Mappable::named(&name));
            let fields =
                Mappable::ALL.into_iter().chain(stored.filter(|one| matches!(one, Named(_))));
            let shown: Vec<_> = fields.filter(|&field| self.can_show(field)).collect();
            let others = shown.iter().map(Mappable::name).collect::<Vec<_>>().join(", ");
            let why = match field {
                Named(_) if !field.is_built_in() => {
                    "that is neither a field nor one of the run's tracers"
                }
                Named(_) if name == FIRST_RADIUS => "only fields.nc has it, and only if g′ varies",
                Named(_) if name != "w" => "see output.eddy_statistics",
                Named(_) if self.spans.is_some() => "only its snapshots can be averaged",
                _ if levels == 0 => "one level has no interface",
                _ => "see output.fields",
            };
            return Err(self
                .file
                .error(format!("it holds no {name} ({why}); it can show {others}")));
        }
        if level >= levels {
            let absent = format!("{name} has no level {}: its last is {levels}", level + 1);
            return Err(self.file.error(absent));
        }
        Ok(())
    }

    /// One record's map, in the file's units. ψ is measured from its value on the wall.
    pub fn map(&self, slice: Slice, record: usize) -> Result<Array2<f64>, FileError> {
        let Slice { field, level } = slice;
        if field == Psi {
            return Ok(from_wall(self.psi(level, record)?));
        }
        // A field may have been switched on or off on resuming.
        let stored = self.file.has(field.name()).then(|| self.read(slice, record)).transpose()?;
        match stored.filter(|values| values.iter().any(|value| !value.is_nan())) {
            Some(values) => Ok(values),
            None if field.follows_from_psi() => self.derive(slice, record),
            None => Err(self.lacks(field.name(), record)),
        }
    }

    /// The error for a variable that was not yet written in some record, or no longer.
    pub fn lacks(&self, name: &str, record: usize) -> FileError {
        self.file.error(match self.spans.as_ref().map(|spans| spans[record]) {
            Some([from, to]) => format!(
                "its mean of days {from} to {to} was taken without {name}; choose another span"
            ),
            None => format!("{name} was not among output.fields on day {}", self.days[record]),
        })
    }

    pub fn psi(&self, level: usize, record: usize) -> Result<Array2<f64>, FileError> {
        self.read(Slice { field: Psi, level }, record)
    }

    fn read(&self, Slice { field, level }: Slice, record: usize) -> Result<Array2<f64>, FileError> {
        let dimensions = self.file.dimensions(field.name())?;
        let before_rows = &dimensions[..dimensions.len().saturating_sub(2)];
        let index = |(name, _): &(String, usize)| if name == "time" { record } else { level };
        let outer: Vec<usize> = before_rows.iter().map(index).collect();
        let stored = self.file.rows(field.name(), &outer, 0..self.land.nrows())?;
        Ok(self.masked(stored.mapv_into(|value| match value {
            FILL => f64::NAN,
            _ if value.is_nan() => f64::INFINITY,
            _ => value,
        })))
    }

    /// A map from values on the model's nodes. It is NaN on land, and repeats a channel's seam.
    pub fn masked(&self, values: Array2<f64>) -> Array2<f64> {
        let value =
            |(j, i)| if self.land[[j, i]] { f64::NAN } else { values[[j, i % values.ncols()]] };
        Array2::from_shape_fn(self.land.dim(), value)
    }

    /// The values of a map on the model's nodes, without the repeat of a channel's seam.
    pub fn on_nodes<'a>(&self, map: &'a Array2<f64>) -> ArrayView2<'a, f64> {
        map.slice(s![.., ..map.ncols() - usize::from(self.basin.is_periodic)])
    }

    fn operators(&self) -> Result<&(BasinOperators, bool), FileError> {
        if let Some(operators) = self.operators.get() {
            return Ok(operators);
        }
        let operators = self.basin.operators(&self.file)?;
        Ok(self.operators.get_or_init(|| operators))
    }

    fn derive(
        &self,
        Slice { field, level }: Slice,
        record: usize,
    ) -> Result<Array2<f64>, FileError> {
        let Basin { thickness, couplings, f0, .. } = &self.basin;
        let psi = self.psi(level, record)?;
        Ok(match field {
            Transport => {
                let mut sum = from_wall(psi) * thickness[0];
                for (level, &thickness) in thickness.iter().enumerate().skip(1) {
                    sum.scaled_add(thickness, &from_wall(self.psi(level, record)?));
                }
                sum / SVERDRUP
            }
            Ssh => psi * (f0 / GRAVITY),
            Eta => {
                // An abyss is at rest.
                let is_last = level + 1 == thickness.len();
                let jump = if is_last { -psi } else { self.psi(level + 1, record)? - psi };
                if self.file.dimensions(REDUCED_GRAVITY).is_ok_and(|found| found.len() == 3) {
                    let gravity = self.file.rows(REDUCED_GRAVITY, &[level], 0..jump.nrows())?;
                    let height = |(j, i)| f0 * jump[[j, i]] / gravity[[j, i % gravity.ncols()]];
                    Array2::from_shape_fn(jump.dim(), height)
                } else {
                    jump * (couplings[level] / f0)
                }
            }
            U => self.derivative(Derivative::U, &psi)?,
            V => self.derivative(Derivative::V, &psi)?,
            _ => self.derivative(Derivative::Zeta, &psi)?,
        })
    }

    /// Arakawa's Jacobian of two maps.
    pub fn jacobian(&self, a: &Array2<f64>, b: &Array2<f64>) -> Result<Array2<f64>, FileError> {
        Ok(self.masked(self.operators()?.0.jacobian(self.on_nodes(a), self.on_nodes(b))))
    }

    /// ζ, u or v as the model finds them. The coasts are left out if their slip is not known.
    pub fn derivative(
        &self,
        derivative: Derivative,
        psi: &Array2<f64>,
    ) -> Result<Array2<f64>, FileError> {
        let (operators, is_slip_known) = self.operators()?;
        let mut map = self.masked(operators.derivative(derivative, self.on_nodes(psi)));
        for ((j, i), value) in map.indexed_iter_mut().filter(|((j, i), _)| !self.land[[*j, *i]]) {
            if !is_slip_known && self.basin.water_round(j, i) < 4 {
                *value = f64::NAN;
            } else if value.is_nan() {
                *value = f64::INFINITY;
            }
        }
        Ok(map)
    }
}

/// Subtracts the wall's value from ψ. It is read at the southernmost node that touches water, which
/// is on the mainland.
fn from_wall(psi: Array2<f64>) -> Array2<f64> {
    let wall = psi.iter().copied().find(|psi| !psi.is_nan()).filter(|wall| wall.is_finite());
    psi - wall.unwrap_or(0.0)
}
