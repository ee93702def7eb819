//! The β-plane that the basin's settings describe.

use super::error::ConfigError;
use super::values::Values;
use crate::input::Plane;

pub(super) fn plane(values: &Values) -> Result<Plane, ConfigError> {
    let [nx, ny] = ["basin.nx", "basin.ny"].map(|key| values.number(key) as usize);
    let (Some(&[west, east]), Some(&[south, north])) =
        (values.numbers("basin.lon"), values.numbers("basin.lat"))
    else {
        let [lx, ly, f0, beta] =
            ["basin.lx", "basin.ly", "basin.f0", "basin.beta"].map(|key| values.number(key));
        return Ok(Plane { nx, ny, lx, ly, f0, beta, edges: None });
    };
    let east = if east < west { east + 360.0 } else { east };
    if !(1e-9..=360.0).contains(&(east - west)) {
        return Err(values.error("basin.lon", "must run from west to east, at most 360° apart"));
    }
    if north - south < 1e-9 {
        return Err(values.error("basin.lat", "must run from south to north"));
    }
    if ((south + north) / 2.0).to_radians().sin().abs() < 1e-9 {
        return Err(values.error("basin.lat", "is centred on the equator, where f0 is zero"));
    }
    Ok(Plane::on_globe([nx, ny], [west, east], [south, north]))
}
