//! Reading what a picture shows from a run's NetCDF files. Read `records.rs` first.

pub(crate) mod basin;
pub(crate) mod labels;
pub(crate) mod mappable;
pub(crate) mod moment;
pub(crate) mod records;
pub(crate) mod region;
pub(crate) mod statistics;
pub(crate) mod stored_maps;
pub(crate) mod units;
