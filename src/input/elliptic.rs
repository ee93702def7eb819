//! Reads an elliptic problem from a NetCDF file, for `qgyre solve`.
//!
//! The equations are the same whichever way an axis runs, so no axis is reversed. Indices in
//! messages and in the answer are therefore the file's own.

use super::Measure;
use super::limits;
use super::netcdf::Dataset;
use super::netcdf::attributes::text_of;
use super::netcdf::packing::Packing;
use crate::elliptic::{Problem, Wall};
use crate::grid::Grid;
use ndarray::{Array2, Array3, ArrayD, Axis, Ix3};
use netcdf::{Extents, Variable};
use std::path::Path;

/// About how much memory the solver and its input take for each node.
const BYTES_PER_NODE: f64 = 100.0;
const AXES: [&str; 3] = ["z", "y", "x"];

/// A problem and its right-hand side.
pub(crate) struct EllipticInput {
    pub problem: Problem,
    pub grid: Grid,
    /// z, y and x, as the file gives them.
    pub coordinates: [Coordinate; 3],
    pub f: Array3<f64>,
    /// F(z), or the wall's values.
    pub target: Vec<f64>,
    pub notices: Vec<String>,
}

pub(crate) struct Coordinate {
    pub values: Vec<f64>,
    pub units: Option<String>,
    dimension: Option<String>,
}

impl EllipticInput {
    /// Reads the problem. A channel's file leaves out the column that would repeat the first. An
    /// error's text continues a sentence that starts with the file's name.
    pub fn read(path: &Path, is_periodic: bool) -> Result<Self, String> {
        let dataset = Dataset::open(path)?;
        let file = dataset.file()?;
        let coordinates = Coordinate::read_all(file)?;
        let reader = Reader { file, coordinates: &coordinates };
        let [nz, ny, nx] = reader.shape();
        fits_in_memory("its grid", &[nz, ny, nx])?;

        let mut notices = Vec::new();
        let (lx, ly) =
            (coordinates[2].length("x", &mut notices)?, coordinates[1].length("y", &mut notices)?);
        let thickness = reader.thickness(&mut notices)?;
        let cells = (ny - 1, if is_periodic { nx } else { nx - 1 });
        let water = reader.water(cells)?.unwrap_or_else(|| Array2::from_elem(cells, true));
        let grid = if is_periodic {
            Grid::channel_with_water(lx + lx / (nx - 1) as f64, ly, water.view())
        } else {
            Grid::with_water(lx, ly, water.view())
        };
        let grid = grid.map_err(|why| format!("has no basin: {why}"))?;
        if let filled @ 1.. = grid.filled_cells() {
            notices.push(format!(
                "filled the water that is cut off from the main basin (cells: {filled})"
            ));
        }
        let (wall, target) = match (reader.profile("F")?, reader.profile("wall")?) {
            (Some(_), Some(_)) => return Err("has both `F` and `wall`; give one of them".into()),
            (None, Some(wall)) => (Wall::Given, wall),
            (mean, None) => (Wall::Constrained, mean.unwrap_or(vec![0.0; nz])),
        };
        let one = || Array3::ones((1, 1, 1));
        let (a, g) =
            (reader.on_nodes("a")?.unwrap_or_else(one), reader.on_nodes("g")?.unwrap_or_else(one));
        let problem = Problem::new(grid.clone(), &thickness).with_a(a).with_g(g).with_wall(wall);

        let mut f = reader.everywhere("f")?;
        // The mainland has no equation, so f may be missing on its coast.
        for ((_, j, i), value) in f.indexed_iter_mut() {
            if !value.is_finite() && grid.coast(j, i) == Some(0) {
                *value = 0.0;
            }
        }
        if is_periodic {
            notices.extend(seam_notice(&f));
        }
        Ok(Self { problem, grid, coordinates, f, target, notices })
    }

    /// The `u` of another file on the same grid.
    pub fn read_guess(&self, path: &Path) -> Result<Array3<f64>, String> {
        let dataset = Dataset::open(path)?;
        let file = dataset.file()?;
        let coordinates = Coordinate::read_all(file)?;
        let reader = Reader { file, coordinates: &coordinates };
        if reader.shape() != self.f.shape() {
            return Err(format!(
                "has a grid of {:?} nodes, not {:?}",
                reader.shape(),
                self.f.shape()
            ));
        }
        reader.everywhere("u")
    }
}

/// Returns a notice if `f` seems to repeat its first column, or jumps where a channel's ends meet.
fn seam_notice(f: &Array3<f64>) -> Option<String> {
    let last = f.dim().2 - 1;
    let change = |from: usize, to: usize| {
        let [from, to] = [from, to].map(|i| f.index_axis(Axis(2), i));
        (&to - &from).fold(0.0, |largest, change| change.abs().max(largest))
    };
    let (seam, inside) = (change(last, 0), (0..last).map(|i| change(i, i + 1)).fold(0.0, f64::max));
    if seam < 1e-6 * change(0, 1) {
        Some(
            "the last column of `f` equals the first; if it is the same place, leave it out".into(),
        )
    } else {
        (seam > 3.0 * inside).then(|| "`f` jumps where the channel's ends meet".into())
    }
}

impl Coordinate {
    fn read_all(file: &netcdf::File) -> Result<[Self; 3], String> {
        let [z, y, x] = AXES.map(|name| Self::read(file, name));
        Ok([z?, y?, x?])
    }

    /// A file without `z` has one level, or as many as its `thickness` lists.
    fn read(file: &netcdf::File, name: &str) -> Result<Self, String> {
        let Some(variable) = file.variable(name) else {
            return match file.variable("thickness") {
                _ if name != "z" => Err(lacks(file, name)),
                None => Ok(Self { values: vec![0.5], units: None, dimension: None }),
                Some(_) => Self::read(file, "thickness").map(Self::into_centres),
            };
        };
        if variable.dimensions().len() > 1 || variable.len() == 0 {
            return Err(format!("needs `{name}` to be a list of values along one dimension"));
        }
        let dimension = variable.dimensions().first().map(|dimension| dimension.name());
        Ok(Self { values: values_of(&variable)?, units: text_of(&variable, "units"), dimension })
    }

    fn into_centres(mut self) -> Self {
        let mut top = 0.0;
        for value in &mut self.values {
            (*value, top) = (top + *value / 2.0, top + *value);
        }
        self
    }

    /// Returns the distance from the first value to the last (m). Fails unless the values are
    /// evenly spaced.
    fn length(&self, name: &str, notices: &mut Vec<String>) -> Result<f64, String> {
        let [first, .., last] = self.values[..] else {
            return Err(format!("needs `{name}` to have at least 3 nodes"));
        };
        if let Some(n) = self.values.iter().position(|value| !value.is_finite()) {
            return Err(format!("has no finite value for `{name}`[{n}]"));
        }
        let step = (last - first) / (self.values.len() - 1) as f64;
        // Coordinates are often rounded, or stored in single precision.
        let slack = 1e-3 * step.abs() + 2e-7 * first.abs().max(last.abs());
        let even = |n: usize| first + n as f64 * step;
        if let Some(n) = (0..self.values.len()).find(|&n| (self.values[n] - even(n)).abs() > slack)
        {
            let (found, hint) =
                (self.values[n], if name == "z" { ", or `thickness` given" } else { "" });
            return Err(format!(
                "needs `{name}` evenly spaced{hint}, but `{name}`[{n}] is {found}, not {}",
                even(n)
            ));
        }
        if step == 0.0 {
            return Err(format!("has the same value all along `{name}`"));
        }
        Ok((last - first).abs() * in_metres(name, self.units.as_deref(), notices)?)
    }
}

/// Returns the factor that converts a length in `units` to metres. It is 1 if they are not a unit
/// of length. Fails if they are degrees.
fn in_metres(name: &str, units: Option<&str>, notices: &mut Vec<String>) -> Result<f64, String> {
    let units = units.unwrap_or_default();
    if units.to_lowercase().starts_with("deg") {
        return Err(format!("gives `{name}` in degrees; it must be a distance on a plane"));
    }
    let factor = Measure::Length.factor(units).unwrap_or(1.0);
    notices.extend((factor != 1.0).then(|| format!("converted `{name}` from {units} to m")));
    Ok(factor)
}

struct Reader<'a> {
    file: &'a netcdf::File,
    coordinates: &'a [Coordinate; 3],
}

impl Reader<'_> {
    fn shape(&self) -> [usize; 3] {
        self.coordinates.each_ref().map(|coordinate| coordinate.values.len())
    }

    /// Returns a variable indexed `[z, y, x]`, with length 1 along the axes that it lacks, or
    /// `None` if the file does not have it.
    fn on_nodes(&self, name: &str) -> Result<Option<Array3<f64>>, String> {
        let Some(variable) = self.file.variable(name) else { return Ok(None) };
        let mut order = Vec::new();
        for (dimension, length) in long_dimensions(&variable) {
            let is_along =
                |axis: &usize| self.coordinates[*axis].dimension.as_ref() == Some(&dimension);
            // One dimension may serve two axes of a square grid.
            let Some(axis) = (0..3).filter(is_along).find(|axis| !order.contains(axis)) else {
                return Err(format!(
                    "has `{name}` along `{dimension}` (length {length}), which is not the dimension of x, y or z"
                ));
            };
            order.push(axis);
        }
        let mut lengths: Vec<usize> = order.iter().map(|&axis| self.shape()[axis]).collect();
        lengths.resize(3, 1);
        let absent: Vec<usize> = (0..3).filter(|axis| !order.contains(axis)).collect();
        order.extend(absent);
        let stored = ArrayD::from_shape_vec(lengths, values_of(&variable)?)
            .and_then(|all| all.into_dimensionality::<Ix3>());
        let stored = stored.map_err(|why| format!("cannot give `{name}`: {why}"))?;
        let mut positions = [0; 3];
        order.iter().enumerate().for_each(|(position, &axis)| positions[axis] = position);
        Ok(Some(stored.permuted_axes(positions)))
    }

    /// Returns a required variable, repeated along the axes that it lacks so that it covers every
    /// node.
    fn everywhere(&self, name: &str) -> Result<Array3<f64>, String> {
        let values = self.on_nodes(name)?.ok_or_else(|| lacks(self.file, name))?;
        let mut whole = Array3::zeros(self.shape());
        whole.assign(&values);
        Ok(whole)
    }

    /// Returns a variable's value on each level. The file may give one value for all.
    fn profile(&self, name: &str) -> Result<Option<Vec<f64>>, String> {
        let Some(values) = self.on_nodes(name)? else { return Ok(None) };
        if let Some(axis) = (1..3).find(|&axis| values.shape()[axis] > 1) {
            return Err(format!("has `{name}` along {}; it may depend on z only", AXES[axis]));
        }
        Ok(Some(values.iter().copied().cycle().take(self.shape()[0]).collect()))
    }

    fn thickness(&self, notices: &mut Vec<String>) -> Result<Vec<f64>, String> {
        let nz = self.shape()[0];
        if let Some(thickness) = self.profile("thickness")? {
            let own =
                self.file.variable("thickness").and_then(|variable| text_of(&variable, "units"));
            let units = own.or_else(|| self.coordinates[0].units.clone());
            let factor = in_metres("thickness", units.as_deref(), notices)?;
            return Ok(thickness.iter().map(|thickness| thickness * factor).collect());
        }
        // A single level's thickness drops out of the equations.
        let step =
            if nz == 1 { 1.0 } else { self.coordinates[0].length("z", notices)? / (nz - 1) as f64 };
        Ok(vec![step; nz])
    }

    /// The mask on the cells. Missing values are land.
    fn water(&self, (ny, nx): (usize, usize)) -> Result<Option<Array2<bool>>, String> {
        let Some(variable) = self.file.variable("water") else { return Ok(None) };
        let dimensions = long_dimensions(&variable);
        let is_x = |name: &str| name.to_lowercase().replace("index", "").contains('x');
        let x_first = match &dimensions[..] {
            [(first, rows), (second, columns)] if (*rows, *columns) == (ny, nx) => {
                nx == ny && is_x(first) && !is_x(second)
            }
            [(_, rows), (_, columns)] if (*rows, *columns) == (nx, ny) => true,
            _ => {
                let found: Vec<usize> = dimensions.iter().map(|&(_, length)| length).collect();
                return Err(format!(
                    "needs `water` on the [{ny}, {nx}] cells between the nodes, but its shape is {found:?}"
                ));
            }
        };
        let values = values_of(&variable)?;
        let at = |j: usize, i: usize| if x_first { i * ny + j } else { j * nx + i };
        Ok(Some(Array2::from_shape_fn((ny, nx), |(j, i)| values[at(j, i)] > 0.5)))
    }
}

/// Returns the names and lengths of a variable's dimensions, leaving out those of length one.
fn long_dimensions(variable: &Variable) -> Vec<(String, usize)> {
    let all = variable.dimensions().iter().map(|dimension| (dimension.name(), dimension.len()));
    all.filter(|&(_, length)| length != 1).collect()
}

fn values_of(variable: &Variable) -> Result<Vec<f64>, String> {
    let lengths: Vec<usize> =
        variable.dimensions().iter().map(|dimension| dimension.len()).collect();
    fits_in_memory(&format!("its `{}`", variable.name()), &lengths)?;
    Packing::of(variable).read(variable, Extents::All)
}

fn fits_in_memory(what: &str, lengths: &[usize]) -> Result<(), String> {
    let needed = BYTES_PER_NODE * lengths.iter().map(|&length| length as f64).product::<f64>();
    match limits::machine_memory() {
        Some(memory) if needed > memory => Err(format!(
            "is too large: {what} of {lengths:?} needs about {:.0} GB, and this machine has {:.0} GB",
            needed / 1e9,
            memory / 1e9
        )),
        _ => Ok(()),
    }
}

fn lacks(file: &netcdf::File, name: &str) -> String {
    let names: Vec<String> = file.variables().take(20).map(|variable| variable.name()).collect();
    format!("has no variable `{name}`; it has [{}]", names.join(", "))
}
