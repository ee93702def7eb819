//! The file that `qgyre solve` writes.

use super::file::layout::{FILL, Layout, Variable, header_mentions};
use super::file::writer::Writer;
use super::{FileError, Precision};
use crate::elliptic::Solution;
use crate::grid::Grid;
use crate::parallel::Ranks;
use std::path::Path;

/// The start of the attribute `source`, by which a file is recognised as an earlier answer.
const SOURCE: &str = "qgyre elliptic solver";

/// A coordinate's values and units.
pub(crate) type Axis<'a> = (&'a [f64], Option<&'a str>);

/// Returns whether writing to `path` would destroy anything but an earlier answer.
pub(crate) fn would_destroy(path: &Path) -> bool {
    let has_content = path.metadata().is_ok_and(|file| file.len() > 0);
    has_content && !header_mentions(path, SOURCE).unwrap_or(false)
}

/// Writes a solution. `axes` are z, y and x, and `settings` are the options with which it was
/// found.
pub(crate) fn write(
    path: &Path,
    solution: &Solution,
    grid: &Grid,
    axes: [Axis; 3],
    settings: &str,
) -> Result<(), FileError> {
    let mut layout = Layout::default();
    layout.attribute("source", format!("{SOURCE}, version {}", env!("CARGO_PKG_VERSION")));
    layout.attribute("title", "Solution of an elliptic problem");
    layout.attribute("history", format!("qgyre solve {settings}"));
    let names = [("z", "level centre"), ("y", "node along y"), ("x", "node along x")];
    for ((name, long_name), (values, units)) in names.into_iter().zip(axes) {
        let axis = Variable::new(name, &[name], long_name).holding(values.to_vec());
        layout.axis(units.into_iter().fold(axis, Variable::units));
    }
    let cycles = (1..=solution.residuals.len()).map(|cycle| cycle as f64);
    layout.axis(Variable::new("cycle", &["cycle"], "cycle number").integer().holding(cycles));
    let residual = Variable::new("residual", &["cycle"], "relative residual after the cycle");
    layout.add(residual.units("1").holding(solution.residuals.clone()));
    layout.add(
        Variable::new("U", &["z"], "value on the mainland's wall").holding(solution.wall.clone()),
    );
    let masked = solution
        .u
        .indexed_iter()
        .map(|((_, j, i), &u)| if grid.area(j, i) > 0.0 { u } else { FILL });
    layout.add(
        Variable::new("u", &["z", "y", "x"], "solution").masked(Precision::Double).holding(masked),
    );
    Writer::create(path, &Ranks::default(), || layout).publish()
}
