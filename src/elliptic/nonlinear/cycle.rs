//! The full approximation scheme (FAS): section 3 of Brandt and Diskin.
//!
//! The wall's condition is treated as one more equation. Its residual passes to the coarser grid
//! with the others, and the coarsest grid solves it. A change of the wall makes a boundary layer
//! that coarse grids may not resolve, so the wall is also relaxed on every grid, as in Algorithm 2
//! of Brandt et al. (2000).

use super::network::{Network, SourceFunction, Values};
use super::newton;
use super::transfer::Transfer;
use crate::elliptic::{Operator, Options};
use crate::grid::MAINLAND;

/// The most wet columns on the coarsest grid. It must resolve the gravest modes, which a source
/// that falls with u brings close to resonance.
const COARSEST_COLUMNS: usize = 80;
/// A direction is not coarsened while its spacing is this many times the other's.
const LONGEST_CELL: f64 = 1.5;

pub(super) struct Cycle {
    /// Finest first.
    pub networks: Vec<Network>,
    transfers: Vec<Transfer>,
    /// The columns of each grid that are relaxed with the wall.
    strips: Vec<Vec<usize>>,
    options: Options,
}

impl Cycle {
    pub fn new(operator: &Operator, options: &Options) -> Self {
        let grid = &operator.domain.grid;
        let (mut networks, mut transfers) = (vec![Network::of(operator)], Vec::new());
        let mut spacing = [grid.dy(), grid.dx()];
        while let Some(fine) =
            networks.last().filter(|fine| fine.len() - fine.coasts > COARSEST_COLUMNS)
        {
            let can_halve = |axis: usize| fine.columns.shape()[axis] > 1;
            let strides = [0, 1].map(|axis| {
                let waits = can_halve(1 - axis) && spacing[axis] > LONGEST_CELL * spacing[1 - axis];
                if waits { 1 } else { 2 }
            });
            spacing = [0, 1].map(|axis| spacing[axis] * strides[axis] as f64);
            let (coarse, transfer) = Transfer::coarsen(fine, strides);
            networks.push(coarse);
            transfers.push(transfer);
        }
        let strips = networks.iter().map(|network| strip(network, options.strip_width)).collect();
        Self { networks, transfers, strips, options: options.clone() }
    }

    /// Runs one V-cycle from the grid at `depth`. If `is_full`, it first solves on the coarser
    /// grids, as full multigrid does.
    pub fn improve(
        &self,
        depth: usize,
        source: SourceFunction,
        u: &mut Values,
        f: &Values,
        is_full: bool,
    ) {
        if depth == self.transfers.len() {
            return newton::solve(&self.networks[depth], source, u, f);
        }
        if is_full {
            self.correct(depth, source, u, f, true);
        }
        self.smooth(depth, self.options.pre_sweeps, source, u, f);
        self.correct(depth, source, u, f, false);
        self.smooth(depth, self.options.post_sweeps, source, u, f);
    }

    /// Applies the coarse-grid correction, by equations (3.2) to (3.6) of Brandt and Diskin.
    fn correct(
        &self,
        depth: usize,
        source: SourceFunction,
        u: &mut Values,
        f: &Values,
        is_full: bool,
    ) {
        let (fine, coarse) = (&self.networks[depth], &self.networks[depth + 1]);
        let transfer = &self.transfers[depth];
        let start = transfer.inject(u);
        let coarse_f =
            coarse.apply(&start, source) + transfer.restrict(&(f - fine.apply(u, source)));
        let mut coarse_u = start.clone();
        self.improve(depth + 1, source, &mut coarse_u, &coarse_f, is_full);
        transfer.add_interpolated(u, &(coarse_u - start));
    }

    fn smooth(
        &self,
        depth: usize,
        sweeps: usize,
        source: SourceFunction,
        u: &mut Values,
        f: &Values,
    ) {
        let network = &self.networks[depth];
        let wall_share = network.condition_weights()[MAINLAND];
        for _ in 0..sweeps {
            (MAINLAND + 1..network.len())
                .for_each(|column| newton::relax(network, source, u, f, column));
            for _ in 0..self.options.wall_sweeps {
                for (k, value) in network.condition(u).into_iter().enumerate() {
                    u[[MAINLAND, k]] += (f[[MAINLAND, k]] - value) / wall_share;
                }
                self.strips[depth]
                    .iter()
                    .for_each(|&column| newton::relax(network, source, u, f, column));
            }
        }
    }
}

/// Returns the columns that are at most `width` links from the mainland.
fn strip(network: &Network, width: usize) -> Vec<usize> {
    let mut strip = std::collections::BTreeSet::from([MAINLAND]);
    for _ in 0..width {
        let links = strip.iter().flat_map(|&column| &network.links[column]);
        strip = links.map(|link| link.to).chain(strip.iter().copied()).collect();
    }
    strip.into_iter().filter(|&column| column != MAINLAND).collect()
}
