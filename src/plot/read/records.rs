//! A file of maps, read one map at a time. What it lacks is derived from ψ.
//!
//! A map is indexed `[j, i]`. It is NaN where it has no value, and infinite where the model failed.

use super::basin::{Basin, GRAVITY};
use super::mappable::Mappable::{self, Eta, Psi, Ssh, Topography, Transport, U, V};
use super::mappable::Slice;
use crate::output::file::stored::Stored;
use crate::output::{FILL, FileError, SVERDRUP, tracers};
use ndarray::Array2;
use std::path::Path;

/// `fields.nc`, `means.nc`, `blowup.nc`, `checkpoint.nc` or `particles.nc`.
pub(crate) struct Records {
    pub file: Stored,
    pub basin: Basin,
    /// There is at least one.
    pub days: Vec<f64>,
    /// The first and last day of each record, if they are means.
    pub spans: Option<Vec<[f64; 2]>>,
    /// The nodes that touch no water.
    land: Array2<bool>,
}

impl Records {
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let file = Stored::open(path)?;
        let basin = Basin::read(&file)?;
        Self::in_basin(file, basin)
    }

    /// A file that need not describe its basin, as that of particles does not.
    pub fn in_basin(file: Stored, basin: Basin) -> Result<Self, FileError> {
        let days = file.days()?;
        if days.is_empty() {
            return Err(file.error("it holds no records yet"));
        }
        let bounds = file.has("time_bnds").then(|| file.table("time_bnds", days.len()));
        let span = |row: ndarray::ArrayView1<f64>| [row[0], row[row.len() - 1]];
        let spans = bounds.transpose()?.map(|bounds| bounds.outer_iter().map(span).collect());
        let land = Array2::from_shape_fn(basin.nodes(), |(j, i)| basin.water_round(j, i) == 0);
        Ok(Self { file, basin, days, spans, land })
    }

    pub fn title(&self) -> String {
        self.file.attribute("title").unwrap_or_default()
    }

    pub fn can_show(&self, field: Mappable) -> bool {
        let is_held = match field {
            Mappable::Tracer(_) => self.tracers().contains(&field),
            _ => self.file.has(field.name()) || field.follows_from_psi(),
        };
        is_held && self.levels(field) > 0
    }

    pub fn tracers(&self) -> Vec<Mappable> {
        tracers::names_in(&self.file).iter().filter_map(|name| Mappable::named(name)).collect()
    }

    /// What to write for a field's unit.
    pub fn unit(&self, field: Mappable) -> String {
        match field {
            Mappable::Tracer(_) => {
                self.file.units(field.name()).filter(|units| units != "1").unwrap_or_default()
            }
            _ => self.basin.units.name(field.unit()).to_owned(),
        }
    }

    /// How many maps a field has at a time.
    pub fn levels(&self, field: Mappable) -> usize {
        match field {
            Eta => self.basin.couplings.len(),
            _ if field.has_levels() => self.basin.levels(),
            _ => 1,
        }
    }

    /// Refuses a field or a level that the file cannot show.
    pub fn check(&self, Slice { field, level }: Slice, is_mean: bool) -> Result<(), FileError> {
        let (name, levels) = (field.name(), self.levels(field));
        let is_of_particles = field == Mappable::Particles && self.file.has("particle");
        if !(self.can_show(field) || is_of_particles || is_mean && field == Mappable::EddyEnergy) {
            let fields = Mappable::ALL.into_iter().chain(self.tracers());
            let shown: Vec<_> = fields.filter(|&field| self.can_show(field)).collect();
            let others = shown.iter().map(Mappable::name).collect::<Vec<_>>().join(", ");
            let why = match field {
                Mappable::Tracer(_) if self.spans.is_some() => {
                    "a tracer's mean needs --from and --to"
                }
                Mappable::Tracer(_) => "that is neither a field nor one of the run's tracers",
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
            None => {
                let (name, day) = (field.name(), self.days[record]);
                Err(self.file.error(format!("{name} was not among output.fields on day {day}")))
            }
        }
    }

    pub fn psi(&self, level: usize, record: usize) -> Result<Array2<f64>, FileError> {
        self.read(Slice { field: Psi, level }, record)
    }

    fn read(&self, Slice { field, level }: Slice, record: usize) -> Result<Array2<f64>, FileError> {
        let is_timed = field != Topography && self.file.dimensions("time")?.len() == 1;
        let outer = [is_timed.then_some(record), field.has_levels().then_some(level)];
        let outer: Vec<usize> = outer.into_iter().flatten().collect();
        let stored = self.file.rows(field.name(), &outer, 0..self.land.nrows())?;
        let columns = stored.ncols();
        Ok(Array2::from_shape_fn(self.land.dim(), |(j, i)| match stored[[j, i % columns]] {
            value if value == FILL || self.land[[j, i]] => f64::NAN,
            value if value.is_nan() => f64::INFINITY,
            value => value,
        }))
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
            // An abyss is at rest.
            Eta if level + 1 == thickness.len() => psi * (-couplings[level] / f0),
            Eta => (self.psi(level + 1, record)? - psi) * (couplings[level] / f0),
            _ => self.derivative(field, &psi),
        })
    }

    /// ζ, u or v by centred differences. On a coast they depend on its slip, and are left out.
    fn derivative(&self, field: Mappable, psi: &Array2<f64>) -> Array2<f64> {
        let (dx, dy, nx) = (self.basin.x.spacing, self.basin.y.spacing, self.basin.x.cells);
        let [west, east, south, north] = match field {
            U => [0.0, 0.0, 0.5 / dy, -0.5 / dy],
            V => [-0.5 / dx, 0.5 / dx, 0.0, 0.0],
            _ => [dx, dx, dy, dy].map(|spacing| spacing.powi(-2)),
        };
        Array2::from_shape_fn(psi.dim(), |(j, i)| {
            if self.basin.water_round(j, i) < 4 {
                return f64::NAN;
            }
            // Only a channel has wet nodes at its ends.
            let (left, right) = ((i + nx - 1) % nx, i % nx + 1);
            let rise = |node: [usize; 2]| psi[node] - psi[[j, i]];
            let along_x = west * rise([j, left]) + east * rise([j, right]);
            along_x + south * rise([j - 1, i]) + north * rise([j + 1, i])
        })
    }
}

/// ψ − U. The southernmost node that touches water is on the mainland.
fn from_wall(psi: Array2<f64>) -> Array2<f64> {
    let wall = psi.iter().copied().find(|psi| !psi.is_nan()).filter(|wall| wall.is_finite());
    psi - wall.unwrap_or(0.0)
}
