//! Finds the connected bodies of water and of land in a mask.

use super::Topology;
use ndarray::{Array2, ArrayView2};

/// The number of the coast that includes a closed basin's four walls, or a channel's southern wall.
/// Islands are numbered from 1.
pub(crate) const MAINLAND: usize = 0;
/// The label of a cell or node that belongs to no coast.
pub(super) const NO_COAST: u32 = u32::MAX;

/// A body of land that touches neither the basin's walls nor any other land, even at a corner.
///
/// A channel's northern wall, with the land that touches it, is an island too.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Island {
    /// Eastward position of its centroid (m).
    pub x: f64,
    /// Northward position of its centroid (m).
    pub y: f64,
    /// The number of cells that it covers.
    pub cells: usize,
}

type Cell = (usize, usize);

const EDGES: [(isize, isize); 4] = [(0, 1), (0, -1), (1, 0), (-1, 0)];
const EDGES_AND_CORNERS: [(isize, isize); 8] =
    [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)];

/// Labels connected cells of one kind, water or land.
struct Labelling<'a> {
    water: ArrayView2<'a, bool>,
    topology: Topology,
    labels: Array2<u32>,
}

/// The number of cells in a body, and the sums of their rows and columns.
#[derive(Clone, Copy, Default)]
struct Body {
    cells: usize,
    rows: usize,
    /// Columns keep counting past a channel's seam, so that a body across the seam has the right
    /// centroid.
    columns: isize,
}

impl<'a> Labelling<'a> {
    fn new(water: ArrayView2<'a, bool>, topology: Topology) -> Self {
        Self { water, topology, labels: Array2::from_elem(water.dim(), NO_COAST) }
    }

    /// Gives `label` to the unlabelled `seeds`, and to every cell that is connected to them by
    /// `steps` and is of their kind, water or land. Returns the body that these cells make up.
    fn flood(&mut self, seeds: &[Cell], label: u32, steps: &[(isize, isize)]) -> Body {
        let (ny, nx) = self.water.dim();
        let (mut body, mut pending) = (Body::default(), std::collections::VecDeque::new());
        for &seed in seeds {
            if self.labels[seed] == NO_COAST {
                self.labels[seed] = label;
                pending.push_back((seed.0, seed.1 as isize));
            }
        }
        while let Some((j, position)) = pending.pop_front() {
            body.cells += 1;
            body.rows += j;
            body.columns += position;
            for &(dj, di) in steps {
                let row = j.wrapping_add_signed(dj);
                if let Some(column) = self.topology.column_at(position + di, nx)
                    && row < ny
                    && self.water[(row, column)] == self.water[seeds[0]]
                    && self.labels[(row, column)] == NO_COAST
                {
                    self.labels[(row, column)] = label;
                    pending.push_back((row, position + di));
                }
            }
        }
        body
    }

    fn land_among(&self, cells: impl Iterator<Item = Cell>) -> Vec<Cell> {
        cells.filter(|&cell| !self.water[cell]).collect()
    }
}

/// Returns a mask of the largest body of water. Cells are connected only by their sides, since
/// nothing flows through a corner.
pub(super) fn main_basin(water: ArrayView2<bool>, topology: Topology) -> Array2<bool> {
    if water.iter().all(|&is_water| is_water) {
        return Array2::from_elem(water.dim(), true);
    }
    let (labels, sizes) = label_seas(water, topology);
    let largest = (0..sizes.len()).rev().max_by_key(|&sea| sizes[sea]).unwrap_or(0);
    labels.mapv(|label| label as usize == largest)
}

/// Returns the number of the body of water that each cell belongs to, and how many cells each body
/// has.
pub(super) fn label_seas(water: ArrayView2<bool>, topology: Topology) -> (Array2<u32>, Vec<usize>) {
    let (mut labelling, mut sizes) = (Labelling::new(water, topology), Vec::new());
    for (seed, &is_water) in water.indexed_iter() {
        if is_water && labelling.labels[seed] == NO_COAST {
            sizes.push(labelling.flood(&[seed], sizes.len() as u32, &EDGES).cells);
        }
    }
    (labelling.labels, sizes)
}

/// The bodies of land.
pub(super) struct Land {
    /// The coast number of each cell of land, and [`NO_COAST`] for water.
    pub labels: Array2<u32>,
    /// The islands, from south to north.
    pub islands: Vec<Island>,
    /// The coast that holds the northern wall.
    pub northern_coast: usize,
}

/// Divides the land into the mainland and islands. Cells of land are connected by their corners
/// too.
pub(super) fn label_land(water: ArrayView2<bool>, topology: Topology, [dx, dy]: [f64; 2]) -> Land {
    /// Marks a channel's northern coast until the other islands are counted.
    const NORTHERN: u32 = NO_COAST - 1;
    let (ny, nx) = water.dim();
    let mut labelling = Labelling::new(water, topology);
    let mut on_mainland = labelling.land_among((0..nx).map(|i| (0, i)));
    if topology == Topology::Closed {
        on_mainland.extend(labelling.land_among((0..ny).flat_map(|j| [(j, 0), (j, nx - 1)])));
    }
    labelling.flood(&on_mainland, MAINLAND as u32, &EDGES_AND_CORNERS);

    let on_northern_wall = labelling.land_among((0..nx).map(|i| (ny - 1, i)));
    let is_open = topology == Topology::Periodic
        && on_northern_wall.iter().all(|&cell| labelling.labels[cell] == NO_COAST);
    let label = if is_open { NORTHERN } else { MAINLAND as u32 };
    let northern = labelling.flood(&on_northern_wall, label, &EDGES_AND_CORNERS);

    let island = |Body { cells, rows, columns }| Island {
        x: (columns as f64 / cells as f64 + 0.5).rem_euclid(nx as f64) * dx,
        y: (rows as f64 / cells as f64 + 0.5) * dy,
        cells,
    };
    let mut islands = Vec::new();
    for (seed, &is_water) in water.indexed_iter() {
        if !is_water && labelling.labels[seed] == NO_COAST {
            let label = islands.len() as u32 + 1;
            islands.push(island(labelling.flood(&[seed], label, &EDGES_AND_CORNERS)));
        }
    }
    let mut land = Land { labels: labelling.labels, islands, northern_coast: MAINLAND };
    if is_open {
        // The northern wall runs right round the channel, so it has no centroid, and is placed at
        // the middle of that wall.
        land.islands.push(Island {
            x: nx as f64 * dx / 2.0,
            y: ny as f64 * dy,
            cells: northern.cells,
        });
        land.northern_coast = land.islands.len();
        let number = land.northern_coast as u32;
        land.labels.mapv_inplace(|label| if label == NORTHERN { number } else { label });
    }
    land
}
