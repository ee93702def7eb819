//! Connected bodies of water and of land.

use ndarray::{Array2, ArrayView2};

/// The number of the coast that includes the frame. Islands follow from 1.
pub(crate) const MAINLAND: usize = 0;
/// The label of a cell or node that belongs to no coast.
pub(super) const NO_COAST: u32 = u32::MAX;

/// A body of land that touches neither the frame nor any other, even at a corner.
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

/// Gives `label` to the seed and every unlabelled cell of its kind that `steps` reach.
fn flood(
    water: ArrayView2<bool>,
    labels: &mut Array2<u32>,
    (seed, label): (Cell, u32),
    steps: &[(isize, isize)],
    mut visit: impl FnMut(Cell),
) {
    let kind = water[seed];
    let mut pending = std::collections::VecDeque::from([seed]);
    labels[seed] = label;
    while let Some((j, i)) = pending.pop_front() {
        visit((j, i));
        for &(dj, di) in steps {
            let next = (j.wrapping_add_signed(dj), i.wrapping_add_signed(di));
            if water.get(next) == Some(&kind) && labels[next] == NO_COAST {
                labels[next] = label;
                pending.push_back(next);
            }
        }
    }
}

/// The largest body of water whose cells share edges. Nothing flows through a corner.
pub(super) fn main_basin(water: ArrayView2<bool>) -> Array2<bool> {
    let mut labels = Array2::from_elem(water.dim(), NO_COAST);
    let (mut bodies, mut largest, mut largest_size) = (0, 0, 0);
    for (seed, &is_water) in water.indexed_iter() {
        if is_water && labels[seed] == NO_COAST {
            let mut size = 0;
            flood(water, &mut labels, (seed, bodies), &EDGES, |_| size += 1);
            if size > largest_size {
                (largest, largest_size) = (bodies, size);
            }
            bodies += 1;
        }
    }
    labels.mapv(|label| label == largest)
}

/// The coast of each land cell, and the islands from south to north.
pub(super) fn label_land(water: ArrayView2<bool>, dx: f64, dy: f64) -> (Array2<u32>, Vec<Island>) {
    let (ny, nx) = water.dim();
    let mut labels = Array2::from_elem((ny, nx), NO_COAST);
    let rows = (0..nx).flat_map(|i| [(0, i), (ny - 1, i)]);
    for seed in rows.chain((0..ny).flat_map(|j| [(j, 0), (j, nx - 1)])) {
        if !water[seed] && labels[seed] == NO_COAST {
            flood(water, &mut labels, (seed, MAINLAND as u32), &EDGES_AND_CORNERS, |_| ());
        }
    }
    let mut islands = Vec::new();
    for (seed, &is_water) in water.indexed_iter() {
        if !is_water && labels[seed] == NO_COAST {
            let (mut cells, mut sum_i, mut sum_j) = (0, 0, 0);
            let label = islands.len() as u32 + 1;
            flood(water, &mut labels, (seed, label), &EDGES_AND_CORNERS, |(j, i)| {
                (cells, sum_i, sum_j) = (cells + 1, sum_i + i, sum_j + j);
            });
            let centre = |sum: usize| sum as f64 / cells as f64 + 0.5;
            islands.push(Island { x: centre(sum_i) * dx, y: centre(sum_j) * dy, cells });
        }
    }
    (labels, islands)
}
