//! The basin that a file of maps describes: its axes, its coasts and its levels.
//!
//! A channel's first column of nodes is repeated at its eastern end, so that every cell has its
//! four corners at hand.

use super::units::{Units, rounded};
use crate::Grid;
use crate::grid::operators::BasinOperators;
use crate::output::file::stored::Stored;
use crate::output::{FILL, FileError, SLIP_LENGTH};
use crate::plot::draw::axis::{Axis, Notation};
use ndarray::{Array2, ArrayView2};
use std::ops::Range;
use toml::Value as Toml;

/// A basin whose sides differ by more than this factor is drawn stretched, or nothing could be seen
/// in it.
const THINNEST: f32 = 6.0;

/// One horizontal direction.
#[derive(Clone)]
pub(crate) struct Side {
    pub axis: Axis,
    pub cells: usize,
    /// A cell's size (m).
    pub spacing: f64,
    name: &'static str,
}

#[derive(Clone)]
pub(crate) struct Basin {
    pub units: Units,
    pub x: Side,
    pub y: Side,
    pub is_periodic: bool,
    /// Which cells are water, indexed `[j, i]`.
    pub water: Array2<bool>,
    pub thickness: Vec<f64>,
    /// The depth of each level's middle (m).
    pub depths: Vec<f64>,
    /// f0²/g' for each interface, from the top down.
    pub couplings: Vec<f64>,
    pub f0: f64,
}

impl Side {
    fn read(file: &Stored, name: &'static str, wraps: bool) -> Result<Self, FileError> {
        let cells = file.length(name).unwrap_or(0).saturating_sub(usize::from(!wraps));
        let ends = |name| match file.values(name, &[])?[..] {
            [first, second, .., last] if first < last && (last - first).is_finite() => {
                Ok([first, if wraps { last + second - first } else { last }])
            }
            _ => Err(file.error(format!("its `{name}` does not increase"))),
        };
        let (degrees, label, notation) = match name {
            "x" => ("lon", "Longitude", Notation::Longitude),
            _ => ("lat", "Latitude", Notation::Latitude),
        };
        let metres = ends(name)?;
        let axis = match file.has(degrees) {
            true => Axis { label: label.into(), ends: ends(degrees)?, notation },
            false => Units::of(file)?.distance_axis(name, metres),
        };
        Ok(Self { axis, cells, spacing: (metres[1] - metres[0]) / cells as f64, name })
    }

    pub fn length(&self) -> f64 {
        self.spacing * self.cells as f64
    }

    /// Some of its cells, as a side of their own.
    pub fn part(&self, cells: Range<usize>, units: Units) -> Self {
        let (nodes, [first, last]) = ([cells.start, cells.end].map(|n| n as f64), self.axis.ends);
        let axis = match self.is_in_degrees() {
            true => {
                let ends = nodes.map(|node| first + (last - first) * node / self.cells as f64);
                Axis { ends, ..self.axis.clone() }
            }
            false => units.distance_axis(self.name, nodes.map(|node| node * self.spacing)),
        };
        Self { axis, cells: cells.len(), ..*self }
    }

    /// Returns the node nearest to a place, in metres or in degrees, or why there is none.
    pub fn nearest_node(&self, place: f64, is_in_degrees: bool) -> Result<usize, String> {
        if is_in_degrees && !self.is_in_degrees() {
            return Err("it has no longitudes or latitudes; give x or y".into());
        }
        let [first, last] = if is_in_degrees { self.axis.ends } else { [0.0, self.length()] };
        let is_longitude = is_in_degrees && self.axis.notation == Notation::Longitude;
        let place = match is_longitude && !(first..=last).contains(&place) {
            true => first + (place - first).rem_euclid(360.0),
            false => place,
        };
        let fraction = (place - first) / (last - first);
        // The side's length is a product, which may round to just below what the user gave.
        if !(-1e-9..=1.0 + 1e-9).contains(&fraction) {
            return Err(format!("{place} is outside its basin, which spans {first} to {last}"));
        }
        Ok((fraction * self.cells as f64).round() as usize)
    }

    pub fn is_in_degrees(&self) -> bool {
        matches!(self.axis.notation, Notation::Longitude | Notation::Latitude)
    }

    /// Where a row or column of nodes lies, such as "x = 1200 km" or "35°N".
    pub fn position(&self, node: usize, units: Units) -> String {
        if !self.is_in_degrees() {
            return format!("{} = {}", self.name, units.distance(node as f64 * self.spacing));
        }
        let [first, last] = self.axis.ends;
        self.axis.write(rounded(first + (last - first) * node as f64 / self.cells as f64, 5), 0.1)
    }
}

impl Basin {
    pub fn read(file: &Stored) -> Result<Self, FileError> {
        let is_periodic = file.period().is_some();
        let (x, y) = (Side::read(file, "x", is_periodic)?, Side::read(file, "y", false)?);
        let shares = file.rows("area", &[], 0..y.cells + 1)? / (x.spacing * y.spacing);
        let mut couplings = file.values("coupling_below", &[])?;
        couplings.retain(|&coupling| coupling > 0.0);
        let (thickness, depths) = (file.values("thickness", &[])?, file.values("z", &[])?);
        if thickness.is_empty() || thickness.len() != depths.len() {
            return Err(file.error("its levels are damaged"));
        }
        let water = water_cells(shares.view(), is_periodic);
        let (units, f0) = (Units::of(file)?, file.value("f0")?);
        Ok(Self { units, x, y, is_periodic, water, thickness, depths, couplings, f0 })
    }

    /// The model's own stencils in this basin, with the slip of the walls that the file describes.
    ///
    /// The flag says whether that slip is known. Early files do not hold a slip length that varies
    /// from place to place.
    pub fn operators(&self, file: &Stored) -> Result<(BasinOperators, bool), FileError> {
        let build = if self.is_periodic { Grid::channel_with_water } else { Grid::with_water };
        let grid = build(self.x.length(), self.y.length(), self.water.view());
        let grid = grid.map_err(|cause| file.error(cause))?;
        if file.dimensions(SLIP_LENGTH).is_ok_and(|dimensions| dimensions.len() == 2) {
            let lengths = file.rows(SLIP_LENGTH, &[], 0..grid.rows())?;
            let length =
                |j, i| if lengths[[j, i]] == FILL { f64::INFINITY } else { lengths[[j, i]] };
            return Ok((BasinOperators::new(grid, &length), true));
        }
        let length = match setting(file, "friction", "walls") {
            Some(Toml::String(walls)) if walls == "no_slip" => Some(0.0),
            Some(Toml::Table(walls)) => walls.get("slip_length").and_then(|length| match length {
                Toml::Integer(metres) => Some(*metres as f64),
                other => other.as_float(),
            }),
            _ => Some(f64::INFINITY),
        };
        Ok((BasinOperators::new(grid, &|_, _| length.unwrap_or(0.0)), length.is_some()))
    }

    pub fn levels(&self) -> usize {
        self.thickness.len()
    }

    /// Such as "192 × 192 cells, 3 levels".
    pub fn size(&self) -> String {
        let (nx, ny, levels) = (self.x.cells, self.y.cells, self.levels());
        format!("{nx} × {ny} cells, {levels} level{}", if levels == 1 { "" } else { "s" })
    }

    /// A map's width over its height.
    pub fn aspect(&self) -> f32 {
        self.true_aspect().clamp(1.0 / THINNEST, THINNEST)
    }

    pub fn is_stretched(&self) -> bool {
        self.aspect() != self.true_aspect()
    }

    fn true_aspect(&self) -> f32 {
        (self.x.length() / self.y.length()) as f32
    }

    /// The shape of a map.
    pub fn nodes(&self) -> (usize, usize) {
        (self.y.cells + 1, self.x.cells + 1)
    }

    /// How many of the four cells round a node are water.
    pub fn water_round(&self, j: usize, i: usize) -> usize {
        let nx = self.x.cells;
        let [west, east] = match self.is_periodic {
            true => [(i + nx - 1) % nx, i % nx],
            false => [i.wrapping_sub(1), i],
        };
        let cells = [(j.wrapping_sub(1), west), (j.wrapping_sub(1), east), (j, west), (j, east)];
        cells.into_iter().filter(|&cell| self.water.get(cell) == Some(&true)).count()
    }

    /// A map's value at fractions across and up the basin, bilinear between the nodes that have
    /// one; or `None` on land.
    pub fn sample(&self, values: &Array2<f64>, across: f64, up: f64) -> Option<f64> {
        let (j, along_y) = locate(up, self.y.cells);
        let (i, along_x) = locate(across, self.x.cells);
        let (mut sum, mut weights) = (0.0, f64::MIN_POSITIVE);
        for (dj, di) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let (value, weight) = (values[[j + dj, i + di]], along_y[dj] * along_x[di]);
            if !value.is_nan() {
                (sum, weights) = (sum + weight * value, weights + weight);
            }
        }
        self.water[[j, i]].then_some(sum / weights)
    }
}

/// One setting of the run that wrote a file.
pub(crate) fn setting(file: &Stored, section: &str, key: &str) -> Option<Toml> {
    let settings: toml::Table = file.configuration().ok()?.parse().ok()?;
    settings.get(section)?.get(key).cloned()
}

/// The cell that lies a fraction of the way along a side, and the weights of its two ends.
pub(crate) fn locate(fraction: f64, cells: usize) -> (usize, [f64; 2]) {
    let position = fraction * cells as f64;
    let cell = (position as usize).min(cells - 1);
    (cell, [1.0 - position + cell as f64, position - cell as f64])
}

/// Returns which cells are water, given the share of water round each node.
///
/// The missing values of a map are not enough, because every corner of a one-cell island touches
/// water. But a node's share counts its four cells, so each cell can be deduced from the three to
/// its south and west.
fn water_cells(shares: ArrayView2<f64>, is_periodic: bool) -> Array2<bool> {
    let nx = shares.ncols() - usize::from(!is_periodic);
    let mut water = Array2::from_elem((shares.nrows() - 1, nx), false);
    // For each node of the current row, how many of the two cells to its north are water.
    let mut pairs = vec![0; shares.ncols()];
    for (mut cells, shares) in water.outer_iter_mut().zip(shares.outer_iter()) {
        for (pair, share) in pairs.iter_mut().zip(shares) {
            *pair = (4.0 * share).round() as i32 - *pair;
        }
        // In a channel, the cell to the west of the first node is the row's last, which is not yet
        // known. Only one guess for it is consistent all the way round.
        let follow = |west: &mut i32, pair: &i32| {
            *west = pair - *west;
            Some(*west)
        };
        let starts_in_water =
            is_periodic && pairs.iter().scan(1, follow).all(|cell| (0..=1).contains(&cell));
        let found = pairs.iter().scan(i32::from(starts_in_water), follow);
        cells.iter_mut().zip(found).for_each(|(cell, found)| *cell = found > 0);
    }
    water
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_coast_is_recovered_from_the_areas_of_its_nodes() {
        let mut random = fastrand::Rng::with_seed(3);
        for build in [Grid::with_water, Grid::channel_with_water] {
            for _ in 0..20 {
                let mask = Array2::from_shape_simple_fn((17, 23), || random.f64() < 0.8);
                let grid = build(1.0, 1.0, mask.view()).unwrap();
                let shares = Array2::from_shape_fn(grid.nodes(), |(j, i)| grid.weight(j, i));
                assert_eq!(water_cells(shares.view(), grid.is_periodic()), grid.water());
            }
        }
    }
}
