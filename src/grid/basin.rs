//! The horizontal grid: cells of water or land, and the nodes at their corners.

use super::Topology;
use super::coasts::{self, Island, MAINLAND, NO_COAST};
use crate::parallel::can_allocate;
use ndarray::{Array2, ArrayView2};
use std::sync::Arc;

/// Why a grid cannot be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GridError {
    /// A side is not a positive, finite length.
    #[error("the basin's sides must be positive and finite, not {0} by {1}")]
    Extent(f64, f64),
    /// Too few or too many cells.
    #[error("the grid needs at least 2 by 2 cells and fewer than 2^31 in all, not {0} by {1}")]
    Size(usize, usize),
    /// No node is surrounded by water.
    #[error("the mask has no usable water: its largest basin holds no 2 by 2 block of water cells")]
    NoWater,
    /// The system will not grant the memory.
    #[error("there is not enough memory for a grid of {0} by {1} cells")]
    Memory(usize, usize),
}

/// A basin of `nx` by `ny` cells, each water or land, with land all round; or a channel, whose
/// western and eastern ends are joined.
///
/// Fields live on the corner [`nodes`](Self::nodes), indexed `[j, i]` from the south-west. A node
/// with four water cells is *wet*; every other belongs to the mainland or to an island. Cloning is
/// cheap.
#[derive(Clone, Debug)]
pub struct Grid {
    lx: f64,
    ly: f64,
    topology: Topology,
    water: Arc<Array2<bool>>,
    land: Arc<Array2<u32>>,
    islands: Arc<[Island]>,
    northern_coast: usize,
    water_cells: usize,
    filled_cells: usize,
}

impl Grid {
    /// A basin of `lx` by `ly` with no land inside its frame.
    pub fn rectangle(lx: f64, ly: f64, nx: usize, ny: usize) -> Result<Self, GridError> {
        check_size(nx, ny)?;
        Self::with_water(lx, ly, Array2::from_elem((ny, nx), true).view())
    }

    /// A basin with any coast. `water` has shape `(ny, nx)`; water that is cut off from the
    /// largest basin is filled.
    pub fn with_water(lx: f64, ly: f64, water: ArrayView2<bool>) -> Result<Self, GridError> {
        Self::new(lx, ly, water, Topology::Closed)
    }

    /// A channel, periodic in x, with no land between its southern and northern walls.
    pub fn channel(lx: f64, ly: f64, nx: usize, ny: usize) -> Result<Self, GridError> {
        check_size(nx, ny)?;
        Self::channel_with_water(lx, ly, Array2::from_elem((ny, nx), true).view())
    }

    /// A channel with any coast, given as for [`with_water`](Self::with_water).
    pub fn channel_with_water(
        lx: f64,
        ly: f64,
        water: ArrayView2<bool>,
    ) -> Result<Self, GridError> {
        Self::new(lx, ly, water, Topology::Periodic)
    }

    fn new(
        lx: f64,
        ly: f64,
        water: ArrayView2<bool>,
        topology: Topology,
    ) -> Result<Self, GridError> {
        let (ny, nx) = water.dim();
        check_size(nx, ny)?;
        if !(lx > 0.0 && ly > 0.0 && lx.is_finite() && ly.is_finite()) {
            return Err(GridError::Extent(lx, ly));
        }
        let count = |mask: ArrayView2<bool>| mask.iter().filter(|&&cell| cell).count();
        let basin = coasts::main_basin(water, topology);
        let land = coasts::label_land(basin.view(), topology, [lx / nx as f64, ly / ny as f64]);
        let water_cells = count(basin.view());
        let grid = Self {
            lx,
            ly,
            topology,
            water: Arc::new(basin),
            land: Arc::new(land.labels),
            islands: land.islands.into(),
            northern_coast: land.northern_coast,
            water_cells,
            filled_cells: count(water) - water_cells,
        };
        let has_wet_node = (1..ny).any(|j| (0..nx).any(|i| grid.coast(j, i).is_none()));
        if has_wet_node { Ok(grid) } else { Err(GridError::NoWater) }
    }

    /// Whether it is a channel, whose western and eastern ends are joined.
    pub fn is_periodic(&self) -> bool {
        self.topology == Topology::Periodic
    }

    /// The shape of a field: [`rows`](Self::rows) by [`columns`](Self::columns).
    pub fn nodes(&self) -> (usize, usize) {
        (self.rows(), self.columns())
    }

    /// The rows of nodes: `ny + 1`.
    pub fn rows(&self) -> usize {
        self.ny() + 1
    }

    /// The columns of nodes: `nx + 1`, or `nx` in a channel, where x = `lx` is x = 0.
    pub fn columns(&self) -> usize {
        self.topology.columns(self.nx())
    }

    /// The coast that holds a channel's northern wall, numbered as by [`coast`](Self::coast): the
    /// last of the islands. There is none in a closed basin, or where land blocks the channel.
    pub fn northern_coast(&self) -> Option<usize> {
        (self.northern_coast != MAINLAND).then_some(self.northern_coast)
    }

    /// Cells from west to east.
    pub fn nx(&self) -> usize {
        self.water.ncols()
    }

    /// Cells from south to north.
    pub fn ny(&self) -> usize {
        self.water.nrows()
    }

    /// Length from west to east (m).
    pub fn lx(&self) -> f64 {
        self.lx
    }

    /// Length from south to north (m).
    pub fn ly(&self) -> f64 {
        self.ly
    }

    /// A cell's length from west to east (m).
    pub fn dx(&self) -> f64 {
        self.lx / self.nx() as f64
    }

    /// A cell's length from south to north (m).
    pub fn dy(&self) -> f64 {
        self.ly / self.ny() as f64
    }

    /// Which cells are water, after filling.
    pub fn water(&self) -> ArrayView2<'_, bool> {
        self.water.view()
    }

    /// How many cells of water were cut off from the main basin and became land.
    pub fn filled_cells(&self) -> usize {
        self.filled_cells
    }

    /// The islands, ordered by their southernmost cell.
    pub fn islands(&self) -> &[Island] {
        &self.islands
    }

    /// Whether every cell is water.
    pub fn is_rectangle(&self) -> bool {
        self.water_cells == self.water.len()
    }

    /// The water area round node `[j, i]` (m²): a quarter of each water cell that it touches.
    pub fn area(&self, j: usize, i: usize) -> f64 {
        self.weight(j, i) * self.dx() * self.dy()
    }

    /// The area of all the water (m²).
    pub fn total_area(&self) -> f64 {
        self.total_weight() * self.dx() * self.dy()
    }

    /// The coast that node `[j, i]` belongs to: 0 for the mainland, `n` for `islands()[n - 1]`,
    /// and `None` if the node is wet.
    #[inline]
    pub fn coast(&self, j: usize, i: usize) -> Option<usize> {
        if j >= self.ny() {
            return Some(self.northern_coast);
        }
        let (1.., [Some(west), Some(east)]) = (j, self.cells_beside(i)) else {
            return Some(MAINLAND);
        };
        let land = &self.land;
        let label =
            land[[j - 1, west]].min(land[[j - 1, east]]).min(land[[j, west]]).min(land[[j, east]]);
        (label != NO_COAST).then_some(label as usize)
    }

    /// The nodes to the west, east, south and north of one, where there are any.
    pub(crate) fn neighbours(&self, j: usize, i: usize) -> [Option<(usize, usize)>; 4] {
        let along = |step| Some((j, self.topology.column_at(i as isize + step, self.columns())?));
        [along(-1), along(1), (j > 0).then(|| (j - 1, i)), (j < self.ny()).then_some((j + 1, i))]
    }

    /// The mainland and the islands.
    pub(crate) fn coast_count(&self) -> usize {
        self.islands.len() + 1
    }

    /// The node's water area, in cells.
    pub(crate) fn weight(&self, j: usize, i: usize) -> f64 {
        self.cells_around(j, i).iter().sum::<f64>() / 4.0
    }

    /// The water area, in cells.
    pub(crate) fn total_weight(&self) -> f64 {
        self.water_cells as f64
    }

    /// The share of water beside the node's west, east, south and north edges.
    pub(crate) fn edge_shares(&self, j: usize, i: usize) -> [f64; 4] {
        let [sw, se, nw, ne] = self.cells_around(j, i);
        [sw + nw, se + ne, sw + se, nw + ne].map(|cells| cells / 2.0)
    }

    /// 1 for water and 0 for land: south-west, south-east, north-west, north-east.
    pub(crate) fn cells_around(&self, j: usize, i: usize) -> [f64; 4] {
        let (south, [west, east]) = (j.wrapping_sub(1), self.cells_beside(i));
        [(south, west), (south, east), (j, west), (j, east)]
            .map(|(j, i)| f64::from(i.and_then(|i| self.water.get((j, i))) == Some(&true)))
    }

    /// The columns of cells to the west and east of a column of nodes.
    fn cells_beside(&self, i: usize) -> [Option<usize>; 2] {
        [-1, 0].map(|step| self.topology.column_at((i as isize).wrapping_add(step), self.nx()))
    }
}

fn check_size(nx: usize, ny: usize) -> Result<(), GridError> {
    let fits = nx.checked_mul(ny).is_some_and(|cells| cells < 1 << 31);
    if !(nx >= 2 && ny >= 2 && fits) {
        return Err(GridError::Size(nx, ny));
    }
    // Two masks, and two sets of labels.
    if can_allocate(10.0 * (nx * ny) as f64) { Ok(()) } else { Err(GridError::Memory(nx, ny)) }
}
