//! Packing one grid's equations for the kernels.

use super::couplings::Couplings;
use super::mesh::Mesh;
use super::tables::{Kind, TableBuilder, coast_terms, select};
use crate::elliptic::multigrid::kernels::{
    ByHalfRow, CoastEquation, CoastEquations, Column, EVEN, FIVE_POINT, LANES, NINE_POINT, ODD,
    OpenWater, Packing, Region, Run, Stencils, Table, Unknown,
};
use crate::elliptic::operator::{Faces, NodeIndex};
use crate::grid::{GROUP, MARGIN, Vertical};
use crate::parallel::Rows;
use crate::parallel::bands::Workload;
use crate::parallel::simd::Lanes;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// A kernel is given about this many points at a time. That is enough to outweigh the cost of a
/// call, and few enough to stay in cache.
const BATCH_POINTS: usize = 6500;
const MOST_BATCH_ROWS: usize = 32;
/// Coefficients that differ by no more than this share are the same but for round-off.
const ROUND_OFF: f32 = 2e-6;

/// The finest grid's varying coefficients, with the factors that scale those in x and those in y.
pub(super) type ScaledFaces<'a> = (&'a Faces, [f64; 2]);

/// Packs the equations of the `rows` that this rank holds. The first and the last of them get none,
/// because they are land or the outer edge of an overlap.
pub(super) fn stencils(
    (mesh, faces): (&Mesh, Option<ScaledFaces>),
    couplings: Option<&Couplings>,
    vertical: &Vertical,
    rows: Range<usize>,
    strip_width: usize,
    relaxation_factor: f64,
) -> Stencils {
    let packing = Packing::new(mesh.nodes.columns, vertical.levels(), mesh.is_periodic);
    let mut masks = TableBuilder::new(1, 0);
    let (all, entries) = pack((mesh, faces), packing, rows.start + 1..rows.end - 1, &mut masks);
    let (count, entries) = (entries.length() / entry_length(mesh), entries.finish());

    let near = near_coasts(mesh, strip_width);
    let inside = select(&all, |j, half, group| near[j].contains_key(&(half, group)));
    let strip = ByHalfRow::new(inside.rows(), |j, half, runs| {
        for run in inside.get(j, half) {
            let lines: Vec<_> = run.groups().map(|group| near[j][&(half, group as u32)]).collect();
            runs.push(Run { mask: masks.add(&lines, 1), ..run });
        }
    });
    let region = |runs: ByHalfRow<Run>| {
        let blocks = |j, half| runs.get(j, half).map(|run| run.length as usize).sum::<usize>();
        let points = |j| (blocks(j, EVEN) + blocks(j, ODD)) * LANES * packing.levels;
        let workload = Workload::new(rows.clone(), points);
        let batch = workload.rows_holding(BATCH_POINTS).clamp(2, MOST_BATCH_ROWS) & !1;
        Region { workload, batch, runs }
    };

    let levels = 0..packing.levels;
    let coupling = levels.clone().map(|k| [vertical.above(k) as f32, vertical.below(k) as f32]);
    let coupling: Vec<_> = coupling.collect();
    let (open, mut column) = (mesh.open.unwrap_or_default(), Column::new(vertical));
    column.factorise(|_| (open.diagonal().into(), open.area.into()));
    Stencils {
        packing,
        has_diagonals: mesh.has_diagonals,
        open,
        open_inverse_pivots: levels.map(|k| column.inverse_pivot(k) as f32).collect(),
        inverse_pivots: inverse_pivots((&entries, count), entry_length(mesh), &coupling),
        entries,
        coupling,
        columns: couplings.map(|couplings| couplings.pack(mesh, vertical, rows.clone())),
        coast_links: coast_terms(&mesh.coast_links, packing, rows.clone(), mesh.planes()),
        masks: masks.finish().levels()(0).to_vec(),
        relaxation_factor: relaxation_factor as f32,
        all: region(all),
        strip: region(strip),
    }
}

fn entry_length(mesh: &Mesh) -> usize {
    if mesh.has_diagonals { NINE_POINT } else { FIVE_POINT }
}

/// Returns the runs that hold the wet nodes of some rows, and the table of their coefficients.
fn pack(
    (mesh, faces): (&Mesh, Option<ScaledFaces>),
    packing: Packing,
    rows: Range<usize>,
    masks: &mut TableBuilder,
) -> (ByHalfRow<Run>, TableBuilder) {
    let (length, groups) = (entry_length(mesh), packing.groups);
    let mut builder = TableBuilder::new(mesh.planes(), rows.len() * 2 * groups * length);
    let mut entries = vec![Lanes::default(); groups * mesh.planes() * length];
    let (mut kinds, mut wet) = (vec![Kind::Dry; groups], vec![Lanes::default(); groups]);
    let runs = ByHalfRow::repeating(
        rows,
        |j| mesh.nodes.earlier(j),
        |j, half, runs| {
            for (group, entry) in entries.chunks_mut(mesh.planes() * length).enumerate() {
                let nodes = packing.columns_of(half, group).map(|i| (j, i)).enumerate();
                let wet_nodes = || nodes.clone().filter(|&(_, node)| mesh.nodes.is_wet(node));
                (kinds[group], wet[group]) = (Kind::Dry, Lanes::default());
                for (lane, _) in wet_nodes() {
                    (kinds[group], wet[group].0[lane]) = (Kind::Open, 1.0);
                }
                if !wet_nodes()
                    .all(|(_, node)| mesh.open.is_some_and(|open| is_open(mesh, node, open)))
                {
                    kinds[group] = Kind::Stored;
                    if let Some(faces) = faces {
                        pack_faces(faces, (j, group * GROUP + half), entry);
                    } else {
                        entry.fill(Lanes::default());
                        wet_nodes().for_each(|(lane, node)| pack_node(mesh, node, lane, entry));
                    }
                }
            }
            builder.add_runs(&kinds, &entries, length, runs);
            for run in runs {
                run.mask = masks.add(&wet[run.groups()], 1);
                if run.entry != Run::OPEN {
                    run.entry /= length as u32;
                }
            }
        },
    );
    (runs, builder)
}

/// Returns whether a wet node has the equation of open water, apart from its links to nodes that
/// are not wet.
#[inline]
fn is_open(mesh: &Mesh, node: NodeIndex, open: OpenWater) -> bool {
    if !mesh.has_diagonals {
        return true;
    }
    let (stencil, OpenWater { along, across, oblique, area }) = (mesh.stencil(node), open);
    let is_near = |found: f32, usual: f32, size: f32| (found - usual).abs() <= ROUND_OFF * size;
    let (links, neighbours) = (stencil.links(0), mesh.neighbours(node));
    let usual = [along, along, across, across, oblique, oblique, oblique, oblique];
    is_near(stencil.diagonal(0) as f32, open.diagonal(), open.diagonal())
        && is_near(stencil.own[0].area, area, area)
        && (0..8).all(|side| {
            is_near(links[side], usual[side], open.diagonal())
                || !mesh.nodes.is_wet(neighbours[side])
        })
}

/// Writes one lane of an entry, in the kernels' order: g, the diagonal, the links, the area.
#[inline]
fn pack_node(mesh: &Mesh, node: NodeIndex, lane: usize, entry: &mut [Lanes]) {
    let (stencil, length) = (mesh.stencil(node), entry_length(mesh));
    for (plane, own) in stencil.own.iter().enumerate() {
        let (entry, links) = (&mut entry[plane * length..][..length], stencil.links(plane));
        entry[0].0[lane] = own.g;
        entry[1].0[lane] = stencil.diagonal(plane) as f32;
        (0..4).for_each(|side| entry[2 + side].0[lane] = links[side]);
        if mesh.has_diagonals {
            (4..8).for_each(|side| entry[2 + side].0[lane] = links[side]);
            entry[NINE_POINT - 1].0[lane] = own.area;
        }
    }
}

/// Writes the finest grid's entry for the block that begins at node `(j, i)`. Nodes that are not
/// wet hold zero, so the links to them do no harm, and their own entries are never used.
fn pack_faces((faces, [along, across]): ScaledFaces, (j, i): NodeIndex, entry: &mut [Lanes]) {
    for (k, entry) in entry.as_chunks_mut::<FIVE_POINT>().0.iter_mut().enumerate() {
        let block = |line: &[f64], scale: f64| {
            let pairs = &line[MARGIN - 1 + i..].as_chunks::<2>().0[..LANES];
            Lanes(std::array::from_fn(|lane| (scale * pairs[lane][0]) as f32))
        };
        let west = block(faces.east.line(k, j), along);
        let east = block(&faces.east.line(k, j)[1..], along);
        let [south, north] = [j - 1, j].map(|j| block(&faces.north.line(k, j)[1..], across));
        let sum = |lane: usize| (west.0[lane] + east.0[lane]) + (south.0[lane] + north.0[lane]);
        let (g, diagonal) =
            (block(&faces.below.line(k, j)[1..], 1.0), Lanes(std::array::from_fn(sum)));
        *entry = [g, diagonal, west, east, south, north];
    }
}

/// Returns the inverse pivots of every entry's columns, found as [`Column`] finds them but sixteen
/// at a time. A node without links gets zero.
fn inverse_pivots(
    (entries, count): (&Table, usize),
    length: usize,
    coupling: &[[f32; 2]],
) -> Table {
    let mut shares = vec![[1.0_f32; LANES]; count];
    let mut planes = Rows::exact(0..coupling.len(), count);
    for (k, &[above, below]) in coupling.iter().enumerate() {
        let [upper, own] = [k.saturating_sub(1), k].map(|k| entries.levels()(k).chunks(length));
        let pivots = upper.zip(own).zip(&mut shares).map(|((upper, own), shares)| {
            let (g_above, g, diagonal) = (upper[0].0, own[0].0, own[1].0);
            let mut inverse = Lanes::default();
            for lane in 0..LANES {
                let excess = diagonal[lane] + above * g_above[lane] * shares[lane];
                let pivot = excess + below * g[lane];
                inverse.0[lane] = if pivot == 0.0 { 0.0 } else { 1.0 / pivot };
                shares[lane] = excess * inverse.0[lane];
            }
            inverse
        });
        planes.row_mut(k).iter_mut().zip(pivots).for_each(|(stored, pivot)| *stored = pivot);
    }
    Table::new(planes)
}

/// Finds the wet nodes that are at most `width` links from a coast, or from a seam that joins nodes
/// of one colour. For each row, returns the mask of those nodes in each block, keyed by half and
/// group.
fn near_coasts(mesh: &Mesh, width: usize) -> Vec<BTreeMap<(usize, u32), Lanes>> {
    let mut near = vec![BTreeMap::new(); mesh.nodes.rows];
    let mut ring: Vec<_> = mesh.coast_links.iter().map(|(node, ..)| node).collect();
    if mesh.is_periodic && mesh.nodes.columns % 2 == 1 {
        // The seam joins two nodes of one colour, which a sweep smooths poorly.
        let last = mesh.nodes.columns - 1;
        let seam =
            (0..mesh.nodes.rows).flat_map(|j| [(j, last.saturating_sub(1)), (j, last), (j, 0)]);
        ring.extend(seam.filter(|&node| mesh.nodes.is_wet(node)));
    }
    for distance in 1..=width {
        ring.retain(|&(j, i)| {
            let mask: &mut Lanes = near[j].entry((i % 2, (i / 2 / LANES) as u32)).or_default();
            std::mem::replace(&mut mask.0[i / 2 % LANES], 1.0) == 0.0
        });
        if distance == width || ring.is_empty() {
            break;
        }
        let beside = ring.iter().flat_map(|&node| mesh.neighbours(node).into_iter().take(4));
        ring = beside.filter(|&node| mesh.nodes.is_wet(node)).collect();
    }
    near
}

pub(super) fn coast_equations(
    mesh: &Mesh,
    couplings: Option<&Couplings>,
    vertical: &Vertical,
    total_area: f64,
) -> CoastEquations {
    let planes = mesh.planes();
    let mut diagonals: Vec<f64> =
        mesh.coasts.iter().map(|coast| coast.to_coasts.values().sum()).collect();
    for (_, coast, links) in mesh.coast_links.iter() {
        diagonals[coast * planes..].iter_mut().zip(links).for_each(|(sum, link)| *sum += link);
    }
    let equation = |coast: usize| {
        let at = |k: usize| coast * planes + k.min(planes - 1);
        let by_level =
            |value: &dyn Fn(usize) -> f64| (0..vertical.levels()).map(|k| value(at(k))).collect();
        let others: BTreeSet<usize> = (0..planes)
            .flat_map(|plane| mesh.coasts[at(plane)].to_coasts.keys().copied())
            .collect();
        let link = |other| {
            (other, by_level(&|n| mesh.coasts[n].to_coasts.get(&other).copied().unwrap_or(0.0)))
        };
        let mut column = Column::new(vertical);
        match couplings {
            Some(varying) => {
                varying.factorise(&mut column, Unknown::Coast(coast), diagonals[coast])
            }
            None => column.factorise(|k| (diagonals[at(k)], mesh.coasts[at(k)].g)),
        }
        CoastEquation {
            diagonal: by_level(&|n| diagonals[n]),
            links: others.into_iter().map(link).collect(),
            column,
            share: by_level(&|n| mesh.coasts[n].area / total_area),
        }
    };
    CoastEquations { equations: (0..mesh.coast_count()).map(equation).collect(), total_area }
}
