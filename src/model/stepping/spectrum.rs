//! The highest frequency of advection: the spectral radius of q → J(ψ, q), over all the levels.
//!
//! The CFL rate bounds it, but jets are narrow and Arakawa's stencil slows diagonal waves, so among
//! eddies it is about two thirds of that. Its fastest waves are trapped where the flow is fastest,
//! so Lanczos's method need visit only those nodes.

use crate::grid::stencils::Around;
use crate::grid::vectors::around_node;
use crate::grid::{Domain, Field, GROUP};
use crate::parallel::bands::for_each_band;
use crate::parallel::real::{Real, Vector};
use crate::parallel::simd::{Instructions, vectorised};
use std::sync::Mutex;

/// Nodes are visited if their CFL rate is above this share of the largest.
const FAST_SHARE: f64 = 0.3;
/// A flow that is fast on more than this share of all the nodes is broad, and the bound is tight.
const BROAD_SHARE: f64 = 0.3;
/// The frequency is never taken to be below this share of the bound.
const LEAST_SHARE: f64 = 0.45;
/// Lanczos's method approaches from below, so its answer is raised by this factor.
const MARGIN: f64 = 1.015;
/// Iterations are made in rounds, until one raises the answer by less than [`SETTLED`].
const ROUND: usize = 6;
const MOST_ROUNDS: usize = 8;
const SETTLED: f64 = 1.01;
/// An estimate serves this many steps: the fewest if few nodes are fast, so that it is cheap.
const STEPS_TO_KEEP: [f64; 2] = [16.0, 64.0];
/// The share of fast nodes up to which an estimate is cheap.
const CHEAP_SHARE: f64 = 0.004;

pub(crate) struct Found {
    /// 1/s.
    pub frequency: f64,
    pub steps_to_keep: u64,
}

/// A node at which the flow is fast.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct FastNode {
    level: u32,
    row: u32,
    column: u32,
    /// Its CFL rate over the largest, which is also the unit of the weights.
    share: f32,
    /// What multiplies q in J at the neighbours to the east, north-west, north and north-east. The
    /// operator is skew, so each of those has the opposite weight for this node.
    weights: [f32; 4],
}

/// The frequency in the flow `psi`, whose largest CFL rate is about `cfl_rate`. Where an estimate
/// would be in doubt it is that bound. Collective, and the same on any number of threads.
pub(crate) fn advective_frequency(domain: &Domain, psi: &Field, cfl_rate: f64) -> Found {
    let all = domain.grid.total_weight() * domain.levels() as f64;
    let own = fast_nodes(domain, psi, cfl_rate, (BROAD_SHARE * all) as usize);
    let mut count = [own.as_ref().map_or(all, |nodes| nodes.len() as f64)];
    domain.ranks.sum(&mut count);
    let steps_to_keep = (STEPS_TO_KEEP[0] * (count[0] / all / CHEAP_SHARE).sqrt())
        .clamp(STEPS_TO_KEEP[0], STEPS_TO_KEEP[1]) as u64;
    let Some(own) = own.filter(|_| count[0] <= BROAD_SHARE * all) else {
        return Found { frequency: cfl_rate, steps_to_keep };
    };
    let mut nodes = domain.ranks.share(&own).concat();
    nodes.sort_by_key(|node| node.level);

    let mut radius = LEAST_SHARE;
    for level in nodes.chunk_by(|a, b| a.level == b.level) {
        let bound = level.iter().fold(0.0, |largest, node| node.share.max(largest));
        if f64::from(bound) > radius {
            radius = radius.max(spectral_radius(domain, level).unwrap_or(bound.into()));
        }
    }
    Found { frequency: (MARGIN * radius).min(1.0) * cfl_rate, steps_to_keep }
}

/// This rank's fast nodes from south to north, unless there are more than `most`.
fn fast_nodes(domain: &Domain, psi: &Field, cfl_rate: f64, most: usize) -> Option<Vec<FastNode>> {
    let (edges, instructions) = (domain.workload.thread_edges(), Instructions::best().level);
    let bands = Mutex::new(Vec::new());
    for_each_band(&edges, (), &|rows, ()| {
        let (mut nodes, mut columns) = (Vec::new(), Vec::new());
        for (j, k) in rows.clone().flat_map(|j| (0..domain.levels()).map(move |k| (j, k))) {
            let (lines, wet) = (domain.lines_around(psi, k, j), &domain.outline(j).wet);
            // A quick look finds the vectors that may hold a fast node.
            vectorised!(instructions, simd => domain.stretch(j).for_each(simd, #[inline(always)] |at, _| {
                if at.around(lines).cfl_rate(domain.spacing).largest() > FAST_SHARE * cfl_rate {
                    columns.push(at.columns());
                }
            }));
            for i in columns.drain(..).flatten().filter(|i| wet[i / GROUP] >> (i % GROUP) & 1 == 1)
            {
                nodes.extend(fast_node(domain, around_node(lines, i), [k, j, i], cfl_rate));
            }
            if nodes.len() > most {
                break;
            }
        }
        bands.lock().expect("no band has panicked").push((rows.start, nodes));
    });
    let mut bands = bands.into_inner().expect("no band has panicked");
    bands.sort_by_key(|(first_row, _)| *first_row);
    let nodes: Vec<FastNode> = bands.into_iter().flat_map(|(_, nodes)| nodes).collect();
    (nodes.len() <= most).then_some(nodes)
}

#[inline]
fn fast_node(
    domain: &Domain,
    psi: Around<f64>,
    place: [usize; 3],
    cfl_rate: f64,
) -> Option<FastNode> {
    let share = psi.cfl_rate(domain.spacing) / cfl_rate;
    let (weights, unit) = (psi.arakawa_weights(), domain.spacing.inverse_area / (12.0 * cfl_rate));
    let [level, row, column] = place.map(|index| index as u32);
    let weights =
        [weights.e, weights.nw, weights.n, weights.ne].map(|weight| (weight * unit) as f32);
    (share > FAST_SHARE).then_some(FastNode { level, row, column, share: share as f32, weights })
}

/// For each node, the places in the list of the neighbours that its weights are for. One that is
/// not fast is given the place after the last.
fn link(domain: &Domain, nodes: &[FastNode]) -> Vec<[u32; 4]> {
    let (columns, absent) = (domain.layout.nodes, nodes.len() as u32);
    // The places of the nodes of two rows, with a halo in x.
    let [mut here, mut north] = [(); 2].map(|()| vec![absent; domain.layout.stride]);
    let mark = |line: &mut [u32], row: &[FastNode], first: Option<usize>| {
        for (n, node) in row.iter().enumerate() {
            line[crate::grid::MARGIN + node.column as usize] =
                first.map_or(absent, |first| (first + n) as u32);
        }
        domain.layout.wrap(line);
    };
    let mut links = Vec::with_capacity(nodes.len());
    let mut rows = nodes.chunk_by(|a, b| a.row == b.row).peekable();
    while let Some(row) = rows.next() {
        let next =
            rows.peek().copied().filter(|next| next[0].row == row[0].row + 1).unwrap_or_default();
        mark(&mut here, row, Some(links.len()));
        mark(&mut north, next, Some(links.len() + row.len()));
        debug_assert!(row.iter().all(|node| (node.column as usize) < columns));
        let places = row.iter().map(|node| crate::grid::MARGIN + node.column as usize);
        links.extend(places.map(|at| [here[at + 1], north[at - 1], north[at], north[at + 1]]));
        mark(&mut here, row, None);
        mark(&mut north, next, None);
    }
    links
}

/// The spectral radius of J on one level's fast nodes, unless Lanczos's method does not settle.
///
/// J is skew, so the method needs only v′ = Jv + β·v_old, and its matrix has a zero diagonal.
fn spectral_radius(domain: &Domain, nodes: &[FastNode]) -> Option<f64> {
    let (links, mut random) = (link(domain, nodes), fastrand::Rng::with_seed(1));
    // The start leans towards the fastest nodes. The place after the last is kept at zero.
    let start = |node: &FastNode| (random.f32() - 0.5) * node.share.powi(4);
    let mut newest: Vec<f32> = nodes.iter().map(start).chain([0.0]).collect();
    let mut older = vec![0.0; newest.len()];
    normalise(&mut newest);

    let (mut couplings, mut radius) = (Vec::<f64>::new(), 0.0);
    for _ in 0..MOST_ROUNDS {
        for _ in 0..ROUND {
            let beta = couplings.last().copied().unwrap_or(0.0) as f32;
            older.iter_mut().for_each(|value| *value *= beta);
            for (n, (node, neighbours)) in nodes.iter().zip(&links).enumerate() {
                let (here, mut sum) = (newest[n], 0.0);
                for (side, &neighbour) in neighbours.iter().enumerate() {
                    sum += node.weights[side] * newest[neighbour as usize];
                    older[neighbour as usize] -= node.weights[side] * here;
                }
                older[n] += sum;
            }
            older[nodes.len()] = 0.0;
            couplings.push(normalise(&mut older));
            std::mem::swap(&mut newest, &mut older);
        }
        let last = std::mem::replace(&mut radius, largest_eigenvalue(&couplings));
        if radius <= SETTLED * last {
            return Some(radius);
        }
    }
    None
}

/// Scales a vector to length 1, or to zero if it is only round-off. Returns the length that it had.
fn normalise(vector: &mut [f32]) -> f64 {
    let mut squares = [0.0_f32; 8];
    let (chunks, rest) = vector.as_chunks::<8>();
    let mut add_squares = |values: &[f32]| {
        for (n, value) in values.iter().enumerate() {
            squares[n] += value * value;
        }
    };
    chunks.iter().for_each(|chunk| add_squares(chunk));
    add_squares(rest);
    let length = squares.iter().sum::<f32>().sqrt();
    let factor = if length > 1e-5 { length.recip() } else { 0.0 };
    vector.iter_mut().for_each(|value| *value *= factor);
    length.into()
}

/// Of the symmetric tridiagonal matrix with these beside a zero diagonal, by bisection.
fn largest_eigenvalue(couplings: &[f64]) -> f64 {
    // A value is above every eigenvalue if all the pivots of value − matrix are positive.
    let is_above = |value: f64| {
        let next_pivot = |pivot: f64, coupling: &f64| {
            Some(value - coupling * coupling / pivot).filter(|&pivot| pivot > 0.0)
        };
        couplings.iter().try_fold(value, next_pivot).is_some()
    };
    let (mut low, mut high) = (0.0, 2.0 * couplings.iter().copied().fold(0.0, Real::max));
    for _ in 0..24 {
        let middle = f64::midpoint(low, high);
        if is_above(middle) { high = middle } else { low = middle }
    }
    high
}
