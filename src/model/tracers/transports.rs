//! The volume that crosses each face between two nodes.
//!
//! A face's two ends are the centres of two of the grid's cells, and the transport through it is
//! the difference of ψ between them. So the transports have no divergence, and are exactly zero
//! through land.

use super::lines::{Line, StripIndex, Strips};
use super::{Context, REACH};
use crate::grid::{Domain, Field, MARGIN};
use crate::model::stepping::mid_step::{MidStep, halfway};
use crate::parallel::bands::for_each_band;
use crate::parallel::real::Float;
use crate::parallel::simd::vectorised;
use fearless_simd::prelude::*;
use std::sync::Mutex;

#[derive(Clone)]
pub(super) struct Transports {
    /// Four times ψ at the centre of the cell to the north-east of each node, less four times ψ on
    /// the mainland. The zeros in the margins then stand for the land around a closed basin.
    centres: Field,
    /// A line of zeros, which stands for the land to the south of the first row.
    southern_land: Line,
    /// The factor that turns a difference of two `centres` into a transport, in cells per second.
    pub scale: f64,
}

impl Transports {
    pub fn new(domain: &Domain) -> Self {
        Self {
            centres: domain.field(REACH + 1),
            southern_land: Strips::new(domain.layout).line(),
            scale: domain.spacing.inverse_area / 4.0,
        }
    }

    /// Returns two strips whose difference, times `scale`, is the eastward transport from each node
    /// of row `j`.
    #[inline(always)]
    pub fn eastward(&self, strips: Strips, k: usize, j: usize) -> [&[f64]; 2] {
        let south = if j == 0 { &self.southern_land } else { self.centres.line(k, j - 1) };
        [strips.here(south), strips.here(self.centres.line(k, j))]
    }

    /// Returns two strips whose difference, times `scale`, is the northward transport from each
    /// node of row `j`.
    #[inline(always)]
    pub fn northward(&self, strips: Strips, k: usize, j: usize) -> [&[f64]; 2] {
        let centres = self.centres.line(k, j);
        [strips.here(centres), strips.west(centres)]
    }

    /// Recomputes the transports from `flow`. Returns, for each level, the largest share of any
    /// node's water that enters or leaves it per second along one axis. Collective.
    pub fn update<T: Float>(&mut self, context: Context, flow: &MidStep<T>) -> Vec<f64> {
        let Context { domain, cells, instructions } = context;
        let (layout, strips) = (domain.layout, Strips::new(domain.layout));
        let largest = Mutex::new(vec![0.0_f64; layout.levels]);
        for_each_band(&domain.workload.thread_edges(), self.centres.band(), &|rows, mut band| {
            let (mut below_band, mut in_band) = (strips.line(), vec![0.0_f64; layout.levels]);
            for (j, k) in rows.clone().flat_map(|j| (0..layout.levels).map(move |k| (j, k))) {
                vectorised!(instructions, simd => {
                    find_centres(simd, context, flow, (k, j), layout.line_mut(band.row_mut(j), k));
                });
                if j == rows.start && j > 0 {
                    vectorised!(instructions, simd => {
                        find_centres(simd, context, flow, (k, j - 1), &mut below_band);
                    });
                }
                let south =
                    if j == rows.start { &below_band } else { layout.line(band.row(j - 1), k) };
                let centres = [south, layout.line(band.row(j), k)];
                let in_row = vectorised!(instructions, simd => {
                    largest_exchange(simd, strips, centres, &cells.row(j).inverse_area)
                });
                in_band[k] = in_band[k].max(in_row);
            }
            let mut largest = largest.lock().expect("no band panics");
            largest.iter_mut().zip(in_band).for_each(|(all, one)| *all = all.max(one));
        });
        domain.exchange_halos(&mut [&mut self.centres]);
        let mut largest = largest.into_inner().expect("no band panics");
        domain.ranks.combine(&mut largest, |_, a, b| a.max(b));
        largest.into_iter().map(|exchange| exchange * self.scale).collect()
    }
}

/// Sets `line` to the values at the centres of the cells to the north of row `j`, on level `k`.
#[inline(always)]
fn find_centres<S: Simd, T: Float>(
    simd: S,
    Context { domain, cells, .. }: Context,
    flow: &MidStep<T>,
    (k, j): (usize, usize),
    line: &mut [f64],
) {
    let strips = Strips::new(domain.layout);
    let (psi, change) = flow.lines(k, j);
    let (north_psi, north_change) = flow.lines(k, domain.rows_around(j)[2]);
    let on_mainland = 4.0 * flow.wall[k];
    let corners = [
        (strips.here(psi), strips.here(change)),
        (strips.east(psi), strips.here(&change[1..])),
        (strips.here(north_psi), strips.here(north_change)),
        (strips.east(north_psi), strips.here(&north_change[1..])),
    ];
    let centres = strips.here_mut(line);
    strips.for_each(
        simd,
        #[inline(always)]
        |at| {
            let southern = corner(at, corners[0]) + corner(at, corners[1]);
            let northern = corner(at, corners[2]) + corner(at, corners[3]);
            at.store(centres, (southern + northern) - on_mainland);
        },
    );
    // The cell to the north of a pinch takes the coast's own ψ at its centre, so that no water
    // passes between it and the pinch.
    for pinch in &cells.row(j).pinches {
        let node = MARGIN + pinch.node;
        line[MARGIN + pinch.cell] = 4.0 * halfway(psi[node], change[node]) - on_mainland;
    }
    line[MARGIN + domain.grid.nx()] = 0.0;
    strips.finish(line);
}

/// Returns ψ in the middle of the step, as [`halfway`] does, for a vector of nodes.
#[inline(always)]
fn corner<S: Simd, T: Float>(at: StripIndex<S>, (psi, change): (&[f64], &[T])) -> S::f64s {
    at.load_widened(change).mul_add(at.constant(-0.5), at.load(psi))
}

/// Returns the largest transport into or out of any node of a row along one axis, divided by the
/// node's area. `south` and `north` are the centres on the two sides of the row.
#[inline(always)]
fn largest_exchange<S: Simd>(
    simd: S,
    strips: Strips,
    [south, north]: [&[f64]; 2],
    inverse_area: &[f64],
) -> f64 {
    let (sw, se, nw, ne) =
        (strips.west(south), strips.here(south), strips.west(north), strips.here(north));
    let (inverse_area, mut largest) = (strips.here(inverse_area), S::f64s::splat(simd, 0.0));
    strips.for_each(
        simd,
        #[inline(always)]
        |at| {
            let (sw, se, nw, ne) = (at.load(sw), at.load(se), at.load(nw), at.load(ne));
            let (west, east, south, north) = (sw - nw, se - ne, se - sw, ne - nw);
            let through_one_face = west.abs().max(east.abs()).max(south.abs().max(north.abs()));
            let through_both = (east - west).abs();
            largest = largest.max(through_one_face.max(through_both) * at.load(inverse_area));
        },
    );
    largest.reduce_max()
}
