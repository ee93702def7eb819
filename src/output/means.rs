//! `means.nc`: time means, and eddy kinetic energy.

pub(crate) const NAME: &str = "means.nc";
