//! Turns formulas, NetCDF files and tables into fields on the model's grid.
//!
//! A file's variable passes through `netcdf` (which numbers), `meaning` (their units and sign),
//! `regrid` (where) and `time` (when), which `map` and `series` join. Nothing here reads a setting:
//! errors and remarks are sentences, to which the caller adds the setting's name.

pub(crate) mod array;
mod drag_law;
pub(crate) mod duration;
mod edition;
mod elliptic;
mod field;
mod file_field;
pub(crate) mod formula;
mod home;
pub(crate) mod limits;
mod map;
mod meaning;
mod measure;
mod memory;
mod netcdf;
mod plane;
mod reading;
mod regrid;
mod seas;
mod series;
mod stratification;
mod table;
pub(crate) mod text;
mod time;
pub(crate) mod toml_value;
mod units;
mod vertical;
pub(crate) mod wording;

pub(crate) use self::netcdf::Dataset;
pub(crate) use drag_law::{DragLaw, NodeField};
pub(crate) use edition::Edition;
pub(crate) use elliptic::EllipticInput;
pub(crate) use field::{Field, values_at};
pub(crate) use file_field::FileField;
pub(crate) use formula::FormulaForcing;
pub(crate) use home::expand_home;
pub(crate) use map::{Purpose, read_mask};
pub(crate) use measure::{Component, Measure};
pub(crate) use plane::{Geography, Plane, Points};
pub(crate) use reading::{Reading, Remarks};
pub(crate) use seas::keep_one_sea;
pub(crate) use series::Series;
pub(crate) use stratification::{Column, Curve, Profile, read_profile};
pub(crate) use table::{Release, read_releases};
pub(crate) use vertical::Level;
