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
    /// For improving a good first guess, with constant coefficients.
    pub fn for_steps(distribution: Option<Distribution>) -> Self {
        Self { wall_sweeps: 1, is_fused: distribution.is_none(), distribution, ..Self::default() }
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
