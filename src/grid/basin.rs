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
    /// Returns a basin of `lx` by `ly` metres and `nx` by `ny` cells, all of which are water.
    ///
    /// # Errors
    ///
    /// Fails if a side is not a positive length, if there are fewer than 2 cells along a side or
    /// 2³¹ or more in all, or if there is not enough memory.
    pub fn rectangle(lx: f64, ly: f64, nx: usize, ny: usize) -> Result<Self, GridError> {
        check_size(nx, ny)?;
        Self::with_water(lx, ly, Array2::from_elem((ny, nx), true).view())
    }

    /// Returns a basin with any coast. `water` has shape `(ny, nx)`, and is true in the cells of
    /// water. Water that is cut off from the largest basin becomes land.
    ///
    /// # Errors
    ///
    /// Fails as [`rectangle`](Self::rectangle) does, and also if the largest basin has no wet node.
    pub fn with_water(lx: f64, ly: f64, water: ArrayView2<bool>) -> Result<Self, GridError> {
        Self::new(lx, ly, water, Topology::Closed)
    }

    /// Returns a channel that is periodic in x, with no land between its southern and northern
    /// walls.
    ///
    /// # Errors
    ///
    /// Fails as [`rectangle`](Self::rectangle) does.
    pub fn channel(lx: f64, ly: f64, nx: usize, ny: usize) -> Result<Self, GridError> {
        check_size(nx, ny)?;
        Self::channel_with_water(lx, ly, Array2::from_elem((ny, nx), true).view())
    }

    /// Returns a channel with any coast. Its arguments and errors are those of
    /// [`with_water`](Self::with_water).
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

    /// Returns the number of the body of water that each cell of a mask belongs to, and how many
    /// cells each body has.
    pub(crate) fn seas(water: ArrayView2<bool>, is_periodic: bool) -> (Array2<u32>, Vec<usize>) {
        coasts::label_seas(water, if is_periodic { Topology::Periodic } else { Topology::Closed })
    }

    /// Returns whether this is a channel, whose western and eastern ends are joined.
    pub fn is_periodic(&self) -> bool {
        self.topology == Topology::Periodic
    }

    /// Returns the shape of one level of a field: [`rows`](Self::rows) by
    /// [`columns`](Self::columns).
    pub fn nodes(&self) -> (usize, usize) {
        (self.rows(), self.columns())
    }

    /// Returns the number of rows of nodes, which is `ny + 1`.
    pub fn rows(&self) -> usize {
        self.ny() + 1
    }

    /// Returns the number of columns of nodes. That is `nx + 1` in a closed basin, and `nx` in a
    /// channel, where x = `lx` is the same place as x = 0.
    pub fn columns(&self) -> usize {
        self.topology.columns(self.nx())
    }

    /// Returns the number of the coast that includes a channel's northern wall, as
    /// [`coast`](Self::coast) gives it. That coast is the last of the islands. Returns `None` for a
    /// closed basin, and for a channel that land blocks.
    pub fn northern_coast(&self) -> Option<usize> {
        (self.northern_coast != MAINLAND).then_some(self.northern_coast)
    }

    /// Returns the number of cells from west to east.
    pub fn nx(&self) -> usize {
        self.water.ncols()
    }

    /// Returns the number of cells from south to north.
    pub fn ny(&self) -> usize {
        self.water.nrows()
    }

    /// Returns the basin's length from west to east (m).
    pub fn lx(&self) -> f64 {
        self.lx
    }

    /// Returns the basin's length from south to north (m).
    pub fn ly(&self) -> f64 {
        self.ly
    }

    /// Returns a cell's length from west to east (m).
    pub fn dx(&self) -> f64 {
        self.lx / self.nx() as f64
    }

    /// Returns a cell's length from south to north (m).
    pub fn dy(&self) -> f64 {
        self.ly / self.ny() as f64
    }

    /// Returns which cells are water, indexed `[j, i]`. Water that was cut off from the largest
    /// basin counts as land.
    pub fn water(&self) -> ArrayView2<'_, bool> {
        self.water.view()
    }

    /// Returns how many cells of water were cut off from the largest basin and became land.
    pub fn filled_cells(&self) -> usize {
        self.filled_cells
    }

    /// Returns the islands, ordered by their southernmost cell.
    pub fn islands(&self) -> &[Island] {
        &self.islands
    }

    /// Returns whether every cell is water.
    pub fn is_rectangle(&self) -> bool {
        self.water_cells == self.water.len()
    }

    /// Returns the area of water that belongs to node `[j, i]` (m²), which is a quarter of each
    /// water cell that the node touches.
    pub fn area(&self, j: usize, i: usize) -> f64 {
        self.weight(j, i) * self.dx() * self.dy()
    }

    /// Returns the area of all the water (m²).
    pub fn total_area(&self) -> f64 {
        self.total_weight() * self.dx() * self.dy()
    }

    /// Returns the coast that node `[j, i]` belongs to: 0 for the mainland, `n` for
    /// `islands()[n - 1]`, and `None` if the node is wet.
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

    /// Returns the nodes to the west, east, south and north of `[j, i]`, or `None` where the grid
    /// ends.
    pub(crate) fn neighbours(&self, j: usize, i: usize) -> [Option<(usize, usize)>; 4] {
        let along = |step| Some((j, self.topology.column_at(i as isize + step, self.columns())?));
        [along(-1), along(1), (j > 0).then(|| (j - 1, i)), (j < self.ny()).then_some((j + 1, i))]
    }

    /// Returns the number of coasts: the mainland and the islands.
    pub(crate) fn coast_count(&self) -> usize {
        self.islands.len() + 1
    }

    /// Returns w, the node's area of water in units of one cell. It is 1 on a wet node and 0
    /// inland.
    pub(crate) fn weight(&self, j: usize, i: usize) -> f64 {
        self.cells_around(j, i).iter().sum::<f64>() / 4.0
    }

    /// Returns the area of all the water, in units of one cell.
    pub(crate) fn total_weight(&self) -> f64 {
        self.water_cells as f64
    }

    /// For each edge from the node to its western, eastern, southern and northern neighbour,
    /// returns the share of the two cells beside that edge that is water.
    pub(crate) fn edge_shares(&self, j: usize, i: usize) -> [f64; 4] {
        let [sw, se, nw, ne] = self.cells_around(j, i);
        [sw + nw, se + ne, sw + se, nw + ne].map(|cells| cells / 2.0)
    }

    /// For the cells to the south-west, south-east, north-west and north-east of the node, returns
    /// 1 for water and 0 for land.
    pub(crate) fn cells_around(&self, j: usize, i: usize) -> [f64; 4] {
        let (south, [west, east]) = (j.wrapping_sub(1), self.cells_beside(i));
        [(south, west), (south, east), (j, west), (j, east)]
            .map(|(j, i)| f64::from(i.and_then(|i| self.water.get((j, i))) == Some(&true)))
    }

    /// Returns the columns of cells to the west and east of node column `i`, or `None` beyond a
    /// wall.
    fn cells_beside(&self, i: usize) -> [Option<usize>; 2] {
        [-1, 0].map(|step| self.topology.column_at((i as isize).wrapping_add(step), self.nx()))
    }
}

fn check_size(nx: usize, ny: usize) -> Result<(), GridError> {
    let fits = nx.checked_mul(ny).is_some_and(|cells| cells < 1 << 31);
    if !(nx >= 2 && ny >= 2 && fits) {
        return Err(GridError::Size(nx, ny));
    }
    // Building a grid takes two masks of one byte for each cell, and two sets of labels of four
    // bytes.
    if can_allocate(10.0 * (nx * ny) as f64) { Ok(()) } else { Err(GridError::Memory(nx, ny)) }
}
