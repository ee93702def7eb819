//! `[particles]`: where they are released, and how often their places are written.

use super::Settings;
use crate::config::Period;
use crate::config::build::field_reader::FieldReader;
use crate::config::error::{Checked, ConfigError, refuse_if};
use crate::config::values::types::{Levels, PathText, Whole};
use crate::input::limits::RECORDS;
use crate::input::{Release, Remarks, read_releases};
use crate::{Grid, Parameters, Particle};
use serde::{Deserialize, Serialize};

const MOST_PARTICLES: i64 = 10_000_000;
/// How many faulty lines of a table a message lists.
const LINES_LISTED: usize = 8;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Particles {
    pub lattice: Option<Vec<Whole<1, MOST_PARTICLES>>>,
    pub file: Option<PathText>,
    pub level: Option<Vec<Levels>>,
    pub interval: Period,
}

impl Default for Particles {
    fn default() -> Self {
        Self { lattice: None, file: None, level: None, interval: Period::days(1.0) }
    }
}

impl Particles {
    pub(super) fn check(&self, settings: &Settings) -> Checked {
        let message = "needs a lattice, such as [20, 20], or a file";
        refuse_if(self.lattice.is_none() && self.file.is_none(), "particles", message)?;
        let (levels, count) = (self.levels(), settings.stratification.level_count());
        refuse_if(levels.is_empty(), "particles.level", "names no level")?;
        for (n, level) in levels.iter().enumerate() {
            let message = format!("there is no level {}: the last is {count}", level + 1);
            refuse_if(*level >= count, "particles.level", message)?;
            let message = format!("names level {} twice", level + 1);
            refuse_if(levels[..n].contains(level), "particles.level", message)?;
        }
        if let Some(lattice) = &self.lattice {
            let message = "has no effect beside particles.file; give only one";
            refuse_if(self.file.is_some(), "particles.lattice", message)?;
            let message = "must be two numbers: the particles along x, and along y";
            refuse_if(lattice.len() != 2, "particles.lattice", message)?;
            let all = lattice[0].0 * lattice[1].0 * levels.len() as i64;
            let message = format!("makes {all} particles, past the limit of {MOST_PARTICLES}");
            refuse_if(all > MOST_PARTICLES, "particles.lattice", message)?;
        }
        settings.time.check_count("particles.interval", self.interval, RECORDS as f64, "records")
    }

    /// Returns the levels of release, counted from 0 at the top.
    fn levels(&self) -> Vec<usize> {
        let from_zero =
            |levels: &[Levels]| levels.iter().map(|level| level.0 as usize - 1).collect();
        self.level.as_deref().map_or(vec![0], from_zero)
    }

    pub(super) fn apply(
        &self,
        reader: &mut FieldReader,
        parameters: &mut Parameters,
    ) -> Result<(), ConfigError> {
        parameters.particles = match (&self.file, self.lattice.as_deref()) {
            (Some(PathText(file)), _) => self.listed_in(file, reader, parameters)?,
            (None, Some(&[across, up])) => {
                self.on_lattice([across.0, up.0], reader, &parameters.grid)?
            }
            _ => Vec::new(),
        };
        Ok(())
    }

    /// Returns particles at the centres of equal parts of the basin, row by row from the
    /// south-west.
    fn on_lattice(
        &self,
        [across, up]: [i64; 2],
        reader: &mut FieldReader,
        grid: &Grid,
    ) -> Result<Vec<Particle>, ConfigError> {
        let centre = |n: i64, parts: i64, length: f64| length * (n as f64 + 0.5) / parts as f64;
        let points = (0..across * up)
            .map(|n| [centre(n % across, across, grid.lx()), centre(n / across, up, grid.ly())]);
        let afloat: Vec<_> =
            points.filter(|&[x, y]| Particle::new(x, y, 0).is_afloat(grid)).collect();
        let (key, on_land) = ("particles.lattice", (across * up) as usize - afloat.len());
        if afloat.is_empty() {
            return Err(reader.config.error(key, "has no point in the water; make it finer"));
        } else if on_land > 0 {
            reader.notice(
                key,
                &format!("{on_land} of its {} points are on land, and were left out", across * up),
            );
        }
        Ok(self.on_each_level(&afloat))
    }

    fn on_each_level(&self, places: &[[f64; 2]]) -> Vec<Particle> {
        let on_level = |level| places.iter().map(move |&[x, y]| Particle::new(x, y, level));
        self.levels().into_iter().flat_map(on_level).collect()
    }

    fn listed_in(
        &self,
        file: &str,
        reader: &mut FieldReader,
        Parameters { grid, layers, .. }: &Parameters,
    ) -> Result<Vec<Particle>, ConfigError> {
        let (config, key) = (reader.config, "particles.file");
        let fault = |why: String| config.error(key, format!("{file} {why}"));
        let (dataset, mut remarks) = (reader.open(key, file).map_err(fault)?, Remarks::default());
        let needs_levels = self.level.is_none() && layers.count() > 1;
        let basin = (&config.plane, config.settings.input.edition());
        let releases = read_releases(&dataset, basin, (layers.count(), needs_levels), &mut remarks);
        let releases = releases.map_err(fault)?;
        reader.take(key, &format!("{file} "), remarks);

        let is_aground =
            |one: &&Release| !Particle::new(one.place[0], one.place[1], 0).is_afloat(grid);
        let aground: Vec<String> =
            releases.iter().filter(is_aground).map(|one| one.line.to_string()).collect();
        if !aground.is_empty() {
            let (count, more) =
                (aground.len(), if aground.len() > LINES_LISTED { ", …" } else { "" });
            let lines = aground[..count.min(LINES_LISTED)].join(", ");
            return Err(fault(format!(
                "puts {count} particle(s) on this grid's land, on line(s) {lines}{more}; move them or take them out"
            )));
        }
        let with_level =
            |one: &Release| Some(Particle::new(one.place[0], one.place[1], one.level?));
        match releases.iter().map(with_level).collect::<Option<Vec<_>>>() {
            Some(_) if self.level.is_some() => Err(config.error(
                "particles.level",
                format!("has no effect, since {file} has a column of levels"),
            )),
            Some(particles) => Ok(particles),
            None => {
                Ok(self.on_each_level(&releases.iter().map(|one| one.place).collect::<Vec<_>>()))
            }
        }
    }
}
