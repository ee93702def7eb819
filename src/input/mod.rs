//! Turns formulas, NetCDF files and tables into fields on the model's grid.
//!
//! Nothing here knows a setting. Errors are sentences, to which the caller adds the setting's name.

mod axis;
mod calendar;
mod dataset;
pub(crate) mod duration;
mod elliptic;
mod field;
mod file_field;
pub(crate) mod formula;
mod home;
pub(crate) mod limits;
mod map;
mod memory;
mod netcdf;
mod plane;
mod profile;
mod series;
mod table;
pub(crate) mod text;
mod timeline;
pub(crate) mod toml_value;
mod units;
pub(crate) mod wording;

pub(crate) use dataset::Dataset;
pub(crate) use elliptic::EllipticInput;
pub(crate) use field::{Field, values_at};
pub(crate) use file_field::FileField;
pub(crate) use formula::FormulaForcing;
pub(crate) use home::expand_home;
pub(crate) use map::{Level, Map};
pub(crate) use plane::{Geography, Plane, Points};
pub(crate) use profile::profile;
pub(crate) use series::Series;
pub(crate) use units::Measure;
