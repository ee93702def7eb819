//! Measures each term's force on a channel's zonal momentum. That is the term's tendency of q,
//! summed with the northing as a weight.

use super::any_term::{Driven, Evaluated, Walk};
use crate::grid::MARGIN;
use crate::grid::vectors::around_node;
use crate::model::equation::{EquationTerm, Form, Node};
use crate::model::setup::geometry::Geometry;
use crate::model::setup::northing::Northing;
use crate::parallel::real::{Real, Vector};
use crate::parallel::simd::vectorised;

/// A running weighted sum of a line to which the terms are added one by one. Its growth after each
/// term is that term's share.
pub(super) struct Weighing<'a, T> {
    northing: &'a Northing,
    /// The northing on the row, and on those to its south and north.
    lines: [&'a [T]; 3],
    /// The coast numbers of the row's islands.
    islands: &'a [usize],
    so_far: f64,
}

impl<'a, T: Evaluated> Weighing<'a, T> {
    /// Starts the sum for row `j`, before any term has been added. Returns `None` if the basin has
    /// no momentum budget.
    #[inline]
    pub fn of_row(geometry: &'a Geometry, j: usize) -> Option<Self> {
        let northing = geometry.northing.as_ref()?;
        let lines = geometry.domain.rows_around(j).map(|j| northing.line(j));
        Some(Self { northing, lines, islands: &geometry.coastline.row(j).islands, so_far: 0.0 })
    }

    /// Returns the share of the term that was last added to `tendency` on the wet nodes, and to
    /// `islands`.
    pub fn of_source(&mut self, walk: &Walk<T>, tendency: &[T], islands: &[f64]) -> f64 {
        let (northing, stretch) = (self.lines[1], walk.stretch.fetching(()));
        let in_water = vectorised!(walk.instructions, simd => {
            let (northing, tendency) = (northing, &tendency[..northing.len()]);
            let mut sums = [T::Vector::<_>::splat(simd, 0.0); 2];
            stretch.for_each(simd, #[inline(always)] |at, half| {
                sums[half] = at.load(northing).times_plus(at.load(tendency), sums[half]);
            });
            (sums[0] + sums[1]).sum()
        });
        let on_islands = self.islands.iter().zip(islands);
        self.gain(
            on_islands
                .fold(in_water, |sum, (&coast, total)| sum + self.northing.coasts[coast] * total),
        )
    }

    /// Returns the share of the term that was last added to a potential φ, whose Laplacian is the
    /// tendency. The Laplacian is symmetric, and that of the northing is zero in open water. So the
    /// weighted sum reduces to a sum along the coasts.
    pub fn of_potential(&mut self, walk: &Walk<T>, potential: &[T]) -> f64 {
        let on_coasts = walk.coastal_nodes.iter().map(|node| {
            potential[MARGIN + node.column].into() * node.flux(around_node(self.lines, node.column))
        });
        self.gain(on_coasts.sum())
    }

    /// Returns the weighted sum of J(ψ, ψ on the level below), which gives the form stress on the
    /// interface between the two. It uses `tendency` and `islands` as working storage. `islands`
    /// must be zero before the call, and is zero after it.
    pub fn of_interface(
        &mut self,
        (walk, below): (&Walk<T>, [&[T]; 3]),
        tendency: &mut [T],
        islands: &mut [f64],
    ) -> f64 {
        let mut walk = *walk;
        walk.row.q = below;
        Driven(Jacobian).add(&walk, tendency, islands);
        let sum = self.of_source(&walk, tendency, islands);
        islands.fill(0.0);
        self.so_far = 0.0;
        sum
    }

    fn gain(&mut self, total: f64) -> f64 {
        total - std::mem::replace(&mut self.so_far, total)
    }
}

/// Returns a line of the jump of ψ from the `upper` level to the `lower`, times the `factors` of
/// their coupling. Where those vary, this takes the place of ψ below in the form stress. The two
/// lines are relative to the wall, where the jump is `at_wall`.
pub(super) fn weighted_jump<T: Evaluated>(
    [upper, lower]: [&[T]; 2],
    at_wall: f64,
    factors: &[f64],
) -> Vec<T> {
    let jump = |n: usize| T::rounded(factors[n] * (lower[n].into() - upper[n].into() + at_wall));
    (0..upper.len()).map(jump).collect()
}

/// The Jacobian of ψ with whatever field the caller has put in the place of q.
struct Jacobian;

impl EquationTerm for Jacobian {
    const NAME: &'static str = "jacobian";
    const FORM: Form = Form::Source;
    const DOES_WORK: bool = false;

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        at.jacobian(at.q())
    }
}
