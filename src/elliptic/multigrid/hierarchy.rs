//! Building the grids, finest first.

use super::Schedule;
use super::blocks::ByRow;
use super::coarsest::Coarsest;
use super::coasts::{CoastEquations, CoastSum};
use super::descent::Descent;
use super::galerkin::coarsen;
use super::interpolation::{Halving, Interpolation};
use super::level::Level;
use super::mesh::Mesh;
use super::stencils::Stencils;
use super::sums::Sums;
use super::transfer::Transfer;
use crate::elliptic::Wall;
use crate::elliptic::operator::Operator;
use crate::grid::Vertical;
use crate::parallel::Rows;
use crate::parallel::simd::Instructions;
use std::ops::Range;

/// Cells longer than this, relative to their width, are coarsened across their width only.
const MOST_OBLONG: f64 = 1.42;
/// The same for a lean cycle. One more sweep of the finest grid costs it less than coarse grids of
/// twice the size.
const MOST_STRETCHED: f64 = 1.7;

pub(super) struct Hierarchy {
    /// Whether the finest grid is halved both ways although it needs that sweep.
    pub is_stretched: bool,
    pub levels: Vec<Level>,
    pub coarsest: Coarsest,
    /// How many of the finest grids are divided among the ranks.
    pub divided: usize,
    /// Each rank's rows of the first grid that is not.
    pub gathered_edges: Vec<usize>,
}

/// `unit` divides the operator.
pub(super) fn build(operator: &Operator, unit: f64, schedule: &Schedule) -> Hierarchy {
    let (domain, mut vertical) = (&operator.domain, operator.vertical.clone());
    vertical.coupling.iter_mut().for_each(|coupling| *coupling /= unit);
    let (mut mesh, mut edges) = (Mesh::finest(operator, unit), domain.rank_edges.clone());
    let rank = domain.ranks.rank();
    let share = |edges: &[usize]| {
        schedule
            .distribution
            .map(|distribution| (edges[rank]..edges[rank + 1], distribution.overlap))
    };
    let limit = most_oblong(schedule);
    let is_stretched = (MOST_OBLONG..limit).contains(&oblong(&mesh));
    let mut levels = vec![new_level(operator, &mesh, &vertical, schedule, share(&edges))];
    let mut divided = usize::from(schedule.distribution.is_some());
    loop {
        let interpolation =
            Interpolation::new(&mesh, &vertical, Halving::squaring(mesh.spacing, limit));
        let coarse = coarsen(&mesh, &interpolation);
        let (rows, columns) = coarse.nodes.shape();
        let is_last = is_coarse_enough(&coarse)
            || schedule.stops_early && is_affordable(&coarse, levels[0].shape);
        if divided == levels.len() {
            edges.iter_mut().for_each(|edge| *edge = edge.div_ceil(1 << interpolation.halving.y));
            edges[domain.ranks.count()] = rows;
            let stays_divided = schedule.distribution.is_some_and(|distribution| {
                rows * columns > distribution.gathered_nodes
                    && edges.windows(2).all(|own| own[1] - own[0] > distribution.overlap)
            });
            divided += usize::from(stays_divided && !is_last);
        }
        let level = new_level(
            operator,
            &coarse,
            &vertical,
            schedule,
            share(&edges).filter(|_| divided > levels.len()),
        );
        let fine = levels.last_mut().expect("the finest grid is there from the start");
        let rows = [fine.rhs.range(), level.rhs.range()];
        fine.descent = Some(descent(
            fine,
            Transfer::new(&interpolation, [&mesh, &coarse], rows, vertical.levels()),
        ));
        levels.push(level);
        mesh = coarse;
        if is_last {
            let coarsest = Coarsest::new(&mesh, &domain.grid, &vertical, operator.wall);
            return Hierarchy { is_stretched, levels, coarsest, divided, gathered_edges: edges };
        }
    }
}

/// Coarsening beyond the islands' spacing would only tie each island to all the others.
fn is_coarse_enough(mesh: &Mesh) -> bool {
    let cheap = if mesh.planes == 1 { 50 } else { 9 };
    mesh.nodes.wet_nodes().count() <= cheap.max(mesh.coast_count())
}

/// Whether factorising this grid costs no more than a few cycles on the finest.
fn is_affordable(mesh: &Mesh, (rows, columns): (usize, usize)) -> bool {
    (mesh.nodes.wet_nodes().count() * mesh.planes).pow(2) <= 256 * rows * columns
}

fn most_oblong(schedule: &Schedule) -> f64 {
    if schedule.is_fused { MOST_STRETCHED } else { MOST_OBLONG }
}

/// The cells' length over their width.
fn oblong(mesh: &Mesh) -> f64 {
    let [dx, dy] = mesh.spacing;
    (dx / dy).max(dy / dx)
}

/// A little over-relaxation helps beside coasts, and more makes up for oblong cells, unless they
/// are past the `limit` and are to be coarsened one way only.
fn relaxation_factor(mesh: &Mesh, limit: f64) -> f64 {
    if oblong(mesh) < limit { 1.04 + 0.25 * (oblong(mesh) - 1.0) } else { 1.0 }
}

/// `share` is this rank's rows and the overlap, if the grid is divided.
fn new_level(
    operator: &Operator,
    mesh: &Mesh,
    vertical: &Vertical,
    schedule: &Schedule,
    share: Option<(Range<usize>, usize)>,
) -> Level {
    let (shape, nz) = (mesh.nodes.shape(), vertical.levels());
    let is_constrained = operator.wall == Wall::Constrained;
    let first_coast = usize::from(!(is_constrained && share.is_some()));
    let (own, overlap) = share.unwrap_or((0..shape.0, 0));
    let held = own.start.saturating_sub(overlap + 1)..(own.end + overlap + 1).min(shape.0);
    let stencils = Stencils::new(
        mesh,
        vertical,
        held.clone(),
        schedule.strip_width,
        relaxation_factor(mesh, most_oblong(schedule)),
    );
    let blocks = |j| {
        stencils.all.blocks.iter().flat_map(|half| half.row(j)).map(|&(block, _)| block).collect()
    };
    Level {
        simd: Instructions::best().level,
        shape,
        coasts: CoastEquations::new(mesh, vertical, operator.domain.grid.total_weight()),
        first_coast,
        pull: CoastSum::new(own.clone(), blocks, &stencils.table, mesh.planes, first_coast),
        own,
        descent: None,
        moved: (0..held.len() * nz).map(|_| Default::default()).collect(),
        sums: Sums::new(held.clone(), nz),
        correction: Rows::new(held.clone(), stencils.row_length()),
        rhs: Rows::new(held, stencils.row_length()),
        stencils,
        coast_correction: vec![0.0; mesh.coast_count() * nz],
        coast_rhs: vec![0.0; mesh.coast_count() * nz],
        deficit: vec![0.0; nz],
        is_constrained: is_constrained && first_coast == 1,
    }
}

fn descent(fine: &Level, transfer: Transfer) -> Descent {
    let (rows, blocks) = (fine.rhs.range(), |j| transfer.blocks.row(j).to_vec());
    let to_coasts =
        CoastSum::new(rows.clone(), blocks, &transfer.table, transfer.planes, fine.first_coast);
    let beside_coasts = fine.stencils.all.blocks.each_ref().map(|half| {
        ByRow::new(rows.clone(), |j| {
            half.row(j)
                .iter()
                .filter(|(block, _)| to_coasts.reads(j, block.column as usize))
                .copied()
                .collect()
        })
    });
    Descent { transfer, to_coasts, beside_coasts }
}
