//! The β-plane: its size, its rotation and its place on the globe.

use crate::input::formula::{Expr, Operator, Variable};

const EARTH_RADIUS: f64 = 6371e3;
const EARTH_ROTATION: f64 = 7.2921e-5;

/// The longitude of each column of nodes and the latitude of each row (degrees, increasing).
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Geography {
    pub lon: Vec<f64>,
    pub lat: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Plane {
    pub nx: usize,
    pub ny: usize,
    pub lx: f64,
    pub ly: f64,
    pub f0: f64,
    pub beta: f64,
    /// Whether x wraps round, so that the nodes at x = `lx` are those at x = 0.
    pub is_periodic: bool,
    /// The longitudes of the west and east sides, and the latitudes of the south and north ones.
    pub edges: Option<[[f64; 2]; 2]>,
}

/// Where on the grid a field is wanted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Points {
    Nodes,
    Centres,
}

impl Points {
    /// The positions along a side of `cells` cells that runs from `start` to `end`.
    pub fn along(self, cells: usize, [start, end]: [f64; 2]) -> Vec<f64> {
        let (count, offset) = if self == Self::Nodes { (cells + 1, 0.0) } else { (cells, 0.5) };
        // The last node lies on the wall exactly, where sqrt(lx - x) is still finite.
        let inside = |n: usize| start + (end - start) * (n as f64 + offset) / cells as f64;
        (0..count).map(|n| if n == cells { end } else { inside(n) }).collect()
    }
}

impl Plane {
    /// The plane that touches the globe at the middle of a box of longitude and latitude.
    pub fn on_globe(
        [nx, ny]: [usize; 2],
        [west, east]: [f64; 2],
        [south, north]: [f64; 2],
    ) -> Self {
        let (sin, cos) = ((south + north) / 2.0).to_radians().sin_cos();
        Self {
            nx,
            ny,
            lx: EARTH_RADIUS * cos * (east - west).to_radians(),
            ly: EARTH_RADIUS * (north - south).to_radians(),
            f0: 2.0 * EARTH_ROTATION * sin,
            beta: 2.0 * EARTH_ROTATION * cos / EARTH_RADIUS,
            is_periodic: false,
            edges: Some([[west, east], [south, north]]),
        }
    }

    /// Returns the latitude of the plane's middle, or the one at which the Earth has its `f0`
    /// (degrees).
    pub fn latitude(&self) -> f64 {
        (self.f0 / (2.0 * EARTH_ROTATION)).clamp(-1.0, 1.0).asin().to_degrees()
    }

    /// The Coriolis parameter on each row of nodes (1/s): the Earth's if the basin is on the globe,
    /// and otherwise that of the β-plane.
    pub fn coriolis(&self) -> Vec<f64> {
        match self.degrees(Points::Nodes) {
            Some([_, lat]) => {
                lat.iter().map(|lat| 2.0 * EARTH_ROTATION * lat.to_radians().sin()).collect()
            }
            None => {
                let y = Points::Nodes.along(self.ny, [-self.ly / 2.0, self.ly / 2.0]);
                y.iter().map(|y| self.f0 + self.beta * y).collect()
            }
        }
    }

    /// The points' x and y (m).
    pub fn metres(&self, points: Points) -> [Vec<f64>; 2] {
        [self.columns(points, [0.0, self.lx]), points.along(self.ny, [0.0, self.ly])]
    }

    /// The points' longitudes and latitudes.
    pub fn degrees(&self, points: Points) -> Option<[Vec<f64>; 2]> {
        self.edges.map(|[lon, lat]| [self.columns(points, lon), points.along(self.ny, lat)])
    }

    /// The points' positions between the western and eastern `ends`.
    fn columns(&self, points: Points, ends: [f64; 2]) -> Vec<f64> {
        let mut positions = points.along(self.nx, ends);
        if self.is_periodic {
            positions.truncate(self.nx);
        }
        positions
    }

    /// Names point `[j, i]` in a message.
    pub fn place(&self, points: Points, (j, i): (usize, usize)) -> String {
        let [x, y] = self.metres(points);
        match self.degrees(points) {
            Some([lon, lat]) => format!("lon = {:.2}, lat = {:.2}", lon[i], lat[j]),
            None => format!("x = {:.1} km, y = {:.1} km", x[i] / 1e3, y[j] / 1e3),
        }
    }

    /// A formula at one depth in this basin, in x, y and t alone.
    pub fn bind(&self, formula: &Expr, depth: f64) -> Expr {
        let angle = |[start, end]: [f64; 2], along: Variable, length: f64| {
            let share = Expr::binary(Operator::Divide, along.into(), length.into());
            let offset = Expr::binary(Operator::Multiply, share, (end - start).into());
            Expr::binary(Operator::Add, start.into(), offset)
        };
        formula.substitute(&|variable| match (variable, self.edges) {
            (Variable::Z, _) => depth.into(),
            (Variable::Lx, _) => self.lx.into(),
            (Variable::Ly, _) => self.ly.into(),
            (Variable::Lon, Some([lon, _])) => angle(lon, Variable::X, self.lx),
            (Variable::Lat, Some([_, lat])) => angle(lat, Variable::Y, self.ly),
            (other, _) => other.into(),
        })
    }
}
