//! `[stratification]`: the levels, and the reduced gravities between them.

use super::Settings;
use crate::Layers;
use crate::config::Config;
use crate::config::build::field_reader::FieldReader;
use crate::config::error::{Checked, ConfigError, Fault, refuse_if};
use crate::config::values::coefficient::Gravity;
use crate::config::values::types::{Levels, Positive, ProfileField};
use crate::input::{Column, Curve, Measure, Profile, Remarks};
use serde::{Deserialize, Serialize};
use toml::Value as Toml;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Stratification {
    pub thickness: Option<Vec<Positive>>,
    pub depth: Option<Positive>,
    pub levels: Option<Levels>,
    pub reduced_gravity: Option<Vec<Gravity>>,
    pub n2: Option<ProfileField>,
    pub density: Option<Measured>,
    pub temperature: Option<Measured>,
    pub salinity: Option<Measured>,
    pub free_surface: bool,
    pub abyss: Option<Gravity>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub local_coriolis: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub varying: bool,
    pub smoothing: Option<Positive>,
}

/// A measured property of the water, as one profile or as a number for each level.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(from = "Vec<ProfileField>", into = "Toml")]
pub(crate) struct Measured(pub Vec<ProfileField>);

impl From<Vec<ProfileField>> for Measured {
    fn from(fields: Vec<ProfileField>) -> Self {
        Self(fields)
    }
}

impl From<Measured> for Toml {
    fn from(Measured(fields): Measured) -> Self {
        match <[ProfileField; 1]>::try_from(fields) {
            Ok([profile]) => profile.into(),
            Err(levels) => levels.into(),
        }
    }
}

impl Stratification {
    pub(super) fn check(&self, settings: &Settings) -> Checked {
        self.check_levels()?;
        self.check_seawater()?;
        self.check_reduced_gravity()?;
        self.check_variation(settings)?;
        let unfelt = self.abyss.is_some() && !settings.basin.topography.0.is_zero();
        let message = "has no effect beneath the resting layer of stratification.abyss";
        refuse_if(unfelt, "basin.topography", message)
    }

    fn check_levels(&self) -> Checked {
        let keys = ["stratification.thickness", "stratification.depth", "stratification.levels"];
        let [thickness_key, depth_key, levels_key] = keys;
        if self.thickness.is_none() {
            return Err(match (self.depth, self.levels) {
                (Some(_), Some(_)) => return Ok(()),
                (Some(_), None) => Fault::new(levels_key, format!("is required with {depth_key}")),
                (None, Some(_)) => Fault::new(depth_key, format!("is required with {levels_key}")),
                (None, None) => Fault::new(thickness_key, "is required; or give depth and levels"),
            });
        }
        let (count, sum) = (self.level_count(), self.thickness().iter().sum::<f64>());
        refuse_if(count == 0, thickness_key, "needs at least one level")?;
        let miscounted = self.levels.is_some_and(|levels| levels.0 as usize != count);
        refuse_if(
            miscounted,
            levels_key,
            format!("disagrees with the {count} of {thickness_key}"),
        )?;
        let differs = self.depth.is_some_and(|depth| (depth.0 - sum).abs() > 1e-6 * sum);
        refuse_if(
            differs,
            depth_key,
            format!("disagrees with {thickness_key}, whose sum is {sum} m"),
        )
    }

    fn check_seawater(&self) -> Checked {
        let (has_temperature, has_salinity) = (self.temperature.is_some(), self.salinity.is_some());
        let message = "is required with stratification.temperature; a number, such as 35, will do";
        refuse_if(has_temperature && !has_salinity, "stratification.salinity", message)?;
        let message = "is required with stratification.salinity";
        refuse_if(has_salinity && !has_temperature, "stratification.temperature", message)?;
        let levels = self.level_count();
        for (key, fields) in [
            ("stratification.density", &self.density),
            ("stratification.temperature", &self.temperature),
            ("stratification.salinity", &self.salinity),
        ] {
            let Some(Measured(fields)) = fields else { continue };
            refuse_if(levels == 1, key, "has no effect on one level, which has no interface")?;
            let are_numbers = fields.iter().all(|field| field.0.constant().is_some());
            let message = format!(
                "has {} entries, but needs one profile, or a number for each of the {levels} levels",
                fields.len()
            );
            refuse_if(fields.len() != 1 && !(fields.len() == levels && are_numbers), key, message)?;
        }
        Ok(())
    }

    fn check_reduced_gravity(&self) -> Checked {
        let key = "stratification.reduced_gravity";
        let measured = [
            ("stratification.n2", self.n2.is_some()),
            ("stratification.density", self.density.is_some()),
            ("stratification.temperature", self.temperature.is_some()),
        ];
        let mut given = measured.into_iter().filter(|way| way.1).map(|way| way.0);
        if let Some(first) = given.next() {
            let other = given.next().or(self.reduced_gravity.as_ref().map(|_| key));
            let message = format!("follows from {first}; give only one");
            return refuse_if(other.is_some(), other.unwrap_or(key), message);
        }
        let levels = self.level_count();
        let (given, needed) = (self.reduced_gravity.as_ref().map_or(0, Vec::len), levels - 1);
        let mut message = format!(
            "has {given} values, but the {levels} level(s) of stratification.thickness need \
             {needed}, one between each pair"
        );
        if given == levels {
            message += "; for a resting layer below the last, set stratification.abyss";
        } else if given == 0 {
            message += "; or give stratification.n2, density, or temperature and salinity";
        }
        refuse_if(given != needed, key, message)
    }

    /// Returns each level's thickness (m), either as it was given or as an equal share of the
    /// depth.
    pub fn thickness(&self) -> Vec<f64> {
        match (&self.thickness, self.depth, self.levels) {
            (Some(thickness), ..) => thickness.iter().map(|metres| metres.0).collect(),
            (None, Some(depth), Some(levels)) => vec![depth.0 / levels.0 as f64; levels.0 as usize],
            _ => Vec::new(),
        }
    }

    pub fn level_count(&self) -> usize {
        self.thickness().len()
    }

    pub fn interface_count(&self) -> usize {
        self.level_count() - 1 + usize::from(self.abyss.is_some())
    }

    /// Returns the levels, with NaN for any reduced gravity that [`with_maps`](Self::with_maps) must
    /// read once the grid is known.
    pub(super) fn layers(&self, reader: &mut FieldReader) -> Result<Layers, ConfigError> {
        let number = |gravity: &Gravity| gravity.number().unwrap_or(f64::NAN);
        let given: Vec<f64> = self.reduced_gravity.iter().flatten().map(number).collect();
        let mut layers = Layers::new(&self.thickness(), &given);
        layers.free_surface = self.free_surface;
        layers.abyss = self.abyss.as_ref().map(number);
        if self.varying {
            layers.reduced_gravity = vec![f64::NAN; layers.count() - 1];
            return Ok(layers);
        }
        let (plane, column) = (&reader.config.plane, column(&layers, reader.config));
        let mut remarks = Remarks::default();
        let mut profile = |key, fields, measure| profile(reader, key, fields, measure, &column);
        let (key, gravities) = if let Some(n2) = &self.n2 {
            let key = "stratification.n2";
            let n2 = profile(key, std::slice::from_ref(n2), Measure::FrequencySquared)?;
            (key, n2.reduced_gravity(&column, &mut remarks))
        } else if let Some(Measured(density)) = &self.density {
            let key = "stratification.density";
            (key, profile(key, density, Measure::Density)?.reduced_gravity(&column, &mut remarks))
        } else if let (Some(Measured(temperature)), Some(Measured(salinity))) =
            (&self.temperature, &self.salinity)
        {
            let key = "stratification.temperature";
            let temperature = profile(key, temperature, Measure::Temperature)?;
            let salinity = profile("stratification.salinity", salinity, Measure::Salinity)?;
            (key, temperature.reduced_gravity_with(&salinity, &column, &mut remarks))
        } else {
            return Ok(layers);
        };
        layers.reduced_gravity = gravities.map_err(|why| reader.config.error(key, why))?;
        if reader.config.is_ocean() && layers.abyss.is_none_or(f64::is_finite) {
            remarks.warnings.extend(doubtful_radius(&layers, plane.f0));
        }
        reader.take(key, "", remarks);
        Ok(layers)
    }
}

pub(super) fn column(layers: &Layers, config: &Config) -> Column {
    Column {
        centres: layers.mid_depths(),
        bottom: layers.thickness.iter().sum(),
        rho0: config.settings.basin.rho0.0,
        latitude: config.plane.latitude(),
    }
}

/// Returns the profile that one field in z gives, or that a number for each level gives.
pub(super) fn profile(
    reader: &mut FieldReader,
    key: &str,
    fields: &[ProfileField],
    measure: Measure,
    column: &Column,
) -> Result<Profile, ConfigError> {
    let profile = match fields {
        [field] => reader.profile(key, &field.0, measure)?,
        _ => {
            let values = fields.iter().filter_map(|field| field.0.constant());
            Profile::new(
                Curve::Samples(column.centres.iter().copied().zip(values).collect()),
                measure,
            )
        }
    };
    profile.check(column).map_err(|why| reader.config.error(key, why))?;
    Ok(profile)
}

/// Returns a warning if the first deformation radius is implausible. The radius is the speed of the
/// first internal wave over f0, and that speed is 0.3 to 3.5 m/s in the world's seas.
pub(super) fn doubtful_radius(layers: &Layers, f0: f64) -> Option<String> {
    let radius = *layers.deformation_radii(f0).get(usize::from(layers.free_surface))?;
    let speed = radius * f0.abs();
    (!(0.1..12.0).contains(&speed)).then(|| {
        format!(
            "gives a first deformation radius of {:.1} km, far outside any ocean's: its internal \
             waves would travel at {speed:.2} m/s, and not at 0.3 to 3.5; check the quantity and \
             its units",
            radius / 1e3
        )
    })
}
