//! A mask's separate bodies of water, of which the model keeps one.

use super::reading::Remarks;
use crate::Grid;
use crate::input::{Plane, Points};
use ndarray::Array2;

type Cell = (usize, usize);

/// Returns the mask of the sea that holds the point `inside`, or of the largest sea if no point is
/// given. The point is a longitude and a latitude if the basin is on the globe, and otherwise x and
/// y. Fails if it is on land or outside the basin.
pub(crate) fn keep_one_sea(
    water: Array2<bool>,
    plane: &Plane,
    inside: Option<[f64; 2]>,
    remarks: &mut Remarks,
) -> Result<Array2<bool>, String> {
    let (labels, sizes) = Grid::seas(water.view(), plane.is_periodic);
    let largest_but = |other: Option<usize>| {
        (0..sizes.len()).rev().filter(|&sea| Some(sea) != other).max_by_key(|&sea| sizes[sea])
    };
    let Some(largest) = largest_but(None) else { return Ok(water) };
    let kept = match inside {
        None => largest,
        Some(point) => {
            let cell = cell_at(plane, point)?;
            if !water[cell] {
                let shore = nearest(
                    water.indexed_iter().filter(|found| *found.1),
                    [cell.0 as f64, cell.1 as f64],
                );
                return Err(format!(
                    "is on land; the nearest water is at {}",
                    coordinates(plane, shore)
                ));
            }
            labels[cell] as usize
        }
    };
    if let Some(other) = largest_but(Some(kept)) {
        let filled = sizes.iter().sum::<usize>() - sizes[kept];
        let [here, there] = [kept, other].map(|sea| middle(&labels, sea));
        let account = format!(
            "filled {filled} cell(s) of water cut off from the main basin, which has {} round {}; \
             the largest part that was filled has {} round {}",
            sizes[kept],
            plane.place(Points::Centres, here),
            sizes[other],
            plane.place(Points::Centres, there),
        );
        match inside {
            Some(_) => remarks.notice(account),
            None => remarks.warn(format!(
                "{account}. To keep that one instead, set basin.inside = {}; a point of the main \
                 basin there confirms the choice",
                coordinates(plane, there)
            )),
        }
    }
    Ok(labels.mapv(|label| label as usize == kept))
}

fn cell_at(plane: &Plane, [across, up]: [f64; 2]) -> Result<Cell, String> {
    let [[west, east], [south, north]] = plane.edges.unwrap_or([[0.0, plane.lx], [0.0, plane.ly]]);
    let across = if plane.edges.is_some() { (across - west).rem_euclid(360.0) } else { across };
    let index = |share: f64, cells: usize| {
        (0.0..=1.0).contains(&share).then(|| ((share * cells as f64) as usize).min(cells - 1))
    };
    let cell = index((up - south) / (north - south), plane.ny)
        .zip(index(across / (east - west), plane.nx));
    let order = if plane.edges.is_some() { "[lon, lat]" } else { "[x, y] in metres" };
    cell.ok_or_else(|| {
        format!("is outside the basin; it is {order}, from [{west}, {south}] to [{east}, {north}]")
    })
}

/// The cell of a sea that is nearest to its centroid.
fn middle(labels: &Array2<u32>, sea: usize) -> Cell {
    let cells = || labels.indexed_iter().filter(|found| *found.1 as usize == sea);
    let add = |[rows, columns, count]: [f64; 3], ((j, i), _)| {
        [rows + j as f64, columns + i as f64, count + 1.0]
    };
    let [rows, columns, count] = cells().fold([0.0; 3], add);
    nearest(cells(), [rows / count, columns / count])
}

fn nearest<T>(cells: impl Iterator<Item = (Cell, T)>, [row, column]: [f64; 2]) -> Cell {
    let distance = |&(j, i): &Cell| (j as f64 - row).powi(2) + (i as f64 - column).powi(2);
    cells
        .map(|found| found.0)
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
        .unwrap_or_default()
}

/// Formats a cell's centre as TOML, with enough digits to tell it from its neighbours.
fn coordinates(plane: &Plane, (j, i): Cell) -> String {
    let [across, up] =
        plane.degrees(Points::Centres).unwrap_or_else(|| plane.metres(Points::Centres));
    let written = |all: &[f64], index: usize| {
        let decimals = (1.0 - (all[1] - all[0]).log10().floor()).max(0.0) as usize;
        format!("{:.decimals$}", all[index])
    };
    format!("[{}, {}]", written(&across, i), written(&up, j))
}
