//! `[stratification]`: the levels, and the reduced gravities between them.

use super::Settings;
use crate::Layers;
use crate::config::error::{Checked, ConfigError, Fault, refuse_if};
use crate::config::field_reader::FieldReader;
use crate::config::types::{Levels, Positive, ProfileField};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Stratification {
    pub thickness: Option<Vec<Positive>>,
    pub depth: Option<Positive>,
    pub levels: Option<Levels>,
    pub reduced_gravity: Option<Vec<Positive>>,
    pub n2: Option<ProfileField>,
    pub free_surface: bool,
    pub abyss: Option<Positive>,
}

impl Stratification {
    pub(super) fn check(&self, settings: &Settings) -> Checked {
        self.check_levels()?;
        self.check_reduced_gravity()?;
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

    fn check_reduced_gravity(&self) -> Checked {
        let key = "stratification.reduced_gravity";
        if self.n2.is_some() {
            let message = "follows from stratification.n2; give only one";
            return refuse_if(self.reduced_gravity.is_some(), key, message);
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
            message += "; or give stratification.n2";
        }
        refuse_if(given != needed, key, message)
    }

    /// Each level's thickness, given outright or as equal shares of the depth (m).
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

    pub(super) fn layers(&self, reader: &mut FieldReader) -> Result<Layers, ConfigError> {
        let given: Vec<f64> = self.reduced_gravity.iter().flatten().map(|g| g.0).collect();
        let mut layers = Layers::new(&self.thickness(), &given);
        layers.free_surface = self.free_surface;
        layers.abyss = self.abyss.map(|gravity| gravity.0);
        if let Some(n2) = &self.n2 {
            let key = "stratification.n2";
            layers.reduced_gravity = reader
                .profile(key, &n2.0)?
                .reduced_gravity(&layers.mid_depths(), layers.thickness.iter().sum())
                .map_err(|why| reader.config.error(key, why))?;
        }
        Ok(layers)
    }
}
