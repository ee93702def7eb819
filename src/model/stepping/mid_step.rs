//! The flow that carries tracers and particles through a step: the mean of ψ at its two ends.

use crate::elliptic::{Changes, Nodal};
use crate::grid::{Field, Layout};
use crate::parallel::Prefetch;
use crate::parallel::real::Float;

/// ψ halfway through the step just taken, on this rank's rows and one more to each side.
pub(crate) struct MidStep<'a, T> {
    psi: &'a [f64],
    change: &'a [T],
    /// The first row that `psi` holds, and the first that `change` holds.
    first_rows: [usize; 2],
    layout: Layout,
    /// ψ on the mainland on each level, with exactly the bits that its nodes have.
    pub wall: Vec<f64>,
}

impl<'a, T: Float> MidStep<'a, T> {
    pub fn new(psi: &'a Nodal, changes: &'a Changes) -> Self {
        let change: &Field<T> = changes.fields[0].typed();
        // In a closed basin, read the wall's value from a node of the mainland, because the direct
        // inversion gives the nodes the coast's value only to round-off. A channel's rows may have
        // no such node, but its inversion makes the two exactly equal.
        let first = change.rows.range().start;
        let on_wall = |k: usize| match change.layout.is_periodic {
            true => halfway(psi.wall()[k], T::rounded(changes.coasts[0][k])),
            false => halfway(psi.field.at(k, first, 0), change.at(k, first, 0)),
        };
        Self {
            psi: psi.field.values(),
            change: change.rows.rows(change.rows.range()),
            first_rows: [psi.field.rows.range().start, first],
            layout: change.layout,
            wall: (0..change.layout.levels).map(on_wall).collect(),
        }
    }

    /// The padded lines of ψ at the step's end, and of its change in the step.
    #[inline(always)]
    pub fn lines(&self, k: usize, j: usize) -> (&'a [f64], &'a [T]) {
        let ([psi, change], stride) = (self.line_starts(k, j), self.layout.stride);
        (&self.psi[psi..][..stride], &self.change[change..][..stride])
    }

    /// Returns ψ and its change on rows `j` and `j + 1`, starting at the index `place` in their
    /// padded lines.
    #[inline(always)]
    pub fn southern_and_northern(
        &self,
        k: usize,
        j: usize,
        place: usize,
    ) -> ([&'a [f64]; 2], [&'a [T]; 2]) {
        let ([psi, change], width) = (self.line_starts(k, j), self.layout.width());
        let psi = &self.psi[psi + place..][..width + 2];
        let change = &self.change[change + place..][..width + 2];
        ([psi, &psi[width..]], [change, &change[width..]])
    }

    /// Prefetches the memory that [`southern_and_northern`](Self::southern_and_northern) will read.
    #[inline(always)]
    pub fn prefetch(&self, k: usize, j: usize, place: usize) {
        let [psi, change] = self.line_starts(k, j);
        for offset in [place, place + self.layout.width()] {
            Prefetch::beside(&self.psi[..1], (psi + offset) as isize).fetch();
            Prefetch::beside(&self.change[..1], (change + offset) as isize).fetch();
        }
    }

    #[inline(always)]
    fn line_starts(&self, k: usize, j: usize) -> [usize; 2] {
        let (width, in_row) = (self.layout.width(), k * self.layout.stride);
        [(j - self.first_rows[0]) * width + in_row, (j - self.first_rows[1]) * width + in_row]
    }
}

#[inline(always)]
pub(crate) fn halfway<T: Float>(psi: f64, change: T) -> f64 {
    psi - 0.5 * change.into()
}

/// Evaluates `$body` with `$flow` as the [`MidStep`] of a state, in either precision.
macro_rules! with_mid_step {
    ($psi:expr, $changes:expr, $flow:ident => $body:expr) => {
        match $changes.fields[0] {
            $crate::grid::AnyField::Single(_) => {
                let $flow = &$crate::model::stepping::mid_step::MidStep::<f32>::new($psi, $changes);
                $body
            }
            $crate::grid::AnyField::Double(_) => {
                let $flow = &$crate::model::stepping::mid_step::MidStep::<f64>::new($psi, $changes);
                $body
            }
        }
    };
}
pub(crate) use with_mid_step;
