//! Builds the grids, finest first. Nothing that is built here changes afterwards.
//!
//! Each grid starts as a graph of links ([`mesh`]). [`interpolation`] takes weights from that
//! graph, and [`galerkin`] uses them to make the next coarser one. [`stencils`] and [`transfer`]
//! then pack the results for the kernels. Read [`build`] first.

mod coarsest;
mod couplings;
mod galerkin;
mod interpolation;
mod mesh;
mod node_map;
mod stencils;
mod tables;
mod transfer;

use super::kernels::{ByHalfRow, CoastEquations, DirectSolver, Halving, Run, Stencils, Transfer};
use super::schedule::Schedule;
use crate::elliptic::Wall;
use crate::elliptic::operator::Operator;
use crate::grid::Vertical;
use couplings::Couplings;
use interpolation::Interpolation;
use mesh::Mesh;
use std::ops::Range;
use std::sync::Arc;

/// Cells whose aspect ratio is below this count as square.
const SQUARE_ASPECT_RATIO: f64 = 1.1;
/// Cells whose aspect ratio is above this are coarsened only along their shorter side.
const ASPECT_RATIO_LIMIT: f64 = 1.42;
/// The same limit for a fused cycle. It is higher, because there an extra sweep of the finest grid
/// costs less than coarse grids of twice the size.
const FUSED_ASPECT_RATIO_LIMIT: f64 = 1.7;

/// If the coefficient a changes by less than this share from node to node, the finest
/// [`SMOOTH_GRIDS`] grids interpolate as if it were constant. The cycle converges just as well, and
/// that saves most of the set-up time and of the weights' memory.
const SMOOTH_CHANGE: f64 = 0.05;
const SMOOTH_GRIDS: usize = 2;

/// The operator on one grid.
pub(super) struct GridOperator {
    /// The grid's numbers of rows and columns of nodes.
    pub shape: (usize, usize),
    /// The rows that this rank owns. `held` adds the overlap with its neighbours.
    pub own: Range<usize>,
    pub held: Range<usize>,
    pub stencils: Stencils,
    pub coasts: CoastEquations,
    /// Whether the wall's value is relaxed by the constraint on the mean.
    pub is_constrained: bool,
    /// The first coast that is relaxed by its own equation: 0 if the mainland is, and otherwise 1,
    /// the first island.
    pub first_coast: usize,
    /// The rows of this rank that are linked to a coast from `first_coast` on.
    pub rows_beside_coasts: Vec<usize>,
    /// The transfer to the next coarser grid, or `None` on the coarsest.
    pub coarsening: Option<Coarsening>,
}

/// What it takes to pass between a grid and the next coarser one.
pub(super) struct Coarsening {
    pub transfer: Transfer,
    /// The rows and the blocks whose residuals go partly to coasts that have their own equations.
    pub rows_beside_coasts: Vec<usize>,
    pub runs_beside_coasts: ByHalfRow<Run>,
}

pub(super) struct Hierarchy {
    pub grids: Vec<Arc<GridOperator>>,
    pub coarsest: DirectSolver,
    /// Whether the finest grid is halved both ways although its cells are oblong enough to need an
    /// extra sweep.
    pub is_stretched: bool,
    pub has_square_cells: bool,
    /// How many of the finest grids are distributed among the ranks.
    pub distributed: usize,
    /// The row numbers that divide the first gathered grid among the ranks.
    pub gathered_edges: Vec<usize>,
}

/// Builds all the grids, for the operator divided by `unit`.
pub(super) fn build(operator: &Operator, unit: f64, schedule: &Schedule) -> Hierarchy {
    let (domain, mut vertical) = (&operator.domain, operator.vertical.clone());
    vertical.coupling.iter_mut().for_each(|coupling| *coupling /= unit);
    let (mut mesh, mut edges) = (Mesh::finest(operator, unit), domain.rank_edges.clone());
    let rank = domain.ranks.rank();
    let share = |edges: &[usize]| {
        schedule.distribution.map(|shared| (edges[rank]..edges[rank + 1], shared.overlap))
    };
    let limit = aspect_ratio_limit(schedule);
    let is_stretched = (ASPECT_RATIO_LIMIT..limit).contains(&aspect_ratio(&mesh));
    let has_square_cells = aspect_ratio(&mesh) < SQUARE_ASPECT_RATIO;
    let faces =
        operator.faces.as_ref().map(|faces| (faces, operator.spacing.map(|link| link / unit)));
    let variation = vertical.variation.as_ref();
    let mut couplings = variation.map(|variation| Couplings::finest(operator, variation, &mesh));
    let mut fine = grid_operator(
        operator,
        (&mesh, faces, couplings.as_ref()),
        &vertical,
        schedule,
        share(&edges),
    );
    let (mut grids, finest_shape) = (Vec::new(), fine.shape);
    let mut distributed = usize::from(schedule.distribution.is_some());
    let is_smooth =
        operator.faces.as_ref().is_some_and(|faces| faces.change_by_less_than(SMOOTH_CHANGE));
    let mut uniform = is_smooth.then(|| Mesh::uniform(operator));
    loop {
        let weighted_by = uniform.as_ref().unwrap_or(&mesh);
        let interpolation = Interpolation::new(weighted_by, &vertical, halving(&mesh, limit));
        uniform = uniform
            .filter(|_| grids.len() + 1 < SMOOTH_GRIDS)
            .map(|uniform| galerkin::coarsen(&uniform, &interpolation));
        let coarser = galerkin::coarsen(&mesh, &interpolation);
        couplings = couplings.map(|finer| finer.coarsen(&mesh, &interpolation, &coarser));
        mesh = coarser;
        let (rows, columns) = mesh.nodes.shape();
        let is_last = is_coarse_enough(&mesh, &vertical)
            || schedule.stops_early && is_affordable(&mesh, finest_shape);
        if distributed == grids.len() + 1 {
            edges.iter_mut().for_each(|edge| *edge = edge.div_ceil(1 << interpolation.halving.y));
            edges[domain.ranks.count()] = rows;
            let stays_distributed = schedule.distribution.is_some_and(|shared| {
                rows * columns > shared.gathered_nodes
                    && edges.windows(2).all(|own| own[1] - own[0] > shared.overlap)
            });
            distributed += usize::from(stays_distributed && !is_last);
        }
        let share = share(&edges).filter(|_| distributed > grids.len() + 1);
        let coarse =
            grid_operator(operator, (&mesh, None, couplings.as_ref()), &vertical, schedule, share);
        fine.coarsening = Some(coarsening(&interpolation, &fine, &coarse));
        grids.push(Arc::new(std::mem::replace(&mut fine, coarse)));
        if is_last {
            grids.push(Arc::new(fine));
            let coarsest = coarsest::factorise(
                (&mesh, couplings.as_ref()),
                &domain.grid,
                &vertical,
                operator.wall,
            );
            return Hierarchy {
                grids,
                coarsest,
                is_stretched,
                has_square_cells,
                distributed,
                gathered_edges: edges,
            };
        }
    }
}

/// Chooses the directions in which to halve a grid. It halves both, unless the cells' aspect ratio
/// exceeds `limit` or only one column is left.
fn halving(mesh: &Mesh, limit: f64) -> Halving {
    let ([dx, dy], columns) = (mesh.spacing, mesh.nodes.columns);
    let halves_x = columns > 1 && dx < limit * dy;
    Halving {
        x: usize::from(halves_x),
        y: usize::from(columns == 1 || dy < limit * dx),
        rotation: usize::from(halves_x && mesh.is_periodic && columns % 2 == 1),
    }
}

/// Returns whether this grid should be the coarsest. Coarsening stops once there are no more wet
/// nodes than coasts, since going on would only link each island to all the others.
fn is_coarse_enough(mesh: &Mesh, vertical: &Vertical) -> bool {
    let has_modes = mesh.planes() == 1 && vertical.variation.is_none();
    let cheap = if has_modes { 50 } else { 9 };
    mesh.nodes.wet_count() <= cheap.max(mesh.coast_count())
}

/// Returns whether factorising this grid costs no more than a few cycles on the finest.
fn is_affordable(mesh: &Mesh, (rows, columns): (usize, usize)) -> bool {
    (mesh.nodes.wet_count() * mesh.planes()).pow(2) <= 256 * rows * columns
}

fn aspect_ratio_limit(schedule: &Schedule) -> f64 {
    if schedule.is_fused { FUSED_ASPECT_RATIO_LIMIT } else { ASPECT_RATIO_LIMIT }
}

/// Returns the cells' longer side divided by their shorter one.
fn aspect_ratio(mesh: &Mesh) -> f64 {
    let [dx, dy] = mesh.spacing;
    (dx / dy).max(dy / dx)
}

/// Returns the over-relaxation factor ω. A little helps beside coasts, and more makes up for oblong
/// cells. Cells past the `limit` need none, because they are coarsened in one direction only.
fn relaxation_factor(mesh: &Mesh, limit: f64) -> f64 {
    if aspect_ratio(mesh) < limit { 1.04 + 0.25 * (aspect_ratio(mesh) - 1.0) } else { 1.0 }
}

/// Packs one grid's equations. If the grid is distributed, `share` holds this rank's rows and the
/// overlap.
fn grid_operator(
    operator: &Operator,
    (mesh, faces, couplings): (&Mesh, Option<stencils::ScaledFaces>, Option<&Couplings>),
    vertical: &Vertical,
    schedule: &Schedule,
    share: Option<(Range<usize>, usize)>,
) -> GridOperator {
    let (rows, columns) = mesh.nodes.shape();
    let is_constrained = operator.wall == Wall::Constrained;
    // If g depends on z alone, the constraint on the mean is equivalent to the mainland's own
    // equation. Ranks use that equation, because it needs no sum over the whole grid. So does a
    // channel, whose mainland is only one of two walls, and would overshoot if it had to correct
    // the whole mean. Where the couplings vary, that equation is what holds each level's mass.
    let has_own_equation =
        couplings.is_some() || share.is_some() || mesh.is_periodic && mesh.planes() == 1;
    let first_coast = usize::from(!(is_constrained && has_own_equation));
    let (own, overlap) = share.unwrap_or((0..rows, 0));
    let held = own.start.saturating_sub(overlap + 1)..(own.end + overlap + 1).min(rows);
    let factor = relaxation_factor(mesh, aspect_ratio_limit(schedule));
    let stencils = stencils::stencils(
        (mesh, faces),
        couplings,
        vertical,
        held.clone(),
        schedule.strip_width,
        factor,
    );
    GridOperator {
        shape: (rows, columns + usize::from(!mesh.is_periodic)),
        rows_beside_coasts: stencils.coast_links.rows_reaching(own.clone(), first_coast),
        own,
        held,
        stencils,
        coasts: stencils::coast_equations(
            mesh,
            couplings,
            vertical,
            operator.domain.grid.total_weight(),
        ),
        is_constrained: is_constrained && first_coast == 1,
        first_coast,
        coarsening: None,
    }
}

fn coarsening(
    interpolation: &Interpolation,
    fine: &GridOperator,
    coarse: &GridOperator,
) -> Coarsening {
    let [fine_rows, coarse_rows] =
        [fine, coarse].map(|grid| (grid.stencils.packing, grid.held.clone()));
    let transfer = transfer::transfer(interpolation, fine_rows, coarse_rows);
    let weights = &transfer.coast_weights;
    let runs_beside_coasts = tables::select(&fine.stencils.all.runs, |j, half, group| {
        let mut terms = weights.terms.get(j, half);
        terms.any(|term| term.group == group && term.coast as usize >= fine.first_coast)
    });
    let rows_beside_coasts = weights.rows_reaching(fine.held.clone(), fine.first_coast);
    Coarsening { transfer, rows_beside_coasts, runs_beside_coasts }
}
