//! The few rows of each field that a thread keeps in cache while it works from south to north.

use crate::elliptic::Nodal;
use crate::grid::vectors::{Stretch, around_node};
use crate::grid::{Layout, MARGIN};
use crate::model::setup::geometry::Geometry;
use crate::parallel::real::{Float, Real, Vector};
use crate::parallel::simd::vectorised;
use fearless_simd::Level;

/// A ring holds the row that was loaded last, and the three before it.
const RING_ROWS: usize = 4;

/// A ring buffer of a field's most recent rows.
pub(super) struct Ring<'a, T> {
    values: &'a mut [T],
    stride: usize,
}

impl<T> Ring<'_, T> {
    #[inline(always)]
    fn start(&self, k: usize, j: usize) -> usize {
        (k * RING_ROWS + j % RING_ROWS) * self.stride
    }

    #[inline(always)]
    pub fn line(&self, k: usize, j: usize) -> &[T] {
        &self.values[self.start(k, j)..][..self.stride]
    }

    #[inline(always)]
    pub fn lines(&self, k: usize, [south, middle, north]: [usize; 3]) -> [&[T]; 3] {
        [self.line(k, south), self.line(k, middle), self.line(k, north)]
    }

    #[inline(always)]
    pub fn line_mut(&mut self, k: usize, j: usize) -> &mut [T] {
        let start = self.start(k, j);
        &mut self.values[start..][..self.stride]
    }
}

/// The state as the terms read it, in the precision of the tendencies.
///
/// The values on the mainland's wall, U and ZU, are subtracted from ψ and q, so that the digits of
/// single precision describe the flow and not a constant. Inland, q and ζ hold finite values that
/// are never used.
pub(super) struct RollingState<'a, T> {
    pub psi: Ring<'a, T>,
    pub q: Ring<'a, T>,
    pub zeta: Ring<'a, T>,
    /// A mask that is 1 on the wet nodes and 0 on the rest. It has only one level.
    pub wet: Ring<'a, T>,
    pub zeros: &'a [T],
}

/// The sums of the terms, with one sum for each form that a term can have.
pub(super) struct RollingSums<'a, T> {
    pub potential: Ring<'a, T>,
    pub drag: Ring<'a, T>,
    pub tendency: &'a mut [T],
}

/// Returns how many values the ring buffers take.
pub(super) fn rolling_length(layout: Layout) -> usize {
    (RING_ROWS * (5 * layout.levels + 1) + 2) * layout.stride
}

/// Divides `memory` among the ring buffers. It must have been zero when it was first used for them.
pub(super) fn rolling_rows<T>(
    mut memory: &mut [T],
    layout: Layout,
) -> (RollingState<'_, T>, RollingSums<'_, T>) {
    let stride = layout.stride;
    let mut take =
        |lines: usize| memory.split_off_mut(..lines * stride).expect("it has the rolling length");
    let [psi, q, zeta, potential, drag] =
        [(); 5].map(|()| Ring { values: take(RING_ROWS * layout.levels), stride });
    let wet = Ring { values: take(RING_ROWS), stride };
    (
        RollingState { psi, q, zeta, wet, zeros: take(1) },
        RollingSums { potential, drag, tendency: take(1) },
    )
}

/// Loads rows of the model's state into a [`RollingState`].
#[derive(Clone, Copy)]
pub(crate) struct Loader<'a> {
    pub geometry: &'a Geometry,
    pub instructions: Level,
    pub psi: &'a Nodal,
}

impl Loader<'_> {
    /// Loads the mask of wet nodes on row `j`. The rows from `first_row` up to `j` must have been
    /// loaded before.
    pub(super) fn load_wet<T: Float>(
        &self,
        rolling: &mut RollingState<T>,
        j: usize,
        first_row: usize,
    ) {
        if j >= first_row + RING_ROWS && self.geometry.domain.shares_outline(j, j - RING_ROWS) {
            return;
        }
        let line = &mut rolling.wet.line_mut(0, j)[MARGIN..];
        line.fill(T::rounded(0.0));
        self.geometry.domain.wet_runs(j).for_each(|run| line[run].fill(T::rounded(1.0)));
    }

    /// Loads ψ − U on level `k` of row `j`. It loads the whole line, because the stencils on a
    /// coast reach inland.
    pub(super) fn load_psi<T: Float>(&self, rolling: &mut RollingState<T>, (k, j): (usize, usize)) {
        let (layout, wall) = (self.geometry.domain.layout, self.psi.coasts[k]);
        let (psi, line) = (self.psi.field.line(k, j), rolling.psi.line_mut(k, j));
        let groups = 0..layout.groups as u32;
        vectorised!(self.instructions, simd => {
            let (psi, line, wall) = (&psi[..layout.stride], &mut line[..layout.stride], wall);
            Stretch { groups: std::slice::from_ref(&groups), ahead: () }.for_each(simd, #[inline(always)] |at, _| {
                at.store(line, Vector::narrow(at.load(psi) - at.constant::<f64>(wall)));
            });
        });
        let last = MARGIN + layout.nodes - 1;
        line[last] = T::rounded(psi[last] - wall);
        layout.wrap(line);
    }

    /// Loads q − ZU and ζ on level `k` of row `j`. ψ must already be loaded on the levels above and
    /// below.
    ///
    /// In open water ζ = q − Zψ, which needs no Laplacian. On a coast ζ follows from ψ and the slip
    /// condition, and then q = ζ + Zψ. Where Z varies, the constant ZU is its area mean.
    pub(super) fn load_vorticity<T: Float>(
        &self,
        rolling: &mut RollingState<T>,
        (k, j): (usize, usize),
        stored_q: &[f64],
    ) {
        let Geometry { domain, coastline, vertical, .. } = self.geometry;
        let RollingState { psi, q, zeta, zeros, .. } = rolling;
        let level = |k: usize| if k < domain.levels() { psi.line(k, j) } else { *zeros };
        let (upper, here, lower) = (level(k.wrapping_sub(1)), level(k), level(k + 1));
        let (q, zeta) = (q.line_mut(k, j), zeta.line_mut(k, j));
        let constants =
            [vertical.above(k), vertical.below(k), vertical.apply(k, |k| self.psi.coasts[k])];
        let [rise_above, rise_below] = vertical.rises(k, |k| self.psi.coasts[k]);
        match &vertical.variation {
            None => vectorised!(self.instructions, simd => {
                let (length, [above, below, at_wall]) = (domain.layout.stride, constants);
                let (upper, here, lower) = (&upper[..length], &here[..length], &lower[..length]);
                let (stored_q, q, zeta) = (&stored_q[..length], &mut q[..length], &mut zeta[..length]);
                domain.stretch(j).for_each(simd, #[inline(always)] |at, _| {
                    let value = Vector::narrow(at.load(stored_q) - at.constant::<f64>(at_wall));
                    let (upper, here, lower) = (at.load(upper), at.load(here), at.load(lower));
                    at.store(zeta, (here - upper).scaled_plus(above, (here - lower).scaled_plus(below, value)));
                    at.store(q, value);
                });
            }),
            Some(variation) => vectorised!(self.instructions, simd => {
                let (length, [above, below, at_wall]) = (domain.layout.stride, constants);
                let (upper, here, lower) = (&upper[..length], &here[..length], &lower[..length]);
                let (stored_q, q, zeta) = (&stored_q[..length], &mut q[..length], &mut zeta[..length]);
                let factors = [&variation.line(k, j)[..length], &variation.line(k + 1, j)[..length]];
                domain.stretch(j).for_each(simd, #[inline(always)] |at, _| {
                    let (stored, above, below) = (at.load(stored_q), at.load(factors[0]) * above, at.load(factors[1]) * below);
                    // ZU varies from node to node, so it is taken out of ζ before that is rounded.
                    let rest = T::Vector::narrow(above.scaled_plus(-rise_above, below.scaled_plus(-rise_below, stored)));
                    let (above, below) = (T::Vector::narrow(above), T::Vector::narrow(below));
                    let (upper, here, lower) = (at.load(upper), at.load(here), at.load(lower));
                    at.store(zeta, (here - upper).times_plus(above, (here - lower).times_plus(below, rest)));
                    at.store(q, Vector::narrow(stored - at.constant::<f64>(at_wall)));
                });
            }),
        }
        let lines = domain.lines_around(&self.psi.field, k, j);
        for node in &coastline.row(j).nodes {
            let (at, vorticity) =
                (MARGIN + node.column, node.laplacian(around_node(lines, node.column)));
            let [upper, here, lower]: [f64; 3] =
                [upper[at].into(), here[at].into(), lower[at].into()];
            zeta[at] = T::rounded(vorticity);
            q[at] = T::rounded(if vertical.variation.is_some() {
                let [above, below] = vertical.neighbours_at(k, (j, node.column));
                let stretching =
                    above * (upper - here + rise_above) + below * (lower - here + rise_below);
                vorticity + (stretching - constants[2])
            } else {
                vorticity + constants[0] * (upper - here) + constants[1] * (lower - here)
            });
        }
        domain.layout.wrap(q);
        domain.layout.wrap(zeta);
    }
}
