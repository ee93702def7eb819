//! The choices that shape a cycle.

use crate::grid::{Domain, ROWS_PER_RANK};

/// How often each part of a grid is relaxed. The first four fields are those of
/// [`Options`](crate::elliptic::Options).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Schedule {
    pub pre_sweeps: usize,
    pub post_sweeps: usize,
    pub wall_sweeps: usize,
    pub strip_width: usize,
    /// Whether to stop coarsening as soon as a direct solve is affordable. That helps with rough
    /// coefficients, whose patches a coarser grid could not tell apart.
    pub stops_early: bool,
    /// Whether each sweep shares one pass over memory with its restriction or interpolation. The
    /// coasts are then relaxed only after the coarse-grid correction.
    pub is_fused: bool,
    /// How the finest grids are shared among ranks, if they are.
    pub distribution: Option<Distribution>,
}

impl Default for Schedule {
    fn default() -> Self {
        Self {
            pre_sweeps: 1,
            post_sweeps: 1,
            wall_sweeps: 2,
            strip_width: 1,
            stops_early: false,
            is_fused: false,
            distribution: None,
        }
    }
}

impl Schedule {
    /// Returns the fastest schedule, which is the one that the model's steps use.
    pub fn for_steps(distribution: Option<Distribution>) -> Self {
        Self { wall_sweeps: 1, is_fused: distribution.is_none(), distribution, ..Self::default() }
    }
}

/// How a fused cycle smooths the finest grid after the coarse-grid correction. A cycle across ranks
/// takes one more whole sweep in place of any extra passes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Smoothing {
    /// One sweep.
    Plain,
    /// Two sweeps, which reduce the residual most for their cost when several cycles are needed.
    Thorough,
    /// One sweep, and up to [`Smoothing::MOST_EXTRA_PASSES`] more passes over one colour each. This
    /// suits a good first guess, whose error is at small scales and should be gone after one cycle.
    Quick { extra_passes: usize },
}

impl Smoothing {
    pub const MOST_EXTRA_PASSES: usize = 3;

    /// Returns what each pass adds to the relaxation factor. `is_stretched` says that the cells are
    /// so oblong that the grid needs an extra sweep.
    ///
    /// A pass that solves one colour exactly leaves all of the residual on the other colour, so the
    /// last pass under-relaxes. The values were found by a numerical search on eddying gyres, and
    /// leave half of the residual that a plain sweep does.
    pub(super) fn boosts(self, is_stretched: bool) -> Vec<f32> {
        const QUICK: [&[f32]; Smoothing::MOST_EXTRA_PASSES + 1] = [
            &[0.0, 0.0],
            &[0.1, -0.04, -0.16],
            &[0.1, 0.0, 0.04, -0.26],
            &[0.08, 0.06, 0.06, 0.0, -0.3],
        ];
        /// The gaps of a wavefront have room for no more passes than this.
        const MOST_PASSES: usize = 6;
        let boosts = match self {
            Self::Plain => &[0.0; 2],
            Self::Thorough => &[0.0; 4][..],
            Self::Quick { extra_passes } => QUICK[extra_passes],
        };
        let for_stretch = if is_stretched { (MOST_PASSES - boosts.len()).min(2) } else { 0 };
        [&[0.0; 2][..for_stretch], boosts].concat()
    }

    /// Returns how many times the coasts and their strips are relaxed after this smoothing.
    pub(super) fn wall_sweeps(self, has_square_cells: bool) -> usize {
        if has_square_cells && matches!(self, Self::Quick { .. }) { 1 } else { 2 }
    }

    pub(super) fn has_extra_passes(self) -> bool {
        !matches!(self, Self::Plain | Self::Quick { extra_passes: 0 })
    }
}

/// How the finest grids are shared among ranks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Distribution {
    /// The number of rows beyond its own that a rank relaxes on each grid. Brandt and Diskin call
    /// it J.
    pub overlap: usize,
    /// Every rank holds the whole of a grid with no more nodes than this.
    pub gathered_nodes: usize,
}

impl Distribution {
    /// Returns the distribution for this domain. The overlap is wide enough that the first row
    /// beyond a rank's own is solved as accurately as its owner solves it. A grid is gathered on
    /// every rank once it is small compared with a rank's share of the finest.
    pub fn suiting(domain: &Domain) -> Self {
        let per_rank = domain.grid.nx() * domain.grid.ny() / domain.ranks.count();
        Self { overlap: ROWS_PER_RANK - 1, gathered_nodes: (per_rank / 24).max(5000) }
    }
}
