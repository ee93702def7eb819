//! What a step reads, and the sums that it keeps for each row.

use super::Parameters;
use super::clock::Weights;
use super::shore::Shore;
use super::sources::Sources;
use super::stencils::Patch;
use crate::elliptic::Nodal;
use crate::grid::{Domain, Field, Vertical};

// The rates of work follow the order of the energy budget.
pub(super) const FASTEST: usize = 0;
pub(super) const WIND: usize = 1;
pub(super) const ENTRAINMENT: usize = 2;
/// Three: drag, viscosity and biharmonic friction.
pub(super) const FRICTION: usize = 3;
/// From here on, the tendency of each level of each of the row's islands.
pub(super) const ISLANDS: usize = 6;

pub(super) struct Physics<'a> {
    pub parameters: &'a Parameters,
    pub domain: &'a Domain,
    pub vertical: &'a Vertical,
    pub shore: &'a Shore,
    /// f0·h/H of the bottom level.
    pub topography: Option<&'a Field>,
    pub sources: &'a Sources,
    pub psi: &'a Nodal,
    pub previous_psi: &'a Nodal,
    pub previous_tendency: &'a Field,
    pub weights: Weights,
}

impl Physics<'_> {
    /// The octets from a line of level `k` to the same line of the stack that will be taken next.
    ///
    /// Each loop asks for a share of that data, in proportion to its arithmetic: the processor
    /// drops requests that come in bursts.
    #[inline(always)]
    pub fn ahead<const R: usize>(&self, k: usize) -> usize {
        let layout = self.domain.layout;
        (if k + 1 < layout.levels { 1 } else { R * layout.levels - k }) * layout.stride / 8
    }

    /// The rows of a [`Patch`] whose stack begins at `j`. The frame stands in for what lies beyond.
    #[inline(always)]
    pub fn patch_row(&self, j: usize, row: usize) -> usize {
        (j + row).saturating_sub(1).min(self.domain.last_row())
    }

    #[inline(always)]
    pub fn psi_patch<const R: usize>(&self, k: usize, j: usize) -> Patch<'_, R> {
        Patch::new(
            self.domain.layout.octets(),
            #[inline(always)]
            |row| self.psi.field.line(k, self.patch_row(j, row)),
        )
    }

    pub fn is_bottom(&self, k: usize) -> bool {
        k + 1 == self.domain.levels()
    }
}
