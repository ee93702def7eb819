//! The choices that shape a cycle.

use crate::grid::{Domain, ROWS_PER_RANK};

/// The shape of a cycle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Schedule {
    pub pre_sweeps: usize,
    pub post_sweeps: usize,
    pub wall_sweeps: usize,
    pub strip_width: usize,
    /// Whether to solve directly as soon as that is affordable. A grid coarser than the patches of
    /// a rough coefficient cannot tell them apart.
    pub stops_early: bool,
    /// Whether sweeps are fused with the transfers, and the boundaries left for the way up.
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
    /// The fastest cycle.
    pub fn for_steps(distribution: Option<Distribution>) -> Self {
        Self { wall_sweeps: 1, is_fused: distribution.is_none(), distribution, ..Self::default() }
    }
}

/// How a fused cycle smooths the finest grid on the way up. A distributed cycle takes any extra passes
/// as one more sweep.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Smoothing {
    /// One sweep.
    Plain,
    /// Two, which gain the most for their cost over several cycles.
    Thorough,
    /// For the rough error of a good first guess, which one cycle should remove: a sweep, and up to
    /// [`Smoothing::MOST_EXTRA_PASSES`] more of one colour each.
    Quick { extra_passes: usize },
}

impl Smoothing {
    pub const MOST_EXTRA_PASSES: usize = 3;

    /// What each pass adds to the relaxation factor, on a grid whose cells may be too oblong for one sweep.
    ///
    /// A pass that solves one colour leaves the whole residual on the other, so the last holds back.
    /// These values were found by a search on eddying gyres, and leave half of a plain sweep's residual.
    pub(super) fn boosts(self, is_stretched: bool) -> Vec<f32> {
        const QUICK: [&[f32]; Smoothing::MOST_EXTRA_PASSES + 1] = [
            &[0.0, 0.0],
            &[0.1, -0.04, -0.16],
            &[0.1, 0.0, 0.04, -0.26],
            &[0.08, 0.06, 0.06, 0.0, -0.3],
        ];
        /// A wavefront has room for no more.
        const MOST_PASSES: usize = 6;
        let boosts = match self {
            Self::Plain => &[0.0; 2],
            Self::Thorough => &[0.0; 4][..],
            Self::Quick { extra_passes } => QUICK[extra_passes],
        };
        let for_stretch = if is_stretched { (MOST_PASSES - boosts.len()).min(2) } else { 0 };
        [&[0.0; 2][..for_stretch], boosts].concat()
    }

    /// How often the boundaries are relaxed afterwards.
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
    /// J: the rows beyond its own that a rank relaxes on each grid.
    pub overlap: usize,
    /// Every rank holds the whole of a grid with no more nodes than this.
    pub gathered_nodes: usize,
}

impl Distribution {
    /// An overlap so wide that the nearest halo row is as good as its owner's. Grids are gathered
    /// once they are a small part of a rank's own work.
    pub fn suiting(domain: &Domain) -> Self {
        let per_rank = domain.grid.nx() * domain.grid.ny() / domain.ranks.count();
        Self { overlap: ROWS_PER_RANK - 1, gathered_nodes: (per_rank / 24).max(5000) }
    }
}
