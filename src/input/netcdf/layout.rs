//! Works out what each of a variable's dimensions means.

use super::packing::Packing;
use crate::input::dataset::text_of;
use crate::input::limits::RECORDS;
use crate::input::units::Measure;
use netcdf::Variable;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    X,
    Y,
    Lon,
    Lat,
    Depth,
    Time,
}

/// A dimension that is longer than one.
pub(crate) struct Dimension<'a> {
    pub name: String,
    /// Its place among all the variable's dimensions.
    pub position: usize,
    pub length: usize,
    pub role: Option<Role>,
    pub coordinate: Option<Variable<'a>>,
}

pub(crate) fn dimensions<'a>(
    file: &'a netcdf::File,
    variable: &Variable,
) -> Result<Vec<Dimension<'a>>, String> {
    let mut found = Vec::new();
    for (position, dimension) in variable.dimensions().iter().enumerate() {
        let (name, length) = (dimension.name(), dimension.len());
        if !(1..=RECORDS).contains(&length) {
            return Err(format!(
                "has {length} values along {name}; the limits are 1 and {RECORDS}"
            ));
        }
        if length > 1 {
            let lies_along =
                |other: &Variable| matches!(other.dimensions(), [only] if only.name() == name);
            let stands_in = |other: &Variable| lies_along(other) && role_of(other).is_some();
            let coordinate = file
                .variable(&name)
                .filter(lies_along)
                .or_else(|| file.variables().find(stands_in));
            let role = coordinate.as_ref().and_then(role_of).or_else(|| role_by_name(&name));
            found.push(Dimension { name, position, length, role, coordinate });
        }
    }
    Ok(found)
}

impl Dimension<'_> {
    pub fn attribute(&self, name: &str) -> Option<String> {
        text_of(self.coordinate.as_ref()?, name)
    }

    pub fn values(&self) -> Result<Vec<f64>, String> {
        let name = &self.name;
        let coordinate = self.coordinate.as_ref().ok_or_else(|| {
            format!(
                "has no coordinate variable for {name}; a curvilinear grid must be regridded first"
            )
        })?;
        let values = Packing::of(coordinate).without_range().read(coordinate, (..).into())?;
        if values.iter().any(|value| value.is_nan()) {
            return Err(format!("has missing values in its coordinate {name}"));
        }
        Ok(values)
    }

    pub fn metres(&self) -> Result<Vec<f64>, String> {
        let factor =
            self.attribute("units").map_or(Ok(1.0), |units| Measure::Length.factor(&units));
        let factor = factor.map_err(|why| format!("has a coordinate {} in {why}", self.name))?;
        Ok(self.values()?.into_iter().map(|value| value * factor).collect())
    }
}

fn role_of(coordinate: &Variable) -> Option<Role> {
    let attribute = |name| text_of(coordinate, name).unwrap_or_default().to_lowercase();
    let units = attribute("units");
    let bearing = units.strip_prefix("degree").map(|rest| rest.trim_start_matches(['s', '_', ' ']));
    let role = match bearing {
        Some("east" | "e") => Role::Lon,
        Some("north" | "n") => Role::Lat,
        _ if units.contains(" since ") => Role::Time,
        _ if !attribute("positive").is_empty() => Role::Depth,
        _ => [
            attribute("standard_name"),
            coordinate.name(),
            attribute("axis"),
            attribute("long_name"),
        ]
        .iter()
        .find_map(|name| role_by_name(name))?,
    };
    Some(match role {
        Role::X if units.starts_with("deg") => Role::Lon,
        Role::Y if units.starts_with("deg") => Role::Lat,
        role => role,
    })
}

fn role_by_name(name: &str) -> Option<Role> {
    let name = name.to_lowercase();
    let name = name.strip_prefix("projection_").unwrap_or(&name);
    Some(match name.split(|c: char| !c.is_alphabetic()).next()? {
        "x" | "xc" | "xg" | "xh" | "xq" | "xt" | "xu" | "easting" => Role::X,
        "y" | "yc" | "yg" | "yh" | "yq" | "yt" | "yu" | "yv" | "northing" => Role::Y,
        "lon" | "lons" | "longitude" => Role::Lon,
        "lat" | "lats" | "latitude" => Role::Lat,
        "z" | "depth" | "lev" | "level" | "layer" => Role::Depth,
        "t" | "time" | "month" | "day" | "dayofyear" => Role::Time,
        _ => return None,
    })
}
