//! Works out what each of a variable's dimensions means.

use super::attributes::{numbers_of, text_of};
use super::dataset::{Dataset, split};
use super::packing::Packing;
use crate::input::limits::RECORDS;
use crate::input::{Edition, Measure, Rule};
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

pub(crate) struct Dimension<'a> {
    pub name: String,
    /// Its place among all the variable's dimensions.
    pub position: usize,
    pub length: usize,
    pub role: Option<Role>,
    pub coordinate: Option<Variable<'a>>,
    pub edition: Edition,
    dataset: &'a Dataset,
    /// The path of the dimension's coordinate, or of the variable if there is none.
    path: String,
}

/// All the dimensions of the variable at `path`.
pub(super) fn dimensions<'a>(
    dataset: &'a Dataset,
    path: &str,
    edition: Edition,
) -> Result<Vec<Dimension<'a>>, String> {
    let mut found = Vec::new();
    for (position, dimension) in dataset.variable(path)?.dimensions().iter().enumerate() {
        let (name, length) = (dimension.name(), dimension.len());
        if !(1..=RECORDS).contains(&length) {
            return Err(format!(
                "has {length} values along {name}; the limits are 1 and {RECORDS}"
            ));
        }
        let scope = if !edition.has(Rule::CoordinatesInScope) {
            dataset.in_scope("", None)
        } else {
            dataset.in_scope(path, Some(&name))
        };
        let along_it = || {
            let variables =
                scope.iter().filter_map(|&path| Some((path, dataset.variable(path).ok()?)));
            variables
                .filter(|(_, other)| matches!(other.dimensions(), [only] if only.name() == name))
        };
        let stands_in = |(other, variable): &(&str, Variable)| {
            role_of(variable, edition).is_some()
                && (*other != path || !edition.has(Rule::CoordinatesInScope))
        };
        let own = along_it().find(|(path, _)| split(path).1 == name);
        let (own_path, coordinate) = own.or_else(|| along_it().find(stands_in)).unzip();
        let role = coordinate.as_ref().and_then(|coordinate| role_of(coordinate, edition));
        let role = role.or_else(|| role_by_name(&name, edition));
        let path = own_path.unwrap_or(path).to_owned();
        found.push(Dimension { name, position, length, role, coordinate, edition, dataset, path });
    }
    Ok(found)
}

impl Dimension<'_> {
    pub fn attribute(&self, name: &str) -> Option<String> {
        text_of(self.coordinate.as_ref()?, name)
    }

    pub fn has_attribute(&self, name: &str) -> bool {
        self.coordinate.as_ref().is_some_and(|coordinate| coordinate.attribute(name).is_some())
    }

    pub fn numbers(&self, attribute: &str) -> Vec<f64> {
        self.coordinate.as_ref().map_or_else(Vec::new, |found| numbers_of(found, attribute))
    }

    pub fn values(&self) -> Result<Vec<f64>, String> {
        let name = &self.name;
        let coordinate = self
            .coordinate
            .as_ref()
            .ok_or_else(|| format!("has no coordinate variable for {name}"))?;
        let values = self.read(coordinate)?;
        if values.iter().any(|value| value.is_nan()) {
            return Err(format!("has missing values in its coordinate {name}"));
        }
        Ok(values)
    }

    pub fn metres(&self) -> Result<Vec<f64>, String> {
        let units = self.attribute("units");
        let factor = units.map_or(Ok(1.0), |units| Measure::Length.factor_in(&units, self.edition));
        let factor = factor.map_err(|why| format!("has a coordinate {} in {why}", self.name))?;
        Ok(self.values()?.into_iter().map(|value| value * factor).collect())
    }

    /// Longitudes east or latitudes north.
    pub fn degrees(&self) -> Result<Vec<f64>, String> {
        let units = self.attribute("units").unwrap_or_default().to_lowercase();
        let factor = match bearing(&units) {
            _ if !self.edition.has(Rule::AnglesInAnyUnits) => 1.0,
            Some("west" | "w" | "south" | "s") => -1.0,
            _ if units.starts_with("rad") => 1f64.to_degrees(),
            _ => 1.0,
        };
        Ok(self.values()?.into_iter().map(|value| value * factor).collect())
    }

    /// The two ends of each cell, from the variable that the coordinate's `attribute` names.
    pub fn bounds(&self, attribute: &str) -> Option<Bounds> {
        self.bounds_in(&self.attribute(attribute)?)
    }

    /// Returns bounds that have their usual name but that no attribute refers to, as programs such
    /// as xarray often leave them. They are accepted if they enclose the coordinate, which shows
    /// that they are in its units.
    pub fn unlinked_bounds(&self) -> Option<Bounds> {
        let named = |ending| self.bounds_in(&format!("{}_{ending}", self.name));
        let (bounds, values) = (named("bnds").or_else(|| named("bounds"))?, self.values().ok()?);
        let holds = |(&[start, end], value): (&[f64; 2], &f64)| (start..=end).contains(value);
        bounds.ends.iter().zip(&values).all(holds).then_some(bounds)
    }

    fn bounds_in(&self, name: &str) -> Option<Bounds> {
        let variable = self.dataset.referred_to(&self.path, name)?;
        let [first, second] = variable.dimensions() else { return None };
        let strides = match [first.len(), second.len()] {
            [length, 2] if length == self.length && second.name() != self.name => [2, 1],
            [2, length] if length == self.length => [1, length],
            _ => return None,
        };
        let values =
            self.read(&variable).ok().filter(|all| all.iter().all(|end| end.is_finite()))?;
        let ends = |cell: usize| {
            let [a, b] = [0, 1].map(|end| values[cell * strides[0] + end * strides[1]]);
            [a.min(b), a.max(b)]
        };
        Some(Bounds {
            ends: (0..self.length).map(ends).collect(),
            units: text_of(&variable, "units"),
        })
    }

    fn read(&self, variable: &Variable) -> Result<Vec<f64>, String> {
        Packing::in_edition(variable, self.edition).without_range().read(variable, (..).into())
    }
}

pub(crate) struct Bounds {
    pub ends: Vec<[f64; 2]>,
    /// The bounds' units, if they differ from the coordinate's, as they do in some programs' files.
    pub units: Option<String>,
}

/// The end of units such as `degrees_east`.
fn bearing(units: &str) -> Option<&str> {
    let rest = units.strip_prefix("degrees").or_else(|| units.strip_prefix("degree"))?;
    Some(rest.trim_start_matches(['_', ' ']))
}

/// What a coordinate measures, by its attributes or else its name.
pub(crate) fn role_of(coordinate: &Variable, edition: Edition) -> Option<Role> {
    let attribute = |name| text_of(coordinate, name).unwrap_or_default().to_lowercase();
    let units = attribute("units");
    let role = match bearing(&units) {
        Some("east" | "e") => Role::Lon,
        Some("north" | "n") => Role::Lat,
        Some("west" | "w") if edition.has(Rule::AnglesInAnyUnits) => Role::Lon,
        Some("south" | "s") if edition.has(Rule::AnglesInAnyUnits) => Role::Lat,
        _ if units.contains(" as %y") && edition.has(Rule::MoreTimeEncodings) => Role::Time,
        _ if units.contains(" since ") => Role::Time,
        _ if !attribute("positive").is_empty() => Role::Depth,
        _ => [
            attribute("standard_name"),
            coordinate.name(),
            attribute("axis"),
            attribute("long_name"),
        ]
        .iter()
        .find_map(|name| role_by_name(name, edition))?,
    };
    Some(match role {
        Role::X if units.starts_with("deg") => Role::Lon,
        Role::Y if units.starts_with("deg") => Role::Lat,
        role => role,
    })
}

pub(super) fn role_by_name(name: &str, edition: Edition) -> Option<Role> {
    let name = name.to_lowercase();
    let name = name.strip_prefix("projection_").unwrap_or(&name);
    Some(match name.split(|c: char| !c.is_alphabetic()).next()? {
        "x" | "xc" | "xg" | "xh" | "xq" | "xt" | "xu" | "easting" => Role::X,
        "y" | "yc" | "yg" | "yh" | "yq" | "yt" | "yu" | "yv" | "northing" => Role::Y,
        "lon" | "lons" | "longitude" => Role::Lon,
        "lat" | "lats" | "latitude" => Role::Lat,
        "z" | "depth" | "lev" | "level" | "layer" => Role::Depth,
        "t" | "time" | "month" | "day" | "dayofyear" => Role::Time,
        _ if !edition.has(Rule::MoreAxisNames) => return None,
        "pressure" | "pres" | "p" | "deptht" | "depthu" | "depthv" | "depthw" | "zl" | "zi"
        | "zt" => Role::Depth,
        "date" | "times" | "months" => Role::Time,
        _ if name.ends_with("_time") => Role::Time,
        _ if name == "sea_water_pressure" => Role::Depth,
        _ => return None,
    })
}
