//! `diagnostics.nc`: mass, energy, islands and the solver, against time.

pub(crate) const NAME: &str = "diagnostics.nc";
