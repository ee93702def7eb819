//! The geometry of a model's basin and levels, which never changes.

use super::northing::Northing;
use crate::grid::{Coastline, Domain, Vertical};
use crate::model::Parameters;
use crate::parallel::Ranks;
use std::sync::Arc;

/// The tendency at a node depends on this many rows to either side, because of biharmonic friction.
pub(crate) const REACH: usize = 2;

pub(crate) struct Geometry {
    pub domain: Arc<Domain>,
    pub coastline: Coastline,
    pub most_islands_in_a_row: usize,
    pub vertical: Vertical,
    /// The weight of the momentum budget. It exists only in a channel that water can flow all the
    /// way round.
    pub northing: Option<Northing>,
}

impl Geometry {
    pub fn new(parameters: &Parameters, ranks: Ranks) -> Self {
        let domain =
            Arc::new(Domain::new(parameters.grid.clone(), parameters.layers.count(), ranks));
        let slip_length = |j: usize, i: usize| match &parameters.friction_maps.slip_length {
            Some(lengths) => lengths[[j, i]],
            None => parameters.friction.slip_length,
        };
        let coastline = Coastline::new(&domain, domain.with_halo(REACH), &slip_length);
        let (most_islands_in_a_row, vertical) =
            (coastline.most_islands_in_a_row(), parameters.layers.vertical(parameters.f0));
        let northing = Northing::new(parameters, &domain);
        Self { domain, coastline, most_islands_in_a_row, vertical, northing }
    }
}
