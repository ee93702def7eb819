//! The coordinates and the fixed facts of a basin, which the files share.

use super::Contents;
use super::layout::{Layout, TIME, Variable};
use crate::model::Parameters;

/// The vertical dimension of interface heights.
pub(super) const INTERFACE: &str = "z_interface";

/// Model time: a record coordinate, or a scalar if there are no `dimensions`.
pub(super) fn time(dimensions: &[&str]) -> Variable {
    Variable::new(TIME, dimensions, "model time")
        .with("standard_name", "time")
        .units("days since 0001-01-01 00:00:00")
        .with("calendar", "365_day")
        .with("axis", "T")
}

fn depth(name: &str, long_name: &str, depths: impl IntoIterator<Item = f64>) -> Variable {
    Variable::new(name, &[name], long_name)
        .with("standard_name", "depth")
        .units("m")
        .with("positive", "down")
        .with("axis", "Z")
        .holding(depths)
}

/// A variable whose last two dimensions are y and x.
pub(super) fn map(contents: &Contents, name: &str, outer: &[&str], long_name: &str) -> Variable {
    let variable = Variable::new(name, &[outer, &["y", "x"]].concat(), long_name);
    if contents.geography.is_some() { variable.with("coordinates", "lat lon") } else { variable }
}

impl Layout {
    /// Adds `z`, and what turns a level's mean ψ into its volume.
    pub(super) fn add_levels(&mut self, parameters: &Parameters) {
        let layers = &parameters.layers;
        self.axis(depth("z", "depth at mid-level", layers.mid_depths()));
        let by_level = |name, long_name, units, values: &[f64]| {
            Variable::new(name, &["z"], long_name).units(units).holding(values.to_vec())
        };
        let coupling = layers.vertical(parameters.f0).coupling;
        let (above, below) = (&coupling[..layers.count()], &coupling[1..]);
        self.add(by_level("thickness", "level thickness at rest", "m", &layers.thickness));
        self.add(by_level("coupling_above", "f0^2/g' at the level's top", "m-1", above));
        self.add(by_level("coupling_below", "f0^2/g' at the level's bottom", "m-1", below));
        let f0 = Variable::new("f0", &[], "Coriolis parameter at mid-basin");
        self.add(f0.units("s-1").holding([parameters.f0]));
        let area = Variable::new("basin_area", &[], "area of all the water");
        self.add(area.units("m2").holding([parameters.grid.total_area()]));
    }

    /// Adds the depth of the interface below each level that has one.
    pub(super) fn add_interfaces(&mut self, parameters: &Parameters) {
        let layers = &parameters.layers;
        let bottoms = (1..=layers.interfaces().len()).map(|n| layers.thickness[..n].iter().sum());
        self.axis(depth(INTERFACE, "depth of the interface at rest", bottoms));
    }

    /// Adds `x`, `y`, each node's `area`, and longitude and latitude if they are known.
    pub(super) fn add_nodes(&mut self, parameters: &Parameters, contents: &Contents) {
        let grid = &parameters.grid;
        for (name, long_name, length, cells) in [
            ("y", "distance north", grid.ly(), grid.ny()),
            ("x", "distance east", grid.lx(), grid.nx()),
        ] {
            let axis = Variable::new(name, &[name], long_name)
                .with("standard_name", format!("projection_{name}_coordinate"))
                .units("m")
                .with("axis", name.to_uppercase());
            self.axis(axis.holding((0..=cells).map(|n| length * n as f64 / cells as f64)));
        }
        if let Some((lon, lat)) = &contents.geography {
            self.add(longitude("lon", "x", "longitude").holding(lon.clone()));
            self.add(latitude("lat", "y", "latitude").holding(lat.clone()));
        }
        let areas = (0..=grid.ny()).flat_map(|j| (0..=grid.nx()).map(move |i| grid.area(j, i)));
        let area = map(contents, "area", &[], "water area round the node");
        self.add(area.with("standard_name", "cell_area").units("m2").holding(areas));
    }
}

pub(super) fn longitude(name: &str, dimension: &str, long_name: &str) -> Variable {
    let variable = Variable::new(name, &[dimension], long_name);
    variable.with("standard_name", "longitude").units("degrees_east")
}

pub(super) fn latitude(name: &str, dimension: &str, long_name: &str) -> Variable {
    let variable = Variable::new(name, &[dimension], long_name);
    variable.with("standard_name", "latitude").units("degrees_north")
}
