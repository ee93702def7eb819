//! The methods of Brandt, Israeli, Yavneh and Siegel (2000), written plainly, for comparison with
//! the fast multigrid. Algorithms and equations are cited by their numbers in that paper. The ocean
//! model does not use them. Read `cycle.rs` first.

mod alternating;
mod cycle;
mod mesh;
mod relax;

pub(super) use alternating::alternating;

use super::{Operator, Options, Prolongation, Smoother};
use cycle::{Cycle, Scheme};
use mesh::Mesh;
use relax::Unit;

/// Sets up Algorithm 2 with point relaxation, coarsening in x, y and z. The error says why the
/// problem does not suit it.
pub(super) fn full_coarsening(
    operator: &Operator,
    options: &Options,
    smoother: Smoother,
    prolongation: Prolongation,
) -> Result<impl super::Corrector + use<>, String> {
    let thickness = &operator.vertical.thickness;
    if let Some(k) = thickness.iter().position(|h| (h / thickness[0] - 1.0).abs() > 1e-6) {
        return Err(format!("it needs even levels, and thickness[{k}] differs from thickness[0]"));
    }
    cycle(operator, options, Unit::Point(smoother), prolongation)
}

/// Sets up Algorithm 2 with column relaxation, coarsening in x and y. The error says why the
/// problem does not suit it.
pub(super) fn five_point(
    operator: &Operator,
    options: &Options,
) -> Result<impl super::Corrector + use<>, String> {
    cycle(operator, options, Unit::Column, Prolongation::Nearest)
}

fn cycle(
    operator: &Operator,
    options: &Options,
    unit: Unit,
    prolongation: Prolongation,
) -> Result<Cycle, String> {
    let Options { pre_sweeps, post_sweeps, wall_sweeps, strip_width, .. } = *options;
    let wall = operator.wall;
    let scheme =
        Scheme { unit, prolongation, wall, pre_sweeps, post_sweeps, wall_sweeps, strip_width };
    Cycle::new(Mesh::of(operator), &operator.vertical.thickness, scheme)
}
