//! The coordinates and the fixed facts of a basin, which the files share.

use super::layout::{ENDS, Layout, TIME, TIME_BOUNDS, Variable};
use crate::model::Parameters;
use crate::output::{Axes, Contents, stratification};

/// The vertical dimension of interface heights.
pub(crate) const INTERFACE: &str = "z_interface";

/// The attribute of a channel's `x` that gives its length, under the name that Ferret knows.
pub(crate) const PERIOD: &str = "modulo";

/// Model time: a record coordinate, or a scalar if there are no `dimensions`.
pub(crate) fn time(dimensions: &[&str]) -> Variable {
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

/// The names of the northward and eastward dimensions.
pub(crate) fn horizontal(contents: &Contents) -> [&'static str; 2] {
    match (contents.axes, &contents.geography) {
        (Axes::LonLat, Some(_)) => ["lat", "lon"],
        _ => ["y", "x"],
    }
}

/// A variable on the nodes.
fn on_nodes(contents: &Contents, name: &str, outer: &[&str], long_name: &str) -> Variable {
    let variable = Variable::new(name, &[outer, &horizontal(contents)].concat(), long_name);
    match (contents.axes, &contents.geography) {
        (Axes::Xy, Some(_)) => variable.with("coordinates", "lat lon"),
        _ => variable,
    }
}

/// A field on the nodes, which names the weights of its area mean.
pub(crate) fn map(contents: &Contents, name: &str, outer: &[&str], long_name: &str) -> Variable {
    on_nodes(contents, name, outer, long_name).with("cell_measures", "area: area")
}

impl Layout {
    /// Adds the time of a file whose records each cover a span. It must be the last variable.
    pub(crate) fn add_time_with_bounds(&mut self) {
        self.dimension(ENDS, 2);
        self.add(Variable::bare(TIME_BOUNDS, &[TIME, ENDS]));
        self.add(time(&[TIME]).with("bounds", TIME_BOUNDS));
    }

    /// Adds `z`, and the variables that convert a level's mean ψ to its volume.
    pub(crate) fn add_levels(&mut self, parameters: &Parameters) {
        let layers = &parameters.layers;
        self.axis(depth("z", "depth at mid-level", layers.mid_depths()).with("bounds", "z_bnds"));
        let tops_and_bottoms = layers.thickness.iter().scan(0.0, |bottom, thickness| {
            let top = *bottom;
            *bottom += thickness;
            Some([top, *bottom])
        });
        self.dimension(ENDS, 2);
        self.add(Variable::bare("z_bnds", &["z", ENDS]).holding(tops_and_bottoms.flatten()));
        let by_level = |name, long_name: &str, units, values: &[f64]| {
            Variable::new(name, &["z"], long_name).units(units).holding(values.to_vec())
        };
        let coupling = layers.vertical(parameters.f0).coupling;
        let (above, below) = (&coupling[..layers.count()], &coupling[1..]);
        self.add(by_level("thickness", "level thickness at rest", "m", &layers.thickness));
        let of = if layers.vary() { "area mean of " } else { "" };
        let [top, bottom] =
            ["top", "bottom"].map(|end| format!("{of}f0^2/g' at the level's {end}"));
        self.add(by_level("coupling_above", &top, "m-1", above));
        self.add(by_level("coupling_below", &bottom, "m-1", below));
        let f0 = Variable::new("f0", &[], "Coriolis parameter at mid-basin");
        self.add(f0.units("s-1").holding([parameters.f0]));
        let area = Variable::new("basin_area", &[], "area of all the water");
        self.add(area.units("m2").holding([parameters.grid.total_area()]));
    }

    /// Adds the depth of the interface below each level that has one, unless the file has it.
    pub(crate) fn add_interfaces(&mut self, parameters: &Parameters) {
        if self.length(INTERFACE) == 0 {
            let bottoms = parameters.layers.interface_depths();
            self.axis(depth(INTERFACE, "depth of the interface at rest", bottoms));
        }
    }

    /// Adds `x`, `y`, each node's `area`, longitude and latitude if they are known, and the reduced
    /// gravities if they vary.
    pub(crate) fn add_nodes(&mut self, parameters: &Parameters, contents: &Contents) {
        let grid = &parameters.grid;
        let [north, east] = horizontal(contents);
        self.dimension(north, grid.rows());
        self.dimension(east, grid.columns());
        let distance = |name: &str, dimension: &str, long_name: &str| {
            let variable = Variable::new(name, &[dimension], long_name).units("m");
            if name != dimension {
                return variable;
            }
            variable
                .with("standard_name", format!("projection_{name}_coordinate"))
                .with("axis", name.to_uppercase())
        };
        let y = (0..grid.rows()).map(|j| grid.ly() * j as f64 / grid.ny() as f64);
        self.add(distance("y", north, "distance north").holding(y));
        let x = (0..grid.columns()).map(|i| grid.lx() * i as f64 / grid.nx() as f64);
        let x = distance("x", east, "distance east").holding(x);
        self.add(if grid.is_periodic() { x.with(PERIOD, grid.lx()) } else { x });
        if let Some((lon, lat)) = &contents.geography {
            let lon = longitude("lon", east, "longitude").holding(lon[..grid.columns()].to_vec());
            let lat = latitude("lat", north, "latitude").holding(lat.clone());
            self.add(if east == "lon" { lon.with("axis", "X") } else { lon });
            self.add(if north == "lat" { lat.with("axis", "Y") } else { lat });
        }
        let areas = ndarray::indices(grid.nodes()).into_iter().map(|(j, i)| grid.area(j, i));
        let area = on_nodes(contents, "area", &[], "water area round the node");
        self.add(area.with("standard_name", "cell_area").units("m2").holding(areas));
        stratification::add_reduced_gravity(self, parameters, contents);
    }
}

pub(crate) fn longitude(name: &str, dimension: &str, long_name: &str) -> Variable {
    let variable = Variable::new(name, &[dimension], long_name);
    variable.with("standard_name", "longitude").units("degrees_east")
}

pub(crate) fn latitude(name: &str, dimension: &str, long_name: &str) -> Variable {
    let variable = Variable::new(name, &[dimension], long_name);
    variable.with("standard_name", "latitude").units("degrees_north")
}

/// Returns the value of an evenly spaced coordinate at this many cells from its first node.
pub(crate) fn between_nodes(nodes: &[f64], cells: f64) -> f64 {
    nodes[0] + cells * (nodes[1] - nodes[0])
}
