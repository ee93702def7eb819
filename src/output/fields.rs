//! `fields.nc`, the snapshots; and `blowup.nc`, the state at which a run failed.

pub(crate) const NAME: &str = "fields.nc";
