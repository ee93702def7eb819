//! Turns formulas, NetCDF files and tables into fields on the model's grid.
//!
//! A file's variable passes through `netcdf` (which numbers), `meaning` (their units and sign),
//! `regrid` (where) and `time` (when), which `field` joins. Nothing here reads a setting:
//! errors and remarks are sentences, to which the caller adds the setting's name.

mod edition;
mod elliptic;
pub(crate) mod field;
pub(crate) mod formula;
pub(crate) mod limits;
mod meaning;
mod memory;
mod netcdf;
mod quality;
mod regrid;
mod stratification;
mod table;
pub(crate) mod text;
mod time;
mod units;

pub(crate) use self::netcdf::Dataset;
pub(crate) use edition::{Edition, Rule};
pub(crate) use elliptic::EllipticInput;
pub(crate) use field::drag_law::{DragLaw, NodeField};
pub(crate) use field::file::FileField;
pub(crate) use field::map::{Purpose, read_mask};
pub(crate) use field::reading::{Reading, Remarks};
pub(crate) use field::seas::keep_one_sea;
pub(crate) use field::series::Series;
pub(crate) use field::{Field, values_at};
pub(crate) use formula::FormulaForcing;
pub(crate) use meaning::measure::{Component, Measure};
pub(crate) use regrid::plane::{Geography, Plane, Points};
pub(crate) use regrid::vertical::Level;
pub(crate) use stratification::{Atlas, Column, Curve, Profile, Sampling, read_profile};
pub(crate) use table::{Release, read_releases};
pub(crate) use text::home::expand_home;
