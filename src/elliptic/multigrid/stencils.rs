//! One grid's equations, packed by block.

use super::blocks::{Block, ByRow, Table, TableBuilder, block_nodes, groups, lanes};
use super::column::Column;
use super::mesh::{Mesh, Stencil, neighbour};
use super::uniform::Uniform;
use crate::elliptic::operator::Node;
use crate::grid::Vertical;
use crate::parallel::bands::Workload;
use crate::parallel::simd::Lanes;
use std::collections::HashSet;
use std::ops::Range;

// An entry holds these for each plane, and then each level's inverse pivot.
pub(super) const G: usize = 0;
/// West, east, south, north; then, if any, south-west, south-east, north-west, north-east.
pub(super) const LINKS: usize = 1;
/// Only the finest grid lacks diagonals, and it needs no areas: they are all 1.
pub(super) const AREA: usize = LINKS + 8;
/// The first entry is that of open water.
pub(super) const OPEN: u32 = 0;
const SIDES: [usize; 8] = [3, 5, 1, 7, 0, 2, 6, 8];

pub(super) const fn plane_length(has_diagonals: bool) -> usize {
    if has_diagonals { AREA + 1 } else { LINKS + 4 }
}

/// The blocks that a sweep visits, each with the entry of its nodes' relaxation factors.
pub(super) struct Sweep {
    /// The even blocks, and the odd ones.
    pub blocks: [ByRow<(Block, u32)>; 2],
    /// The columns that no sweep after this one changes: the strip comes last.
    pub last_changed: ByRow<u32>,
    pub workload: Workload,
}

pub(super) struct Stencils {
    pub levels: usize,
    pub planes: usize,
    pub groups: usize,
    pub has_diagonals: bool,
    /// Each level's coupling to the levels above and below.
    pub coupling: Vec<[f32; 2]>,
    /// Takes the place of the blocks' entries, if there is one.
    pub uniform: Option<Uniform>,
    pub table: Table,
    pub all: Sweep,
    /// The nodes near a coast.
    pub strip: Sweep,
}

impl Stencils {
    pub fn new(
        mesh: &Mesh,
        vertical: &Vertical,
        rows: Range<usize>,
        strip_width: usize,
        factor: f64,
    ) -> Self {
        let (levels, groups) = (vertical.levels(), groups(mesh.nodes.columns));
        let mut builder = TableBuilder::new(mesh.planes);
        builder.entry(&pack(mesh, vertical, |_, _| Some(&mesh.open)));
        let everywhere = builder.entry(&[lanes(|_| factor)]);
        let all = [1, 2].map(|first| {
            // The outermost rows are land, or the edge of an overlap.
            ByRow::by_parity(rows.start + 1..rows.end - 1, |j| {
                let blocks = (first..=2 * groups).step_by(2).filter_map(|column| {
                    let (nodes, column) = (block_nodes(j, column), column as u32);
                    if nodes.iter().all(|&node| mesh.nodes.is_open(node)) {
                        return Some((Block { column, entry: OPEN, shores: (0, 0) }, everywhere));
                    }
                    let is_wet = nodes.map(|node| mesh.nodes.is_wet(node));
                    let stencil = |lane: usize, plane| mesh.stencil(nodes[lane], plane);
                    is_wet.contains(&true).then(|| {
                        let shores =
                            builder.shores(|lane, plane| Some(&stencil(lane, plane)?.shores));
                        let (entry, factors) = match mesh.is_uniform {
                            true => (
                                OPEN,
                                builder.entry(&[lanes(|lane| factor * f64::from(is_wet[lane]))]),
                            ),
                            false => (builder.entry(&pack(mesh, vertical, stencil)), everywhere),
                        };
                        (Block { column, entry, shores }, factors)
                    })
                });
                blocks.collect()
            })
        });
        let near = near_coasts(mesh, strip_width);
        let touched: HashSet<_> =
            near.iter().map(|&(j, i)| (j, super::blocks::locate(i).0)).collect();
        let strip = [0, 1].map(|half| {
            ByRow::new(rows.clone(), |j| {
                let blocks = all[half]
                    .row(j)
                    .iter()
                    .filter(|(block, _)| touched.contains(&(j, block.column as usize)));
                let masked = blocks.map(|&(block, _)| {
                    let nodes = block_nodes(j, block.column as usize);
                    (block, builder.entry(&[lanes(|lane| f64::from(near.contains(&nodes[lane])))]))
                });
                masked.collect()
            })
        });
        let sweep = |blocks: [ByRow<(Block, u32)>; 2], is_strip: bool| {
            let points = |j| (blocks[0].row(j).len() + blocks[1].row(j).len()) * 16 * levels;
            let last_changed = ByRow::new(rows.clone(), |j| {
                let columns =
                    blocks.iter().flat_map(|half| half.row(j)).map(|(block, _)| block.column);
                columns
                    .filter(|&column| touched.contains(&(j, column as usize)) == is_strip)
                    .collect()
            });
            Sweep { workload: Workload::new(rows.clone(), points), last_changed, blocks }
        };
        Self {
            levels,
            planes: mesh.planes,
            groups,
            has_diagonals: mesh.has_diagonals,
            coupling: (0..levels)
                .map(|k| [vertical.above(k) as f32, vertical.below(k) as f32])
                .collect(),
            uniform: mesh.is_uniform.then(|| Uniform::new(&mesh.open, vertical, factor)),
            table: builder.finish(),
            all: sweep(all, false),
            strip: sweep(strip, true),
        }
    }

    /// The passes over the rows that make up a sweep.
    pub fn stages(&self) -> usize {
        if self.uniform.is_some() { 2 } else { 3 }
    }

    /// The [`Lanes`] in a row, guards included.
    pub fn row_length(&self) -> usize {
        (2 * self.groups + 3) * self.levels
    }
}

/// One block's entry, from the stencil of each lane and plane.
fn pack<'a>(
    mesh: &Mesh,
    vertical: &Vertical,
    stencil: impl Fn(usize, usize) -> Option<&'a Stencil>,
) -> Vec<Lanes> {
    let length = plane_length(mesh.has_diagonals);
    let mut entry = vec![Lanes::default(); mesh.planes * length + vertical.levels()];
    let (planes, pivots) = entry.split_at_mut(mesh.planes * length);
    for lane in 0..16 {
        let Some(stencils) =
            (0..mesh.planes).map(|plane| stencil(lane, plane)).collect::<Option<Vec<_>>>()
        else {
            continue;
        };
        for (packed, stencil) in planes.chunks_mut(length).zip(&stencils) {
            let links = SIDES.map(|side| stencil.links[side]);
            for (lanes, value) in
                packed.iter_mut().zip([stencil.g].into_iter().chain(links).chain([stencil.area]))
            {
                lanes.0[lane] = value as f32;
            }
        }
        let column = Column::new(
            vertical,
            |k| stencils[mesh.plane(k)].diagonal(),
            |k| stencils[mesh.plane(k)].g,
        );
        pivots
            .iter_mut()
            .zip(column.inverse_pivots)
            .for_each(|(lanes, pivot)| lanes.0[lane] = pivot as f32);
    }
    entry
}

/// The wet nodes within `width` links of a coast.
fn near_coasts(mesh: &Mesh, width: usize) -> HashSet<Node> {
    let has_shore =
        |&node: &Node| mesh.nodes.stored(node).is_some_and(|planes| !planes[0].shores.0.is_empty());
    let mut near: HashSet<Node> = mesh.nodes.wet_nodes().filter(has_shore).collect();
    for _ in 1..width.min(mesh.nodes.columns) {
        let beside = near.iter().flat_map(|&node| [1, 3, 5, 7].map(|side| neighbour(node, side)));
        near.extend(beside.filter(|&node| mesh.nodes.is_wet(node)).collect::<Vec<_>>());
    }
    near
}
