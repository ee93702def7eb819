//! The methods, experiments and tables of the two papers that the solver is built on. They are
//! written plainly, and the ocean model does not use them.
//!
//! The algorithms and equations that are cited by number are those of Brandt, Israeli, Yavneh and
//! Siegel (2000), except in [`decomposed_paper`], which follows Brandt and Diskin.

mod alternating;
pub(crate) mod constraints_paper;
mod cycle;
pub(crate) mod decomposed_paper;
mod mesh;
mod relax;
mod table;

pub(super) use alternating::Alternating;
pub(crate) use table::Table;

use super::{Operator, Options};
use cycle::{Cycle, Scheme};
use mesh::Mesh;
use relax::Unit;

/// How single nodes are relaxed, in red-black order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Smoother {
    /// Gauss-Seidel (RBGS).
    #[default]
    GaussSeidel,
    /// Successive over-relaxation (RBSOR), with the factor of equation (31) in Brandt et al.
    /// (2000).
    OverRelaxed,
}

/// How a correction passes from coarse levels to fine ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prolongation {
    /// Each level takes the value of the coarse level that holds it.
    Nearest,
    /// Linear interpolation.
    #[default]
    Linear,
}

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
