//! The horizontal grid: cells of water or land, and the nodes at their corners.

use super::coasts::{self, Island, MAINLAND, NO_COAST};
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
}

/// A basin of `nx` by `ny` cells, each water or land, with land all round.
///
/// Fields live on the `(ny + 1, nx + 1)` corner nodes, indexed `[j, i]` from the south-west. A node
/// with four water cells is *wet*; every other belongs to the mainland or to an island. Cloning is
/// cheap.
#[derive(Clone, Debug)]
pub struct Grid {
    lx: f64,
    ly: f64,
    water: Arc<Array2<bool>>,
    land: Arc<Array2<u32>>,
    islands: Arc<[Island]>,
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
        let (ny, nx) = water.dim();
        check_size(nx, ny)?;
        if !(lx > 0.0 && ly > 0.0 && lx.is_finite() && ly.is_finite()) {
            return Err(GridError::Extent(lx, ly));
        }
        let count = |mask: ArrayView2<bool>| mask.iter().filter(|&&cell| cell).count();
        let basin = coasts::main_basin(water);
        if !basin.windows((2, 2)).into_iter().any(|cells| count(cells) == 4) {
            return Err(GridError::NoWater);
        }
        let (land, islands) = coasts::label_land(basin.view(), lx / nx as f64, ly / ny as f64);
        let water_cells = count(basin.view());
        Ok(Self {
            lx,
            ly,
            water: Arc::new(basin),
            land: Arc::new(land),
            islands: islands.into(),
            water_cells,
            filled_cells: count(water) - water_cells,
        })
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
    pub fn coast(&self, j: usize, i: usize) -> Option<usize> {
        if j == 0 || i == 0 || j >= self.ny() || i >= self.nx() {
            return Some(MAINLAND);
        }
        let land = &self.land;
        let label =
            land[[j - 1, i - 1]].min(land[[j - 1, i]]).min(land[[j, i - 1]]).min(land[[j, i]]);
        (label != NO_COAST).then_some(label as usize)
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
    fn cells_around(&self, j: usize, i: usize) -> [f64; 4] {
        let (south, west) = (j.wrapping_sub(1), i.wrapping_sub(1));
        [(south, west), (south, i), (j, west), (j, i)]
            .map(|cell| f64::from(self.water.get(cell) == Some(&true)))
    }
}

fn check_size(nx: usize, ny: usize) -> Result<(), GridError> {
    let fits = nx.checked_mul(ny).is_some_and(|cells| cells < 1 << 31);
    if nx >= 2 && ny >= 2 && fits { Ok(()) } else { Err(GridError::Size(nx, ny)) }
}
