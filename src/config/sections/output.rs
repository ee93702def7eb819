//! `[output]`: what is written, where and how often.

use super::Settings;
use crate::config::Period;
use crate::config::error::{Checked, refuse_if};
use crate::config::toml::reading::choice;
use crate::config::values::period::Moment;
use crate::config::values::types::checked_path;
use crate::input::limits::RECORDS;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use toml::Value as Toml;

/// The fields that can be stored, in the file's order. The first always is.
pub(super) const FIELDS: &[&str] =
    &["psi", "q", "transport", "u", "v", "zeta", "eta", "w", "ssh", "tau_x", "tau_y", "topography"];

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Output {
    /// The run's folder. It is empty until the default is made from the configuration's name.
    #[serde(deserialize_with = "checked_path")]
    pub directory: PathBuf,
    #[serde(skip_serializing_if = "Moment::is_zero")]
    pub start: Moment,
    pub interval: Period,
    pub diagnostics_interval: Period,
    pub precision: Precision,
    pub axes: Axes,
    pub fields: FieldNames,
    pub checkpoint_interval: Option<Period>,
    pub mean_interval: Option<Period>,
    #[serde(skip_serializing_if = "Moment::is_zero")]
    pub mean_start: Moment,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub eddy_statistics: bool,
}

impl Default for Output {
    fn default() -> Self {
        Self {
            directory: PathBuf::new(),
            start: Moment::default(),
            interval: Period::days(30.0),
            diagnostics_interval: Period::days(5.0),
            precision: Precision::Single,
            axes: Axes::Xy,
            fields: FieldNames(vec!["psi", "q", "transport"]),
            checkpoint_interval: None,
            mean_interval: None,
            mean_start: Moment::default(),
            eddy_statistics: false,
        }
    }
}

impl Output {
    pub(super) fn check(&self, settings: &Settings) -> Checked {
        let is_flat = settings.stratification.interface_count() == 0;
        for field in self.fields.0.iter().filter(|field| ["eta", "w"].contains(field)) {
            let message = format!("\"{field}\" needs an interface, and one level has none");
            refuse_if(is_flat, "output.fields", message)?;
            let message = format!("\"{field}\" is also the name of a tracer; rename the tracer");
            refuse_if(settings.tracers.contains_key(*field), "output.fields", message)?;
        }
        let lacks_degrees = self.axes == Axes::Lonlat && settings.basin.lon.is_none();
        refuse_if(lacks_degrees, "output.axes", "\"lonlat\" needs basin.lon and basin.lat")?;
        let is_stray = !self.mean_start.is_zero() && self.mean_interval.is_none();
        refuse_if(is_stray, "output.mean_start", "has no effect without output.mean_interval")?;
        let is_stray = self.eddy_statistics && self.mean_interval.is_none();
        refuse_if(
            is_stray,
            "output.eddy_statistics",
            "has no effect without output.mean_interval",
        )?;
        for name in settings.tracers.keys().filter(|_| self.eddy_statistics) {
            let message = format!(
                "would write a variable with the name of the tracer {name}; rename the tracer"
            );
            refuse_if(is_eddy_statistic(name), "output.eddy_statistics", message)?;
        }
        for (key, interval, things) in [
            ("output.interval", Some(self.interval), "records"),
            ("output.diagnostics_interval", Some(self.diagnostics_interval), "records"),
            ("output.mean_interval", self.mean_interval, "records"),
            ("output.checkpoint_interval", self.checkpoint_interval, "checkpoints"),
        ] {
            let Some(interval) = interval else { continue };
            settings.time.check_count(key, interval, RECORDS as f64, things)?;
        }
        Ok(())
    }
}

/// Whether the eddy statistics have a variable of this name, or could have one for some term.
fn is_eddy_statistic(name: &str) -> bool {
    let names = "uu uv vv uq vq u_eta v_eta eta_variance ssh_variance eddy_jacobian dpsidt rho0";
    let first_words = ["dqdt", "mke", "eke", "mpe", "epe", "upwelling"];
    names.split(' ').any(|taken| taken == name)
        || name.split('_').next().is_some_and(|word| first_words.contains(&word))
        || ["mean_power_", "eddy_power_"].iter().any(|start| name.starts_with(start))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Precision {
    Single,
    Double,
}

/// What the files call their horizontal dimensions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Axes {
    Xy,
    Lonlat,
}

/// Distinct names, `psi` first.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct FieldNames(pub Vec<&'static str>);

/// Reads the names from a list, or from one text with commas between them.
impl<'de> Deserialize<'de> for FieldNames {
    fn deserialize<D: serde::Deserializer<'de>>(given: D) -> Result<Self, D::Error> {
        let mut chosen = vec![FIELDS[0]];
        for item in Vec::<Toml>::deserialize(given)? {
            let words = item.as_str().map(|text| text.split(',').map(Toml::from).collect());
            for word in words.unwrap_or(vec![item]) {
                chosen.push(choice(&word, FIELDS).map_err(serde::de::Error::custom)?);
            }
        }
        Ok(Self(FIELDS.iter().copied().filter(|name| chosen.contains(name)).collect()))
    }
}
