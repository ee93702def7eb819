//! Warns of fields that the grid cannot represent, because they vary too finely or jump at a
//! channel's seam.

use crate::input::formula::Expr;
use crate::input::{Plane, Points, values_at};
use crate::{Forcing, Grid};
use ndarray::Array2;

/// Fields are sampled at this fraction of a cell or of a run. It comes from the golden ratio, so no
/// round wavelength or period has a zero there.
const GOLDEN: f64 = 0.381_966_011;
/// The number of lines along which a formula is sampled, in each direction.
const LINES: usize = 12;
/// The largest share of a field's variation that linear interpolation between nodes may miss. It
/// misses about this much of a wave that is three cells long.
const MOST_MISSED: f64 = 0.5;

/// Returns a warning if a formula in x, y and t varies too much between the nodes for them to
/// represent it.
pub(crate) fn aliasing(formula: &Expr, plane: &Plane, until: f64) -> Option<String> {
    let formula = formula.at_time(GOLDEN * until);
    let lines = |length: f64| -> Vec<f64> {
        (0..LINES).map(|n| (n as f64 + GOLDEN) / LINES as f64 * length).collect()
    };
    let eastward = |x: &[f64]| formula.map(x, &lines(plane.ly));
    let northward = |y: &[f64]| formula.map(&lines(plane.lx), y).reversed_axes();
    let (axis, cell) = if share_missed(plane.ny, plane.ly, northward) > MOST_MISSED {
        ("y", plane.ly / plane.ny as f64)
    } else if share_missed(plane.nx, plane.lx, eastward) > MOST_MISSED {
        ("x", plane.lx / plane.nx as f64)
    } else {
        return None;
    };
    Some(format!(
        "the formula changes within a cell of {} along {axis}, so the grid aliases it; x and y are \
         in metres and angles in radians, as in cos(2 * pi * {axis} / l{axis})",
        super::lengths::format_length(cell)
    ))
}

/// Returns the error of interpolating linearly between nodes, relative to the field's variation.
/// `sample` gives several lines of the field at some positions along them. Undefined values, as on
/// land, are left out.
fn share_missed(cells: usize, length: f64, sample: impl Fn(&[f64]) -> Array2<f64>) -> f64 {
    let nodes = Points::Nodes.along(cells, [0.0, length]);
    let within: Vec<f64> =
        nodes.windows(2).map(|cell| cell[0] + GOLDEN * (cell[1] - cell[0])).collect();
    let (at_nodes, at_within) = (sample(&nodes), sample(&within));
    let (mut missed, mut varied, mut size) = (0.0, 0.0, 0.0);
    for (nodes, within) in at_nodes.rows().into_iter().zip(at_within.rows()) {
        let drawn = |i: usize| nodes[i] + GOLDEN * (nodes[i + 1] - nodes[i]);
        let pairs: Vec<(f64, f64)> = (0..cells)
            .map(|i| (within[i], drawn(i)))
            .filter(|(a, b)| (a + b).is_finite())
            .collect();
        let mean = pairs.iter().map(|(exact, _)| exact).sum::<f64>() / pairs.len() as f64;
        for (exact, drawn) in pairs {
            missed += (exact - drawn).powi(2);
            varied += (exact - mean).powi(2);
            size += exact.powi(2);
        }
    }
    // A ripple of a hundredth of the field's size does no harm.
    (missed / (varied + 1e-4 * size)).sqrt()
}

/// Returns a warning if a field changes far more across a channel's seam than between the nodes
/// beside it.
pub(crate) fn seam_jump(field: &dyn Forcing, grid: &Grid, until: f64) -> Option<String> {
    if !grid.is_periodic() {
        return None;
    }
    let values = values_at(field, GOLDEN * until, 0..grid.rows()).ok()?;
    let last = grid.columns() - 1;
    let largest_step = |from: usize, to: usize| {
        let in_water =
            (0..grid.rows()).filter(|&j| grid.coast(j, from).or(grid.coast(j, to)).is_none());
        in_water.map(|j| (values[[j, to]] - values[[j, from]]).abs()).fold(0.0, f64::max)
    };
    let jump = largest_step(last, 0);
    let beside = [(0, 1), (1, 2), (last - 1, last), (last - 2, last - 1)];
    let usual = beside.into_iter().map(|(from, to)| largest_step(from, to)).fold(0.0, f64::max);
    let size = values.iter().fold(0.0_f64, |size, value| size.max(value.abs()));
    (jump > 2.5 * usual && jump > 0.01 * size).then(|| {
        format!(
            "jumps by up to {jump:.2e} at the channel's seam, where x = lx meets x = 0; make it \
             periodic in x"
        )
    })
}
