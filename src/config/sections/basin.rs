//! `[basin]`: the plane, its cells, the coast and the bottom.

use crate::config::build::field_reader::{FieldReader, Request};
use crate::config::error::{Checked, ConfigError, refuse_if};
use crate::config::values::limits::CELLS;
use crate::config::values::types::{Angles, Cells, NonZero, Positive, Real, SteadyField};
use crate::input::{Measure, Plane, Remarks, keep_one_sea, values_at};
use crate::{Grid, Parameters};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Basin {
    pub lx: Option<Positive>,
    pub ly: Option<Positive>,
    pub lon: Option<Angles<720>>,
    pub lat: Option<Angles<90>>,
    pub nx: Cells,
    pub ny: Cells,
    pub f0: Option<NonZero>,
    pub beta: Option<Real>,
    #[serde(default)]
    pub periodic: bool,
    #[serde(default = "default_density")]
    pub rho0: Positive,
    #[serde(default = "all_water")]
    pub water: SteadyField,
    pub inside: Option<Vec<Real>>,
    #[serde(default)]
    pub topography: SteadyField,
}

fn default_density() -> Positive {
    Positive(1000.0)
}

fn all_water() -> SteadyField {
    SteadyField::from(1.0)
}

impl Basin {
    pub(super) fn check(&self) -> Checked {
        let on_globe = self.lon.is_some() || self.lat.is_some();
        let together = "is required: basin.lon and basin.lat go together";
        refuse_if(on_globe && self.lon.is_none(), "basin.lon", together)?;
        refuse_if(on_globe && self.lat.is_none(), "basin.lat", together)?;
        let message = if on_globe {
            "follows from basin.lon and basin.lat; give those, or lx, ly, f0 and beta"
        } else {
            "is required, unless basin.lon and basin.lat are given"
        };
        refuse_if(self.lx.is_some() == on_globe, "basin.lx", message)?;
        refuse_if(self.ly.is_some() == on_globe, "basin.ly", message)?;
        refuse_if(self.f0.is_some() == on_globe, "basin.f0", message)?;
        refuse_if(self.beta.is_some() == on_globe, "basin.beta", message)?;

        if let Some([[west, east], [south, north]]) = self.edges() {
            let message = "must run from west to east, at most 360° apart";
            refuse_if(!(1e-9..=360.0).contains(&(east - west)), "basin.lon", message)?;
            refuse_if(north - south < 1e-9, "basin.lat", "must run from south to north")?;
            let is_equatorial = ((south + north) / 2.0).to_radians().sin().abs() < 1e-9;
            refuse_if(is_equatorial, "basin.lat", "is centred on the equator, where f0 is zero")?;
        }
        if let Some(point) = &self.inside {
            let form = if on_globe { "must be [lon, lat]" } else { "must be [x, y], in metres" };
            refuse_if(point.len() != 2, "basin.inside", form)?;
            let has_no_coast = self.water.0.to_toml() == all_water().0.to_toml();
            refuse_if(has_no_coast, "basin.inside", "has no effect without basin.water")?;
        }
        let (nx, ny) = (self.nx.0, self.ny.0);
        let message = format!("{nx} by {ny} cells is past the limit of {CELLS} in one level");
        refuse_if(nx * ny > CELLS as i64, if ny > nx { "basin.ny" } else { "basin.nx" }, message)
    }

    /// Returns `[west, east]` and `[south, north]` in increasing degrees, if the basin is placed on
    /// the globe.
    fn edges(&self) -> Option<[[f64; 2]; 2]> {
        let [west, east] = self.lon?.0;
        Some([[west, if east < west { east + 360.0 } else { east }], self.lat?.0])
    }

    /// Returns the basin's β-plane. The section must have passed its checks.
    pub(in crate::config) fn plane(&self) -> Plane {
        let [nx, ny] = [self.nx.0 as usize, self.ny.0 as usize];
        if let Some([lon, lat]) = self.edges() {
            return Plane { is_periodic: self.periodic, ..Plane::on_globe([nx, ny], lon, lat) };
        }
        let (lx, ly) = (self.lx.unwrap_or_default().0, self.ly.unwrap_or_default().0);
        let (f0, beta) = (self.f0.unwrap_or_default().0, self.beta.unwrap_or_default().0);
        Plane { nx, ny, lx, ly, f0, beta, is_periodic: self.periodic, edges: None }
    }

    pub(super) fn grid(&self, reader: &mut FieldReader) -> Result<Grid, ConfigError> {
        let (config, key) = (reader.config, "basin.water");
        let water = reader.at_centres(key, &self.water.0)?.mapv(|value| value > 0.5);
        let mut remarks = Remarks::default();
        let inside = self.inside.as_ref().map(|point| [point[0].0, point[1].0]);
        let water = keep_one_sea(water, &config.plane, inside, &mut remarks)
            .map_err(|why| config.error("basin.inside", why))?;
        reader.take(key, "", remarks);
        let shape = if self.periodic { Grid::channel_with_water } else { Grid::with_water };
        shape(config.plane.lx, config.plane.ly, water.view()).map_err(|why| config.error(key, why))
    }

    pub(super) fn apply(
        &self,
        reader: &mut FieldReader,
        parameters: &mut Parameters,
    ) -> Result<(), ConfigError> {
        parameters.beta = reader.config.plane.beta;
        parameters.rho0 = self.rho0.0;
        if !self.topography.0.is_zero() {
            let (key, grid) = ("basin.topography", &parameters.grid);
            let request = Request { key, purpose: Measure::Topography.into(), grid, until: 0.0 };
            let height = reader.on_nodes(&self.topography.0, request)?;
            let height = values_at(&*height, 0.0, 0..grid.rows());
            parameters.topography = Some(height.map_err(|why| reader.config.error(key, why))?);
        }
        Ok(())
    }
}
